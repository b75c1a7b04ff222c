from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from analytics.calendars import options_days, vix_monthly_expiries
from assets.model import Inputs
from assets.studies._scoreboard.matching import PaperCells
from assets.studies._scoreboard.published import printed_numbers
from assets.studies.huelsbusch import MODELS, HuelsbuschOptions
from orchestration.loader.registry import all_tables

MARKET, EXPERIMENTS = MODELS
FIRST, LAST = date(2008, 7, 1), date(2011, 6, 30)
DAYS = options_days(FIRST, LAST)
SPX_EFFECT, VIX_EFFECT, INTERACTION = 0.004, -0.001, 0.0005
SMILE_DROP = 3.0


def planted_contracts(generator):
    """Errors follow the spreads, and after 2009 their product too. Cboe's price is about 3% under BKM's."""
    expiries = vix_monthly_expiries(FIRST, LAST + timedelta(days=250))
    pairs = [(day, expiry) for day in DAYS for expiry in expiries if 0 < (expiry - day).days < 220]
    rows = pl.DataFrame(pairs, schema=["trade_date", "expiry_date"], orient="row")
    n = rows.height
    spx, vix = generator.lognormal(0, 0.4, (2, n))
    spx, vix = spx / spx.std(), vix / vix.std()
    late = (rows["trade_date"].dt.year() >= 2010).to_numpy()
    error = SPX_EFFECT * spx + VIX_EFFECT * vix + INTERACTION * spx * vix * late - 0.008
    error += generator.normal(0, 0.0005, n)
    future = generator.uniform(20, 30, n)
    price = 100 * np.sqrt((future / 100) ** 2 + error)
    return rows.with_columns(
        days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days(),
        is_monthly=True,
        settle=future,
        volume=generator.integers(1, 1000, n),
        bkm=price,
        cboe=price - future * generator.normal(0.03, 0.01, n),
        forward_variance_smile=(price / 100) ** 2 + 0.005,
        convexity_correction_smile=0.005,
        spread_spx_bkm_smile=0.002 * spx,
        spread_vix_smile=0.0003 * vix,
        is_below_bound_bid_smile=pl.col("trade_date").is_in(DAYS[::10]),
        is_above_bound_ask_smile=pl.col("trade_date").is_in(DAYS[5::10]),
        snapshot=pl.lit("close"),
        is_extrapolated=False,
    ).with_columns(
        bound_bid_smile=pl.col("settle") * pl.when("is_below_bound_bid_smile").then(1.08).otherwise(0.9),
        bound_ask_smile=pl.col("settle") * pl.when("is_above_bound_ask_smile").then(0.96).otherwise(1.1),
    )


def planted_smiles(contracts, generator):
    """Both smiles drop for the one day after the lower bound breaks. Other SPX expiries are far higher."""
    level = 20 + generator.normal(0, 0.2, len(DAYS)) - SMILE_DROP * (np.arange(len(DAYS)) % 10 == 1)
    near = contracts.filter(pl.col("days_to_expiry") < 40).select("trade_date", "expiry_date")
    markets = {"root": ["VIX", "SPX", "SPX"], "shift": [0, 2, -12], "extra": [60, 0, 500]}
    return (
        near.join(pl.DataFrame({"trade_date": DAYS, "level": level}), on="trade_date")
        .join(pl.DataFrame(markets), how="cross")
        .join(pl.DataFrame({"moneyness": [-1.0, 0.0, 1.0]}), how="cross")
        .with_columns(
            pl.col("expiry_date") + pl.duration(days="shift"),
            underlying="root",
            implied_volatility=pl.col("level") + pl.col("extra") - 2 * pl.col("moneyness"),
            weight=1.0,
            snapshot=pl.lit("close"),
        )
    )


def inputs_of(frames):
    """The marts with their declared columns; those that the test does not plant are NULL."""
    tables = {name: all_tables()[name].empty() for name in MARKET.inputs}
    return Inputs(
        {
            name: pl.concat([empty, frames.get(name, empty)], how="diagonal_relaxed").select(empty.columns)
            for name, empty in tables.items()
        }
    )


@pytest.fixture(scope="module")
def marts():
    return planted_marts()


