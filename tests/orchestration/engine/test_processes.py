import os
import signal
import subprocess
import sys
import time
from datetime import date

import psutil
import pytest

from assets.errors import UserError
from assets.raw import parse
from orchestration.engine.store import containment, reading
from orchestration.engine.workers import executors, processes
from orchestration.engine.workers.processes import open_processes, run_in_processes
from tests.homes import Tables, load
from tests.made_up import MARCH, chain_file, futures_file

# A script with no main guard, as users write them.
PARENT = """
import os, time
from orchestration.engine.workers.processes import open_processes
with open_processes(1) as pool:
    print(pool.submit(os.getpid).result(), flush=True)
    pool.submit(time.sleep, 600).result()
"""


def test_processes_read_what_threads_read(tmp_path, monkeypatch):
    files = tmp_path / "files"
    chain_file(files, date(2024, 2, 2))
    futures_file(files, MARCH, 18.6, last=date(2024, 2, 8))
    (files / "page.csv").write_text("<html>Not found</html>")
    by_threads = Tables(tmp_path / "threads", [files])
    monkeypatch.setattr(containment, "_FEWEST_FILES_FOR_PROCESSES", 1)
    by_processes = Tables(tmp_path / "processes", [files])
    for name in ("raw.option_quotes", "raw.futures"):
        assert by_processes[name].height > 0
        assert by_processes[name].equals(by_threads[name])


def test_only_the_task_that_kills_its_process_is_given_up():
    def halve(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number % 2 else number // 2

    assert list(run_in_processes(2, halve, [2, 3, 4, 6, 7])) == [1, None, 2, 3, None]


def test_a_process_that_cannot_start_blames_no_task(monkeypatch):
    monkeypatch.setattr(processes, "_serve", lambda _: os._exit(9))
    with pytest.raises(UserError, match="at its start"):
        list(run_in_processes(1, abs, [1]))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "files").mkdir()
    for name in ("VIX", "VVIX"):
        (tmp_path / "files" / f"{name}.csv").write_text("Date,Close\n2021-03-16,80.5\n")
    return tmp_path / "files"


def statuses(loads):
    return {name: entry.status for name, entry in loads.items()}


@pytest.mark.parametrize("why_apart", ["a file is binary", "the last build was killed"])
def test_a_file_that_kills_its_reader_is_refused_until_named_again(home, files, monkeypatch, why_apart):
    build = os.getpid()

    def read_or_die(task):
        assert os.getpid() != build
        if task.load.file_name == "VIX.csv":
            os.kill(os.getpid(), signal.SIGKILL)
        return reading.read_source(task)

    if why_apart == "a file is binary":
        (files / "VIX.csv").write_text((files / "VIX.csv").read_text(), encoding="utf-16")
    else:
        home.cache.mkdir(parents=True)
        (home.cache / "reading").touch()
    monkeypatch.setattr(containment, "read_source", read_or_die)
    loads = load(home, files)
    assert statuses(loads) == {"VIX.csv": "refused", "VVIX.csv": "loaded"}
    assert "died" in loads["VIX.csv"].errors[0]
    load(home)
    monkeypatch.undo()
    monkeypatch.setattr(containment, "_is_risky", lambda _: False)
    assert statuses(load(home, files)) == {"VIX.csv": "loaded", "VVIX.csv": "loaded"}


def test_a_fault_in_a_reader_refuses_only_its_file(home, files, monkeypatch):
    parse_file = parse.parse_file

    def parse_or_fail(source, name, *rest):
        return parse_file(source, name, *rest) if name == "VVIX.csv" else len(None)

    monkeypatch.setattr(parse, "parse_file", parse_or_fail)
    loads = load(home, files)
    assert statuses(loads) == {"VIX.csv": "refused", "VVIX.csv": "loaded"}
    assert "TypeError" in loads["VIX.csv"].errors[0]


def test_another_markets_file_is_no_error(home, files):
    (files / "spy_eod_202103.txt").write_text("anything")
    passed = load(home, files)["spy_eod_202103.txt"]
    assert (passed.status, passed.errors) == ("passed over", [])
    assert "SPY" in passed.notes[0]


def test_workers_end_with_a_killed_build(tmp_path):
    script = tmp_path / "parent.py"
    script.write_text(PARENT)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        # The worker shares the pipe, which therefore closes only when it has ended.
        parent.communicate(timeout=60)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_failed_task_drops_the_waiting_ones_quietly(capfd):
    with pytest.raises(ValueError, match="non-negative"), open_processes(1) as pool:
        list(executors.run_all(pool, time.sleep, [-1, *[0.1] * 10_000]))
    assert "Traceback" not in capfd.readouterr().err
