import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from copy import deepcopy
from datetime import date

import psutil
import pytest

from assets.errors import UserError
from assets.raw import parse
from orchestration.engine.publishing import meta_tables
from orchestration.engine.session import open_session
from orchestration.engine.store import containment, intake, reading
from orchestration.engine.workers import launcher
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.engine.workers.pool import Pool, Stopped
from tests.homes import Tables, load
from tests.made_up import MARCH, chain_file, futures_file

# A script with no main guard, as users write them.
PARENT = """
import os
from orchestration.engine.workers.executors import ComputeSettings
from orchestration.engine.workers.pool import Pool
pool = Pool(ComputeSettings(threads=1))
print(pool.submit_apart(os.getpid).result(), flush=True)
pool.submit_apart(sum, range(10**15)).result()
"""


def test_processes_read_what_threads_read(tmp_path, monkeypatch):
    files = tmp_path / "files"
    chain_file(files, date(2024, 2, 2))
    futures_file(files, MARCH, 18.6, last=date(2024, 2, 8))
    (files / "page.csv").write_text("<html>Not found</html>")
    by_threads = Tables(tmp_path / "threads", [files])
    monkeypatch.setattr(containment, "_FEWEST_BYTES_FOR_PROCESSES", 1)
    by_processes = Tables(tmp_path / "processes", [files])
    for name in ("raw.option_quotes", "raw.futures"):
        assert by_processes[name].height > 0
        assert by_processes[name].equals(by_threads[name])


def test_only_the_task_that_kills_its_process_is_given_up():
    def halve(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number % 2 else number // 2

    with closing(Pool(ComputeSettings(threads=2))) as workers:
        futures = [workers.submit_apart(halve, number) for number in (2, 3, 4, 6, 7)]
        results = [None if isinstance(x.exception(), Stopped) else x.result() for x in futures]
    assert results == [1, None, 2, 3, None]


def test_a_worker_that_dies_over_the_list_of_loads_is_told_plainly(home, monkeypatch):
    monkeypatch.setattr(meta_tables, "write_artifact", lambda *_: os._exit(1))
    monkeypatch.setattr(Pool, "submit", Pool.submit_apart)
    with open_session(home) as session, pytest.raises(UserError, match="a worker was killed, perhaps"):
        meta_tables.record_loads(session)


def test_a_process_that_cannot_start_blames_no_task(monkeypatch):
    monkeypatch.setattr(launcher, "_server", None)
    monkeypatch.setattr(launcher, "_SERVE", "raise SystemExit(9)")
    with closing(Pool(ComputeSettings())) as workers, pytest.raises(UserError, match="at its start"):
        workers.submit_apart(abs, 1).result()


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

    def read_or_die(tasks):
        assert os.getpid() != build
        if any(task.load.file_name == "VIX.csv" for task in tasks):
            os.kill(os.getpid(), signal.SIGKILL)
        return reading.read_sources(tasks)

    if why_apart == "a file is binary":
        (files / "VIX.csv").write_text((files / "VIX.csv").read_text(), encoding="utf-16")
    else:
        home.cache.mkdir(parents=True)
        (home.cache / "reading").touch()
    monkeypatch.setattr(containment, "read_sources", read_or_die)
    loads = load(home, files)
    assert statuses(loads) == {"VIX.csv": "refused", "VVIX.csv": "loaded"}
    assert "died" in loads["VIX.csv"].errors[0]
    load(home)
    monkeypatch.undo()
    monkeypatch.setattr(containment, "_is_risky", lambda _: False)
    assert statuses(load(home, files)) == {"VIX.csv": "loaded", "VVIX.csv": "loaded"}


def test_a_fault_in_a_reader_refuses_only_its_file(home, files, monkeypatch):
    parse_files = parse.parse_files

    def parse_or_fail(jobs):
        return parse_files(jobs) if all(job.name == "VVIX.csv" for job in jobs) else len(None)

    monkeypatch.setattr(parse, "parse_files", parse_or_fail)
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
    # Its pipe closes an instant before it is gone.
    for _ in range(200):
        with suppress(psutil.NoSuchProcess):
            if worker.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.05)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_failed_task_drops_the_waiting_ones_quietly(capfd):
    with (
        pytest.raises(ValueError, match="non-negative"),
        closing(Pool(ComputeSettings(threads=1))) as workers,
    ):
        futures = [workers.submit_apart(time.sleep, seconds) for seconds in (-1, *[600] * 1000)]
        futures[0].result()
    assert "Traceback" not in capfd.readouterr().err


def test_copies_and_readings_are_on_the_disk_before_a_file_counts_as_taken_in(home, files, monkeypatch):
    flushed, unflushed = set(), []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))

    def look(*_):
        paths = [home.sources, *home.sources.iterdir(), *home.parsed.glob("*/*.parquet")]
        unflushed.append((len(paths), [path for path in paths if path.stat().st_ino not in flushed]))
        return 1

    monkeypatch.setattr(intake, "note_arrivals", look)
    load(home, files)
    assert unflushed == [(4, [])]


def test_what_a_power_cut_left_unwritten_is_copied_and_read_again(home, files, monkeypatch):
    def cut(*_):
        for path in (*home.sources.iterdir(), *home.parsed.glob("*/*.parquet")):
            path.write_bytes(bytes(path.stat().st_size))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(intake, "note_arrivals", cut)
        load(home, files)
    assert Tables(home.path, [files])["raw.series"]["value"].to_list() == [80.5, 80.5]
    assert [path.read_bytes() for path in home.sources.iterdir()] == [(files / "VIX.csv").read_bytes()]


@pytest.mark.slow
@pytest.mark.parametrize(("for_marts", "for_users"), [(True, False), (False, True), (True, True)])
def test_a_worker_has_its_share_of_threads_and_every_library_whole(monkeypatch, for_marts, for_users):
    def look():
        import great_expectations.compatibility.sqlalchemy as seen
        import polars as pl

        from analytics.regression import regress

        assert regress([1, 3, 2, 5] * 3, {"x": range(12)}, lags=2).n_obs == 12
        assert "scipy.stats" not in sys.modules or for_users
        import scipy.stats
        import sqlalchemy
        from great_expectations.expectations.core import expect_column_kl_divergence_to_be_less_than as kl
        from statsmodels.regression.linear_model import OLS

        assert kl.stats.entropy is scipy.stats.entropy and kl.alt.Chart.__module__.startswith("altair")
        numbers = [1.0, 4.0, 2.0, 6.0]
        tested = OLS(numbers, [1.0] * 4).fit().t_test([1])
        tested = deepcopy(tested) if for_users else tested
        assert tested.pvalue == pytest.approx(scipy.stats.ttest_1samp(numbers, 0).pvalue)
        assert sqlalchemy.__version__ and bool(seen.sqlalchemy) == for_users
        is_preloaded = "analytics.kernels.layout" in sys.modules
        return is_preloaded, pl.thread_pool_size(), pl.LazyFrame({"x": [1, 2]}).sum().collect().item()

    monkeypatch.setattr(launcher, "_server", None)
    monkeypatch.setattr(launcher.workers, "may_fork", True)
    monkeypatch.delenv("POLARS_MAX_THREADS", raising=False)
    with closing(Pool(ComputeSettings(threads=os.cpu_count() + 1))) as workers:
        launcher.warm_up(os.cpu_count() + 1, for_marts=for_marts, for_users=for_users)
        assert workers.submit(look).result(timeout=120) == (for_marts, 1, 3)