def planted_marts():
    generator = np.random.default_rng(0)
    contracts = planted_contracts(generator)
    idle = ("ted", "spx_option_volume", "vix_option_volume", "VIX", "VVIX")
    daily = pl.DataFrame({"trade_date": DAYS} | {name: generator.uniform(10, 50, len(DAYS)) for name in idle})
    return {
        "marts.futures_daily": contracts,
        "marts.convexity_daily": contracts.unpivot(
            ["cboe", "bkm"],
            index=[name for name in contracts.columns if name not in ("cboe", "bkm")],
            variable_name="method",
            value_name="model_free_future_smile",
        ),
        "marts.liquidity_daily": contracts.join(daily, on="trade_date"),
        "marts.option_smiles_daily": planted_smiles(contracts, generator),
        "staging.series": daily.unpivot(
            ["VIX", "VVIX"], index="trade_date", variable_name="series"
        ).with_columns(is_options_day=True),
    }


def run(marts, **options):
    return MARKET.run(inputs_of(marts), HuelsbuschOptions(**options))


@pytest.fixture(scope="module")
def found(marts):
    return run(marts)


@pytest.fixture(scope="module")
def experiments():
    return EXPERIMENTS.run(Inputs({}))[EXPERIMENTS.name].sort("position")


def cell(tables, exhibit, row, column, panel="", variant=""):
    labels = {
        "exhibit": exhibit,
        "variant": variant,
        "panel": panel,
        "row_label": row,
        "column_label": column,
    }
    return tables[MARKET.name].filter(sample="paper", **labels).row(0, named=True)


def assert_recovers(estimated, planted):
    assert abs(estimated["estimate"] - planted) < 3.5 * estimated["std_error"]


def bucket(marts, fewest, most):
    return marts["marts.futures_daily"].filter(pl.col("days_to_expiry").is_between(fewest, most))


@pytest.mark.parametrize(("name", "days"), [("T1", (9, 30)), ("T3", (61, 90)), ("T6", (151, 183))])
def test_regressions_recover_the_planted_effects(marts, found, name, days):
    rows = bucket(marts, *days)
    early, late = (
        rows.filter((pl.col("trade_date").dt.year() >= 2010) == is_late) for is_late in (False, True)
    )
    column = f"{name} all"
    spx = cell(found, "Table 6", "SPX spread", column, "before 2010")
    assert spx["n_obs"] == early.height
    assert spx["t_stat"] > 50
    assert_recovers(spx, SPX_EFFECT * early["spread_spx_bkm_smile"].std() / 0.002)
    assert_recovers(
        cell(found, "Table 6", "VIX spread", column, "before 2010"),
        VIX_EFFECT * early["spread_vix_smile"].std() / 0.0003,
    )
    assert_recovers(cell(found, "Table 6", "TED", column, "before 2010"), 0)
    scale = late["spread_spx_bkm_smile"].std() / 0.002 * late["spread_vix_smile"].std() / 0.0003
    assert_recovers(
        cell(found, "Table 7", "SPX spread × VIX spread", column, "from 2010"), INTERACTION * scale
    )
    assert_recovers(cell(found, "Table 7", "SPX spread × VIX spread", column, "before 2010"), 0)
    assert cell(found, "Table 6", "adjusted R-squared", f"{name} spreads", "before 2010")["estimate"] > 0.95
    assert (
        cell(found, "Table 6", "adjusted R-squared", f"{name} volatility", "before 2010")["estimate"] < 0.03
    )


def test_errors_by_maturity_and_their_difference(marts, found):
    rows = bucket(marts, 31, 60)
    relative, absolute = 100 * (rows["cboe"] / rows["settle"] - 1), (rows["bkm"] - rows["settle"]) / 100
    assert cell(found, "Table 4", "T2", "mean", "relative error", "cboe")["estimate"] == pytest.approx(
        relative.mean()
    )
    assert cell(found, "Table 4", "T2", "5% quantile", "absolute error", "bkm")["estimate"] == pytest.approx(
        absolute.quantile(0.05, "linear")
    )
    assert_recovers(cell(found, "Method difference", "T2", "Newey-West"), 3)
    paired = stats.ttest_rel(rows["bkm"] / rows["settle"], rows["cboe"] / rows["settle"])
    assert cell(found, "Method difference", "T2", "no lags")["t_stat"] == pytest.approx(
        paired.statistic, rel=1e-3
    )


