"""Each day's futures curve: suspect prices, interpolation, Asensio's longer VIX and the rolling index."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.calendars import futures_calendar, options_calendar, scheduled_calendar

Floats = NDArray[np.float64]
Days = NDArray[np.datetime64]

# From 2004 to 2025, sound neighbours beyond the front of the curve never differed by this factor.
_SUSPECT_LOG_GAP = float(np.log(1.5))
_STEEP_FRONT_DAYS = 60
_SLOW_BACK_DAYS = 120
# In March 2020, sound contracts three months apart did.
_FURTHEST_NEIGHBOUR_DAYS = 70
# Until 2008 the back of the curve was quarterly, and at times the coming month was not listed.
_MOST_MONTHS_SKIPPED = 2


def mark_suspect_settles(futures: pl.DataFrame) -> pl.DataFrame:
    """Add `is_suspect`, from that day's curve and the contract's past alone.

    A settle is suspect if it is implausible in itself, or if it is 1.5 times above or below: both of its
    neighbours on the curve; its only neighbour, at the far end and within two months; or, untraded and far
    from expiry, both of the contract's last two settles. Rows must be in order of day and expiry.
    """
    days, rows = pl.col("days_to_expiry"), futures.with_columns(is_suspect=pl.col("is_implausible"))
    price = pl.when(~pl.col("is_suspect"), days > 0).then(pl.col("settle").log())
    on_curve = pl.when("is_monthly").then(price)
    nearer, further = _before(on_curve), on_curve.shift(-1).backward_fill().over("trade_date")
    own, near, near_days = pl.col("own"), pl.col("near"), pl.col("near_days")
    ends_slow_curve = (
        pl.col("far").is_null()
        & (near_days > _STEEP_FRONT_DAYS)
        & (days - near_days <= _FURTHEST_NEIGHBOUR_DAYS)
    )
    is_idle = (pl.col("volume") == 0) & (days > _SLOW_BACK_DAYS)
    tests = (
        ({"own": price, "near": nearer, "far": further}, _stands_apart(own, near, pl.col("far"))),
        (
            {
                "own": on_curve,
                "near": nearer,
                "far": further,
                "near_days": _before(pl.when(on_curve.is_not_null()).then(days)),
            },
            _stands_apart(own, near, near) & ends_slow_curve,
        ),
        (
            {
                "own": price,
                "near": price.shift().over("expiry_date"),
                "far": price.shift(2).over("expiry_date"),
            },
            _stands_apart(own, near, pl.col("far")) & is_idle,
        ),
    )
    # One at a time, so that a price found false no longer counts against its neighbours.
    for prices, test in tests:
        found = rows.with_columns(**prices).select(test.fill_null(False)).to_series()
        rows = rows.with_columns(is_suspect=pl.col("is_suspect") | found)
    return rows


def mark_copied_settles(futures: pl.DataFrame) -> pl.DataFrame:
    """Add `is_copied`: an untraded weekly contract has the very settle of a monthly one of that day.

    A final settlement is never a copy. Without a volume, a row is untraded if it has no open, high or close.
    """
    settle, is_live = pl.col("settle"), pl.col("days_to_expiry") > 0
    monthly = futures.filter("is_monthly").select("trade_date", "settle", is_copied=True).unique()
    has_traded = (pl.col("volume") > 0).fill_null(pl.any_horizontal(pl.col("open", "high", "close") > 0))
    is_bare = ~pl.col("is_monthly") & is_live & settle.is_not_null() & ~has_traded.fill_null(False)
    rows = futures.join(monthly, on=["trade_date", "settle"], how="left", maintain_order="left")
    return rows.with_columns(is_copied=pl.col("is_copied").fill_null(False) & is_bare)


def _before(values: pl.Expr) -> pl.Expr:
    return values.shift().forward_fill().over("trade_date")


def _stands_apart(price: pl.Expr, one: pl.Expr, other: pl.Expr) -> pl.Expr:
    above = (price - one > _SUSPECT_LOG_GAP) & (price - other > _SUSPECT_LOG_GAP)
    return above | ((one - price > _SUSPECT_LOG_GAP) & (other - price > _SUSPECT_LOG_GAP))


def fill_curves(vix: Floats, days: Floats, prices: Floats, targets: Floats) -> Floats:
    """`interpolate_curves` over a column for each calendar month, with the VIX at day 0.

    A line may skip two months between futures, and one from the VIX, where the curve bends most. Across a
    wider hole it would be a guess.
    """
    anchor = np.where(np.isfinite(prices[:, :2]).any(axis=1), vix, np.nan)
    curve = np.column_stack([np.zeros(len(vix)), days]), np.column_stack([anchor, prices])
    return interpolate_curves(*curve, targets, _MOST_MONTHS_SKIPPED)


def interpolate_curves(days: Floats, prices: Floats, targets: Floats, most_skipped: float = np.inf) -> Floats:
    """Each row's prices at that row's target maturities, linear in time.

    `days` rises along each row, and `prices` is NaN where there is none. The result is NaN beyond the priced
    points, and between two that have over `most_skipped` columns between them.
    """
    priced = np.isfinite(prices)[:, None, :]
    offsets = days[:, None, :] - targets[:, :, None]
    before, after = priced & (offsets <= 0), priced & (offsets >= 0)
    left = days.shape[1] - 1 - before[:, :, ::-1].argmax(axis=2)
    right = after.argmax(axis=2)
    (d0, d1), (p0, p1) = ([np.take_along_axis(a, i, axis=1) for i in (left, right)] for a in (days, prices))
    weight = np.divide(targets - d0, d1 - d0, out=np.zeros_like(targets), where=d1 != d0)
    is_bridged = before.any(axis=2) & after.any(axis=2) & (right - left - 1 <= most_skipped)
    return np.where(is_bridged, p0 + weight * (p1 - p0), np.nan)


def long_dated_vix(vix: Floats, futures: Floats, lengths: Floats) -> Floats:
    """Asensio (2013), equation 9: the VIX over 2, 3, ... periods.

    Variance adds up over time: the VIX covers the first period, and future j the period after its expiry.
    `lengths` has one more column than `futures`.
    """
    variances = np.column_stack([vix, futures]) ** 2
    return np.sqrt(np.cumsum(variances * lengths, axis=1) / np.cumsum(lengths, axis=1))[:, 1:]


def front_weight(day: Days, last_settlement: Days, next_settlement: Days) -> Floats:
    """The short-term futures index's share dr/dt in the front contract, at the day's close.

    By S&P's rule an unscheduled closure counts in dr and dt, and its roll is made up at the next close.
    Nothing rolls on a day when futures trade and stocks do not.
    """
    calendar = scheduled_calendar()
    day = np.busday_offset(day, 0, "backward", busdaycal=options_calendar())
    remaining = np.busday_count(day + np.timedelta64(1, "D"), next_settlement, busdaycal=calendar)
    return remaining / np.busday_count(last_settlement, next_settlement, busdaycal=calendar)


def rolling_returns(day: Days, front_month: NDArray[np.intp], weight: Floats, prices: Floats) -> Floats:
    """The return of yesterday's mix of the first two months, which are the first two columns of `prices`.

    `front_month` numbers each day's front contract. NaN if yesterday, or a price of what it held, is missing.
    """
    rolled = np.diff(front_month) == 1
    held = np.column_stack([weight[:-1], 1 - weight[:-1]])
    # On a settlement day yesterday's second contract has become the first, and the old first has no weight.
    today = np.where(rolled[:, None], prices[1:, [0, 0]], prices[1:, :2])
    now, before = (np.where(held > 0, held * p, 0).sum(axis=1) for p in (today, prices[:-1, :2]))
    is_next_day = np.busday_count(day[:-1], day[1:], busdaycal=futures_calendar()) == 1
    return np.concatenate(
        [np.full(min(len(day), 1), np.nan), np.where(is_next_day, now / before - 1, np.nan)]
    )
