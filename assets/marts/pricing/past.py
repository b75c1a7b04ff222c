"""Statistics of earlier days, for rows that may not know their own."""

from collections.abc import Sequence

import polars as pl

YEAR = "365d"


def with_past(
    rows: pl.DataFrame, history: pl.DataFrame, peers: Sequence[str], **statistics: pl.Expr
) -> pl.DataFrame:
    """Add rolling `statistics` of `history`, as they stood on the peers' last day before each row's own.

    That day must lie within a year.
    """
    known = history.sort("trade_date", maintain_order=True).select(
        "trade_date", *peers, **{name: value.over(peers) for name, value in statistics.items()}
    )
    if not rows["trade_date"].is_sorted():
        rows = rows.sort("trade_date", maintain_order=True)
    return rows.join_asof(
        known, on="trade_date", by=peers, allow_exact_matches=False, tolerance=YEAR, check_sortedness=False
    )
