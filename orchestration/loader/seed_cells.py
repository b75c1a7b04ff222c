"""Finds the one table in a seed's file, and gives its cells as text. What its columns mean is not known."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from assets.raw.formats.binary import ParquetGrid
from assets.raw.formats.containers import Member, members
from assets.raw.formats.dates import looks_like_date
from assets.raw.formats.grid import Grid, Head, Selection
from assets.raw.formats.numbers import looks_numeric
from assets.raw.formats.opening import grids
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.formats.text import split

_NO_HEADER = "no line names the columns. Put their names above the first row."


@dataclass(frozen=True)
class Cells:
    #: Text, unless the file states its types.
    columns: pl.DataFrame
    #: Each row's place in the file.
    lines: pl.Series
    #: None outside text files.
    delimiter: str | None = None
    is_typed: bool = False
    #: What was left out.
    notes: list[str] = field(default_factory=list)


def read_cells(
    content: bytes, name: str, sheet: str | None, delimiter: str | None, encoding: str | None
) -> Cells:
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        (copy := scratch / "seed").write_bytes(content)
        found: dict[str, Cells | Refusal] = {}
        # Only the ending is passed on, since the name of a seed says nothing of a market.
        for member in members(copy, f"seed{Path(name).suffix}", scratch):
            for title, grid in grids(member, encoding, scratch):
                try:
                    found[title or member.label] = _cells(member, grid, title, delimiter)
                except Refusal as refusal:
                    found[title or member.label] = refusal
    if sheet is not None and sheet not in found:
        raise Refusal(f"it has no sheet {shown(sheet)}.")
    tables = [title for title, cells in found.items() if isinstance(cells, Cells) and cells.lines.len()]
    if sheet is None and len(found) > 1:
        raise Refusal(
            f"it holds several tables: {', '.join(map(shown, found))}. "
            f"Choose one in a .yml file, with config: {{sheet: {shown(next(iter(tables or found)))}}}."
        )
    chosen = next(iter(found.values()), Refusal("it holds no table.")) if sheet is None else found[sheet]
    if isinstance(chosen, Refusal):
        raise chosen
    return chosen


def _cells(member: Member, grid: Grid, sheet: str | None, delimiter: str | None) -> Cells:
    if isinstance(grid, ParquetGrid):
        with member.opener() as stream:
            try:
                rows = pl.read_parquet(stream.read())
            except pl.exceptions.PolarsError as error:
                raise Refusal("the Parquet file is broken or cut off. Save it again.") from error
        _refuse_repeats(rows.columns)
        return Cells(rows, pl.int_range(1, rows.height + 1, eager=True), is_typed=True)
    head, place = _header(grid, delimiter)
    names = [" ".join(cell.split()) for cell in head.rows[place]]
    selection = Selection(head.delimiter, place + 1, len(names), {str(i): i for i in range(len(names))})
    rows, notes = _rows(grid, selection, names)
    if any(map(any, head.rows[:place])):
        notes.insert(0, f"The names of the columns are in line {place + 1}.")
    if sheet is not None:
        rows = _with_every_digit(rows, member, sheet)
    kept = {str(i): name or f"column_{i + 1}" for i, name in enumerate(names) if name or rows[str(i)].count()}
    _refuse_repeats(list(kept.values()))
    return Cells(rows.select(*kept).rename(kept), rows["line"], head.delimiter, notes=notes)


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_like_date(cell)


def _header(grid: Grid, delimiter: str | None) -> tuple[Head, int]:
    """The split under which most rows are as wide as the header, and the header's place."""
    heads = list(grid.heads())
    if heads[-1].delimiter == " ":
        # A file of one column shows no delimiter, or only the blanks and commas inside its cells.
        lines = [" ".join(row) for row in heads[-1].rows]
        widths = {len(row) for row in heads[-1].rows[1:] if any(row)}
        is_aligned = len(widths) == 1 and not any(map(_is_value, lines))
        if delimiter != " " and not (is_aligned and any(map(_is_value, chain(*heads[-1].rows)))):
            heads.pop()
        heads.append(Head([split(line, "\t") for line in lines], "\t"))
    found = []
    for head in heads:
        if delimiter in (None, head.delimiter) and (place := _header_place(head)) is not None:
            header, below = head.rows[place], [row for row in head.rows[place + 1 :] if any(row)]
            fitting = sum(len(row) == len(header) for row in below) / len(below) if below else 1
            # However damaged the rows are, a header of several cells is never taken for one.
            if len(header) > 1 or not any(mark in header[0] for mark in ",;|"):
                found.append(((len(header) > 1, head.delimiter != " ", fitting, -place), head, place))
    if not found:
        raise Refusal(_NO_HEADER)
    _, head, place = max(found, key=lambda one: one[0])
    return head, place


