"""A doubt about an input marks what is made from it."""

from datetime import timedelta

import polars as pl

from assets.model import Inputs
from assets.raw.quality.findings import DOUBTED
from expectations.validation import validate
from orchestration.commands._fair_value.sheet import Contract, Volatility, price_sheet
from orchestration.loader.registry import all_models
from tests.assets.raw.quality.markets import rows_of


def since(rows, day):
    return rows.filter(pl.col("trade_date") >= day) if "trade_date" in rows.columns else rows


def test_a_doubt_reaches_every_mart_made_from_it_and_breaks_no_rule(simulated):
    day = simulated["staging.option_chains"]["trade_date"].max()
    doubts = rows_of(
        DOUBTED, trade_date=[day] * 2, subject=["VIX", "SPX chain"], kind="index", effect="doubted"
    )
    marked = set()
    for model in all_models().values():
        if model.name.startswith("marts.") and DOUBTED.name in model.inputs:
            recent = {name: since(simulated[name], day - timedelta(days=45)) for name in model.inputs}
            rows = model.run(Inputs(recent | {DOUBTED.name: doubts}, is_simulated=True))[model.name]
            doubted = rows.filter(pl.col("status").str.starts_with("doubtful input: "))
            assert set(doubted["trade_date"]) <= {day}
            marked.update([model.name] * doubted.height)
            outcomes = validate(model.tables[0], doubted, stacked=True)
            assert [x.name for x in outcomes if x.severity == "block" and not x.passed] == []
    names = ("convexity", "upper_bounds", "fair_value", "term_structure", "vol_indices", "model_prices")
    assert marked >= {f"marts.{name}_daily" for name in names}


def test_a_doubt_reaches_the_fair_value_command():
    view = Volatility("ar1", kappa=4, sigma=20, status="doubtful input: VIX", is_doubted=True)
    contract = Contract(
        30, 20, "vin_vif", future=25, variance_kappa=5, upper_bound_se=0.1, volatilities=(view,)
    )
    (estimate,) = price_sheet(contract, approximate=False)["estimates"]
    assert (estimate["status"], estimate["verdict"]) == ("doubtful input: VIX", None)
    assert 19 < estimate["fair_value"] < 20
