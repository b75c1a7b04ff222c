"""What the readers of futures and of series share: both are small enough to be judged whole."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import polars as pl

from assets.raw.formats.grid import Batch
from assets.raw.formats.refusal import MAX_DAILY_VALUES, Refusal
from assets.raw.readers import zones
from assets.raw.readers.source import Source, first_reason

NO_VALUE = "no value"
_OF_A_ROW = ("table", "line", "trade_date", "bar_time")


def days(source: Source, texts: pl.Series) -> pl.Series:
    found = source.dates.days(texts)
    if shift := source.obey("shift_days"):
        return found.dt.offset_by(f"{shift}d")
    return zones.trading_days(source, texts, found)


def stacked(rows: pl.DataFrame, prices: Collection[str]) -> pl.DataFrame:
    """A row for each `owner` of columns such as `value:VIX`. Columns without an owner serve them all.

    If one of those is among `prices`, they are an owner's too, whose name is empty.
    """
    own: dict[str, dict[str, str]] = defaultdict(dict)
    for name in rows.columns:
        term, _, owner = name.partition(":")
        own[owner][term] = name
    shared = own[""]
    if len(own) == 1:
        return rows.hstack([pl.repeat("", rows.height, eager=True).alias("owner")])
    if shared.keys().isdisjoint(prices):
        del own[""]
    else:
        shared = {term: name for term, name in shared.items() if term in _OF_A_ROW}
    tables = (rows.select(**(shared | names), owner=pl.lit(owner)) for owner, names in own.items())
    return pl.concat(tables, how="diagonal_relaxed")


def sound(source: Source, batch: Batch, values: pl.DataFrame, price: str) -> pl.DataFrame:
    """The stacked values without a `reason`. A line that gives none is set aside with its own text."""
    reason = pl.col("reason")
    if values["reason"].null_count() == values.height:
        return values.drop("reason")
    kept = values.filter(reason.is_null())
    dropped = values.filter(reason.is_not_null()).sort("line", reason == NO_VALUE, maintain_order=True)
    source.set_aside(batch, dropped.join(kept, on="line", how="anti").unique("line", keep="first"))
    is_lost = pl.col(price).is_not_null() | (pl.col("trade_date").is_not_null() & (reason != NO_VALUE))
    if (cells := dropped.filter(is_lost).join(kept, on="line", how="semi")).height:
        line, owner, value, why = cells.sort("line", "owner").select("line", "owner", price, "reason").row(0)
        example = "that" if value is None or math.isnan(value) else f"{value:g}"
        source.note(
            f"{cells.height:,} cells were left out, such as {example} for {owner} in line {line}: {why}."
        )
    return kept.drop("reason")


def gathered(frames: Iterable[pl.DataFrame]) -> pl.DataFrame | None:
    kept, size = [], 0
    for frame in frames:
        kept.append(frame)
        size += frame.height
        if size > MAX_DAILY_VALUES:
            raise Refusal(
                f"the table has more than {MAX_DAILY_VALUES:,} values, which is the limit for futures and "
                "series. Split it, or keep only the series that you need."
            )
    return pl.concat(kept) if size else None


def with_repeats_marked(
    rows: pl.DataFrame, key: Sequence[str], price: pl.Expr, others: Sequence[str]
) -> pl.DataFrame:
    """Sorted by the key, with a `reason` on repeats. If they disagree on `price`, none can be trusted."""
    is_repeat = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in key)
    if not (ordered := rows.sort(key)).select(is_repeat.any()).item():
        return ordered.with_columns(reason=pl.lit(None, pl.String))
    return rows.sort(*key, price, *(-pl.col(name) for name in others), "line", nulls_last=True).with_columns(
        reason=first_reason(
            (price.drop_nulls().n_unique().over(key) > 1, "the day has another row with a different value"),
            (~pl.struct(key).is_first_distinct(), "duplicate of another row"),
        )
    )


def usable(source: Source, rows: pl.DataFrame, cells: Sequence[str]) -> pl.DataFrame:
    """The rows without a `reason`. A line that has no such row is set aside, with `cells` as its content."""
    if rows["reason"].null_count() == rows.height:
        return rows
    kept, dropped = rows.filter(pl.col("reason").is_null()), rows.filter(pl.col("reason").is_not_null())
    lost = dropped.join(kept, on="line", how="anti", maintain_order="left")
    if lost.height < dropped.height:
        source.note(
            f"{dropped.height - lost.height:,} repeated or doubtful values were left out of rows with others."
        )
    content = pl.concat_str(pl.col(cells).cast(pl.String).fill_null(""), separator=",")
    source.output.set_aside(
        lost.unique("line", keep="first", maintain_order=True).select("line", "reason", content=content)
    )
    return kept
