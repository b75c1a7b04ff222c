import shutil
import signal
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import pytest

from assets.home import Home
from orchestration.engine.session import open_session
from orchestration.engine.store.ledger import Ledger
from orchestration.engine.store.removal import take_out
from tests.homes import assert_same_results, build, query
from tests.made_up import MARCH, chain_file, futures_file
from tests.processes import exit_status, start_command

# One worker, so that the server which the processes are forked from starts once.
pytestmark = pytest.mark.xdist_group("faults")

SUMMARY = """
    select (select count(*) from raw.option_quotes), (select count(*) from marts.option_expiries_daily),
        (select count(*) from marts.futures_daily), (select count(*) from meta.loads)
"""
KILL_POINTS = [
    ("os.rename", "/dagster'", 1),
    ("os.rename", "store/sources", 2),
    ("os.rename", "cache/parsed", 2),
    ("os.rename", "raw.chain_measures", 1),
    ("os.rename", "marts.", 3),
    ("os.link", "cache/published", 1),
    ("os.rename", "vixhouse.duckdb", 1),
    # As the first table that is no longer needed is moved away.
    ("os.rename", ".parquet', '", 1),
]


@pytest.fixture(scope="module")
def news(tmp_path_factory):
    folder = tmp_path_factory.mktemp("news")
    chain_file(folder, date(2024, 2, 2))
    futures_file(folder, MARCH, 18.6, last=date(2024, 2, 8))
    return folder


@pytest.fixture(scope="module")
def undisturbed(small_template, news, tmp_path_factory):
    home = Home.at(shutil.copytree(small_template.path, tmp_path_factory.mktemp("undisturbed") / "home"))
    build(home, news)
    return home


def test_kill_9_at_any_point_leaves_a_whole_file_and_the_next_run_finishes(small_home, news, undisturbed):
    whole = {query(home, SUMMARY).row(0) for home in (small_home, undisturbed)}
    arguments = ("build", "--home", small_home.path, news)
    for point in KILL_POINTS:
        assert exit_status(start_command(*arguments, die_at=point)) == -signal.SIGKILL, point
        assert query(small_home, SUMMARY).row(0) in whole, point
    for delay in (0.05, 0.4, 1.1):
        process = start_command(*arguments, "--from", "2024-01-01")
        time.sleep(delay)
        process.kill()
        exit_status(process)
        assert query(small_home, SUMMARY).row(0) in whole
    assert exit_status(start_command("build", "--home", small_home.path)) == 0
    assert_same_results(small_home, undisturbed)
    assert not any(small_home.scratch.iterdir())


def test_two_builds_at_once_both_land(small_home, news, undisturbed):
    processes = [start_command("build", "--home", small_home.path, file) for file in news.iterdir()]
    assert [exit_status(process) for process in processes] == [0, 0]
    assert_same_results(small_home, undisturbed)
    with Ledger.open(small_home) as ledger:
        assert ledger.last_run()["outcome"] == "published"


NOTEBOOK = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for _ in sys.stdin:
    print(db.execute("select sum(bid::decimal(12, 2)) from raw.option_quotes").fetchone()[0], flush=True)
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_a_notebook_never_blocks_a_build_and_keeps_its_view(small_home, tmp_path, read_only):
    def revise(cents):
        """The bid of a call deep in the money, so that no study has to run again."""
        file = chain_file(tmp_path / "files", date(2024, 2, 1))
        header, first, rest = file.read_text().split("\n", 2)
        day, option, bid, others = first.split(",", 3)
        file.write_text(f"{header}\n{day},{option},{float(bid) - cents / 100:.2f},{others}\n{rest}")
        build(small_home, file)

    def ask():
        print(file=notebook.stdin, flush=True)
        return float(notebook.stdout.readline())

    def versions_of_february():
        return len(list(small_home.parsed.glob("*/quotes-2024-02.parquet")))

    with open_session(small_home) as session:
        take_out(session, ["2024-02-01.csv"])
    revise(1)
    command = [sys.executable, "-c", NOTEBOOK, small_home.database, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as notebook:
        first = ask()
        for cents in (2, 3, 4):
            revise(cents)
            assert ask() == first
        assert versions_of_february() == 3
    now = query(small_home, "select sum(bid::decimal(12, 2))::double from raw.option_quotes").item()
    assert now == pytest.approx(first - 0.03, abs=1e-6)
    build(small_home)
    assert versions_of_february() == 2


def test_a_full_disk_loses_nothing(small_home, news, undisturbed, tmp_path):
    """Runs on a small tmpfs, in a mount namespace of its own."""
    namespace = ["unshare", "--map-root-user", "--mount"]
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", str(disk)]
    if not shutil.which("unshare") or subprocess.run([*namespace, *mount], capture_output=True).returncode:
        pytest.skip("this machine lets no test mount a file system of its own")
    script = ["-m", "tests.orchestration.engine.full_disk_scenario"]
    outcome = subprocess.run(
        [*namespace, sys.executable, *script, disk, small_home.path, news],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert outcome.returncode == 0, outcome.stderr
    assert "the disk is full" in outcome.stderr
    assert "Traceback" not in outcome.stderr
    assert_same_results(small_home, undisturbed)
