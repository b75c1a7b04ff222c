"""What a witness says of a claim, and the two ways in which witnesses measure: by level and by move."""

import numpy as np
import polars as pl

#: A strain above 1 is beyond what real markets show, and is doubted. From this much it is contradicted.
CONTRADICTS_AT = 1.5
#: Names the columns of the other claim in a pair.
OTHER = "_other"
# After a longer gap, the last value says nothing about the next.
_LONGEST_GAP_DAYS = 14
# A move back of this share of a jump ends it.
_WAY_BACK = 0.6
# After this many rows, a jump that was only doubted counts as the new course.
_LONGEST_DOUBT = 5
_HOMEWARD = 0.75
_PAIRED = ("id", "line", "stands", "subject", "value", "x", "days", "slack")


def testimony(
    rows: pl.DataFrame,
    witness: str | pl.Expr,
    strain: pl.Expr,
    says: str,
    shown: pl.Expr | str | None = None,
    contradicts_at: float | pl.Expr = CONTRADICTS_AT,
) -> pl.DataFrame:
    """A row for each claim that the witness can speak to. `says` has a {} for the number `shown`.

    If `rows` are pairs, the witness is another claim, and may itself be the wrong one. `says` then tells how
    the two are related. Several witnesses of one name count as one.
    """
    is_pair = f"id{OTHER}" in rows.columns
    return rows.select(
        "id",
        against=pl.col(f"id{OTHER}") if is_pair else pl.lit(None, pl.UInt32),
        witness=(pl.lit(witness) if isinstance(witness, str) else witness),
        strain=strain.cast(pl.Float64),
        contradicts_at=(
            contradicts_at if isinstance(contradicts_at, pl.Expr) else pl.lit(contradicts_at)
        ).cast(pl.Float64),
        says=pl.lit(says),
        shown=(pl.col(shown) if isinstance(shown, str) else pl.lit(None) if shown is None else shown).cast(
            pl.Float64
        ),
    ).filter(pl.col("strain").is_not_nan())


def mutual(
    pairs: pl.DataFrame,
    witnesses: tuple[str | pl.Expr, str | pl.Expr],
    strain: pl.Expr,
    says: str,
    contradicts_at: float | pl.Expr = CONTRADICTS_AT,
) -> pl.DataFrame:
    """Testimony both ways. `witnesses` names the other claim of each pair, and then the first."""
    forth = testimony(pairs, witnesses[0], strain, says, None, contradicts_at)
    back = testimony(pairs, witnesses[1], strain, says, None, contradicts_at)
    return pl.concat([forth, back.with_columns(id="against", against="id")])


def paired(claims: pl.DataFrame, others: pl.DataFrame, *on: str) -> pl.DataFrame:
    """Claims beside the others of their day. One of the two stands, or n files would make n² pairs."""
    key = ["trade_date", *on]
    others = others.select(*key, *(pl.col(name).alias(name + OTHER) for name in _PAIRED))
    return pl.concat(
        [
            claims.join(others.filter(f"stands{OTHER}"), on=key),
            claims.filter("stands").join(others.filter(~pl.col(f"stands{OTHER}")), on=key),
        ]
    )


def with_jumps(
    rows: pl.DataFrame, lines: list[str], level: pl.Expr, tolerance: pl.Expr, *, is_centred: bool = True
) -> pl.DataFrame:
    """Add `jump`: how far `level` has left its course along each line, in tolerances, and `course`, the row
    that it left. Rows are put in order of line and day first, so `tolerance` may use differences.

    What follows a jump stays suspect until it comes back, and the way back is no jump. `is_centred` says
    that 0 is the usual level: a jump towards it, in the course of one file, blames the stretch before.
    """
    gap = pl.col("trade_date").diff().dt.total_days()
    is_first = pl.any_horizontal(*(pl.col(name).diff() != 0 for name in lines), gap > _LONGEST_GAP_DAYS)
    rows = rows.sort(*lines, "trade_date")
    columns = rows.select(
        level=level,
        tolerance=tolerance * (gap.clip(4) / 4).sqrt(),
        is_first=is_first.fill_null(True),
    )
    values, tolerances, firsts = (column.to_numpy() for column in columns)
    tracks = rows["track"].to_numpy()
    course = np.maximum(np.arange(len(values)) - 1, 0)
    with np.errstate(invalid="ignore"):
        strain = np.where(firsts, np.nan, np.abs(values - values[course]) / tolerances)
    bounds = np.append(np.flatnonzero(firsts), len(values))
    settled = 0
    for at in np.flatnonzero(strain > 1).tolist():
        if at < settled:
            continue
        line = np.searchsorted(bounds, at)
        start, end, size = max(bounds[line - 1], settled - 1), bounds[line], strain[at]
        back = at + _days_away(values[at - 1 : end], tolerances[at])
        step = abs(values[at] - values[at - 1])
        jumps_back = back < end and abs(values[back] - values[back - 1]) > _WAY_BACK * step
        # Near 1 for a jump straight towards the usual level, and near -1 for one away from it.
        homeward = is_centred * (abs(values[at - 1]) - abs(values[at])) / step
        is_one_file = tracks[start] == tracks[at]
        is_false_start = is_one_file and at - start <= 2 < back - at and homeward > -_HOMEWARD
        if not jumps_back and (homeward > _HOMEWARD or is_false_start):
            strain[at] = 0
            if is_one_file:
                first = at - _days_away(values[start : at + 1][::-1], tolerances[at])
                strain[first:at], course[first:at] = size, at
            continue
        if size <= CONTRADICTS_AT:
            back = min(back, at + _LONGEST_DOUBT)
        strain[at:back], course[at:back] = size, at - 1
        strain[back : min(back + 1, end)] = 0
        settled = back + 1
    return rows.with_columns(jump=pl.Series(strain, dtype=pl.Float64), course=pl.Series(course))


def _days_away(values: np.ndarray, tolerance: float) -> int:
    """For how many rows a jump from values[0] to values[1] lasts: until it drifts or jumps back."""
    step = values[1] - values[0]
    widening = np.minimum(1 + np.arange(1, len(values) - 1) / 20, CONTRADICTS_AT)
    is_back = (np.abs(values[2:] - values[0]) <= tolerance * widening) | (
        np.diff(values[1:]) / step < -_WAY_BACK
    )
    return 1 + int(np.argmax(np.append(is_back, True)))
