"""Turns one file into parsed tables. docs/layouts.md says what is read, and how."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from polars.exceptions import PanicException, PolarsError

from assets.raw.formats import containers, opening
from assets.raw.formats.dates import looks_like_date
from assets.raw.formats.grid import Grid
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.refusal import PassedOver, Refusal, shown
from assets.raw.formats.text import TextGrid
from assets.raw.layouts.chains import CHAIN_LAYOUTS
from assets.raw.layouts.columns import by_owner
from assets.raw.layouts.guessing import GUESSED
from assets.raw.layouts.layout import Header, Places, key
from assets.raw.layouts.mapping import read_mapping
from assets.raw.layouts.recognition import Match, Unrecognised, recognise
from assets.raw.layouts.series_names import is_known
from assets.raw.parsed import FileSummary, PartSummary, ReadOptions
from assets.raw.readers.chains import read_chain
from assets.raw.readers.declared import read_declared
from assets.raw.readers.futures import read_futures
from assets.raw.readers.options import check_options, effective
from assets.raw.readers.output import PartOutput, assemble
from assets.raw.readers.series import read_series
from assets.raw.readers.source import Source
from assets.raw.sources import SOURCE_KINDS

__all__ = ["CHAIN_LAYOUTS", "Job", "check_options", "parse_file", "parse_files"]

_READERS: dict[str, Callable[[Source], int]] = {
    "chain": read_chain,
    "series": read_series,
    **{kind.name: partial(read_declared, kind) for kind in SOURCE_KINDS},
}
_MOST_NOTES = _MOST_COLUMNS_NOTED = 8
_ROWS_OF_A_SHEET = 1 << 20
_MOST_BYTES_WAITING = 16 << 20

# A file that trips a library must not stop the others. Not OSError: a full disk is no fault of the file.
_INPUT_ERRORS = (Refusal, ValueError, ArithmeticError, LookupError, PolarsError, PanicException)


class Job(NamedTuple):
    """The arguments of `parse_file`."""

    source: Path
    name: str
    options: ReadOptions
    out_dir: Path


class _Recognised(NamedTuple):
    grid: Grid
    match: Match
    names: tuple[str, ...]
    options: ReadOptions
    misses_mapping: bool


@dataclass
class _Part:
    """One table of a file."""

    summary: PartSummary
    output: PartOutput
    #: None once it is read or refused, so that its cells leave memory.
    table: _Recognised | None = None
    is_simulated: bool = False

    def refuse(self, error: BaseException) -> None:
        self.output.discard()
        if isinstance(error, Unrecognised):
            nearest = error.nearest
            self.summary = _described(self.summary, nearest.kind, nearest.header, nearest.places)
        is_passed_over = isinstance(error, PassedOver)
        self.summary = replace(self.summary, error=_explained(error), is_passed_over=is_passed_over)
        self.table = None


def parse_file(source: Path, name: str, options: ReadOptions, out_dir: Path) -> FileSummary:
    """Write the tables of `assets.raw.parsed` that `source` fills into the empty folder `out_dir`.

    `name` is the user's name for the file. Bad input never raises: it gives a part with an `error` and no
    rows. A part's name is its place in an archive or workbook, and empty for a plain file.
    """
    return parse_files([Job(source, name, options, out_dir)])[0]


def parse_files(jobs: Sequence[Job]) -> list[FileSummary]:
    """What `parse_file` gives for each job. Small tables of futures are read together, which is quicker."""
    files: list[tuple[Path, list[_Part]]] = []
    waiting: dict[object, list[_Part]] = defaultdict(list)
    held = 0
    with ExitStack() as cleanup:
        for source, name, options, out_dir in jobs:
            scratch = out_dir / "scratch"
            scratch.mkdir()
            cleanup.callback(shutil.rmtree, scratch)
            files.append((out_dir, []))
            for part in _parts(source, name, options, scratch):
                files[-1][1].append(part)
                if part.table is None:
                    continue
                grid, match = part.table.grid, part.table.match
                size = len(grid.whole or b"") if isinstance(grid, TextGrid) else 0
                if size and match.layout.kind == "futures" and (held := held + size) < _MOST_BYTES_WAITING:
                    waiting[match.delimiter, len(match.header.cells), *match.places.items()].append(part)
                else:
                    _read([part])
        for parts in waiting.values():
            _read(parts)
        for out_dir, parts in files:
            assemble([part.output for part in parts], out_dir)
    empty = (PartSummary("", error="the workbook is empty."),)
    return [
        FileSummary(tuple(part.summary for part in parts) or empty, any(part.is_simulated for part in parts))
        for _, parts in files
    ]


def _parts(source: Path, name: str, options: ReadOptions, scratch: Path) -> Iterator[_Part]:
    try:
        check_options(options)
    except ValueError as error:
        yield _Part(PartSummary("", error=f"{error}."), PartOutput(0, scratch))
        return
    mapping = read_mapping(options.mapping) if options.mapping else None
    tables = _tables(source, name, effective(options, mapping).encoding, scratch)
    for number, (label, names, grid) in enumerate(tables):
        part = _Part(PartSummary(label), PartOutput(number, scratch))
        try:
            if isinstance(grid, Refusal):
                raise grid
            match = recognise(grid, mapping, names, options)
        except _INPUT_ERRORS as error:
            part.refuse(error)
        else:
            layout, is_mapped = match.layout, mapping is not None and match.layout is mapping.layout
            part.summary = _described(part.summary, layout.kind, match.header, match.places, layout.name)
            own = effective(options, mapping if is_mapped else None)
            part.table = _Recognised(grid, match, names, own, bool(mapping) and not is_mapped)
        yield part


def _tables(
    source: Path, name: str, encoding: str | None, scratch: Path
) -> Iterator[tuple[str, tuple[str, ...], Grid | Refusal]]:
    """Each part's name, the file names around it from the inside out, and its cells or why it has none."""
    for member in containers.members(source, name, scratch):
        try:
            for sheet, grid in opening.grids(member, encoding, scratch):
                label = "/".join(filter(None, (member.label, sheet)))
                yield label, (sheet, *member.names) if sheet else member.names, grid
        except PassedOver as other_market:
            yield member.label, member.names, other_market
        except _INPUT_ERRORS as error:
            yield member.label, member.names, Refusal(_explained(error))


