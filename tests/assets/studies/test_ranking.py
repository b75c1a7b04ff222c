from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics.diebold_mariano import diebold_mariano
from assets.marts.pricing.model_fits import FitOptions
from assets.model import Inputs
from assets.studies.ranking import MODEL, RankingOptions
from assets.studies.ranking._methods import (
    CBOE,
    FREE,
    FROM_PAST_FUTURES,
    INDICES,
    LEAST_SQUARES,
    METHODS,
    MOVED,
    SPOT,
    USUAL_RATIO,
    YESTERDAY,
    prices_side_by_side,
    with_prices_on,
)
from orchestration.loader.registry import model_of
from tests.assets.marts.ou_market import (
    FIRST_CHAIN_DAY,
    FIRST_FUTURES_DAY,
    KEY,
    ou_market,
    table,
    until,
    with_marts,
)

NOISE = {"CEVJ": 0.01, "CEV": 0.5, "CIRJ": 1.0, "CIR": 2.0}


@pytest.fixture(scope="module")
def tables():
    tables = with_marts(ou_market())
    futures, random = tables["marts.futures_daily"], np.random.default_rng(0)
    prices = pl.concat(
        futures.select(
            *KEY, model=pl.lit(model), model_price=futures["settle"] + random.normal(0, size, len(futures))
        )
        for model, size in NOISE.items()
    )
    estimates = futures.select(*KEY, expected_settle=futures["settle"] + random.normal(0, 0.1, len(futures)))
    return tables | {
        "marts.model_prices_daily": table("marts.model_prices_daily", prices),
        "marts.carry_daily": table("marts.carry_daily", estimates),
    }


def run(tables, **options):
    cells = MODEL.run(Inputs(tables), RankingOptions(**options))[MODEL.name]
    assert not cells.select(MODEL.tables[0].key).is_duplicated().any()
    assert (cells["estimate"].is_null() == (cells["status"] != "ok")).all()
    return cells.sort("position")


def column(cells, variant, name, field="estimate"):
    rows = cells.filter(exhibit="Ranking", variant=variant, panel="all maturities", column_label=name)
    return dict(rows.select("row_label", field).iter_rows())


def test_planted_errors_are_measured_ranked_and_told_apart(tables):
    cells = run(tables)
    assert list(column(cells, "VIX only", "rank"))[:3] == ["Dupoyet CEVJ", "Dupoyet CEV", "Dupoyet CIRJ"]
    errors = column(cells, "VIX only", "root mean square error")
    assert {model: errors[f"Dupoyet {model}"] for model in NOISE} == pytest.approx(NOISE, rel=0.05)
    assert max(column(cells, "VIX only", "against the best", "p_value").values()) < 0.05


def test_the_correction_beats_the_bound_where_vermas_model_is_true(tables):
    cells = run(tables).filter(exhibit="Pairwise tests", variant="SPX chains", panel="absolute error")
    cell = cells.filter(row_label="upper bound, cboe", column_label="Verma ar1").row(named=True)
    assert cell["estimate"] > 0
    assert cell["p_value"] < 0.01


def test_the_test_takes_one_mean_loss_a_day(tables):
    rows = tables["marts.model_prices_daily"].pivot("model", index=KEY, values="model_price")
    rows = rows.join(tables["marts.upper_bounds_daily"], on=KEY)
    loss = {model: (pl.col(model) - pl.col("future")).abs() for model in NOISE}
    daily = rows.group_by("trade_date").agg(d=(loss["CIR"] - loss["CEVJ"]).mean()).sort("trade_date")
    cells, expected = run(tables), diebold_mariano(daily["d"])
    found = [
        column(cells, "VIX only", "against the best", f)["Dupoyet CIR"]
        for f in ("estimate", "std_error", "n_obs")
    ]
    assert found == pytest.approx([expected.mean_difference, expected.std_error, daily.height])


def test_one_methods_gap_is_a_gap_for_all_unless_it_is_excluded(tables):
    is_gap = (pl.col("model") == "CIR") & (pl.col("trade_date") < FIRST_CHAIN_DAY)
    gapped = tables | {"marts.model_prices_daily": tables["marts.model_prices_daily"].filter(~is_gap)}
    starts = column(run(gapped, exclude=["Dupoyet CIR"]), "VIX only", "rank", "sample_start")
    assert set(starts.values()) == {FIRST_FUTURES_DAY}
    cells = run(gapped)
    assert set(column(cells, "no chains", "mean error", "sample_start").values()) == {FIRST_CHAIN_DAY}
    assert len(set(column(cells, "no chains", "mean error", "n_obs").values())) == 1


def test_the_sample_without_chains_is_the_same_whether_or_not_chains_are_loaded(tables):
    without = with_marts(
        tables | {"marts.convexity_daily": tables["marts.convexity_daily"].filter(method="indices")}
    )
    assert (
        run(without)
        .filter(variant="no chains")
        .drop("position")
        .equals(run(tables).filter(variant="no chains").drop("position"))
    )


def test_the_short_reach_of_the_indices_costs_the_chains_no_contract(tables):
    cells = run(tables).filter(exhibit="Samples", variant="SPX chains", column_label="contract-days")
    counts = dict(cells["row_label", "estimate"].rows())
    assert counts["common sample"] == counts[CBOE]


