import os
import signal
import socket
from datetime import date

import dask
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from analytics.calendars import options_days
from assets.errors import UserError
from assets.home import Home
from tests.homes import assert_same_results, build, load
from tests.made_up import chain_file, small_market


def configure(home, address):
    home.path.mkdir()
    home.settings_file.write_text(f'[compute]\nscheduler = "{address}"\n')


def test_two_workers_give_the_same_marts_even_if_one_is_killed(home, tmp_path):
    class DieDuringAMonth(WorkerPlugin):
        """The first worker to start on a month of quotes is killed."""

        def transition(self, key, start, finish, **_):
            if finish == "executing" and key.startswith("run_task") and not (tmp_path / "killed").exists():
                (tmp_path / "killed").mkdir()
                os.kill(os.getpid(), signal.SIGKILL)

    files = small_market(tmp_path / "files")
    for day in options_days(date(2023, 10, 2), date(2024, 1, 30))[::9]:
        chain_file(files, day)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(DieDuringAMonth())
        configure(home, cluster.scheduler_address)
        build(home, files)
    assert (tmp_path / "killed").exists()
    alone = Home.at(tmp_path / "alone")
    build(alone, files)
    assert_same_results(home, alone)


def test_a_scheduler_that_does_not_answer_is_named(home, tmp_path, monkeypatch):
    monkeypatch.setattr("orchestration.engine.workers.executors._CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        configure(home, f"tcp://127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(UserError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
            load(home, small_market(tmp_path / "files"))
