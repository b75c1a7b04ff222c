"""vixhouse build --dry-run: loads the files into a home of its own, and throws that away."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import indent
from typing import Any

import polars as pl

from assets.errors import UsageError
from assets.home import Home
from assets.raw.advice import suggested_commands
from assets.raw.formats.refusal import shown
from assets.raw.layouts.mapping import FIELDS
from assets.remedies import at_home
from assets.report.aligning import aligned
from orchestration.building import SOME_FILES_REFUSED
from orchestration.engine.progress import TerminalProgress
from orchestration.engine.session import open_session
from orchestration.engine.store.incoming import IncomingFile, find_waiting_files, printable
from orchestration.engine.store.intake import keep_markets_apart, take_in
from orchestration.engine.store.ledger import Ledger, Load
from orchestration.engine.store.reading import parsed_files
from orchestration.manual.vocabulary_page import drafted_mapping, meaning_of

_FIRST_ROWS, _MOST_COLUMNS = 3, 40
_TABLES = {"chain": ("quotes",), "series": ("series", "intraday")}


def dry_run(
    home: Home,
    files: Sequence[IncomingFile],
    read_options: Mapping[str, Any],
    mapping_file: Path | None = None,
) -> int:
    files = files or [replace(file, is_named=True) for file in find_waiting_files(home, scan_inbox=True)]
    if mapping_file and mapping_file.exists():
        raise UsageError(f"--write-mapping {mapping_file}: that file exists. Name a new one")
    with (
        tempfile.TemporaryDirectory() as folder,
        open_session(Home.at(folder), TerminalProgress()) as session,
    ):
        take_in(session, files, read_options)
        if home.ledger.exists():
            with Ledger.open(home) as ledger:
                held = {load.is_simulated for load in ledger.loads().values() if load.is_in_use}
            keep_markets_apart(list(session.offered.values()), held)
        # Tables with the same columns are shown once.
        seen: dict[str, dict[str, Any]] = {}
        for file in files:
            load = session.offered[file]
            path = printable(str(file.path))
            print(f"{path}: {_verdict(load)}")
            for command in suggested_commands(" ".join(load.errors), path, load.read_options):
                print(at_home(f"    Try: {command}", home.path))
            for number, part in enumerate(load.parts):
                if part["columns"] and seen.setdefault(str(part["columns"]), part) is part:
                    print(
                        indent("\n".join([*_columns(part), *_first_rows(session.home, load, number)]), "    ")
                    )
    if mapping_file:
        _write_mapping(mapping_file, list(seen.values()), read_options)
    print("Dry run: nothing was loaded.")
    return SOME_FILES_REFUSED if any(load.errors for load in session.offered.values()) else 0


def _columns(part: dict[str, Any]) -> Iterator[str]:
    labels = [shown(label, 30) if label else f"column {n}" for n, (label, _) in enumerate(part["columns"], 1)]
    fields = [field for _, field in part["columns"]]
    read = [(label, field, meaning_of(field)) for label, field in zip(labels, fields, strict=True) if field]
    unread = [(label, "", "not read") for label, field in zip(labels, fields, strict=True) if not field]
    yield f"Columns of {part['name']}:" if part["name"] else "Columns:"
    yield from aligned([*read, *unread][:_MOST_COLUMNS], range(3), "  ")
    if len(labels) > _MOST_COLUMNS:
        yield f"  and {len(labels) - _MOST_COLUMNS:,} more"


def _first_rows(home: Home, load: Load, part: int) -> Iterator[str]:
    kind = load.parts[part]["kind"]
    for path in (path for table in _TABLES.get(kind, (kind,)) for path in parsed_files(home, load, table)):
        rows = pl.scan_parquet(path, glob=False).filter(part=part).head(_FIRST_ROWS).collect()
        if rows.height:
            rows = rows.select(c.name for c in rows if c.name != "part" and c.null_count() < rows.height)
            yield "First rows as read:"
            yield from aligned(
                [rows.columns, *rows.cast(pl.String).fill_null("").rows()], range(rows.width), "  "
            )
            return


def _write_mapping(path: Path, parts: list[dict[str, Any]], read_options: Mapping[str, Any]) -> None:
    if len(parts) != 1:
        parts = [part for part in parts if part["error"]]
    if len(parts) != 1:
        raise UsageError(
            "--write-mapping needs exactly one kind of table, or one that is refused. Name one such file"
        )
    (part,) = parts
    if part["kind"] not in FIELDS:
        raise UsageError(f"--write-mapping: a file of {part['kind']} is read by its publisher's names only")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(drafted_mapping(part["kind"], part["layout"], part["columns"], read_options))
    except OSError as error:
        raise UsageError(f"--write-mapping {path}: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then build with --mapping {path}")


def _verdict(load: Load) -> str:
    taken, aside = load.total("rows_loaded"), load.total("rows_set_aside")
    rows = f"{load.layout}, {taken:,} rows to load, {aside:,} to set aside"
    heading = rows + " (simulated)" * load.is_simulated if load.is_in_use else f"would be {load.status}"
    return "\n    ".join([heading, *load.notes, *load.errors])
