import os
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import dagster as dg
import pytest
import sqlalchemy

from assets.home import Home
from orchestration.graph.event_log import KeptOpenEventLog
from orchestration.graph.instance import open_instance


def test_dagster_finds_its_settings_and_history_under_any_path(tmp_path):
    home = Home.at(tmp_path / "it's [1] é?%41")
    with open_instance(home) as instance:
        assert not instance.telemetry_enabled
        assert instance.all_asset_keys() == []
    assert list(tmp_path.iterdir()) == [home.path]
    assert (home.dagster / "history" / "runs.db").exists()


def test_what_our_event_log_writes_is_there_for_the_stock_one_at_once(home):
    @dg.op
    def tell(context):
        context.log_event(dg.AssetMaterialization("table"))
        context.log_event(dg.AssetCheckEvaluation(dg.AssetKey("table"), "rule", False, {}))
        with dg.DagsterInstance.from_config(str(home.dagster)) as stock:
            assert not isinstance(stock.event_log_storage, KeptOpenEventLog)
            assert stock.get_latest_materialization_event(dg.AssetKey("table")).run_id == context.run.run_id
            check = stock.get_latest_asset_check_evaluation_record(
                dg.AssetCheckKey(dg.AssetKey("table"), "rule")
            )
            assert not check.evaluation.passed

    @dg.job
    def told():
        tell()

    with open_instance(home) as instance:
        assert told.execute_in_process(instance=instance).success
        instance.report_runless_asset_event(dg.AssetMaterialization("table"))
        opened = []
        sqlalchemy.event.listen(sqlalchemy.Engine, "connect", note := lambda *_: opened.append(1))
        try:
            instance.report_runless_asset_event(dg.AssetMaterialization("table"))
        finally:
            sqlalchemy.event.remove(sqlalchemy.Engine, "connect", note)
        assert not opened, "Dagster no longer asks the storage for its connections"


@pytest.mark.parametrize("has_links", [True, False])
def test_a_runs_log_has_the_tables_and_the_version_that_dagster_gives_one(home, monkeypatch, has_links):
    def layout(run_id):
        with closing(sqlite3.connect(instance.event_log_storage.path_for_shard(run_id))) as db:
            asked = "select sql from sqlite_master", "select * from alembic_version", "pragma journal_mode"
            return [set(db.execute(query)) for query in asked]

    with open_instance(home) as instance:
        if not has_links:
            monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
        run_id = dg.job(name="empty")(lambda: None).execute_in_process(instance=instance).run_id
        with dg.DagsterInstance.from_config(str(home.dagster)) as stock:
            assert stock.all_logs(run_id)[-1].dagster_event.is_job_success
            assert stock.all_logs("another") == []
        assert layout(run_id) == layout("another")
        assert all(".db" in file.name for file in (home.dagster / "history" / "runs").iterdir())


def test_a_storage_that_the_user_chose_is_left_alone(home, tmp_path):
    open_instance(home).dispose()
    with (home.dagster / "dagster.yaml").open("a") as settings:
        settings.write(f"storage: {{sqlite: {{base_dir: '{tmp_path / 'mine'}'}}}}\n")
    with open_instance(home) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization("table"))
    assert list((tmp_path / "mine").rglob("index.db"))
