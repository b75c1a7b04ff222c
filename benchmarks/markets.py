"""Simulated files for the build benchmarks. A shorter simulation is the start of a longer one."""

import shutil
from pathlib import Path

from benchmarks.measure import VIXHOUSE, WORK, run_command

_QUOTES_PER_DAY = 20_000
_FEWEST_QUOTES = 200


def place_market(folder: Path, days: int) -> Path:
    """Make `folder` hold the market of that many days, writing only the files that differ."""
    source = _simulated(days, _FEWEST_QUOTES)
    for file in (source / "history").rglob("*.csv"):
        target = folder / file.relative_to(source)
        if not target.exists() or target.read_bytes() != file.read_bytes():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    (folder / "chains").mkdir(exist_ok=True)
    for file in _chains(days):
        if not (folder / "chains" / file.name).exists():
            (folder / "chains" / file.name).symlink_to(file)
    return folder


def fresh(name: str) -> Path:
    shutil.rmtree(WORK / name, ignore_errors=True)
    return WORK / name


def _chains(days: int) -> list[Path]:
    kept = [
        sorted((done.parent / "files/chains").iterdir())
        for done in WORK.glob(f"market-*-{_QUOTES_PER_DAY}/done")
    ]
    long_enough = [files for files in kept if len(files) >= days]
    return (
        long_enough[0]
        if long_enough
        else sorted((_simulated(days + 1, _QUOTES_PER_DAY) / "chains").iterdir())
    )[:days]


def _simulated(days: int, quotes_per_day: int) -> Path:
    folder = WORK / f"market-{days}-{quotes_per_day}"
    if not (folder / "done").exists():
        run_command(
            VIXHOUSE, "simulate", folder / "files", "--days", days, "--quotes-per-day", quotes_per_day
        )
        (folder / "done").touch()
    return folder / "files"