def test_moments_and_correlations_are_in_the_papers_units(marts, found):
    front = bucket(marts, 9, 30)
    squared = front["settle"] ** 2 / 100
    assert cell(found, "Table 3", "mean", "squared future", "all days")["estimate"] == pytest.approx(
        squared.mean()
    )
    assert cell(found, "Table 3", "kurtosis", "VIX", "all days")["estimate"] == pytest.approx(1.8, abs=0.15)
    assert cell(found, "Table 3", "mean", "convexity correction", "all days")["estimate"] == pytest.approx(
        0.5
    )
    below = cell(found, "Table 3", "mean", "squared future", "below the lower bound")
    assert below["estimate"] == pytest.approx(squared.filter(front["is_below_bound_bid_smile"]).mean())
    assert cell(found, "Table 5", "squared future", "forward variance")["estimate"] == pytest.approx(
        stats.pearsonr(squared, front["forward_variance_smile"]).statistic
    )


def test_planted_violations_are_counted_and_sized(found):
    for row, error in {"below the lower bound": 8, "above the upper bound": -4}.items():
        assert cell(found, "Bound violations", row, "share of days", variant="bkm")[
            "estimate"
        ] == pytest.approx(10, abs=1)
        assert cell(found, "Bound violations", row, "mean error", variant="bkm")["estimate"] == pytest.approx(
            error
        )


@pytest.mark.parametrize(("market", "level"), [("SPX", 20), ("VIX", 80)])
def test_smiles_drop_on_the_planted_day_only(found, market, level):
    assert_recovers(
        cell(found, "Smile reactions", "1 day after", market, "below the lower bound"), -SMILE_DROP
    )
    assert_recovers(cell(found, "Smile reactions", "1 day before", market, "below the lower bound"), 0)
    assert_recovers(cell(found, "Smile reactions", "1 day after", market, "above the upper bound"), 0)
    curve = found[f"{MARKET.name}_figures"].filter(
        sample="paper", figure="Figure 6", panel=f"{market}, below the lower bound", series="1 day after"
    )
    assert curve["y"].to_list() == pytest.approx(level - SMILE_DROP - 2 * curve["x"].to_numpy(), abs=0.15)


def test_footnotes_recover_a_planted_forward_interpolation_and_index(marts):
    convexity = marts["marts.convexity_daily"].with_columns(
        parity_future=pl.col("settle") + 2,
        model_free_future=pl.col("model_free_future_smile") + 0.01 * pl.col("settle"),
    )
    errors = bucket(marts, 61, 90).unique("trade_date")
    index = errors.select(
        "trade_date", series=pl.lit("VIX3M"), value="spread_spx_bkm_smile", is_options_day=True
    )
    series = pl.concat([marts["staging.series"], index])
    found = run(marts | {"marts.convexity_daily": convexity, "staging.series": series})
    front = bucket(marts, 9, 30)
    change = 100 * ((front["bkm"] ** 2 - 4).sqrt() - front["bkm"]) / front["settle"]
    assert cell(found, "Footnote 3", "T1", "mean change")["estimate"] == pytest.approx(change.mean())
    assert cell(found, "Footnote 3", "T1", "forward over 1% off")["estimate"] == 100
    assert cell(found, "Footnote 14", "T3", "mean change", "bkm, listed strikes")[
        "estimate"
    ] == pytest.approx(1)
    assert cell(found, "Footnote 21", "adjusted R-squared", "T3", "before 2010")["estimate"] > 0.7
    assert cell(found, "Footnote 21", "adjusted R-squared", "T1", "before 2010")["estimate"] < 0.05


def test_every_figure_is_drawn(found):
    assert found[f"{MARKET.name}_figures"]["figure"].n_unique() == 9


def test_unusable_rows_are_left_out_and_a_missing_regressor_is_named(marts):
    month = pl.col("trade_date").dt.month()
    changed = marts | {
        "marts.futures_daily": marts["marts.futures_daily"].with_columns(volume=(month != 1).cast(int)),
        "marts.convexity_daily": marts["marts.convexity_daily"].with_columns(
            is_extrapolated=month == 2,
            snapshot=pl.when(month == 3).then(pl.lit("intraday")).otherwise("snapshot"),
        ),
        "marts.liquidity_daily": marts["marts.liquidity_daily"].drop("ted"),
    }
    rows, strict, lenient = bucket(marts, 9, 183), run(changed, straddled_only=True), run(changed)
    assert cell(strict, "Sample", "futures prices", "all")["estimate"] == rows.filter(month > 3).height
    assert (
        cell(lenient, "Sample", "futures prices", "all")["estimate"]
        == rows.filter(~month.is_in([1, 3])).height
    )
    assert "TED" in cell(strict, "Table 6", "", "T1 all", "from 2010")["status"]
    assert cell(strict, "Table 6", "SPX spread", "T1 all", "from 2010", "without TED")["t_stat"] > 20


