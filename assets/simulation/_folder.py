"""The output folder, which holds one simulated market and nothing else."""

import re
from pathlib import Path

import polars as pl

from assets.errors import UsageError

_OWN_NAME = re.compile(r"chains/\d{4}-\d\d-\d\d\.csv|history/(futures|series)/[\w-]+\.csv")
_PARTIAL = ".partial"
_LONGEST_HEADER = 1000


class MarketFolder:
    """Takes over an empty folder, or one that an earlier simulation filled."""

    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise UsageError(f"{root} is a file; name a new or empty folder")
        self._root = root
        self._left_over = {path for path in root.rglob("*") if path.is_symlink() or not path.is_dir()}
        for path in sorted(self._left_over):
            if not self._is_simulated(path):
                raise UsageError(
                    f"{root} holds {path.relative_to(root)}, which is no part of a simulated market; "
                    "name a new or empty folder"
                )

    def _is_simulated(self, path: Path) -> bool:
        name = path.relative_to(self._root).as_posix()
        if path.is_symlink() or not path.is_file():
            return False
        if not _OWN_NAME.fullmatch(name):
            return name == _PARTIAL
        with path.open("rb") as file:
            return file.readline(_LONGEST_HEADER).endswith(b",simulated\n")

    def write(self, name: str, frame: pl.DataFrame, decimals: int = 2) -> None:
        """A file appears whole or not at all, since a build may be watching the folder."""
        path, partial = self._root / name, self._root / _PARTIAL
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.with_columns(simulated=True).write_csv(partial, float_precision=decimals)
        partial.replace(path)
        self._left_over.discard(path)

    def remove_left_overs(self) -> None:
        """Delete what an earlier simulation wrote and this one did not."""
        for path in self._left_over:
            path.unlink(missing_ok=True)
