import logging
import os
import time
from datetime import datetime, timedelta

import dagster as dg
import pytest

from orchestration.cli import main
from orchestration.definitions import definitions_of
from orchestration.downloads import market_clock
from orchestration.graph import sensors
from orchestration.graph.freshness import sources_are_fresh
from orchestration.graph.instance import open_instance
from orchestration.graph.sensors import inbox_sensor, run_history_sensor
from tests.homes import query
from tests.made_up import LAST_DAY, index_file, write

DAYS = "select count(*) as days from {{ ref('marts.term_structure_daily') }}"
MINE = dg.AssetKey(["custom", "days"])


@pytest.fixture
def ui_home(small_home, monkeypatch):
    monkeypatch.setenv("VIXHOUSE_HOME", str(small_home.path))
    return small_home


def failing(instance):
    """What the Checks tabs show in red: the reason, by asset and check."""
    latest = {}
    for run_id in instance.get_run_ids()[::-1]:
        for entry in instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION):
            found = entry.dagster_event.event_specific_data
            latest[f"{found.asset_key.to_user_string()} {found.check_name}"] = found
    return {
        name: x.metadata["reason"].value.split("\n• ")
        for name, x in latest.items()
        if "reason" in x.metadata and not x.passed
    }


def click(home, instance, checks):
    job = definitions_of(home).resolve_implicit_global_asset_job_def()
    job.get_subset(asset_selection={MINE}, asset_check_selection=checks).execute_in_process(instance=instance)


def test_a_model_that_is_broken_after_the_ui_loaded_it_fails_its_check_with_all_that_read_it(ui_home):
    write(ui_home.models / "days.sql", DAYS)
    write(ui_home.models / "twice.sql", "select 2 * days as twice from {{ ref('days') }}")
    checks = definitions_of(ui_home).resolve_asset_graph().get(MINE).check_keys
    with dg.DagsterInstance.ephemeral() as instance:
        write(ui_home.models / "days.sql", "select nonsense\nfrom {{ ref('marts.term_structure_daily') }}")
        node = definitions_of(ui_home).resolve_asset_graph().get(MINE)
        assert node.is_executable
        assert node.kinds == {"sql", "duckdb"}
        assert node.parent_keys == {dg.AssetKey(["marts", "term_structure_daily"])}
        click(ui_home, instance, checks)
        reasons = failing(instance)
        assert set(reasons) == {"custom/days up_to_date", "custom/twice up_to_date"}
        assert "days.sql, line 1: " in reasons["custom/days up_to_date"][0]
        assert "nonsense" in reasons["custom/days up_to_date"][0]

        write(ui_home.models / "days.sql", DAYS)
        click(ui_home, instance, checks)
        assert failing(instance) == {}
        write(
            ui_home.models / "days.sql",
            "select error('no ' || count(*))::int as days from {{ ref('raw.series') }}",
        )
        click(ui_home, instance, checks)
        assert set(failing(instance)) == {"custom/days up_to_date", "custom/twice up_to_date"}
    assert query(ui_home, "select count(*) from meta.models where is_out_of_date").item() == 2


def test_the_command_lines_faults_fail_checks_until_they_are_mended(ui_home, tmp_path):
    wrong = index_file(tmp_path, "VIX3M", level=55.0), write(tmp_path / "names.csv", "name\nAda\nEmmy\n")
    model = write(ui_home.models / "days.sql", "selec 1")
    assert main(["build", *map(str, wrong)]) == 3
    with open_instance(ui_home) as instance:
        reasons = failing(instance)
    assert set(reasons) == {
        "meta/loads market_oddities",
        "raw/findings nothing_is_held_back",
        "custom/days up_to_date",
    }
    assert reasons["meta/loads market_oddities"][0].startswith("names.csv: ")
    cause, *remedies = reasons["raw/findings nothing_is_held_back"]
    assert cause.startswith("VIX3M_History.csv: ")
    assert [line.partition(" --home ")[2] for line in remedies] == [str(ui_home.path)] * 2

    model.write_text(DAYS)
    assert main(["remove", *map(str, wrong)]) == 0
    with open_instance(ui_home) as instance:
        assert failing(instance) == {}


def test_a_source_that_stalls_after_a_command_line_build_fails_its_check(ui_home, monkeypatch):
    def verdicts_after_a_tick(now):
        monkeypatch.setattr(market_clock, "new_york_now", lambda: now)
        run_history_sensor(dg.build_sensor_context(instance=instance))
        told = instance.event_log_storage.get_asset_check_execution_history(sources_are_fresh.check_key, 9)
        return [record.evaluation.passed for record in reversed(told)]

    def build(text):
        write(ui_home.models / "days.sql", text)
        status = main(["build"])
        # Dagster dates a check to the whole second.
        time.sleep(1)
        return status

    monkeypatch.setattr(sensors, "add_missing_plots", lambda *_: None)
    that_evening = datetime.combine(LAST_DAY, datetime.max.time())
    assert build(DAYS) == 0
    with open_instance(ui_home) as instance:
        assert verdicts_after_a_tick(that_evening) == verdicts_after_a_tick(that_evening) == [True]
        assert verdicts_after_a_tick(that_evening + timedelta(days=30)) == [True, False]
        assert build("select series::int as days from {{ ref('raw.series') }}") == 3
        # The UI shows no result that is older than the asset.
        assert verdicts_after_a_tick(that_evening + timedelta(days=30)) == [True, False, False]
        logs = instance.all_logs(instance.get_run_ids()[0])
    (error,) = [entry.user_message for entry in logs if entry.level == logging.ERROR]
    assert error.startswith("custom.days is out of date: ")


def test_an_empty_file_in_the_inbox_is_named_and_in_the_end_taken(home, monkeypatch):
    monkeypatch.setenv("VIXHOUSE_HOME", str(home.path))
    empty = write(home.inbox / "nothing.csv", "")
    with dg.DagsterInstance.ephemeral() as instance:
        ticks, cursor = [], None
        for age in (30, None, 300, None):
            if age:
                os.utime(empty, (time.time() - age,) * 2)
            ticks.append(inbox_sensor.evaluate_tick(dg.build_sensor_context(instance, cursor)))
            cursor = ticks[-1].cursor
    assert "nothing.csv (empty)" in ticks[1].skip_message
    assert [len(tick.run_requests) for tick in ticks] == [0, 0, 0, 1]