def test_every_printed_number_names_a_computed_cell(found, experiments):
    cells = PaperCells({"market": found[MARKET.name], "model": experiments})
    numbers = printed_numbers()["huelsbusch"]
    assert len(numbers) == 710
    missing = [p.labels for p in numbers if (cells.find(p.labels) or {}).get("status") != "ok"]
    # The planted correction is constant, and no strike ranges are planted.
    assert [
        labels for labels in missing if "convexity correction" not in labels and "moneyness" not in labels[3]
    ] == []


def test_without_data_every_printed_number_has_a_reason(experiments):
    empty = run({})[MARKET.name]
    assert empty["estimate"].null_count() == empty.height
    assert empty["status"].str.contains("needs").all()
    cells = PaperCells({"market": empty, "model": experiments})
    assert all(cells.find(printed.labels) for printed in printed_numbers()["huelsbusch"])


def test_experiments_show_the_papers_pattern(experiments):
    def errors(exhibit, **labels):
        return experiments.filter(exhibit=exhibit, **labels)["estimate"].to_numpy()

    assert (experiments["status"] == "ok").all()
    for maturity in ("1 month", "12 months"):
        truncated = errors("Table 1", variant="bkm", panel="truncation", row_label=maturity)[:5]
        assert (np.diff(truncated) > 0).all()
        assert errors("Sources of error", variant="cboe", row_label=maturity)[0] == pytest.approx(
            0, abs=0.002
        )
    assert errors("Calibration", row_label="volatility by quadratic variation") == pytest.approx(
        25.01, abs=0.005
    )


def test_the_printed_discretisation_error_is_the_gap_at_the_money(experiments):
    def error(variant, exhibit, row, column, panel=""):
        labels = {"variant": variant, "exhibit": exhibit, "panel": panel}
        return experiments.filter(**labels, row_label=row, column_label=column)["estimate"].item()

    # From an independent script.
    ranges = [
        error("bkm_inferred", "Table 1", "1 month", r, "truncation") for r in ("0.9 to 1.1", "0.5 to 1.5")
    ]
    assert ranges == pytest.approx([-15.41, 0.69], abs=0.01)
    assert error("bkm_inferred", "Sources of error", "1 month", "discretisation") == pytest.approx(
        -4.98, abs=0.01
    )
    assert abs(error("bkm_inferred_without_gap", "Sources of error", "1 month", "discretisation")) < 0.01


@pytest.fixture(scope="module")
def on_simulated(simulated):
    return MARKET.run(simulated.inputs(MARKET))[MARKET.name].filter(sample="all")


def test_the_simulated_market_is_replicated_within_a_tenth_of_a_percent(on_simulated):
    cells = on_simulated.filter(exhibit="Table 4", panel="relative error", column_label="mean")
    cboe, bkm = (cells.filter(variant=method)["estimate"] for method in ("cboe", "bkm"))
    assert cboe.len() == 6
    assert cboe.abs().max() < 0.1
    assert bkm.min() > 1


def test_only_bkms_bias_breaks_a_bound_in_a_market_without_arbitrage(on_simulated):
    shares = on_simulated.filter(exhibit="Bound violations", column_label="share of days")
    broken = shares.filter(pl.col("estimate") > 0)
    assert shares.height == 4
    assert broken["variant", "row_label"].rows() == [("bkm", "below the lower bound")]


def test_free_files_give_the_papers_moments_of_the_vix(real):
    found = MARKET.run(real.inputs(MARKET))
    for column, printed in {"VIX": 21.26, "VVIX": 86.49, "TED": 0.51, "squared future": 5.54}.items():
        assert cell(found, "Table 3", "mean", column, "all days")["estimate"] == pytest.approx(
            printed, rel=0.1
        )
