from datetime import date

import numpy as np
import polars as pl
import pytest

from assets.simulation.market import simulate_market, true_prices
from tests.analytics.plain_strips import plain_black
from tests.assets.marts.option_market import (
    CONVEXITY,
    DAY,
    FUTURE,
    MODELS,
    VOLVOL,
    build,
    futures_of,
    inputs_of,
    one,
    quotes_of,
    years_to,
)
from tests.homes import Tables

SURFACE, SMILES = "marts.surface_expiries_daily", "marts.surface_smiles_daily"
CURVE, PARAMETERS = "marts.variance_curve_daily", "marts.surface_parameters_daily"
JULY, YAHOO_DAY = date(2024, 7, 17), date(2023, 10, 27)


@pytest.fixture(scope="module")
def marts():
    return build(inputs_of(quotes_of()))


def test_flat_smiles_give_their_closed_forms(marts):
    row = one(marts[CONVEXITY], method="surface", expiry_date=JULY)
    correction = (FUTURE / 100) ** 2 * np.expm1(VOLVOL**2 * years_to(DAY, JULY, "VIX"))
    assert row["convexity_correction"] == pytest.approx(correction, rel=2e-3)
    # This market's variance runs by the calendar, which is far from the usual clock.
    assert row["upper_bound"] == pytest.approx(20, abs=2 * row["upper_bound_se"])
    assert row["bound_bid"] < row["model_free_future"] < row["upper_bound"] < row["bound_ask"]
    assert (row["status"], row["spx_expiries"], row["upper_bound_smile"]) == ("ok", "all", None)
    assert one(marts[PARAMETERS], trade_date=DAY)["closed_day_weight"] > 0.1
    assert one(marts[CURVE], days=106)["volatility"] == pytest.approx(20, abs=0.05)
    assert marts[CURVE]["horizon_date"].max() == date(2024, 12, 19)
    smile = marts[SMILES].filter(underlying="VIX", expiry_date=JULY)["implied_volatility"]
    assert smile.to_list() == pytest.approx([100 * VOLVOL] * len(smile), rel=3e-3)


def test_the_fit_never_sees_a_settlement(marts):
    other = build(inputs_of(quotes_of(), futures=futures_of(DAY, settle=30)))
    columns = ["upper_bound", "upper_bound_se", "model_free_future", "model_free_future_se"]
    assert other[CONVEXITY][columns].equals(marts[CONVEXITY][columns])


def test_a_stale_quote_widens_the_error_of_the_method_that_it_moves(marts):
    is_stale = pl.col("strike") == pl.col("strike").filter(pl.col("strike") < 4900).max().over("expiry_date")
    factor = (
        pl.when(is_stale, root="SPX", expiry_date=date(2024, 8, 16), option_type="P").then(2.5).otherwise(1)
    )
    stale = build(inputs_of(quotes_of().with_columns(pl.col("bid", "ask") * factor)))
    assert one(stale[PARAMETERS], trade_date=DAY)["quotes_left_out"] == 1
    before, after = (
        {method: one(rows[CONVEXITY], method=method, expiry_date=JULY) for method in ("cboe", "surface")}
        for rows in (marts, stale)
    )
    assert after["surface"]["upper_bound"] == pytest.approx(before["surface"]["upper_bound"], abs=0.002)
    moved = after["cboe"]["upper_bound"] - before["cboe"]["upper_bound"]
    assert 1 < moved < 2 * after["cboe"]["upper_bound_se"]


def test_a_lone_expiry_gives_a_smile_but_no_curve():
    marts = build(inputs_of(quotes_of().filter(root="SPX", expiry_date=date(2024, 6, 21))))
    assert (marts[CURVE].height, marts[SMILES].height > 10) == (0, True)
    assert marts[PARAMETERS]["status"].item() == "fewer than 2 usable SPX expiries"
    assert marts[CONVEXITY].filter(method="surface")["status"].str.starts_with("no usable SPX").all()


@pytest.mark.parametrize("seed", range(4))
def test_junk_quotes_trip_no_blocking_rule_and_leave_no_value_without_an_error(seed):
    rng = np.random.default_rng(seed)
    quotes = quotes_of(volatility=lambda years: rng.uniform(0.1, 0.4))
    factor = pl.Series(rng.choice([1, 0, 3, 0.3], quotes.height, p=[0.85, 0.05, 0.05, 0.05]))
    marts = build(
        inputs_of(quotes.with_columns(pl.col("bid", "ask") * factor).sample(fraction=0.7, seed=seed))
    )
    for table in (*MODELS[0].tables[2:], *MODELS[2].tables):
        for rule in table.rules:
            assert rule.severity != "block" or marts[table.name].select(rule.passes.all()).item(), rule.name
    for price in ("upper_bound", "model_free_future"):
        assert marts[CONVEXITY].filter(pl.col(price) > 0, pl.col(f"{price}_se").is_null()).is_empty()


