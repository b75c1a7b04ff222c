"""What a check returns, and the two ways in which checks measure: by level and by move."""

from typing import Any

import numpy as np
import polars as pl

from assets.raw.quality.tolerances import LIMITS

#: Ends the names of the second value's columns in a pair.
OTHER = "_other"
#: References that blame and remedies treat apart.
SAME_SUBJECT, SAME_VALUES, PAST, TIMING = "another file", "same values", "past", "timing"
#: Gaps for checks that measure nothing: beyond doubt, and doubtful.
FALSE, DOUBTFUL = pl.lit(LIMITS.heaviest), pl.lit((1 + LIMITS.holds_back) / 2)
OUT_OF_LINE = "it is out of line with"
X, OTHER_X = pl.col("x"), pl.col(f"x{OTHER}")
VALUE, OTHER_VALUE = pl.col("value"), pl.col(f"value{OTHER}")
LOG_GAP = (VALUE / OTHER_VALUE).log().abs()
_PAIRED = ("id", "line", "is_best", "subject", "value", "x", "days", "slack")


def compared(
    rows: pl.DataFrame,
    reference: str | pl.Expr,
    gap: pl.Expr,
    says: str,
    shown: pl.Expr | str | None = None,
    holds_back: float | pl.Expr = LIMITS.holds_back,
) -> pl.DataFrame:
    """A row for each value that has a gap. `says` has a {} for the number `shown`.

    If `rows` are pairs, the reference is another value, and may itself be the wrong one. `says` then tells
    how the two are related. References of one name count as one.
    """
    return rows.select(
        "id",
        other=pl.col(f"id{OTHER}") if f"id{OTHER}" in rows.columns else pl.lit(None, pl.UInt32),
        reference=pl.lit(reference, pl.Categorical) if isinstance(reference, str) else reference,
        gap=gap.cast(pl.Float64),
        is_false=(gap > holds_back).fill_null(False),
        says=pl.lit(says, pl.Categorical),
        shown=pl.coalesce(shown).cast(pl.Float64),
    ).filter(pl.col("gap").is_not_nan())


def mutual(
    pairs: pl.DataFrame, references: tuple[Any, Any], gap: pl.Expr, says: str = OUT_OF_LINE, **more: Any
) -> pl.DataFrame:
    """Compared both ways. `references` names the second value of each pair, and then the first."""
    pairs = pairs.with_columns(gap=gap)
    forth, back = (compared(pairs, reference, pl.col("gap"), says, **more) for reference in references)
    return pl.concat([forth, back.with_columns(id="other", other="id")])


def paired(values: pl.DataFrame, others: pl.DataFrame, *on: str, keep: tuple[str, ...] = ()) -> pl.DataFrame:
    """Values beside the others of their day. One of the two is the best, or n files would make n² pairs."""
    key, is_best = ["trade_date", *on], pl.col(f"is_best{OTHER}")
    values = values.select(*key, *_PAIRED, "history", "is_accepted", *keep)
    others = others.select(*key, pl.col(_PAIRED).name.suffix(OTHER))
    with_rest = values.filter("is_best").join(others.filter(~is_best), on=key)
    return pl.concat([values.join(others.filter(is_best), on=key), with_rest])


def by(column: str, limits: dict[str, float]) -> pl.Expr:
    """The limit that a column names, or else that named other."""
    return pl.col(column).cast(pl.String).replace_strict(limits, default=limits.get("other"))


def by_maturity(shape: tuple[float, float, float], days: pl.Expr) -> pl.Expr:
    far, extra, decay_days = shape
    return far + extra * (-days / decay_days).exp()


def with_jumps(
    rows: pl.DataFrame, lines: list[str], level: pl.Expr, tolerance: pl.Expr, *, is_centred: bool = True
) -> pl.DataFrame:
    """Add `jump`: how far `level` has left its course along each line, in tolerances, and `course`, the row
    that it left. `rows` are in order of line and day.

    What follows a jump stays suspect until it comes back, and the way back is no jump. `is_centred` says
    that 0 is the usual level: a jump towards it, in the course of one file, blames the stretch before.
    """
    wait, (weekend, longest) = pl.col("trade_date").diff().dt.total_days(), LIMITS.days_apart
    is_first = pl.any_horizontal(pl.col(lines).diff() != 0, wait > longest).fill_null(True)
    tolerance = (tolerance * (wait.clip(weekend) / weekend).sqrt()).alias("tolerance")
    columns = rows.select(level.alias("level"), tolerance, is_first.alias("first"), "history", "is_accepted")
    values, tolerances, firsts, histories, accepted = (column.to_numpy() for column in columns)
    course = np.maximum(np.arange(len(values)) - 1, 0)
    with np.errstate(invalid="ignore"):
        gaps = np.where(firsts, np.nan, np.abs(values - values[course]) / tolerances)
    bounds = np.append(np.flatnonzero(firsts), len(values))
    settled = 0
    for at in np.flatnonzero(gaps > 1).tolist():
        if at < settled or gaps[at] <= 1:
            continue
        line = np.searchsorted(bounds, at)
        start, end, size = max(bounds[line - 1], settled - 1), bounds[line], gaps[at]
        back = at + _rows_away(values[at - 1 : end], tolerances[at])
        step = abs(values[at] - values[at - 1])
        step_back = abs(values[back] - values[back - 1]) if back < end else 0
        # Near 1 for a jump straight towards the usual level, and near -1 for one away from it.
        homeward = is_centred * (abs(values[at - 1]) - abs(values[at])) / step
        is_one_file = histories[start] == histories[at]
        is_false_start = is_one_file and at - start <= 2 < back - at and homeward > -LIMITS.towards_usual
        if step_back <= LIMITS.way_back[0] * step and (homeward > LIMITS.towards_usual or is_false_start):
            gaps[at] = 0
            if is_one_file:
                first = at - _rows_away(values[start : at + 1][::-1], tolerances[at])
                gaps[first:at], course[first:at] = size, at
            continue
        if back < end:
            gaps[back] = max(step_back - step, 0) / tolerances[back]
        # A jump that the user has accepted sets the course.
        if not accepted[at]:
            settled = back if size > LIMITS.holds_back else min(back, at + LIMITS.new_course)
            gaps[at:settled], course[at:settled] = size, at - 1
    return rows.with_columns(jump=pl.Series(gaps, dtype=pl.Float64), course=pl.Series(course))


def _rows_away(values: np.ndarray, tolerance: float) -> int:
    """For how many rows a jump from values[0] to values[1] lasts: until it drifts or jumps back."""
    share, drift_rows = LIMITS.way_back
    widening = np.minimum(1 + np.arange(1, len(values) - 1) / drift_rows, LIMITS.holds_back)
    has_drifted = np.abs(values[2:] - values[0]) <= tolerance * widening
    has_jumped = np.diff(values[1:]) / (values[1] - values[0]) < -share
    return 1 + int(np.argmax(np.append(has_drifted | has_jumped, True)))
