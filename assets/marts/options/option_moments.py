"""marts.option_moments_daily: risk-neutral skewness and kurtosis at constant maturities."""

import polars as pl

from analytics.vol_index import VolIndex, choose_terms, index_level, moment_at
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.option_columns import NOT_A_CLOSE, first_reason
from assets.marts.options._terms import why_no_terms
from assets.marts.options.chain_contracts import with_stand_ins
from assets.marts.rules import IS_OK
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, count, day, number, points
from expectations.rules import holds, known, positive

_HORIZONS = {"SPX": (30, 60, 90, 180), "VIX": (30, 60, 90)}
_MOMENTS = ("skewness", "kurtosis")
_SKEWNESS, _KURTOSIS = map(pl.col, _MOMENTS)

TABLE = Table(
    "marts.option_moments_daily",
    "The distribution of the log return that a day's chain implies, to a fixed horizon.",
    ("trade_date", "underlying", "horizon_days"),
    (
        *(c.TRADE_DATE, c.UNDERLYING),
        count("horizon_days", "30, 60 or 90; for SPX also 180.", "calendar days"),
        points("volatility", "By Cboe's VIX formula, from the same two expiries."),
        number("skewness", "Linear in time between the two expiries. Negative if large falls weigh more."),
        number("kurtosis", "The same; 3 for a normal one. It leaves out the tails beyond the strikes."),
        c.SNAPSHOT,
        day("near_expiry_date", "The nearer of the two monthly expiries used."),
        day("next_expiry_date", "The further of the two monthly expiries used."),
        c.STATUS,
    ),
    rules=(
        positive("volatility_is_positive", "A volatility is positive.", "volatility"),
        holds(
            "ok_rows_have_moments",
            "An ok row has both moments.",
            ~IS_OK | (_SKEWNESS + _KURTOSIS).is_not_null(),
        ),
        known(
            holds(
                "moments_fit_a_distribution",
                "The kurtosis is at least the squared skewness plus 1, as in every distribution.",
                _KURTOSIS >= _SKEWNESS**2 + 1,
            )
        ),
    ),
)


def _option_moments(inputs: Inputs) -> pl.DataFrame:
    expiries = with_stand_ins(inputs["marts.option_expiries_daily"])
    chains = expiries["trade_date", "underlying", "snapshot"].unique()
    return pl.concat(
        _at_horizon(chains, expiries, underlying, days)
        for underlying, horizons in _HORIZONS.items()
        for days in horizons
    )


def _at_horizon(chains: pl.DataFrame, expiries: pl.DataFrame, underlying: str, days: int) -> pl.DataFrame:
    # SKEW's choice of expiries. Further out, fewer months are listed.
    choice = VolIndex("", underlying, days, roll_days=5, widest_gap_days=days + 7, weeklies="none")
    return (
        chains.filter(underlying=underlying)
        .join(choose_terms(expiries, choice, _MOMENTS), on="trade_date", how="left")
        .with_columns(
            **{name: moment_at(name, days) for name in _MOMENTS},
            horizon_days=days,
            volatility=index_level(days),
        )
        .with_columns(
            status=first_reason(
                *why_no_terms(days),
                ((pl.col("volatility") + _SKEWNESS + _KURTOSIS).is_null(), "a variance is not positive"),
                (pl.col("snapshot") != "close", NOT_A_CLOSE),
            )
        )
    )


_USES = {f"{underlying} chain": pl.col("underlying") == underlying for underlying in _HORIZONS}
MODELS = (
    doubting(Model((TABLE,), ("marts.option_expiries_daily",), _option_moments), where=_USES),
    weekly(TABLE),
)
