"""Compiled inner loops. Internal."""

import os
import tempfile

import numba


def _give_numba_a_cache() -> None:
    """It refuses to define a kernel if it may write neither beside the code nor in the user's home."""
    try:
        numba.njit(cache=True)(_give_numba_a_cache)
    except RuntimeError:
        folder = os.path.join(tempfile.gettempdir(), f"vixhouse-numba-{os.getuid()}")  # noqa: PTH118
        os.makedirs(folder, 0o700, exist_ok=True)  # noqa: PTH103
        # What the cache holds is run, so it must be nobody else's.
        status = os.lstat(folder)
        is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
        # Numba reads its settings again before it compiles.
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder if is_private else tempfile.mkdtemp()


_give_numba_a_cache()
