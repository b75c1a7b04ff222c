"""The schedules, the sensors and the run history, without the daemon."""

import os
import subprocess
import sys
import time
from datetime import UTC, date, datetime, timedelta
from itertools import takewhile
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._utils.schedules import cron_string_iterator

from analytics.calendars import NEW_YORK, options_close, options_days
from assets.home import Home
from orchestration.cli import main
from orchestration.downloads import market_clock
from orchestration.engine.session import build_lock, open_session
from orchestration.engine.store.incoming import find_files
from orchestration.engine.store.intake import take_in
from orchestration.graph import run_history
from orchestration.graph.instance import open_instance
from orchestration.graph.loads import DOWNLOAD_KEYS
from orchestration.graph.resource import warehouse_resource
from orchestration.graph.schedules import schedules_of
from orchestration.graph.sensors import inbox_sensor
from tests.orchestration.downloads import publisher as p
from tests.orchestration.downloads.publisher import EVENING, TODAY

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture(autouse=True)
def server(monkeypatch, home):
    p.set_clock(monkeypatch, EVENING)
    with p.serving(monkeypatch, home) as server:
        yield server


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as instance:
        yield instance


@pytest.fixture
def defs():
    from orchestration.definitions import defs

    return defs


def requests_of(schedule, instance):
    return schedule.evaluate_tick(dg.build_schedule_context(instance, datetime.now(UTC))).run_requests


def test_every_close_of_a_year_gets_a_tick_and_retries_before_the_overnight_open(home):
    capture, _ = schedules_of(home)
    start = datetime(2025, 1, 2, 10, tzinfo=NEW_YORK).timestamp()
    ticks = cron_string_iterator(start, capture.cron_schedule, capture.execution_timezone)
    tries = {}
    for tick in takewhile(lambda tick: tick.year == 2025, ticks):
        moment = datetime.fromtimestamp(tick.timestamp(), NEW_YORK).replace(tzinfo=None)
        if day := market_clock.day_to_capture(moment):
            tries.setdefault(day, []).append(moment)
    assert list(tries) == options_days(date(2025, 1, 2), date(2025, 12, 31))
    for day, moments in tries.items():
        assert moments[0] == options_close(day) + timedelta(minutes=30)
        assert len([moment for moment in moments if moment.date() == day and moment.hour < 20]) >= 4
    assert tries[date(2025, 11, 28)][0].hour == 13


@pytest.mark.parametrize(
    ("now", "day"),
    [
        ("2025-03-10T13:45", None),
        ("2025-03-10T16:20", None),
        ("2025-03-10T16:45", "2025-03-10"),
        ("2025-03-10T20:30", None),
        ("2025-07-03T13:45", "2025-07-03"),
        ("2025-11-27T16:45", None),
        ("2025-03-08T13:45", "2025-03-07"),
    ],
)
def test_the_capture_runs_only_while_a_close_is_on_show(home, instance, monkeypatch, now, day):
    p.set_clock(monkeypatch, datetime.fromisoformat(now))
    requests = requests_of(schedules_of(home)[0], instance)
    assert [request.tags["trade_date"] for request in requests] == ([day] if day else [])


def test_the_capture_ignores_a_build_warns_of_a_failure_and_is_retried_until_it_works(
    home, server, defs, instance
):
    capture, _ = schedules_of(home)
    job = defs.resolve_job_def(capture.job_name)
    with build_lock(home):
        for has_worked in (False, True):
            assert requests_of(capture, instance)
            result = job.execute_in_process(QUIET)
            (check,) = result.get_asset_check_evaluations()
            assert result.success
            assert (check.passed, check.severity) == (has_worked, dg.AssetCheckSeverity.WARN)
            server.show_chains(TODAY)
    assert not requests_of(capture, instance)


