from datetime import date
from pathlib import Path

import dagster as dg
import polars as pl
import pytest

from expectations.rules import between, warn
from expectations.suites import all_suites
from orchestration.definitions import defs
from orchestration.engine.publishing.receipt import is_up_to_date
from orchestration.engine.session import open_session
from orchestration.engine.store.ledger import Ledger
from orchestration.graph.jobs import build_assets
from orchestration.graph.months import mend_grids, with_monthly_partitions
from orchestration.loader.catalog import load_catalog
from orchestration.loader.registry import all_tables
from tests.homes import query
from tests.made_up import chain_file, write

QUOTES = dg.AssetKey(["raw", "option_quotes"])


def months_recorded(result, key):
    events = result.get_asset_materialization_events()
    return [event.partition for event in events if event.asset_key == key and event.partition]


def run_in_the_ui(home, selection, instance=None, **arguments):
    job = dg.define_asset_job("clicked", selection)
    catalog = load_catalog(home)
    own = dg.Definitions(
        with_monthly_partitions(build_assets(catalog), catalog), jobs=[job], resources=defs.resources
    )
    return own.resolve_job_def(job.name).execute_in_process(instance=instance, **arguments)


@pytest.fixture
def ui_home(small_home, monkeypatch):
    monkeypatch.setenv("VIXHOUSE_HOME", str(small_home.path))
    return small_home


@pytest.fixture(scope="module")
def graph():
    return defs.resolve_asset_graph()


def test_every_table_is_an_asset_with_a_group_a_description_a_schema_and_a_check(graph):
    for name, table in all_tables().items():
        node = graph.get(dg.AssetKey(name.split(".")))
        assert (node.group_name, node.description) == (table.layer, table.description)
        assert [
            column.name for column in node.metadata["dagster/column_schema"].columns
        ] == table.schema.names()
        (source,) = node.metadata["dagster/code_references"].code_references
        assert node.code_version and Path(source.file_path).is_file()
        assert "integrity" in {key.name for key in node.check_keys}


def test_the_monthly_tables_have_partitions_and_the_jobs_take_the_month_that_the_ui_asks_for(graph):
    dg.Definitions.validate_loadable(defs)
    assert "2008-10-01" in graph.get(QUOTES).partitions_def.get_partition_keys()
    for name in ("build", "daily_backfill"):
        tags = defs.resolve_job_def(name).get_tags_for_partition_key("2008-10-01", None)
        assert tags["dagster/partition"] == "2008-10-01"


def test_a_job_builds_all_due_months_and_the_daily_one_leaves_the_inbox(ui_home, small_template):
    chain_file(ui_home.inbox, date(2024, 2, 2))
    daily = defs.resolve_job_def("daily_backfill")
    assert daily.execute_in_process(asset_selection=[dg.AssetKey(["meta", "loads"])]).success
    with Ledger.open(ui_home) as ledger:
        assert len(ledger.loads()) == query(small_template, "from meta.loads").height
    result = defs.resolve_job_def("build").execute_in_process(partition_key="2008-10-01")
    assert months_recorded(result, QUOTES) == ["2024-01-01", "2024-02-01"]
    assert query(ui_home, "select max(trade_date) from marts.option_expiries_daily").item() == date(
        2024, 2, 2
    )


def test_sql_models_take_their_lineage_from_their_refs(graph):
    parents = graph.get(dg.AssetKey(["staging", "futures"])).parent_keys
    expected = {"raw/futures", "raw/doubted_rows", "raw/file_standings", "staging/monthly_expiries"}
    assert {key.to_user_string() for key in parents} == expected


