"""marts.term_structure_daily: the futures curve of each day, and what follows from it."""

import numpy as np
import polars as pl

from analytics.futures_curve import Floats, fill_curves, long_dated_vix, rolling_returns
from analytics.trading.futures_indices import EVERY_MONTH_LISTED
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.futures._levels import STARTS_ANEW, compounded, level_goes_on
from assets.marts.futures._monthly_curves import monthly_curves
from assets.marts.series import index_closes
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, count, number, points
from expectations.rules import (
    between,
    equal,
    holds,
    not_null,
    warn,
)

_RANKS = range(1, 10)
_CONSTANT_MATURITIES = (30, 60, 90, 120, 150, 180)
_LONG_VIX_MONTHS = range(2, 8)
_MONTHS_AHEAD = 24
_FILLED = "interpolated in time from its neighbours across one or two months without a price"

_F1, _F2 = pl.col("f1"), pl.col("f2")
_BUSINESS_DAYS_SINCE = pl.business_day_count(pl.col("trade_date").shift(), pl.col("trade_date"))
_RULES = (
    equal("basis_identity", "basis is f1 - vix.", pl.col("basis"), _F1 - pl.col("vix")),
    equal("contango_identity", "contango is f2 / f1 - 1.", pl.col("contango"), _F2 / _F1 - 1),
    holds(
        "expiries_rise",
        "f1 expires after the day, and f2 after f1.",
        pl.col("f1_days").is_between(0, "f2_days", "none"),
    ),
    between("weight_is_a_share", "The front weight is between 0 and 1.", pl.col("front_weight"), 0, 1),
    warn(not_null("has_front_contract", "Every day has a price for f1.", "f1")),
    warn(between("no_gaps", "No stretch of days lacks a curve.", _BUSINESS_DAYS_SINCE, high=3)),
    warn(between("front_is_near_spot", "f1 is half to twice the VIX.", _F1 / pl.col("vix"), 0.5, 2)),
    level_goes_on(),
)

TERM_STRUCTURE_DAILY = Table(
    "marts.term_structure_daily",
    "The curve of monthly VIX futures on a day that has futures prices.",
    ("trade_date",),
    (
        c.TRADE_DATE,
        c.VIX,
        points("spx", "The S&P 500's close."),
        *(
            points(f"f{n}", f"Settle of listed monthly contract {n} of those that expire after the day.")
            for n in _RANKS
        ),
        *(count(f"f{n}_days", f"Time to the expiry of f{n}.", "calendar days") for n in _RANKS),
        *(
            points(f"f{n}_filled", f"Price for monthly expiry {n} of the calendar, {_FILLED}.")
            for n in _RANKS
        ),
        *(count(f"f{n}_filled_days", f"Time to the expiry of f{n}_filled.", "calendar days") for n in _RANKS),
        *(
            points(
                f"cm_{days}",
                f"The {days}-day constant-maturity price: linear in time, with the VIX at day 0.",
            )
            for days in _CONSTANT_MATURITIES
        ),
        points("basis", "f1 - vix. Since 2020-10-26 futures settle 15 minutes before the VIX closes."),
        points("slope", "f2 - f1."),
        number("contango", "f2 / f1 - 1; negative in backwardation.", "decimal"),
        number(
            "contango_7_4",
            "The seventh calendar month's settle over the fourth's, less 1. It spans three months.",
            "decimal",
        ),
        number(
            "roll_yield",
            "(f1 / f2 - 1) * 365 / (f2_days - f1_days): a long position's carry.",
            "decimal a year",
        ),
        number(
            "front_weight",
            "The short-term futures index's share in the front contract at the close.",
            "decimal",
        ),
        number("short_term_return", "The day's excess return of the index that VXX tracks.", "decimal"),
        points(
            "short_term_index", "Those returns compounded from 100; it starts anew after a missing return."
        ),
        count("total_volume", "Volume of all loaded contracts.", "contracts"),
        count("total_open_interest", "Open interest of all loaded contracts that expire later.", "contracts"),
        *(
            points(f"vix_{n}m", f"Asensio's {n}-month VIX, with equal weights for the months.")
            for n in _LONG_VIX_MONTHS
        ),
        *(
            points(f"vix_{n}m_days", f"Asensio's {n}-month VIX, weighted by the days between the expiries.")
            for n in _LONG_VIX_MONTHS
        ),
        c.STATUS,
    ),
    rules=_RULES,
)


