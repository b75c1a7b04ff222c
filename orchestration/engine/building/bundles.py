"""One copy of a table that the readers wrote as many small files, so that a build opens only the new ones."""

from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from io import BytesIO
from pathlib import Path

import polars as pl

from assets.files import scratch_path
from assets.home import Home

_FEWEST_FILES = 50
_HASH_BYTES = sha256().digest_size


def scan_loads(loads: Mapping[Path, str]) -> pl.LazyFrame:
    """The rows of the files in their order, each with its file's load."""
    return _scan(loads, "load_id")


def read_bundled(home: Home, table: str, loads: Mapping[Path, str]) -> pl.DataFrame:
    """The same rows as `scan_loads`."""
    bundle = home.cache / f"{table}.bundle"
    if len(loads) < _FEWEST_FILES:
        bundle.unlink(missing_ok=True)
        return scan_loads(loads).collect()
    # A reading's folder is named for all that it follows from, but a damaged one may have been mended.
    stamps = {file: f"{file.parent.name} {file.stat().st_mtime_ns}" for file in loads}
    kept = _read(bundle)
    held = set(kept["stamp"].unique())
    still_in_use = kept.filter(pl.col("stamp").is_in(list(stamps.values())))
    # What another release has read may have other columns, so not even its empty frame is kept.
    parts = [still_in_use] if still_in_use.height else []
    if new := {file: stamp for file, stamp in stamps.items() if stamp not in held}:
        parts.append(_scan(new, "stamp").collect())
    places = {stamp: place for place, stamp in enumerate(stamps.values())}
    rows = pl.concat(parts).sort(pl.col("stamp").replace_strict(places), maintain_order=True).rechunk()
    if held != set(places):
        _write(home, bundle, rows)
    load_id = pl.col("stamp").replace_strict(list(stamps.values()), list(loads.values()))
    return rows.with_columns(load_id=load_id).drop("stamp")


def _scan(labels: Mapping[Path, str], column: str) -> pl.LazyFrame:
    rows = pl.scan_parquet(list(labels), glob=False, hive_partitioning=False, include_file_paths="file")
    label = pl.col("file").replace_strict({str(file): label for file, label in labels.items()})
    return rows.with_columns(label.alias(column)).drop("file")


def _read(bundle: Path) -> pl.DataFrame:
    """No rows if it is missing or damaged."""
    with suppress(FileNotFoundError):
        content = bundle.read_bytes()
        if sha256(rows := content[_HASH_BYTES:]).digest() == content[:_HASH_BYTES]:
            return pl.read_parquet(rows)
    return pl.DataFrame(schema={"stamp": pl.String})


def _write(home: Home, bundle: Path, rows: pl.DataFrame) -> None:
    rows.write_parquet(stream := BytesIO(), compression="lz4")
    with scratch_path(home.scratch) as draft:
        draft.write_bytes(sha256(stream.getbuffer()).digest() + stream.getvalue())
        draft.replace(bundle)
