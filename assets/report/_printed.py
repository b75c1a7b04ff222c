"""A paper's printed numbers beside ours, in the shape of its own tables."""

from decimal import Decimal
from typing import Any

import polars as pl

from assets.report.blocks import Cell, Grid, Row, Tile
from assets.report.journal import split
from assets.report.words import counted, fixed, sentence, share_of, significant, slug

#: Each verdict has a sign as well as a colour.
VERDICT_SIGNS = {"reproduced": "✓", "close": "≈", "differs": "≠", "not comparable": "×", "needs data": "?"}
_FIELDS = {"std_error": "standard error", "t_stat": "t", "p_value": "p", "n_obs": "N", "r_squared": "R²"}
_MEANINGS = {
    "reproduced": " (rounds to the printed digits)",
    "close": " (within 10%, 1.5 units of the last digit, or one printed standard error)",
}
_KEY = ", ".join(f"{sign} {verdict}{_MEANINGS.get(verdict, '')}" for verdict, sign in VERDICT_SIGNS.items())
_FOUND_BY_COMPARING = (
    "Ours follow a reading that the paper does not state. We chose it because it fits, so agreement here "
    "is weaker evidence."
)
_MOST_DECIMALS = 8


def printed_table(numbers: pl.DataFrame, title: str = "") -> Grid:
    """One panel of studies.replication."""
    placed = _placed(numbers)
    in_order = placed.sort(pl.col("field") != "estimate", maintain_order=True)
    columns = in_order["column"].unique(maintain_order=True).to_list()
    rows = []
    for name, line in split(placed, "row").items():
        found = {number["column"]: number for number in line.iter_rows(named=True)}
        for version, show in {"paper": _published, "ours": _computed, "since": _since}.items():
            cells = [show(found[column]) if column in found else Cell() for column in columns]
            if version == "paper":
                rows.append(Row([Cell(name), Cell(version, "quiet"), *cells], "group"))
            elif any(cell.text for cell in cells):
                rows.append(Row([Cell(), Cell(version, "quiet"), *cells], "paired"))
    key = [f"{_KEY}."] if numbers["computed"].count() else []
    key += [_FOUND_BY_COMPARING] if numbers["is_found_by_comparing"].any() else []
    causes = [sentence(note) for note in numbers["note"].drop_nulls().unique(maintain_order=True) if note]
    return Grid(["", " ", *columns], rows, title, [*key, *causes], [" "])


def _placed(numbers: pl.DataFrame) -> pl.DataFrame:
    """Adds `row` and `column`. A statistic such as N is a column if each row has one, else a row."""
    label, field = pl.col("row_label"), pl.col("field").replace_strict(_FIELDS, default=None)
    rows_with_it = label.n_unique().over("field")
    is_column = field.is_not_null() & (rows_with_it > 1) & (rows_with_it == pl.len().over("field"))
    return numbers.with_columns(
        row=pl.when(is_column | field.is_null()).then(label).otherwise(pl.format("{} ({})", label, field)),
        column=pl.when(is_column).then(field).otherwise("column_label"),
    )


def verdict_counts(numbers: pl.DataFrame, column: str = "verdict") -> dict[str, int]:
    found = split(numbers, column)
    return {verdict: found[verdict].height if verdict in found else 0 for verdict in VERDICT_SIGNS}


def verdict_tiles(numbers: pl.DataFrame) -> list[Tile]:
    return [
        Tile(
            f"{VERDICT_SIGNS[verdict]} {verdict}",
            f"{count:,}",
            f"{share_of(numbers['verdict'] == verdict)} of the numbers",
        )
        for verdict, count in verdict_counts(numbers).items()
        if numbers.height
    ]


def verdict_summary(numbers: pl.DataFrame, is_simulated: bool) -> str:
    reproduced, close, differs, doubtful, waiting = verdict_counts(numbers).values()
    judged, total = numbers.height - doubtful - waiting, counted(numbers.height, "printed number")
    caveat = (
        "Simulated data says nothing about the real market, so only model results are judged. " * is_simulated
    )
    if not judged:
        return f"{caveat}None of the {total} can be judged on the data loaded."
    return (
        f"{caveat}Of {total}, {judged:,} can be judged on the data loaded: {reproduced:,} reproduced to the "
        f"printed digit, {close:,} close and {differs:,} different.{_without_readings(numbers)}"
    )


def _without_readings(numbers: pl.DataFrame) -> str:
    read = numbers.filter("is_found_by_comparing", pl.col("verdict") != "needs data")
    if read.is_empty():
        return ""
    reproduced, close, differs, *_ = verdict_counts(numbers, "verdict_as_stated").values()
    return (
        f" For {read.height:,} of them we chose a reading of the paper because it fits. Without those "
        f"readings, {reproduced:,} are reproduced, {close:,} close and {differs:,} different."
    )


def _published(number: dict[str, Any]) -> Cell:
    error = number["published_std_error"]
    return Cell(number["published_text"].replace("-", "−"), hint=f"Standard error {error:g}" if error else "")


def _computed(number: dict[str, Any]) -> Cell:
    if number["computed"] is None:
        return Cell()
    verdict = number["verdict"]
    text = f"{_like_printed(number, number['computed'])} {VERDICT_SIGNS[verdict]}"
    return Cell(text, slug(verdict), ": ".join(filter(None, (verdict, number["note"]))))


def _since(number: dict[str, Any]) -> Cell:
    return (
        Cell() if number["computed_since"] is None else Cell(_like_printed(number, number["computed_since"]))
    )


def _like_printed(number: dict[str, Any], value: float) -> str:
    """With the paper's decimals, unless those would hide how the two differ."""
    decimals = max(0, -int(Decimal(number["published_text"].lstrip("<>")).as_tuple().exponent))
    is_hidden = not decimals and abs(value) < 100 and not float(value).is_integer()
    return significant(value) if is_hidden or decimals > _MOST_DECIMALS else fixed(value, decimals)
