"""Digests of a table's rows, block by block, which its Parquet file carries.

A new day mostly adds rows at the end. The blocks show how many of the published rows can stay.
"""

from hashlib import sha256
from pathlib import Path

import polars as pl

from assets.errors import UserError
from assets.remedies import command

BLOCK_ROWS = 1000
_KEY = "vixhouse/blocks"


def blocks_metadata(rows: pl.DataFrame) -> dict[str, str]:
    hashes = rows.hash_rows().to_numpy()
    blocks = (hashes[start : start + BLOCK_ROWS] for start in range(0, len(hashes), BLOCK_ROWS))
    return {_KEY: " ".join(sha256(block.tobytes()).hexdigest()[:24] for block in blocks)}


def blocks_of(file: Path) -> list[str]:
    """Empty for a file that was written without them."""
    with file.open("rb") as stream:
        try:
            return pl.read_parquet_metadata(stream).get(_KEY, "").split()
        except pl.exceptions.PolarsError:
            raise UserError(f"{file} is damaged. To see how to mend it: {command('verify')}") from None