def _term_structure(inputs: Inputs) -> pl.DataFrame:
    futures = inputs["marts.futures_daily"]
    rows = _days(futures, inputs["staging.series"])
    calendar = inputs["staging.monthly_expiries"]["expiry_date"]
    curves = monthly_curves(futures, calendar, rows["trade_date"], _MONTHS_AHEAD)
    days, prices = (curves.expiries[:, 1:] - curves.day[:, None]).astype(float), curves.prices[:, 1:]
    is_listed = curves.has_begun[:, 1:] | (curves.day >= EVERY_MONTH_LISTED)[:, None]
    rows = rows.with_columns(
        **_listed_curve(days, prices, is_listed),
        **_interpolated_curve(days, prices, rows["vix"].to_numpy()),
        contango_7_4=prices[:, 6] / prices[:, 3] - 1,
        front_weight=curves.front_weight,
        short_term_return=rolling_returns(curves.day, curves.front, curves.front_weight, prices),
    )
    return _with_measures(rows.fill_nan(None))


def _days(futures: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    rows = (
        futures.group_by("trade_date", maintain_order=True)
        .agg(
            is_priced=pl.col("settle").is_not_null().any(),
            total_volume=_total(pl.col("volume")),
            total_open_interest=_total(pl.col("open_interest").filter(pl.col("days_to_expiry") > 0)),
        )
        .filter("is_priced")
    )
    for name in ("VIX", "SPX"):
        closes = index_closes(series, name, name.lower())
        rows = rows.join(closes, on="trade_date", how="left", maintain_order="left")
    return rows


def _total(values: pl.Expr) -> pl.Expr:
    return pl.when(values.count() > 0).then(values.sum())


def _listed_curve(days: Floats, prices: Floats, is_listed: np.ndarray) -> dict[str, Floats]:
    order = np.argsort(~is_listed, axis=1, kind="stable")
    listed = np.take_along_axis(prices, order, axis=1)
    listed_days = np.where(np.isfinite(listed), np.take_along_axis(days, order, axis=1), np.nan)
    return {
        f"f{n}{suffix}": a[:, n - 1] for suffix, a in (("", listed), ("_days", listed_days)) for n in _RANKS
    }


def _interpolated_curve(days: Floats, prices: Floats, vix: Floats) -> dict[str, Floats]:
    filled = fill_curves(vix, days, prices, days[:, : len(_RANKS)])
    constant = fill_curves(vix, days, prices, np.tile(np.array(_CONSTANT_MATURITIES, float), (len(vix), 1)))
    longest = _LONG_VIX_MONTHS[-1]
    lengths = np.diff(days[:, :longest], axis=1, prepend=0)
    by_month, by_day = (
        long_dated_vix(vix, filled[:, : longest - 1], w) for w in (np.ones_like(lengths), lengths)
    )
    return (
        {f"f{n}_filled": filled[:, n - 1] for n in _RANKS}
        | {f"f{n}_filled_days": days[:, n - 1] for n in _RANKS}
        | {f"cm_{maturity}": constant[:, i] for i, maturity in enumerate(_CONSTANT_MATURITIES)}
        | {f"vix_{n}m": by_month[:, n - 2] for n in _LONG_VIX_MONTHS}
        | {f"vix_{n}m_days": by_day[:, n - 2] for n in _LONG_VIX_MONTHS}
    )


def _with_measures(rows: pl.DataFrame) -> pl.DataFrame:
    f1, f2, change = pl.col("f1"), pl.col("f2"), pl.col("short_term_return")
    level, _, is_anew = compounded(change, can_start=(f1 + f2).is_not_null())
    first_missing = pl.coalesce(
        pl.when(pl.col(f"f{n}").is_null()).then(pl.lit(f"no price for f{n}")) for n in _RANKS
    )
    reasons = pl.concat_str(
        pl.when(pl.col("vix").is_null()).then(pl.lit("no VIX close")),
        first_missing,
        pl.when(change.is_null()).then(pl.lit("no return: the day before or a front contract is missing")),
        pl.when(is_anew).then(pl.lit(STARTS_ANEW)),
        separator="; ",
        ignore_nulls=True,
    )
    return rows.with_columns(
        basis=f1 - pl.col("vix"),
        slope=f2 - f1,
        contango=f2 / f1 - 1,
        roll_yield=(f1 / f2 - 1) * 365 / (pl.col("f2_days") - pl.col("f1_days")),
        short_term_index=level,
        status=reasons.replace("", c.OK),
    )


MODELS = (
    doubting(
        Model(
            (TERM_STRUCTURE_DAILY,),
            ("marts.futures_daily", "staging.series", "staging.monthly_expiries"),
            _term_structure,
        ),
        "futures",
        "VIX",
        "SPX",
    ),
    weekly(TERM_STRUCTURE_DAILY, kind="whole"),
)
