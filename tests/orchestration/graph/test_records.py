from datetime import date

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

from orchestration.cli import main
from orchestration.definitions import definitions_of
from orchestration.engine.store.ledger import Ledger
from orchestration.graph import records
from orchestration.graph._plots import add_missing_plots
from orchestration.graph.instance import open_instance
from orchestration.loader.registry import all_tables
from tests.made_up import chain_file, write
from tests.orchestration.engine.early_models import only_early_models


def test_the_command_records_what_changed_and_leaves_the_ui_in_step(small_home):
    def build_and_list(number):
        write(
            small_home.models / "one.sql",
            f"select {number} + count(*) as x from {{{{ ref('futures_daily') }}}}",
        )
        assert main(["build", "--home", str(small_home.path)]) == 0
        (run,) = instance.get_runs(limit=1)
        events = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
        return {".".join(event.asset_materialization.asset_key.path) for event in events}

    with open_instance(small_home) as instance:
        assert build_and_list(1) > set(all_tables())
        assert build_and_list(2) == {"custom.one", "published.database"}
        fetched = dg.AssetMaterialization(["downloads", "rates"], tags={"dagster/data_version": "new"})
        instance.report_runless_asset_event(fetched)
        assert "meta.rejected_rows" in build_and_list(3)
        keys = [dg.AssetKey(name.split(".")) for name in ("custom.one", "meta.loads", *all_tables())]
        checks = [dg.AssetCheckKey(key, "integrity") for key in keys]
        assert all(instance.get_latest_asset_check_evaluation_record(x).evaluation.passed for x in checks)
        graph = definitions_of(small_home).resolve_asset_graph()
        resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
        assert [key for key in keys if resolver.get_status(key) != StaleStatus.FRESH] == []
        with Ledger.open(small_home) as ledger:
            for _ in range(2):
                add_missing_plots(instance, small_home, ledger)
        curve = dg.AssetKey(["marts", "term_structure_daily"])
        (observed,) = instance.fetch_observations(curve, limit=9).records
        assert "image/png" in observed.asset_observation.metadata["plot"].value


def test_the_next_build_tells_of_months_that_an_interrupted_one_changed(small_home, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def last_day_of_february():
        told = dg.AssetRecordsFilter(dg.AssetKey(["raw", "option_quotes"]), asset_partitions=["2024-02-01"])
        (record,) = instance.fetch_materializations(told, limit=1).records
        return record.asset_materialization.metadata["latest_trade_date"].value

    command = ["build", "--home", str(small_home.path)]
    with only_early_models(), open_instance(small_home) as instance:
        assert main([*command, str(chain_file(tmp_path, date(2024, 2, 2)))]) == 0
        with monkeypatch.context() as patch:
            patch.setattr(records.News, "of_a_model", interrupt)
            assert main([*command, str(chain_file(tmp_path, date(2024, 2, 5)))]) != 0
        assert last_day_of_february() == "2024-02-02"
        assert main(command) == 0
        assert last_day_of_february() == "2024-02-05"