def test_an_absent_method_is_named_and_the_rest_are_ranked():
    cells = run(with_marts(ou_market()) | {"marts.carry_daily": table("marts.carry_daily", pl.DataFrame())})
    assert len(column(cells, "no chains", "rank")) == 6
    assert "no observations" in cells.filter(variant="no chains", row_label="Dupoyet CIR")["status"].item()
    assert "SPX and VIX chains" in cells.filter(exhibit="Ranking", variant="all methods")["status"].item()


def test_a_short_sample_has_errors_but_no_tests(tables):
    cells = run(tables, start=date(2018, 6, 25)).filter(sample="custom")
    assert column(cells, "SPX chains", "rank")["Dupoyet CEVJ"] == 1
    assert all(
        "the sample has 5" in s for s in column(cells, "SPX chains", "against the best", "status").values()
    )


def test_methods_that_use_past_futures_are_never_ranked_with_the_others(tables):
    cells = run(tables)
    plain, apart = (set(column(cells, f"no chains{kind}", "rank")) for kind in ("", ", with past futures"))
    assert apart == set(FROM_PAST_FUTURES) - {FREE["indices"]}  # This market has no VVIX.
    assert plain.isdisjoint(apart)
    assert "Verma ar1" in column(cells, "no chains, with past futures", "mean absolute error")


def side_by_side(tables, bound=CBOE):
    prices = with_prices_on(bound, prices_side_by_side(tables), tables["marts.fair_value_daily"])
    return prices.sort(KEY)


def test_only_the_methods_kept_apart_change_with_the_futures(real):
    marts = [model_of(f"marts.{name}_daily") for name in ("convexity", "upper_bounds", "fair_value", "carry")]
    tables = {name: real[name] for model in (*marts, MODEL) for name in model.inputs}
    futures = tables["marts.futures_daily"]
    noise = np.random.default_rng(1).normal(0, 0.1, futures.height)
    shaken = tables | {"marts.futures_daily": futures.with_columns(pl.col("settle") + noise)}
    for model in marts:
        shaken |= model.run(Inputs(shaken))
    before, after = side_by_side(tables, INDICES), side_by_side(shaken, INDICES)
    assert all(before[method].count() for method in METHODS)
    changed = {method for method in METHODS if ((before[method] - after[method]).abs() > 1e-9).any()}
    assert changed == set(FROM_PAST_FUTURES)


def test_no_baseline_knows_the_price_that_it_is_scored_on_or_any_later_one(tables):
    day, baselines = date(2018, 2, 6), [MOVED, YESTERDAY, USUAL_RATIO, LEAST_SQUARES]
    known = until(tables, day)
    future = pl.when(trade_date=day).then(99.0).otherwise("future")
    known["marts.upper_bounds_daily"] = known["marts.upper_bounds_daily"].with_columns(future=future)
    cut, whole = (side_by_side(given).filter(trade_date=day).select(baselines) for given in (known, tables))
    assert cut.drop_nulls().height >= 5
    assert_frame_equal(cut, whole)


def test_the_baselines_agree_with_plain_calculations(tables):
    prices, day = side_by_side(tables), date(2018, 2, 6)
    vix = tables["staging.series"].filter(pl.col("trade_date") <= day, series="VIX")
    changes = prices.with_columns(pl.col("future", SPOT).diff().over("expiry_date").name.suffix(" change"))
    peers = changes.filter(pl.col("days_to_expiry").is_between(30, 59))
    today = peers.filter(trade_date=day).row(named=True)
    past = peers.filter(pl.col("trade_date").is_in(vix["trade_date"][-64:-1].implode()))
    moves = past[f"{SPOT} change"]
    assert today[YESTERDAY] == pytest.approx(today["future"] - today["future change"])
    beta = past["future change"].dot(moves) / moves.dot(moves)
    assert today[MOVED] == pytest.approx(today[YESTERDAY] + beta * today[f"{SPOT} change"])
    assert today[USUAL_RATIO] == pytest.approx(today[CBOE] * (past["future"] / past[CBOE]).mean())
    closes = vix["value"].to_numpy()[-1 - FitOptions().window_closes : -1]
    slope, constant = np.polyfit(closes[:-1], np.diff(closes), 1)
    mean, decay = -constant / slope, np.exp(252 * slope * today["days_to_expiry"] / 365)
    assert today[LEAST_SQUARES] == pytest.approx(mean + (today[SPOT] - mean) * decay)


def test_yesterday_is_never_an_older_day(tables):
    bounds = tables["marts.upper_bounds_daily"].remove(trade_date=date(2018, 2, 5))
    prices = side_by_side(tables | {"marts.upper_bounds_daily": bounds}).filter(trade_date=date(2018, 2, 6))
    assert prices[YESTERDAY].count() == prices[MOVED].count() == 0 < prices.height


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="no method is named 'CIR'"):
        RankingOptions(exclude=["CIR"])


def test_no_data_gives_reasons(tables):
    cells = run({name: frame.clear() for name, frame in tables.items()})
    assert cells["status"].str.contains("; needs ").all()
    assert cells.filter(exhibit="Ranking").height == 6


def test_on_the_simulated_market_the_model_free_prices_win(simulated):
    ranks = column(simulated[MODEL.name], "all methods", "rank")
    assert {"model-free, cboe", "model-free, bkm", "model-free, surface", "Verma ar1"} <= set(ranks)
    assert min(ranks, key=ranks.get).startswith("model-free")