@pytest.mark.slow
def test_on_a_market_with_stale_quotes_and_cut_strikes(tmp_path):
    same = {"days": 8, "history_days": 0, "seed": 5, "market": "realistic"}
    simulate_market(tmp_path / "files", quotes_per_day=4000, stale_quotes=0.02, cut_strikes=True, **same)
    rows = Tables(tmp_path / "home", [tmp_path / "files/chains"])[CONVEXITY]
    rows = rows.join(true_prices(**same), on=["trade_date", "expiry_date"]).drop_nulls("model_free_future")
    rows = rows.with_columns(miss=(pl.col("model_free_future") - pl.col("true_settlement")).abs())
    surface, cboe = rows.filter(method="surface"), rows.filter(method="cboe")
    assert surface.height >= cboe.height > 40
    assert surface["miss"].mean() < cboe["miss"].mean() / 2
    assert (surface["miss"] < 2 * surface["model_free_future_se"]).mean() > 0.9
    assert surface["model_free_future_se"].median() < 0.3
    # Errors that are too wide would call every future in line. This market lacks the noise of real quotes.
    without_noise = (
        surface["model_free_future_se"] ** 2 - (0.0067 * surface["model_free_future"]) ** 2
    ).sqrt()
    assert (surface["miss"] > without_noise).mean() > 0.1


def test_real_smiles_as_published_allow_no_arbitrage(real):
    key = ["trade_date", "underlying", "root", "expiry_date"]
    points = (
        real[SMILES].join(real[SURFACE].select(*key, "minutes_to_expiry"), on=key).sort(*key, "moneyness")
    )
    strike, volatility, minutes = points["moneyness", "implied_volatility", "minutes_to_expiry"].to_numpy().T
    points = points.with_columns(put=plain_black(1, strike, minutes / 525_600, volatility / 100, False, 0))
    slope = pl.col("put").diff() / pl.col("moneyness").diff()
    assert points.select(slope.diff().over(key).min()).item() > -1e-7
    by_time = points.filter(underlying="SPX").sort("minutes_to_expiry")
    assert by_time.select(pl.col("put").diff().over("trade_date", "moneyness").min()).item() > -1e-9


def test_real_curves_pass_near_the_vix_and_give_small_errors(real):
    vix = real["marts.vol_indices_daily"].filter(index_name="VIX").drop_nulls("computed")
    rows = real[CURVE].filter(days=30).join(vix, on="trade_date")
    # The VIX draws a line between two Fridays, and so counts a part of a weekend as trading time.
    assert rows.height >= 10 and (rows["volatility"] / rows["computed"] - 1).abs().max() < 0.04
    front = real[CONVEXITY].filter(pl.col("contract_rank") <= 3, method="surface")
    assert front.group_by("contract_rank").agg(pl.median("upper_bound_se"))["upper_bound_se"].max() < 0.3


def test_stale_quotes_of_a_real_chain_break_no_bound(real):
    rows = real[CONVEXITY].filter(trade_date=YAHOO_DAY, is_monthly=True)
    june = {method: one(rows, method=method, expiry_date=date(2024, 6, 18)) for method in ("cboe", "surface")}
    assert june["cboe"]["violates_upper_bound"] and june["cboe"]["upper_bound_se"] > 2
    assert 23 < june["surface"]["upper_bound"] < 26
    assert not rows.filter(method="surface")["violates_upper_bound"].any()


def test_a_real_vix_chain_cut_at_40_moves_prices_by_less_than_two_errors(real):
    quotes = real["staging.option_quotes"].filter(trade_date=YAHOO_DAY)
    quotes = quotes.filter((pl.col("underlying") == "SPX") | (pl.col("strike") <= 40))
    cut = build(inputs_of(quotes, curve=real["staging.treasury_curve"]))[CONVEXITY]
    rows = cut.join(real[CONVEXITY], on=["trade_date", "expiry_date", "method"]).filter(method="surface")
    scores = (rows["model_free_future"] - rows["model_free_future_right"]) / rows["model_free_future_se"]
    assert scores.count() == 8 and scores.abs().max() < 2