def _read(parts: list[_Part]) -> None:
    """Read tables of one shape. If one of them is refused, each half is read anew, down to that one."""
    tables = [part.table for part in parts if part.table]
    try:
        sources = [
            Source(table.grid, table.match, table.names, table.options, part.output)
            for table, part in zip(tables, parts, strict=True)
        ]
        kind = sources[0].layout.kind
        counts = read_futures(sources) if kind == "futures" else [_READERS[kind](sources[0])]
    except _INPUT_ERRORS as error:
        if len(parts) == 1:
            parts[0].refuse(error)
            return
        for part in parts:
            part.output.discard()
        _read(parts[: len(parts) // 2])
        _read(parts[len(parts) // 2 :])
        return
    for part, table, source, loaded in zip(parts, tables, sources, counts, strict=True):
        if not loaded:
            part.refuse(_nothing_usable(part.output))
            continue
        aside, note = part.output.reasons.total(), _note(table, source)
        part.summary = replace(
            part.summary, rows_read=source.rows_read, rows_loaded=loaded, rows_set_aside=aside, note=note
        )
        part.is_simulated, part.table = source.is_simulated, None


def _note(table: _Recognised, source: Source) -> str | None:
    match = table.match
    if source.rows_read + match.skip == _ROWS_OF_A_SHEET:
        source.note(
            "The table has as many rows as a spreadsheet can hold, so its end has probably been cut off."
        )
    if (above := _data_rows_above(match.header)) > 1:
        source.note(f"{above} rows of numbers above the header in line {match.skip} are not read.")
    if table.misses_mapping:
        source.note("The mapping does not fit this table, so it is not used.")
    notes = (_how_read(match), source.dates.note, *source.notes[:_MOST_NOTES], _unused_flags(source))
    return " ".join(filter(None, notes)) or None


def _described(
    summary: PartSummary, kind: str, header: Header, places: Places, layout: str | None = None
) -> PartSummary:
    fields = {place: field for field, place in places.items() if field not in ("other_date", "simulated")}
    labels = [""] * len(header.cells) if header.cells in header.below else header.cells
    columns = tuple((label[:200], fields.get(place, "")) for place, label in enumerate(labels))
    return replace(summary, layout=layout, kind=kind, columns=columns)


def _data_rows_above(header: Header) -> int:
    rows = ([cell for cell in row if cell] for row in header.above)
    return sum(len(row) > 1 and all(looks_numeric(c) or looks_like_date(c) for c in row) for row in rows)


def _how_read(match: Match) -> str | None:
    """What a guess made of the columns whose names leave room for doubt. Series are named by their reader."""
    if match.layout not in GUESSED or match.layout.kind == "series":
        return None
    labels = {
        field: match.header.cells[place] for field, place in match.places.items() if field != "other_date"
    }
    if match.header.cells in match.header.below:
        return "It has no header. Read by its cells as " + ", ".join(labels) + "."
    read = [f"{shown(label, 30)} as {field}" for field, label in labels.items() if key(label) != key(field)]
    listed = ", ".join(read[:_MOST_COLUMNS_NOTED]) + ", ..." * (len(read) > _MOST_COLUMNS_NOTED)
    what = "an option chain" if match.layout.kind == "chain" else "VIX futures"
    note = f"Read as {what} by its column names{f', with {listed}' if read else ''}."
    if match.layout.kind == "futures" and (series := list(filter(is_known, by_owner(match.header)))):
        note += f" {shown(series[0])} is not read: save series in a file of their own."
    return note


def _unused_flags(source: Source) -> str | None:
    flags = [f"--{name.replace('_', '-')}" for name in source.unused_options()]
    if not flags:
        return None
    verb = "is" if len(flags) == 1 else "are"
    return f"{', '.join(flags)} {verb} not used: this table says that itself, or has no use for it."


def _nothing_usable(output: PartOutput) -> Refusal:
    if not output.reasons:
        return Refusal("the table has a header but no rows: it is empty or cut off. Download it again.")
    reason, rows = output.reasons.most_common(1)[0]
    line, content = output.first_rejected[reason]
    return Refusal(
        f"no row is usable. In {rows:,} of {output.reasons.total():,} rows: {reason}. "
        f"The first is line {line}: {shown(content, 100)}."
    )


def _explained(error: BaseException) -> str:
    if isinstance(error, Refusal):
        return str(error)
    cause = f"{type(error).__name__}: {shown(error, 150)}"
    return f"the table could not be read ({cause}). Save it again as plain CSV."
