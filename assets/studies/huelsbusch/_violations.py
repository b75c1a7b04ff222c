"""Hülsbusch's section 3.4: short futures outside their bounds, and the smiles around those days."""

from datetime import timedelta

import numpy as np
import polars as pl

from analytics.calendars import options_calendar
from assets.studies.framework import Results
from assets.studies.framework.frames import complete_rows
from assets.studies.huelsbusch._descriptives import write_mean
from assets.studies.huelsbusch._panel import BOUNDS, CHAINS, METHODS, POST_CRISIS

_OFFSETS = {"2 days before": -2, "1 day before": -1, "on the day": 0, "1 day after": 1, "2 days after": 2}
_OPTION = ["underlying", "root", "expiry_date"]
_NEEDS_EVENTS = f"{CHAINS}, from 2010, on consecutive days around broken bounds"


def bound_violations(rows: pl.DataFrame, results: Results) -> None:
    """How often and how far, and Figure 5. BKM's variance raises both bounds, so Cboe's is shown too."""
    nearest = rows.filter(bucket="T1")
    for method in METHODS:
        for row, (flag, bound) in BOUNDS.items():
            front = nearest.drop_nulls(f"{flag}_{method}")
            broken = front.filter(f"{flag}_{method}")
            errors = 100 * (broken[f"{bound}_{method}"] / broken["future"] - 1).to_numpy()
            results.plot("Figure 5", row, broken["trade_date"], errors, panel=method)
            with (
                results.exhibit("Bound violations", needs=CHAINS, variant=method) as table,
                table.attempt(row=row) as part,
            ):
                part.uses(front)
                part.cell(row, "share of days", 100 * broken.height / front.height, n_obs=front.height)
                if broken.is_empty():
                    part.cell(row, "mean error", None, n_obs=0, status="the bound was never broken")
                else:
                    part.cell(row, "mean error", errors.mean(), n_obs=broken.height)
                    squared = 100 * ((1 + errors / 100) ** 2 - 1)
                    part.cell(row, "mean error of squared prices", squared.mean(), n_obs=broken.height)


def smile_reactions(rows: pl.DataFrame, smiles: pl.DataFrame, lags: int | None, results: Results) -> None:
    """Figure 6, and tests of its message. Each event follows the same expiry through its five days."""
    period = results.sample.within(POST_CRISIS, results.sample.end)
    front = period.cut(rows).filter(bucket="T1").drop_nulls("squared_error")
    smiles = complete_rows(
        results.sample.cut(smiles), *_OPTION, "snapshot", "moneyness", "implied_volatility", "weight"
    )
    for underlying in ("SPX", "VIX"):
        market = smiles.filter(underlying=underlying, snapshot="close")
        options = _replicating_expiries(front, market)
        for event, (flag, _) in BOUNDS.items():
            events = options.filter(f"{flag}_bkm")
            if events.height:
                window = {label: _around(events, market, offset) for label, offset in _OFFSETS.items()}
                _plot_smiles(
                    {"average": _around(options, market, 0)} | window, f"{underlying}, {event}", results
                )
            with results.exhibit("Smile reactions", needs=_NEEDS_EVENTS, panel=event, period=period) as table:
                for label in (label for label, offset in _OFFSETS.items() if offset):
                    with table.attempt(row=label, column=underlying) as part:
                        part.uses(events)
                        changes = part.uses(_level_changes(window["on the day"], window[label]))
                        write_mean(part, label, underlying, changes["change"], lags)


def next_day_changes(front: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    """`change` of one market's at-the-money volatility from each `trade_date` to the next trading day."""
    money = smiles.filter(snapshot="close", moneyness=0).drop_nulls("implied_volatility")
    options = _replicating_expiries(front, money)
    return _level_changes(_around(options, money, 0), _around(options, money, 1))


def _replicating_expiries(front: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    """The expiry nearest to the future's: its own VIX options, and the shorter of its two SPX strips."""
    listed = smiles.select("trade_date", *_OPTION).unique()
    gap = (pl.col("expiry_date") - pl.col("settlement")).abs()
    return (
        front.select("trade_date", *(f"{flag}_bkm" for flag, _ in BOUNDS.values()), settlement="expiry_date")
        .join(listed, on="trade_date")
        .filter(gap <= timedelta(weeks=1))
        # Of two roots with one date, the standard one has the shorter name.
        .sort("trade_date", gap, "expiry_date", "root")
        .unique("trade_date", keep="first", maintain_order=True)
    )


def _around(options: pl.DataFrame, smiles: pl.DataFrame, offset: int) -> pl.DataFrame:
    """These options' smiles `offset` trading days away, under the date of the event."""
    days = options["trade_date"].to_numpy().astype("datetime64[D]")
    quoted = np.busday_offset(days, offset, roll="backward", busdaycal=options_calendar())
    wanted = options.select("trade_date", *_OPTION, quoted=pl.Series(quoted, dtype=pl.Date))
    found = wanted.join(smiles.rename({"trade_date": "quoted"}), on=["quoted", *_OPTION])
    return found.sort("trade_date", "moneyness")


def _plot_smiles(curves: dict[str, pl.DataFrame], panel: str, results: Results) -> None:
    """Each curve is one kernel regression over all its days: a day's estimate counts by its kernel weight."""
    weight = pl.col("weight")
    mean = (pl.col("implied_volatility") * weight).sum() / weight.sum()
    for series, points in curves.items():
        pooled = points.group_by("moneyness", maintain_order=True).agg(mean).sort("moneyness")
        results.plot("Figure 6", series, pooled["moneyness"], pooled["implied_volatility"], panel)


def _level_changes(event: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """At-the-money volatility on the other day, less that on the day of the event."""
    pairs = event.filter(moneyness=0).join(other.filter(moneyness=0), on="trade_date", maintain_order="left")
    return pairs.select(
        "trade_date", change=pl.col("implied_volatility_right") - pl.col("implied_volatility")
    )