def _header_place(head: Head) -> int | None:
    """The first full row that is no title. None if that holds data."""
    filled = {place: row for place, row in enumerate(head.rows) if any(row)}
    if not filled:
        return None
    sizes = Counter(sum(map(bool, row)) for row in filled.values())
    usual = max(sizes, key=lambda size: (sizes[size] * size, size))
    full = [place for place, row in filled.items() if 2 * sum(map(bool, row)) > usual]
    place = full[0]
    for later in full[1:]:
        row, below = filled[place], filled[later]
        is_apart = (later > place + 1 and later + 1 in filled) or row[0].startswith("#") or ":" in row[0]
        is_narrower = sum(map(bool, row)) < sum(map(bool, below)) - (not row[0])
        if not (is_apart or is_narrower) or any(map(_is_value, below)):
            break
        if not any(_is_value(cell) for after in full if after > later for cell in filled[after]):
            break
        place = later
    # pandas leaves the name of its index empty.
    before = filled.get(place - 1, [""])
    if len(before) == len(filled[place]) == 2 and not before[0]:
        place -= 1
    first, *others = filled[place]
    is_data = (looks_like_date(first) and not first.isalpha()) or all(
        map(_is_value, filter(None, filled[place]))
    )
    return None if is_data or any(looks_numeric(cell) and "." in cell for cell in others) else place


def _rows(grid: Grid, selection: Selection, names: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """A row that does not fit is refused, unless it is a footer or repeats the header."""
    batches = list(grid.batches(selection))
    empty = pl.DataFrame(schema={"line": pl.Int64} | dict.fromkeys(selection.columns, pl.String))
    cells = pl.exclude("line")
    rows = pl.concat([empty, *(batch.frame for batch in batches)], how="vertical_relaxed")
    rows = rows.with_columns(cells.str.strip_chars().replace("", None))
    is_header = pl.all_horizontal(pl.col(str(i)).fill_null("") == name for i, name in enumerate(names))
    left_out = {"repeats the header": rows.filter(is_header)["line"].to_list(), "is a footer": []}
    rows = rows.filter(~is_header, pl.any_horizontal(cells.is_not_null()))
    while len(names) > 1 and rows.height > 1 and _is_footer(rows.row(-1)[1:], rows["0"][:-1]):
        left_out["is a footer"].append(rows["line"][-1])
        rows = rows[:-1]
    for batch in batches:
        for line, reason in batch.malformed.rows() if batch.malformed is not None else ():
            (text,) = batch.content(pl.Series([line]))
            first = text.partition(selection.delimiter)[0]
            is_words = _is_remark(first, rows["0"]) and (first == text or _is_value(str(rows["0"].first())))
            if not (text.startswith("#") or (rows.height and line > rows["line"][-1] and is_words)):
                raise Refusal(f"line {line} cannot be read: {reason}. It is {shown(text)}.")
            left_out["is a footer"].append(line)
    notes = [
        f"Line {line} {what}, and is left out." for what, lines in left_out.items() for line in lines[:3]
    ]
    return rows, notes


def _is_footer(row: tuple[str | None, ...], above: pl.Series) -> bool:
    """A remark alone, or a total, under a column of dates or numbers."""
    first = row[0] or ""
    is_left_out = _is_total(first) or (not any(row[1:]) and _is_remark(first, above))
    return is_left_out and _is_value(above[0] or "")


def _is_total(cell: str) -> bool:
    return cell.lower().rstrip(":s") in ("total", "grand total", "sum")


def _is_remark(cell: str, above: pl.Series) -> bool:
    """One word may be a code or a damaged date, and as many as in the names above it, another name."""
    names = () if _is_value(str(above.first())) else above.drop_nulls()
    most_words = max((len(name.split()) for name in names), default=1)
    return not _is_value(cell) and (len(cell.split()) > most_words or _is_total(cell))


def _with_every_digit(rows: pl.DataFrame, member: Member, sheet: str) -> pl.DataFrame:
    """As text, a workbook's numbers come rounded to nine decimals."""
    import fastexcel

    with member.opener() as stream:
        workbook = fastexcel.read_excel(stream.read())
    numbers = workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="float").to_polars()
    exact = []
    for column, values in zip(rows.drop("line"), numbers[rows["line"] - 1], strict=False):
        is_rounded = (column.cast(pl.Float64, strict=False) != values).fill_null(False)
        exact.append(values.cast(pl.String).zip_with(is_rounded, column).alias(column.name))
    return rows.with_columns(exact)


def _refuse_repeats(names: list[str]) -> None:
    for name, times in Counter(name.lower() for name in names).items():
        if times > 1:
            raise Refusal(f"{times} columns are named {shown(name)}. Give each a name of its own.")
