"""Fits the surface to a month of chains: first the smiles, then each day's variance curve through them."""

from itertools import pairwise

import numpy as np
import polars as pl

from analytics.surface.fit import Surface, fit_surface
from analytics.surface.trading_clock import Spans
from analytics.surface.variance_curve import VarianceCurve
from assets import columns as c
from assets.marts.option_columns import first_reason
from assets.marts.options.strip_layout import STRIP_KEY, StripLayout
from assets.marts.options.surface_tables import (
    CURVE_DAYS,
    SMILE_DAYS,
    SURFACE_EXPIRIES,
    SURFACE_PARAMETERS,
    SURFACE_SMILES,
    VARIANCE_CURVE,
)

_VIX_DAYS = 30
_DAYS = np.arange(1, CURVE_DAYS + _VIX_DAYS + 1)
_DAY, _OPEN = np.timedelta64(1, "D"), np.timedelta64(570, "m")
# Far enough to reach the first expiry beyond the curve's end, where they are half a year apart.
_FURTHEST_EXPIRY_DAYS = 600
_FEWEST_EXPIRIES = 2


def surface_tables(strips: pl.DataFrame, layout: StripLayout) -> dict[str, pl.DataFrame]:
    """`strips` are the layout's, numbered by `strip`, with their times and rates."""
    is_vix = pl.col("underlying") == "VIX"
    strips = strips.with_columns(
        clock_days=_spans(strips).days,
        is_vix=is_vix,
        chain=pl.struct("trade_date", "underlying").rank("dense"),
    )
    strikes, *quotes = layout.arrays.values()
    surface = fit_surface(strips, layout.starts, strikes, tuple(quotes))
    expiries = strips.hstack(surface.expiries)
    curves, parameters, readings = _curves(expiries.filter(~is_vix))
    variance, years = pl.col("variance"), pl.col("years")
    return {
        SURFACE_EXPIRIES.name: expiries.join(readings, on="strip", how="left").with_columns(
            atm_volatility=100 * pl.col("atm_deviation") / years.sqrt(),
            variance=pl.when(~is_vix).then(variance / years),
            curve_variance=pl.col("curve_variance") / years,
            convexity_correction=pl.when(is_vix).then(variance * (pl.col("forward") / 100) ** 2),
            tail_share=pl.col("tail") / variance,
            far_call_share=pl.when(is_vix).then(pl.col("far_calls") / variance),
            spread_share=pl.col("half_spread") / variance,
        ),
        SURFACE_SMILES.name: _smiles(expiries, surface),
        VARIANCE_CURVE.name: curves,
        SURFACE_PARAMETERS.name: parameters,
    }


def _spans(strips: pl.DataFrame) -> Spans:
    return Spans.between(strips["valuation_time"].to_numpy(), strips["settlement_time"].to_numpy())


def _smiles(expiries: pl.DataFrame, surface: Surface) -> pl.DataFrame:
    shown = expiries.filter(pl.col("days_to_expiry") <= SMILE_DAYS, status=c.OK)
    points = surface.points(shown["strip"].to_numpy())
    strike = pl.col("moneyness") * pl.col("forward")
    owners = expiries.select(*STRIP_KEY, "forward", "years", "lowest_strike", "highest_strike")[points["row"]]
    return points.hstack(owners).with_columns(
        strike=strike,
        implied_volatility=100 * pl.col("deviation") / pl.col("years").sqrt(),
        is_extrapolated=~strike.is_between("lowest_strike", "highest_strike"),
    )


def _curves(spx: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The rows of the curves, those of their parameters, and what the curves make of each `strip`."""
    is_used = (pl.col("status") == c.OK) & (pl.col("days_to_expiry") <= _FURTHEST_EXPIRY_DAYS)
    days = spx.group_by("trade_date", "snapshot").agg(pl.sum("quotes_left_out"), expiries_used=is_used.sum())
    is_enough = pl.col("expiries_used") >= _FEWEST_EXPIRIES
    used = spx.filter(is_used).join(days.filter(is_enough), on="trade_date", how="semi")
    used = used.sort("trade_date", "years", "root")
    totals, is_outlier = np.empty(used.height), np.empty(used.height, bool)
    spans, values = _spans(used), used.select("variance", "half_spread", "tail").to_numpy()
    is_last = used["trade_date"].is_last_distinct()
    curves, parameters = [], []
    for first, end in pairwise([0, *is_last.arg_true() + 1]):
        rows = slice(first, end)
        curves.append(curve := VarianceCurve(spans[rows], *values[rows].T))
        totals[rows], is_outlier[rows] = curve.totals(spans[rows]), curve.is_outlier
        parameters.append({"trade_date": used["trade_date"][first], **curve.parameters})
    fitted = pl.DataFrame(parameters, SURFACE_PARAMETERS.empty().drop(*days.columns[1:], "status").schema)
    days = days.join(fitted, on="trade_date", how="left").with_columns(
        status=first_reason((~is_enough, f"fewer than {_FEWEST_EXPIRIES} usable SPX expiries"))
    )
    readings = used.select("strip", curve_variance=totals, is_outlier=is_outlier)
    return _horizons(curves, used.filter(is_last)), days, readings


def _horizons(curves: list[VarianceCurve], last_expiries: pl.DataFrame) -> pl.DataFrame:
    today, now, last = (
        last_expiries[name].to_numpy()[:, None]
        for name in ("trade_date", "valuation_time", "settlement_time")
    )
    dates, days = today + _DAYS * _DAY, _DAYS[:CURVE_DAYS]
    opens, ends = np.maximum(dates + _OPEN, now), now + days * _DAY
    to_opens, to_ends = Spans.between(now, opens), Spans.between(now, ends)
    totals, windows = np.empty(ends.shape), np.empty((2, *ends.shape))
    for row, curve in enumerate(curves):
        totals[row], windows[:, row] = curve.totals(to_ends[row]), curve.windows(to_opens[row], _VIX_DAYS)
    is_known = (opens[:, _VIX_DAYS:] <= last) & (windows[0] > 0)
    forward, error = np.where(is_known, windows, np.nan) * 365 / _VIX_DAYS
    columns = {
        "trade_date": today,
        "days": days,
        "horizon_date": dates[:, :CURVE_DAYS],
        "volatility": 100 * np.sqrt(np.maximum.accumulate(np.maximum(totals, 0), axis=1) * 365 / days),
        "forward_variance": forward,
        "forward_variance_se": error,
    }
    return pl.DataFrame({name: np.broadcast_to(x, ends.shape)[ends <= last] for name, x in columns.items()})
