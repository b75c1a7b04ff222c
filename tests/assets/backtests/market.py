"""A made-up market of three years, as frames and as a published file, and a plain loop that trades in it."""

from collections import defaultdict
from datetime import date, timedelta

import duckdb
import numpy as np
import polars as pl

from analytics.calendars import options_days, vix_monthly_expiries
from assets.backtests import running
from assets.backtests.market import market_from
from assets.backtests.result import About
from assets.backtests.settings import Settings
from orchestration.engine.store.ledger import format_version

DAYS = options_days(date(2021, 1, 4), date(2023, 12, 15))
EXPIRIES = vix_monthly_expiries(DAYS[0], date(2024, 12, 31))
BETA = -3


def tables(seed=0, holes=0.0, days=DAYS):
    """Each future moves by BETA times the S&P 500, and by noise of its own."""
    random = np.random.default_rng(seed)
    stocks, rows = random.normal(0, 0.01, len(days)), []
    for expiry in EXPIRIES:
        prices = 20 * np.cumprod(1 + BETA * stocks + random.normal(0, 0.005, len(days)))
        is_priced = random.random(len(days)) >= holes
        rows += [
            (day, expiry, float(price) if has_price else None, 1_000_000)
            for day, price, has_price in zip(days, prices, is_priced, strict=True)
            if 0 <= (expiry - day).days < 270
        ]
    futures = pl.DataFrame(rows, ["trade_date", "expiry_date", "settle", "volume"], orient="row")
    is_live = pl.col("expiry_date") > pl.col("trade_date")
    futures = futures.sort("trade_date", "expiry_date").with_columns(
        contract_rank=pl.when(is_live).then(is_live.cum_sum().over("trade_date")),
        realized_settlement=pl.col("settle").filter(~is_live).first().over("expiry_date"),
    )
    values = {"SPX": 4000 * np.cumprod(1 + stocks), "DGS3MO": np.full(len(days), 5.0)}
    values["VIX"] = 20 + 5 * np.sin(np.arange(len(days)) / 20) + random.normal(0, 1, len(days))
    series = pl.concat(
        pl.DataFrame({"series": name, "trade_date": days, "value": v}) for name, v in values.items()
    )
    return {"marts.futures_daily": futures, "staging.series": series}


def publish(home, frames, is_simulated=False):
    tuesdays = [day for day in DAYS if day.weekday() == 1]
    frames = frames | {
        "meta.warehouse": pl.DataFrame(
            {"is_simulated": [is_simulated], "format_version": [format_version()]}
        ),
        "staging.trading_days": pl.DataFrame({"trade_date": options_days(DAYS[0], date(2025, 6, 1))}),
        "staging.monthly_expiries": pl.DataFrame({"expiry_date": EXPIRIES}),
        "studies.premium": pl.DataFrame({"estimate": [20.0]}),
        "marts.positions_weekly": pl.DataFrame(
            {
                "report_date": tuesdays,
                "known_on": [day + timedelta(days=3) for day in tuesdays],
                "net": np.random.default_rng(0).normal(size=len(tuesdays)),
            }
        ),
    }
    frames["staging.positions"] = frames["marts.positions_weekly"].drop("known_on")
    home.path.mkdir(parents=True, exist_ok=True)
    home.database.unlink(missing_ok=True)
    with duckdb.connect(home.database) as db:
        for name, frame in frames.items():
            db.register("frame", frame.to_arrow())
            db.execute(f"create schema if not exists {name.split('.')[0]}; create table {name} as from frame")
    return home


def rule(days, instrument="M1", **amount):
    return pl.DataFrame({"trade_date": days, "instrument": instrument, **amount})


def backtest(rows, frames, **settings):
    return running.backtest(rows, market_from(*frames.values()), Settings.of(settings), About())


def plain_loop(rows, frames, lag=1, cost=0.025, capital=100_000, whole_contracts=False, interest=False):
    """Each day's equity, for a rule in ranks and dated contracts. It shares no code with the engine."""
    prices = {(d, e): p for d, e, p in frames["marts.futures_daily"][:, :3].rows() if p}
    days = [day for day in DAYS if min(prices)[0] <= day <= max(prices)[0]]
    orders = defaultdict(list)
    for day, instrument, amount in rows.rows():
        if day in days and days.index(day) + lag < len(days):
            orders[days[days.index(day) + lag]].append((instrument, amount))
    held, marks, equity, is_ruined, path = defaultdict(float), {}, capital, False, {}
    opened = min(day for day in rows["trade_date"] if day in days)
    for before, day in zip([days[0], *days], days, strict=False):
        if interest and day > opened and not is_ruined:
            equity *= (1 + 0.05 * 91 / 365) ** ((day - before).days / 91)
        for expiry in EXPIRIES:
            if (day, expiry) in prices:
                equity += 1000 * held[expiry] * (prices[day, expiry] - marks.get(expiry, 0))
                marks[expiry] = prices[day, expiry]
            if expiry <= day:
                held[expiry] = 0
        wanted = defaultdict(float)
        for name, amount in orders[day]:
            expiry = (
                [e for e in EXPIRIES if e > day][int(name[1]) - 1]
                if name[0] == "M"
                else date.fromisoformat(name)
            )
            if expiry in marks:
                wanted[expiry] += amount * (equity / marks[expiry] / 1000 if "weight" in rows.columns else 1)
        open_ = [expiry for expiry in EXPIRIES if expiry > day and (day, expiry) in prices]
        target = {e: round(wanted[e]) if whole_contracts else wanted[e] for e in open_}
        is_ruined = is_ruined or equity <= 1000 * cost * sum(abs(target[e] - held[e]) for e in open_)
        for expiry in open_:
            size = 0 if is_ruined else target[expiry]
            equity -= 1000 * cost * abs(size - held[expiry])
            held[expiry] = size
        path[day] = equity
    return path
