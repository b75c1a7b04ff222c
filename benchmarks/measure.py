"""Timing, and the row that each comparison reports."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

FOLDER = Path(__file__).resolve().parent
WORK = FOLDER / ".work"
VIXHOUSE = Path(sys.executable).with_name("vixhouse")
ROUNDS = int(os.environ.get("VIXHOUSE_BENCH_ROUNDS", "3"))

_SAMPLE_SECONDS = 1.0
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Comparison:
    work: str
    against: str
    ours: float
    theirs: float
    unit: str
    #: The target: ours is at most this many times theirs or, if `is_speed_up`, this many times faster.
    target: float
    is_speed_up: bool = False

    def row(self) -> str:
        ratio = self.theirs / self.ours if self.is_speed_up else self.ours / self.theirs
        is_met = ratio >= self.target if self.is_speed_up else ratio <= self.target
        amounts = (f"{float(f'{x:.3g}'):g} {self.unit}" for x in (self.ours, self.theirs))
        verdict = (
            f"{float(f'{ratio:.3g}'):g}×{' faster' * self.is_speed_up}",
            f"{'≥' if self.is_speed_up else '≤'} {self.target:g}×",
            "yes" if is_met else "no",
        )
        return f"| {' | '.join([self.work, self.against, *amounts, *verdict])} |"


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str
    status: int


def run_command(*command: object, may_exit: int = 0) -> Run:
    started = time.perf_counter()
    with subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        with ThreadPoolExecutor(1) as reader:
            reading, family_bytes = reader.submit(process.stdout.read), 0
            while not wait([reading], _SAMPLE_SECONDS).done:
                family_bytes = max(family_bytes, _family_bytes(process.pid))
        _, status, usage = os.wait4(process.pid, 0)
    status = os.waitstatus_to_exitcode(status)
    if status not in (0, may_exit):
        raise SystemExit(f"failed: {command}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Run(
        time.perf_counter() - started, max(kilobytes * 1024, family_bytes) / 1e9, reading.result(), status
    )


def _family_bytes(pid: int) -> int:
    """The system records only the peak of the largest process, so the sum with its workers is sampled."""
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        return sum(map(_own_bytes, (parent, *parent.children(recursive=True))))
    return 0


def _own_bytes(process: psutil.Process) -> int:
    """Forked workers share pages, which Linux counts once among them."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def query(home: Path, sql: str) -> str:
    return run_command(VIXHOUSE, "sql", "--home", home, "--format", "csv", sql).output.partition("\n")[2]


def fastest_command(*command: object, repeats: int) -> Run:
    return min((run_command(*command) for _ in range(repeats)), key=lambda run: run.seconds)


def fastest_call(function: Callable[[], _Value], repeats: int = 3) -> tuple[float, _Value]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - started)
    return min(times), value


def agree(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"the answers differ: {what}")


def peer_python(requirements: str = "requirements", python: str = sys.executable) -> Path:
    """An environment of its own, since vix-utils needs pandas 2, and svi-py pandas 3 and Python 3.13."""
    environment, uv = WORK / f"peers-{requirements}", (sys.executable, "-m", "uv", "--quiet")
    if not environment.exists():
        run_command(*uv, "venv", "--no-python-downloads", "--python", python, environment)
    listed = FOLDER / f"peers/{requirements}.txt"
    run_command(*uv, "pip", "install", "--python", environment, "--requirement", listed)
    return environment / "bin/python"


def market_data() -> Path:
    folder = os.environ.get("VIXHOUSE_MARKET_DATA")
    if not folder:
        raise SystemExit(
            "set VIXHOUSE_MARKET_DATA to a folder with Cboe's files in history/futures and history/series"
        )
    return Path(folder)
