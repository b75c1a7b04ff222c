"""The smiles of one real SPX chain, fitted to every other strike and judged on the rest.

The peers are handed forwards and implied volatilities. Our time includes finding those, screening the quotes,
removing arbitrage and integrating.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.interpolate import CubicSpline

from analytics.black import implied_volatility
from analytics.expiries import MINUTES_PER_YEAR
from analytics.surface.fit import Surface, fit_surface
from assets.marts.options.strip_layout import STRIP_KEY, lay_out
from benchmarks.markets import fresh
from benchmarks.measure import FOLDER, WORK, Comparison, fastest_call, market_data, peer_python, run_command
from tests.homes import Tables

_CHAIN = "chains/spx-2026/2026-07-28.csv.gz"


def compare() -> Iterator[Comparison]:
    tables = Tables(fresh("smiles"), [market_data() / _CHAIN])
    expiries = (
        tables["marts.surface_expiries_daily"]
        .join(tables["marts.option_expiries_daily"].select(*STRIP_KEY, "rate"), on=STRIP_KEY)
        .filter(pl.col("days_to_expiry") <= 365, status="ok")
        .sort(STRIP_KEY)
        .with_row_index("expiry")
        .with_columns(years=pl.col("minutes_to_expiry") / MINUTES_PER_YEAR, chain=0, is_vix=False)
    )
    quotes = (
        tables["staging.option_quotes"]
        .join(expiries.select(*STRIP_KEY, "expiry", "forward", "years", "rate"), on=STRIP_KEY)
        .sort(*STRIP_KEY, "strike", "option_type")
        .with_columns(is_held=pl.col("strike").rank("dense").over("expiry") % 2 == 0)
    )
    layout = lay_out(quotes.filter(~pl.col("is_held")))
    strikes, *sides = layout.arrays.values()
    seconds, surface = fastest_call(lambda: fit_surface(expiries, layout.starts, strikes, tuple(sides)), 20)
    points = _volatilities(quotes)
    error = _error(surface, points.filter("is_held"))
    file = WORK / "smiles.npz"
    np.savez(file, **{column.name: column.to_numpy() for column in points})
    python = peer_python("smile-requirements", "3.13")
    lines = run_command(python, FOLDER / "peers/smile_libraries.py", file).output.splitlines()
    for name, their_seconds, their_error in map(str.split, lines):
        work = f"{expiries.height} smiles of a real chain"
        yield Comparison(work, name, 1e3 * seconds, 1e3 * float(their_seconds), "ms", 1)
        yield Comparison("their mean error", name, 100 * error, 100 * float(their_error), "points", 1)


def _volatilities(quotes: pl.DataFrame) -> pl.DataFrame:
    """At the mid of the options that are out of the money and have a bid."""
    is_call = pl.col("option_type") == "C"
    rows = quotes.filter(pl.col("bid") > 0, is_call == (pl.col("strike") > pl.col("forward")))
    price = pl.col("mid") * (pl.col("rate") * pl.col("years")).exp()
    volatility = implied_volatility(*rows.select(price, "forward", "strike", "years", is_call))
    logs = (pl.col("strike") / pl.col("forward")).log()
    return rows.select("expiry", "years", "is_held", logs=logs, volatility=volatility).drop_nans()


def _error(surface: Surface, held: pl.DataFrame) -> float:
    """Through the points that marts.surface_smiles_daily publishes."""
    misses = []
    for (expiry,), rows in held.group_by("expiry"):
        points = surface.points(np.array([expiry]))
        smile = CubicSpline(points["moneyness"].log(), points["deviation"])
        misses.append(smile(rows["logs"]) / np.sqrt(rows["years"][0]) - rows["volatility"].to_numpy())
    return float(np.abs(np.concatenate(misses)).mean())
