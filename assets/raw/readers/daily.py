"""What the readers of futures and of series share: both are small enough to be judged whole."""

from collections.abc import Iterable, Sequence

import polars as pl

from assets.raw.formats.refusal import MAX_DAILY_VALUES, Refusal
from assets.raw.readers.source import Source, first_reason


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
    if not rows.select(key).is_duplicated().any():
        return rows.sort(key).with_columns(reason=pl.lit(None, pl.String))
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