def test_the_daily_job_downloads_without_the_lock_and_goes_on_after_a_failure(home, server, defs):
    was_locked = []

    def refuse(handler):
        was_locked.append(home.ledger.exists())
        handler.answer(403)

    server.everywhere = refuse
    # The calendar has no inputs, so Dagster would be free to run it first.
    keys = [
        *DOWNLOAD_KEYS,
        *(
            dg.AssetKey(name.split())
            for name in (
                "staging trading_days",
                "staging monthly_expiries",
                "meta loads",
                "meta rejected_rows",
            )
        ),
    ]
    result = defs.resolve_job_def("daily_backfill").execute_in_process(QUIET, asset_selection=keys)
    assert set(was_locked) == {False}
    assert {event.asset_key for event in result.get_asset_materialization_events()} == set(keys)
    assert {c.asset_key for c in result.get_asset_check_evaluations() if not c.passed} == {
        key for key in DOWNLOAD_KEYS if key.path[-1] != "chains"
    }
    assert not [path for path in server.paths() if path.startswith(p.CHAINS)]
    with build_lock(home).acquire(blocking=False):
        assert home.ledger.exists()


def test_the_capture_is_stopped_until_chains_are_switched_on(home, monkeypatch):
    assert [schedule.default_status.value for schedule in schedules_of(home)] == ["STOPPED", "RUNNING"]
    monkeypatch.setenv("VIXHOUSE_FETCH_CHAINS", "true")
    capture, _ = schedules_of(home)
    assert capture.default_status.value == "RUNNING"
    assert "prohibit" in capture.description


def test_in_a_simulated_home_the_asset_says_why_it_downloads_nothing(
    simulated, server, defs, instance, monkeypatch
):
    monkeypatch.setenv("VIXHOUSE_HOME", str(simulated.home.path))
    (event,) = (
        defs.resolve_job_def("capture_chains").execute_in_process(QUIET).get_asset_materialization_events()
    )
    assert "simulated" in event.materialization.metadata["skipped"].value
    assert not requests_of(schedules_of(simulated.home)[0], instance)
    assert not server.requests


def test_a_wrong_cron_line_is_a_short_error(home, capsys):
    home.path.mkdir()
    home.settings_file.write_text('[fetch]\ndaily_cron = "at dawn"\n')
    assert main(["ui", "--port", "0"]) == 2
    assert "at dawn" in capsys.readouterr().err


def test_the_inbox_waits_for_whole_files_and_asks_once(home, instance):
    cursor = None

    def tick():
        nonlocal cursor
        result = inbox_sensor.evaluate_tick(dg.build_sensor_context(instance, cursor))
        cursor = result.cursor
        configs = [request.run_config["ops"]["load_files"]["config"] for request in result.run_requests]
        assert not any(config["scan_inbox"] for config in configs)
        return [Path(path).name for config in configs for path in config["inbox_files"]]

    def drop(name, body=b"DATE,VIX\n01/04/2021,20.5\n", age=60):
        (home.inbox / name).write_bytes(body)
        os.utime(home.inbox / name, (time.time() - age,) * 2)

    home.inbox.mkdir(parents=True)
    for name in ("whole.csv", "growing.csv", "stalled.csv", "browser.csv.crdownload"):
        drop(name)
    drop("empty.csv", b"")
    with (home.inbox / "stalled.csv").open("ab"):
        assert tick() == []
        drop("growing.csv", b"DATE,VIX\n01/05/2021,20.5\n01/06/2021,21.5\n")
        assert tick() == ["whole.csv"]
    with open_session(home) as session:
        take_in(session, find_files([home.inbox / "whole.csv"], home), {})
    assert tick() == ["growing.csv", "stalled.csv"]
    assert tick() == []


def test_the_inbox_finishes_a_build_that_was_cut_short_but_not_one_that_failed(home, instance):
    run = dg.DagsterRun("build", status=dg.DagsterRunStatus.FAILURE, tags={"vixhouse/trigger": "inbox"})
    instance.add_run(run)
    for error, requests in ((KeyboardInterrupt, 1), (ValueError, 0)):
        with pytest.raises(error), open_session(home):
            raise error
        assert len(inbox_sensor.evaluate_tick(dg.build_sensor_context(instance)).run_requests) == requests


