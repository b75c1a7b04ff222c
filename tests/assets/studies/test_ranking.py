from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics.diebold_mariano import diebold_mariano
from assets.model import Inputs
from assets.studies.ranking import MODEL, RankingOptions
from tests.assets.marts.ou_market import FIRST_CHAIN_DAY, FIRST_FUTURES_DAY, KEY, ou_market, table, with_marts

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
    return tables | {"marts.model_prices_daily": table("marts.model_prices_daily", prices)}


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
    without = with_marts(tables | {"marts.convexity_daily": tables["marts.convexity_daily"].clear()})
    assert (
        run(without)
        .filter(variant="no chains")
        .drop("position")
        .equals(run(tables).filter(variant="no chains").drop("position"))
    )


def test_an_absent_method_is_named_and_the_rest_are_ranked():
    cells = run(with_marts(ou_market()))
    assert len(column(cells, "no chains", "rank")) == 5
    assert "no observations" in cells.filter(variant="no chains", row_label="Dupoyet CIR")["status"].item()
    assert "SPX and VIX chains" in cells.filter(exhibit="Ranking", variant="all methods")["status"].item()


def test_a_short_sample_has_errors_but_no_tests(tables):
    cells = run(tables, start=date(2018, 6, 25)).filter(sample="custom")
    assert column(cells, "SPX chains", "rank")["Dupoyet CEVJ"] == 1
    assert all(
        "the sample has 5" in s for s in column(cells, "SPX chains", "against the best", "status").values()
    )


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="no method is named 'CIR'"):
        RankingOptions(exclude=["CIR"])


def test_no_data_gives_reasons(tables):
    cells = run({name: frame.clear() for name, frame in tables.items()})
    assert cells["status"].str.contains("; needs ").all()
    assert cells.filter(exhibit="Ranking").height == 5


def test_on_the_simulated_market_the_model_free_prices_win(simulated):
    ranks = column(simulated[MODEL.name], "all methods", "rank")
    assert len(ranks) == 15
    assert min(ranks, key=ranks.get).startswith("model-free")
