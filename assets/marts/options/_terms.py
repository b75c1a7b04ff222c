"""Why the two expiries around a horizon give no value."""

import polars as pl

from assets import columns as c


def why_no_terms(horizon_days: int) -> list[tuple[pl.Expr, str | pl.Expr]]:
    """Reasons for `first_reason`, on rows from `choose_terms`."""
    near, following = pl.col("near_status"), pl.col("next_status")
    return [
        (near.is_null(), f"no two expiries around {horizon_days} days"),
        (near != c.OK, "near expiry: " + near),
        (following != c.OK, "next expiry: " + following),
    ]
