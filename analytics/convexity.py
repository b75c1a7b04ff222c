"""The forward variance that a VIX future settles on, from SPX expiries or from Cboe's VIN and VIF."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from analytics import calendars
from analytics.expiries import MINUTES_PER_DAY, OPEN_TO_CLOSE_MINUTES
from analytics.vol_index import index_level, total_variance_at

_VIX_DAYS = 30
_VIX_MINUTES = _VIX_DAYS * MINUTES_PER_DAY
# The front future often settles two days before the first SPX expiry. Much further would be a guess.
_LONGEST_EXTRAPOLATION_MINUTES = 7 * MINUTES_PER_DAY
_VIN_ROLL_DAYS = 5


def forward_variances(contracts: pl.DataFrame, curve: pl.DataFrame, variances: Sequence[str]) -> pl.DataFrame:
    """E[VIX²] = ((T + 30) σ²(T + 30) − T σ²(T)) / 30, Hülsbusch and Kraftschik's equation 2.

    Both frames have `trade_date` and `minutes`. For each name v in `variances`, `curve` has v, v_bid and
    v_ask, and `contracts` gains forward_v, forward_v_bid and forward_v_ask. The bid sells the far leg at
    the bid and buys the near one at the ask. Total variance is linear in time between expiries.
    `is_extrapolated` marks a contract that settles before the first expiry, and `spx_gap_days` is the
    furthest that either date lies from an expiry.
    """
    columns = [name + side for name in variances for side in ("_bid", "", "_ask")]
    segments = _segments(curve, columns)
    settles = pl.col("minutes")
    rows = _with_total_variance(contracts.sort("minutes"), segments, columns, settles, "start")
    rows = _with_total_variance(rows, segments, columns, settles + _VIX_MINUTES, "end")
    is_covered = pl.col("start_is_covered") & pl.col("end_is_covered") & ~pl.col("end_is_outside")
    return rows.select(
        *contracts.columns,
        *(
            pl.when(is_covered)
            .then((pl.col(f"end_{name}{side}") - pl.col(f"start_{name}{opposite}")) / _VIX_MINUTES)
            .alias(f"forward_{name}{side}")
            for name in variances
            for side, opposite in (("_bid", "_ask"), ("", ""), ("_ask", "_bid"))
        ),
        is_extrapolated=pl.when(is_covered).then("start_is_outside"),
        spx_gap_days=pl.when(is_covered).then(pl.max_horizontal("start_gap", "end_gap") / MINUTES_PER_DAY),
    )


def _segments(curve: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Each expiry with the one before it. Before the first stands the present, with no variance."""
    follows = pl.col("trade_date") == pl.col("trade_date").shift()
    return (
        curve[["trade_date", "minutes", *columns]]
        .sort("trade_date", "minutes")
        .select(
            "trade_date",
            pl.col("minutes", *columns).name.prefix("next_"),
            pl.when(follows).then(pl.col("minutes", *columns).shift()).otherwise(0).name.prefix("near_"),
        )
    )


def _with_total_variance(
    rows: pl.DataFrame, segments: pl.DataFrame, columns: Sequence[str], minutes: pl.Expr, prefix: str
) -> pl.DataFrame:
    at, near, following = pl.col("at"), pl.col("near_minutes"), pl.col("next_minutes")
    matched = rows.with_columns(at=minutes).join_asof(
        segments,
        left_on="at",
        right_on="next_minutes",
        by="trade_date",
        strategy="forward",
        check_sortedness=False,
    )
    is_first = near == 0
    values = {
        **{
            n: total_variance_at(at, near, pl.col(f"near_{n}"), following, pl.col(f"next_{n}"))
            for n in columns
        },
        "is_outside": is_first & (at < following),
        "is_covered": ~is_first | (following - at <= _LONGEST_EXTRAPOLATION_MINUTES),
        "gap": pl.min_horizontal(following - at, pl.when(~is_first).then(at - near)),
    }
    return matched.select(*rows.columns, *(value.alias(f"{prefix}_{name}") for name, value in values.items()))


def vin_vif_forward_variances(days: pl.DataFrame) -> pl.DataFrame:
    """Add `expiry_date`, `forward_variance` and `implied_vix` to rows with `trade_date`, `vin` and `vif`.

    Daigler, Dupoyet and Patterson (2014), equations 8 to 10. VIN's expiry is the first monthly one at least
    five days away, n₁ days after the future's; VIF's is the next, 30 + n₂ days after. Both volatilities are
    moved along the line through them, to the future's settlement and to 30 days later.
    """
    pairs = _vin_vif_expiries(days["trade_date"].sort())
    rows = (
        days.sort("trade_date")
        .with_columns(earliest=pl.col("trade_date") + timedelta(days=_VIN_ROLL_DAYS))
        .join_asof(pairs, left_on="earliest", right_on="vin_expiry", strategy="forward")
    )
    expiry, vin, vif = pl.col("expiry_date"), pl.col("vin") / 100, pl.col("vif") / 100
    n1 = (pl.col("vin_expiry") - expiry).dt.total_days()
    slope = (vif - vin) / (pl.col("vif_expiry") - pl.col("vin_expiry")).dt.total_days()
    adjusted_vin, adjusted_vif = vin - n1 * slope, vin + (_VIX_DAYS - n1) * slope
    wait = (expiry - pl.col("trade_date")).dt.total_days()
    forward_variance = ((wait + _VIX_DAYS) * adjusted_vif**2 - wait * adjusted_vin**2) / _VIX_DAYS
    terms = rows.with_columns(
        near_minutes=_minutes_to("vin_expiry"),
        near_variance=vin**2,
        next_minutes=_minutes_to("vif_expiry"),
        next_variance=vif**2,
    )
    return terms.select(
        *days.columns, expiry, forward_variance=forward_variance, implied_vix=index_level(_VIX_DAYS)
    )


def _minutes_to(expiry: str) -> pl.Expr:
    return (pl.col(expiry) - pl.col("trade_date")).dt.total_minutes() - OPEN_TO_CLOSE_MINUTES


def _vin_vif_expiries(days: pl.Series) -> pl.DataFrame:
    futures: list[date] = []
    if len(days):
        futures = calendars.vix_monthly_expiries(days[0].replace(day=1), days[-1] + timedelta(days=62))
    spx_expiry = calendars.spx_monthly_expiry
    rows = [
        (f, spx_expiry(f.year, f.month), spx_expiry(*calendars.add_months(f.year, f.month, 1)))
        for f in futures
    ]
    return pl.DataFrame(
        rows, dict.fromkeys(("expiry_date", "vin_expiry", "vif_expiry"), pl.Date), orient="row"
    )