def test_a_run_takes_files_dates_and_study_options_from_its_configuration(small_home, tmp_path, monkeypatch):
    monkeypatch.setenv("VIXHOUSE_HOME", str(small_home.path))
    chain_file(small_home.inbox, date(2024, 2, 2))
    config = {
        "resources": {"warehouse": {"config": {"rebuild_from": "2024-01-15", "rebuild_to": "2024-01-16"}}},
        "ops": {"studies__asensio": {"config": {"start": "2024-01-25"}}},
    }
    result = defs.resolve_job_def("build").execute_in_process(config)
    recorded = {
        event.asset_key.to_user_string(): event.materialization.metadata
        for event in result.get_asset_materialization_events()
    }
    assert months_recorded(result, QUOTES) == ["2024-01-01", "2024-02-01"]
    assert recorded["raw/option_quotes"]["dagster/row_count"].value == 3 * 582
    assert recorded["raw/option_quotes"]["months_computed"].value == 2
    days = [record.data["trade_date"] for record in recorded["marts/futures_daily"]["preview"].records]
    assert len(days) == 5
    assert days[0] == max(days) > days[-1]
    checks = [check for check in result.get_asset_check_evaluations() if check.check_name == "integrity"]
    assert len(checks) > len(all_tables()) and all(check.passed for check in checks)
    assert "custom" in query(small_home, "select sample from studies.asensio").to_series()
    with open_session(small_home) as session:
        assert not is_up_to_date(session), "the next plain build goes back to vixhouse.toml"


def test_a_mart_materialised_alone_reaches_the_file_with_all_that_follows_it(ui_home):
    write(ui_home.models / "days.sql", "select count(*) as days from {{ ref('marts.term_structure_daily') }}")
    write(ui_home.models / "twice.sql", "select 2 * days as twice from {{ ref('days') }}")
    result = run_in_the_ui(ui_home, dg.AssetSelection.assets(["custom", "days"]))
    days = query(ui_home, "from marts.term_structure_daily").height
    assert query(ui_home, "from custom.twice").item() == 2 * days
    events = {
        e.asset_key.to_user_string(): e.materialization for e in result.get_asset_materialization_events()
    }
    assert list(events) == ["custom/days", "custom/twice", "published/database"]
    (source,) = events["custom/twice"].metadata["dagster/column_lineage"].value.deps_by_column["twice"]
    assert (source.asset_key.path, source.column_name) == (["custom", "days"], "days")


def test_checks_run_alone_on_the_stored_rows(ui_home, monkeypatch):
    before = ui_home.database.stat().st_mtime_ns
    planted = warn(between("planted", "No settle is above 1.", pl.col("settle"), high=1))
    monkeypatch.setitem(all_suites(), "marts.futures_daily", (planted,))
    result = run_in_the_ui(ui_home, dg.AssetSelection.checks_for_assets(["marts", "futures_daily"]))
    passed = {check.check_name: check.passed for check in result.get_asset_check_evaluations()}
    assert passed == {"integrity": True, "market_oddities": False}
    assert not result.get_asset_materialization_events()
    assert ui_home.database.stat().st_mtime_ns == before


def test_the_grid_shows_the_months_that_exist_and_a_backfill_is_one_run(ui_home, tmp_path):
    quotes = dg.AssetSelection.assets(QUOTES)
    with dg.DagsterInstance.ephemeral() as instance:
        assert months_recorded(run_in_the_ui(ui_home, quotes, instance), QUOTES) == [
            "2024-01-01",
            "2024-02-01",
        ]
        assert months_recorded(run_in_the_ui(ui_home, quotes, instance), QUOTES) == []
        ends = {"start": "2024-02-01", "end": "2024-04-01"}
        tags = {f"dagster/asset_partition_range_{end}": day for end, day in ends.items()}
        backfill = run_in_the_ui(ui_home, quotes, instance, tags=tags)
        rows = [
            event.materialization.metadata["dagster/partition_row_count"].value
            for event in backfill.get_asset_materialization_events()
            if event.asset_key == QUOTES
        ]
        assert rows == [582, 0, 0]
        with Ledger.open(ui_home) as ledger:
            mend_grids(instance, ledger)
        assert instance.get_materialized_partitions(QUOTES) == {"2024-01-01", "2024-02-01"}
