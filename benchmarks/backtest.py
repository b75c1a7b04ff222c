"""Short the short-term index while contango is over a threshold: one rule, and a grid of 1,000.

Both sides get the positions ready-made, and give each rule's equity and Sharpe ratio. vectorbt knows no
expiries, so it also gets the rolls worked out, in the two columns that are the least it needs: one for the
odd months and one for the even. Its compiled code is cached before anything is timed.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import vixhouse
from benchmarks.measure import (
    FOLDER,
    VIXHOUSE,
    WORK,
    Comparison,
    agree,
    fastest_call,
    fastest_command,
    market_data,
    peer_python,
    run_command,
)

_WEIGHT, _COST = -0.5, 0.025
_THRESHOLDS = {"one backtest": np.array([0.05]), "a grid of 1,000 backtests": np.linspace(-0.05, 0.1, 1000)}
# Until then the index rests on estimated prices.
_DAYS = """
    select trade_date, contango, expiry_1, expiry_2, weight_1, weight_2, one.settle as f1, two.settle as f2
    from marts.futures_indices_daily
    join marts.term_structure_daily using (trade_date)
    join marts.futures_daily as one using (trade_date)
    join marts.futures_daily as two using (trade_date)
    where index_name = 'short_term' and one.expiry_date = expiry_1 and two.expiry_date = expiry_2
        and trade_date >= date '2006-09-01'
    order by trade_date
"""
_OURS = {
    1: "result = house.backtest(rows, **span); answers = result.daily['equity'][-1:], [result.sharpe]",
    1000: "found = house.backtest_grid(rows, ['threshold'], **span).results; "
    "answers = found['final_equity'], found['sharpe']",
}


def compare() -> Iterator[Comparison]:
    home = WORK / "backtest-home"
    run_command(VIXHOUSE, "build", market_data() / "history", "--home", home)
    yield from compare_in(home)


def compare_in(home: Path) -> Iterator[Comparison]:
    house = vixhouse.open(home)
    days = house.sql(_DAYS)
    span = {"start": str(days["trade_date"][0]), "end": str(days["trade_date"][-1])}
    ours, theirs, answers = (WORK / f"backtest-{name}" for name in ("rows.parquet", "in.npz", "out.npz"))
    peer = (peer_python("vectorbt-requirements"), FOLDER / "peers/vectorbt_backtest.py", theirs, answers)
    for work, thresholds in _THRESHOLDS.items():
        is_short = days["contango"].to_numpy()[:, None] > thresholds
        rule, day = np.nonzero(is_short.T)
        rows = days.select("trade_date")[day].with_columns(
            instrument=pl.lit("short_term"), weight=_WEIGHT, threshold=thresholds[rule]
        )
        rows.write_parquet(ours)
        np.savez(theirs, weights=_WEIGHT * np.pad(is_short, ((1, 0), (0, 0)))[:-1], **_two_columns(days))

        code, names = _OURS[len(thresholds)], {"house": house, "rows": rows, "span": span}
        repeats = 20 if len(thresholds) == 1 else 3
        own, _ = fastest_call(lambda code=code, names=names: exec(code, names), repeats)
        other = float(run_command(*peer, repeats).output)
        for name, found in zip(("equity", "sharpe"), names["answers"], strict=True):
            agree(np.allclose(found, np.load(answers)[name], rtol=1e-9), name)
        yield Comparison(f"{work}, warm", "vectorbt", 1e3 * own, 1e3 * other, "ms", 1, is_speed_up=True)

        script = (
            f"import polars, vixhouse; house = vixhouse.open({str(home)!r}); span = {span}; "
            f"rows = polars.read_parquet({str(ours)!r}); {code}"
        )
        runs = fastest_command(sys.executable, "-c", script, repeats=3), fastest_command(*peer, 1, repeats=2)
        yield Comparison(
            f"{work}, new process", "vectorbt", *(r.seconds for r in runs), "s", 10, is_speed_up=True
        )


def _two_columns(days: pl.DataFrame) -> dict[str, np.ndarray]:
    """Each column's price, its share of the index's value, and the cost as a share of the price."""
    is_odd = (days["expiry_1"].dt.month() % 2 == 1).to_numpy()[:, None]
    prices, counts = (
        np.where(is_odd, pair, pair[:, ::-1])
        for pair in (days["f1", "f2"].to_numpy(), days["weight_1", "weight_2"].to_numpy())
    )
    values = prices * counts
    return {"prices": prices, "shares": values / values.sum(axis=1, keepdims=True), "fees": _COST / prices}