def test_a_killed_load_is_tried_again_at_once_and_after_each_restart(home, instance):
    cursor = None

    def asks():
        nonlocal cursor
        result = inbox_sensor.evaluate_tick(dg.build_sensor_context(instance, cursor))
        cursor = result.cursor
        return bool(result.run_requests)

    home.inbox.mkdir(parents=True)
    (home.inbox / "VIX.csv").write_text("DATE,VIX\n01/04/2021,20.5\n")
    os.utime(home.inbox / "VIX.csv", (time.time() - 60,) * 2)
    assert [asks(), asks(), asks()] == [False, True, False]
    run = dg.DagsterRun("build", status=dg.DagsterRunStatus.FAILURE, tags={"vixhouse/trigger": "inbox"})
    instance.add_run(run)
    with pytest.raises(KeyboardInterrupt), open_session(home):
        raise KeyboardInterrupt
    assert [asks(), asks()] == [True, False]
    time.sleep(0.05)
    run_history.note_ui_start(instance)
    assert asks()


def test_a_restart_closes_a_run_that_the_earlier_ui_was_only_starting(instance):
    location = RegisteredCodeLocationOrigin("here")
    origin = RemoteJobOrigin(RemoteRepositoryOrigin(location, "vixhouse"), "build")
    of_the_ui, of_a_command = (
        instance.add_run(
            dg.DagsterRun(
                "build", status=dg.DagsterRunStatus.STARTING, remote_job_origin=by, tags=run_history.OUR_RUN
            )
        )
        for by in (origin, None)
    )
    time.sleep(1.05)
    run_history.note_ui_start(instance)
    assert instance.get_run_by_id(of_the_ui.run_id).is_finished
    assert not instance.get_run_by_id(of_a_command.run_id).is_finished


HANGING_RUN = """
import sys, time, dagster as dg
@dg.op
def hang():
    print("started", flush=True)
    time.sleep(600)
@dg.job
def daily_backfill():
    hang()
daily_backfill.execute_in_process(instance=dg.DagsterInstance.from_config(sys.argv[1]))
"""


def test_a_killed_run_is_closed_and_no_longer_holds_back_the_schedule(home):
    _, daily = schedules_of(home)
    with open_instance(home) as instance:
        with subprocess.Popen(
            [sys.executable, "-c", HANGING_RUN, home.dagster], stdout=subprocess.PIPE
        ) as run:
            try:
                assert run.stdout.readline() == b"started\n"
                assert not requests_of(daily, instance)
            finally:
                run.kill()
        assert requests_of(daily, instance)
        assert instance.get_runs()[0].status == dg.DagsterRunStatus.FAILURE


def test_old_runs_leave_nothing_behind(home, defs, monkeypatch):
    monkeypatch.setattr(run_history, "RUNS_KEPT", 1)
    job = defs.resolve_job_def("capture_chains")
    with open_instance(home) as instance:
        old, new = (job.execute_in_process(QUIET, instance=instance).run_id for _ in range(2))
    with open_instance(home) as instance:
        assert instance.get_run_ids() == [new]
        check = dg.AssetCheckKey(dg.AssetKey(["downloads", "chains"]), "downloaded")
        history = instance.event_log_storage.get_asset_check_execution_history(check, limit=9)
        assert [record.run_id for record in history] == [new]
    assert not list(home.dagster.rglob(f"{old}*"))


def test_a_date_range_from_the_launchpad_reaches_the_steps(home):
    config = {"rebuild_from": "2024-01-01", "rebuild_to": "2024-03-31"}
    with dg.build_resources({"warehouse": warehouse_resource.configured(config)}) as resources:
        assert not home.ledger.exists()
        assert resources.warehouse.redo == (date(2024, 1, 1), date(2024, 3, 31))
