import numpy as np
import polars as pl
import pytest

from assets.errors import UsageError, UserError
from orchestration.backtesting import backtest, grid
from tests.assets.backtests.market import DAYS, rule

SQL = """
    select trade_date, $month as instrument, -0.3 as weight from staging.series
    where series = 'VIX' and value > $level
"""
VALUES = {"level": np.array([15, 20, 99]), "month": ["M1", "M3"]}
SPAN = {"start": DAYS[0], "end": DAYS[-1]}


def noise(seed):
    return rule(DAYS, weight=np.random.default_rng(seed).normal(0, 0.2, len(DAYS)))


def test_each_row_is_the_backtest_of_that_variant(published):
    search = grid(published, SQL, VALUES, SPAN | {"interest": True})
    assert search.results["level", "month"].rows()[:3] == [(15, "M1"), (15, "M3"), (20, "M1")]
    alone = backtest(published, SQL, SPAN | {"interest": True, "parameters": {"level": 20, "month": "M3"}})
    assert search[3].daily["equity"].to_numpy() == pytest.approx(alone.daily["equity"].to_numpy())
    names = ("annual_return", "sharpe", "sharpe_se", "max_drawdown", "costs")
    assert search.results[names].row(3) == pytest.approx(alone.summary[names].row(0))
    assert search.results["sharpe"].is_null().to_list() == [False] * 4 + [True] * 2
    assert search.best.sharpe == pytest.approx(search.results["sharpe"].max())


def test_a_function_and_a_frame_with_parameters_give_the_same(published):
    rows = pl.concat(noise(seed).with_columns(seed=seed) for seed in range(3)).sort(
        "trade_date", maintain_order=True
    )
    assert grid(published, rows, ["seed"], {}).results.equals(
        grid(published, noise, {"seed": range(3)}, {}).results
    )


def test_the_best_of_many_rules_without_merit_does_not_survive(published):
    search = grid(published, noise, {"seed": range(100)}, {"cost": 0})
    assert search.best.sharpe > 2 * search.best.sharpe_se
    assert search.deflated_confidence < 0.95
    assert search.superior_ability(against_rival=False) > 0.05
    assert "may be luck" in repr(search)


def test_declared_tries_deflate_alike_variants_no_less_than_one_rule(published):
    def sized(size):
        return noise(0).with_columns(pl.col("weight") * size)

    search = grid(published, sized, {"size": [1, 1.01]}, {"tries": 50})
    alone = backtest(published, sized, {"tries": 50, "parameters": {"size": 1}})
    assert search.luck == pytest.approx(alone.sharpe - alone.deflated_sharpe, rel=0.01)


def test_a_grids_best_needs_two_errors_as_one_rule_does(published, monkeypatch):
    search = grid(published, noise, {"seed": range(2)}, {})
    for errors, said in ((1.9, "which may be luck"), (2.1, "which is over two errors above zero")):
        monkeypatch.setattr(type(search), "deflated_sharpe", errors * search.best.sharpe_se)
        assert said in " ".join(repr(search).split())


def test_a_planted_rule_survives(published, frames):
    stocks = frames["staging.series"].filter(series="SPX")["value"]
    foresight = noise(0).with_columns(pl.col("weight") - 5 * stocks.pct_change().shift(-2).fill_null(0))
    search = grid(
        published, lambda seed: noise(seed) if seed else foresight, {"seed": range(100)}, {"cost": 0}
    )
    assert search.deflated_confidence > 0.95
    assert search.superior_ability() < 0.05
    assert set(search.choices(252)["seed"]) == {0}
    assert "most often a leak" in search.best.notes[0]


def test_walking_forward_chooses_from_the_past_and_pays_for_each_switch(published):
    search, first, every = grid(published, noise, {"seed": range(8)}, {}), 100, 50
    returns = np.array([search[n].daily["excess_return"] for n in range(8)])
    days = range(first, len(DAYS) - 1, every)
    expected = [int((returns[:, :day].mean(1) / returns[:, :day].std(1)).argmax()) for day in days]
    assert search.choices(first, every).rows() == [(DAYS[d], n) for d, n in zip(days, expected, strict=True)]
    assert len(set(expected)) > 1
    stitched = pl.concat(noise(seed)[day : day + every] for day, seed in zip(days, expected, strict=True))
    walked = search.walk_forward(first, every).daily["equity"].to_numpy()
    assert walked == pytest.approx(backtest(published, stitched, {}).daily["equity"].to_numpy())


def test_a_ruined_variant_is_never_the_best(published):
    search = grid(published, lambda size: rule(DAYS[:60], weight=size), {"size": [-60, 60, 0.1, -0.1]}, {})
    assert search.results["is_ruined"].to_list() == [True, True, False, False]
    assert abs(search.best.settings.parameters["size"]) == 0.1


def test_a_variant_that_peeks_is_refused(published):
    sql = """select trade_date, 'M1' as instrument,
        coalesce(sign(value - lag(value, $days) over (order by trade_date)), 0) as contracts
        from staging.series where series = 'SPX'"""
    with pytest.raises(UserError, match="uses later data"):
        grid(published, sql, {"days": [1, -2, 3]}, {})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"level": [15], "month": ["M1", "M0"]}, "row 1 of the rule with level = 15, month = M0"),
        ({"level": [], "month": "M1"}, "level has no values"),
        (VALUES | {"other": 1}, r"no parameter \$other"),
        (["level"], "each parameter's values"),
    ],
)
def test_a_wrong_grid_says_why(published, parameters, message):
    with pytest.raises(UsageError, match=message):
        grid(published, SQL, parameters, {})
