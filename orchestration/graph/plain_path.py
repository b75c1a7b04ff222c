"""A name for the home that Dagster cannot misread.

Dagster takes the path of its settings for a pattern, and puts those of its databases into URLs as they are.
With a bracket in the path it would pass over the settings, and so switch its telemetry on.
"""

import atexit
import fcntl
import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

from assets.home import Home

_MISREAD = re.compile(r"[\[*?%]")


@cache
def plainly_named(home: Home) -> Home:
    """The home itself, or a link to it that lasts as long as this process."""
    if not _MISREAD.search(str(home.path)):
        return home
    folder = Path(tempfile.mkdtemp(prefix="vixhouse-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # systemd's cleaner of old temporary files spares a folder that is locked.
    fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH)
    (folder / "home").symlink_to(home.path)
    return Home(folder / "home")
