"""vixhouse ui, with the real Dagster daemon, against a publisher on loopback."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace

import dagster as dg
import psutil

from assets.connection import connect
from assets.home import Home
from orchestration.downloads import market_clock
from orchestration.graph.instance import open_instance
from orchestration.status.summary import home_status
from tests.orchestration.downloads import publisher as p

PATIENCE_SECONDS = 900


@contextmanager
def running_ui(home):
    p.require_loopback_settings(home)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([sys.executable, "-m", "orchestration", "ui", "--port", str(port)]) as ui:
        try:
            yield ui, port
        finally:
            ui.terminate()


def finished_run(ui, instance, tags):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while ui.poll() is None and time.monotonic() < deadline:
        runs = instance.get_runs(dg.RunsFilter(tags=tags), ascending=True)
        if runs and runs[0].is_finished:
            return runs[0]
        time.sleep(1)
    raise AssertionError(f"no run with {tags} finished")


def sockets_of(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            yield from process.net_connections("inet")


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def at_parity_with_the_futures(quote):
    if quote.underlying != "VIX":
        return quote
    worth = max((21.3 - quote.strike) * (1 if quote.option_type == "C" else -1), 0) + 0.5
    return replace(quote, bid=round(worth, 2), ask=round(worth + 0.2, 2))


def test_the_daemon_downloads_on_schedule_loads_the_inbox_and_stops_whole(tmp_path, monkeypatch):
    home = Home.at(tmp_path / "home")
    day = market_clock.last_closed_day(market_clock.new_york_now())
    home.inbox.mkdir(parents=True)
    home.settings_file.write_text('[fetch]\ndaily_cron = "* * * * *"\nchains = true\n')
    (home.inbox / "VIX3M_History.csv").write_bytes(p.index_file(day.replace(day=1), day, level=24))
    with p.serving(monkeypatch, home) as server, open_instance(home) as instance:
        server.publish(day)
        server.show_chains(day, keep=at_parity_with_the_futures)
        with running_ui(home) as (ui, port):
            by_sensor = finished_run(ui, instance, {"dagster/sensor_name": "inbox_sensor"})
            by_schedule = finished_run(ui, instance, {"dagster/schedule_name": "daily_backfill_schedule"})
            family = psutil.Process(ui.pid).children(recursive=True)
            sockets = list(sockets_of(family))
            ui.send_signal(signal.SIGTERM)
            assert ui.wait() == 0
        assert by_sensor.is_success
        assert by_schedule.is_success
        assert not instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))
        freshness = dg.AssetCheckKey(dg.AssetKey(["published", "database"]), "sources_are_fresh")
        checks = instance.event_log_storage.get_asset_check_execution_history(freshness, limit=9)
        assert next(check for check in checks if check.run_id == by_schedule.run_id).evaluation.passed

    assert not any(map(is_running, family))
    assert {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN} == {("127.0.0.1", port)}
    assert {s.raddr.ip for s in sockets if s.raddr} <= {"127.0.0.1"}
    assert (home.report / "index.html").exists()
    last_days = {source.name: source.last_day for source in home_status(home).sources}
    assert last_days == dict.fromkeys(("futures", "VIX", "VIX3M", "DGS3MO", "SPX chains", "VIX chains"), day)
    with connect(home) as db:
        query = "SELECT vix, f1 IS NOT NULL FROM marts.term_structure_daily WHERE trade_date = ?"
        assert db.execute(query, [day]).fetchall() == [(round(20 + day.day / 10, 6), True)]
