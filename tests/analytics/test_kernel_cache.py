import os
import subprocess
import sys
from pathlib import Path

import pytest

# Root may write anywhere, so the places that Numba tries are taken from it instead.
SCRIPT = """
from numba.core import caching

def read_only(self):
    raise PermissionError

caching.InTreeCacheLocator.ensure_cache_path = caching.UserWideCacheLocator.ensure_cache_path = read_only
from analytics.kernels import strips
import numba
print(numba.config.CACHE_DIR)
"""


@pytest.mark.slow
def test_kernels_are_cached_in_a_private_folder_if_nothing_else_can_be_written(tmp_path):
    environment = {**os.environ, "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    folder = Path(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True).strip())
    assert folder.parent == tmp_path and folder.stat().st_mode & 0o777 == 0o700
    assert any(folder.iterdir())
