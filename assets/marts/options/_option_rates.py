"""The rate of each option expiry, and where it came from."""

import numpy as np
import polars as pl

from analytics.rates import PLAUSIBLE_RATES, parity_rates, spline_rates
from assets.marts.options.strip_layout import StripLayout

_LONGEST_BILL_DAYS = 365


def with_rates(strips: pl.DataFrame, layout: StripLayout, curve: pl.DataFrame) -> pl.DataFrame:
    """Add `rate`, `rate_source` and `rate_age_days` to the layout's strips, given `strip` and `years`.

    Prices that a reader derived from implied volatilities are undiscounted, so their rate is 0.
    """
    curve = _usable(curve).sort("trade_date", "tenor_days")
    curve_days = curve.select(curve_date=pl.col("trade_date").unique(maintain_order=True))
    dated = (
        strips.sort("trade_date")
        .join_asof(curve_days, left_on="trade_date", right_on="curve_date")
        .sort("strip")
    )
    is_derived = pl.col("is_derived").fill_null(False)
    dated = dated.with_columns(pl.when(~is_derived).then("curve_date"))
    has_curve = pl.col("curve_date").is_not_null()
    dated = dated.with_columns(treasury_rate=_treasury_rates(dated, curve))
    implied = _implied_rates(dated.filter(~has_curve, ~is_derived), layout)
    return dated.join(implied, on="trade_date", how="left", maintain_order="left").select(
        *strips.columns,
        rate=pl.when(is_derived).then(0.0).otherwise(pl.coalesce("treasury_rate", "rate")),
        rate_source=pl.when(is_derived)
        .then(pl.lit("undiscounted"))
        .when(has_curve)
        .then(pl.lit("treasury"))
        .when(pl.col("rate").is_not_null())
        .then(pl.lit("parity")),
        rate_age_days=(pl.col("trade_date") - pl.col("curve_date")).dt.total_days(),
    )


def _usable(curve: pl.DataFrame) -> pl.DataFrame:
    """Without placeholders for missing yields, and without days whose yields are all of long bonds."""
    yields = curve.filter(pl.col("bond_yield").is_between(*PLAUSIBLE_RATES))
    return yields.filter(pl.col("tenor_days").min().over("trade_date") <= _LONGEST_BILL_DAYS)


def _treasury_rates(dated: pl.DataFrame, curve: pl.DataFrame) -> pl.Series:
    curve_dates, days = dated["curve_date"].to_numpy(), dated["years"].to_numpy() * 365
    known, tenors, yields = (curve[name].to_numpy() for name in ("trade_date", "tenor_days", "bond_yield"))
    rates = np.full(len(days), np.nan)
    for day in dated["curve_date"].drop_nulls().unique().to_numpy():
        wanted, points = curve_dates == day, known == day
        rates[wanted] = spline_rates(tenors[points], yields[points], days[wanted])
    return pl.Series(rates, nan_to_null=True)


def _implied_rates(wanted: pl.DataFrame, layout: StripLayout) -> pl.DataFrame:
    if wanted.is_empty():
        return pl.DataFrame(schema={"trade_date": pl.Date, "rate": pl.Float64})
    strip = np.repeat(np.arange(len(layout.starts)), layout.strips["strikes_listed"].to_numpy())
    pairs = pl.DataFrame({"strip": strip, **layout.arrays}, nan_to_null=True)
    return parity_rates(
        pairs.join(wanted.select("strip", "trade_date", "years"), on="strip", maintain_order="left")
    )
