"""Builds with ever more room until it fits, then copies the home back for the test to inspect."""

import shutil
import subprocess
import sys
from pathlib import Path

from orchestration.cli import main
from tests import shortcuts

shortcuts.keep_verdicts()
shortcuts.skip_records()
disk, original, news = map(Path, sys.argv[1:])
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", disk], check=True)
home = shutil.copytree(original, disk / "home")
last_good = (home / "vixhouse.duckdb").read_bytes()
filler = disk / "filler"
for room in (0, 60_000, 700_000, 3_000_000):
    filler.write_bytes(bytes(max(shutil.disk_usage(disk).free - room, 0)))
    assert main(["build", "--home", str(home), str(news)]) == 1, room
    assert (home / "vixhouse.duckdb").read_bytes() == last_good
    filler.unlink()
assert main(["build", "--home", str(home), str(news)]) == 0
shutil.rmtree(original)
shutil.copytree(home, original)
