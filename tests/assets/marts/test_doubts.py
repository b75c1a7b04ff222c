from datetime import date

import polars as pl
import pytest

from assets.marts.doubts import doubted_status
from assets.marts.pricing import convexity, fair_value, upper_bounds, verdicts
from assets.model import Inputs
from tests.assets.marts import option_market
from tests.assets.marts.ou_market import failed_rules, table

DAY, EXPIRY = option_market.DAY, date(2024, 5, 22)
MODELS = [module.MODELS[0] for module in (convexity, upper_bounds, verdicts, fair_value)]


@pytest.fixture(scope="module")
def market():
    inputs = option_market.inputs_of(option_market.quotes_of())
    futures = inputs["marts.futures_daily"].with_columns(is_monthly=True)
    return inputs | option_market.build(inputs) | {"marts.futures_daily": futures}


def front_rows(tables, subject, day=DAY, expiry=EXPIRY, doubted_day=None, **more):
    doubt = {"trade_date": doubted_day or day, "subject": subject, "kind": "index", "effect": "doubted"}
    tables = tables | {"raw.doubted_rows": table("raw.doubted_rows", pl.DataFrame([doubt | more]))}
    for model in MODELS:
        tables |= model.run(Inputs(tables))
    rows = [tables[model.name].filter(trade_date=day, expiry_date=expiry) for model in MODELS[1:]]
    for model, own in zip(MODELS[1:], rows, strict=True):
        assert "block" not in failed_rules(model.tables[0], own).values()
    return [own.row(0, named=True) for own in rows]


@pytest.mark.parametrize(("subject", "is_the_bounds"), [("VIX chain", False), ("SPX chain", True)])
def test_a_doubt_reaches_what_rests_on_it_and_nothing_else(market, subject, is_the_bounds):
    bound, verdict, value = front_rows(market, subject)
    assert bound["status"] == (f"doubtful input: {subject}" if is_the_bounds else "ok")
    assert (
        bound["violates_upper_bound"] is value["violates_upper_bound"] is (None if is_the_bounds else False)
    )
    assert (verdict["status"], verdict["verdict"]) == (f"doubtful input: {subject}", None)
    assert value["status"].startswith(f"doubtful input: {subject}; under a year")


@pytest.mark.parametrize("leaves_gap", [True, False])
def test_a_bound_from_the_indices_that_are_left_is_in_doubt(market, leaves_gap):
    tables = market | {"staging.series": option_market.series_of(DAY, VIX=20, VIX6M=21)}
    tables |= {name: tables[name].clear() for name in MODELS[0].inputs if "expiries_daily" in name}
    bound, *_ = front_rows(tables, "VIX3M", effect="held back", leaves_gap=leaves_gap)
    assert bound["status"] == ("doubtful input: VIX3M" if leaves_gap else "ok")


@pytest.mark.slow
def test_a_doubtful_vvix_reaches_the_fair_value_also_when_it_is_carried_over(real):
    day, before = date(2016, 3, 2), date(2016, 3, 1)
    names = {name for model in MODELS for name in model.inputs} - {"staging.monthly_expiries"}
    tables = {
        name: real[name].filter(pl.col("trade_date").is_between(date(2014, 1, 1), day)) for name in names
    }
    is_missing = (pl.col("series") == "VVIX") & (pl.col("trade_date") == day)
    tables["staging.series"] = tables["staging.series"].filter(~is_missing)
    tables["staging.monthly_expiries"] = real["staging.monthly_expiries"]
    bound, _, value = front_rows(tables, "VVIX", day, date(2016, 3, 16), before)
    assert (bound["status"], value["violates_upper_bound"]) == ("ok", False)
    assert (value["status"], value["verdict"]) == ("doubtful input: VVIX", None)


@pytest.mark.parametrize(
    ("status", "listed", "result"),
    [
        ("ok", "", "ok"),
        ("no price", None, "no price"),
        ("ok", "VIX", "doubtful input: VIX"),
        ("no price", "VIX", "doubtful input: VIX; no price"),
        ("doubtful input: VIX", "VVIX, VIX", "doubtful input: VIX, VVIX"),
        ("doubtful input: VIX; no price", "VVIX", "doubtful input: VIX, VVIX; no price"),
    ],
)
def test_doubts_add_up_in_one_list(status, listed, result):
    assert pl.select(doubted_status(pl.lit(listed, pl.String), pl.lit(status))).item() == result
