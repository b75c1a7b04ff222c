from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics.calendars import options_days
from assets.marts.futures import premium, variance_premium
from assets.model import Inputs
from tests.assets.marts.option_market import MONTHLY
from tests.assets.marts.ou_market import FIRST_FUTURES_DAY, KAPPA, THETA, ou_market, table, until
from tests.assets.studies.cells import inputs_of, series_rows

PREMIUM, VARIANCE = premium.MODELS[0], variance_premium.MODELS[0]
DAYS = options_days(date(2015, 1, 2), date(2018, 12, 31))


def premia(tables, **options):
    return PREMIUM.run(Inputs(tables), premium.PremiumOptions(**options))[PREMIUM.name]


def variance_premia(series):
    return VARIANCE.run(inputs_of(VARIANCE, {"staging.series": series}))[VARIANCE.name]


def without_closes(first, last):
    series = ou_market()["staging.series"]
    return ou_market() | {"staging.series": series.filter(~pl.col("trade_date").is_between(first, last))}


def test_a_planted_premium_comes_back():
    """In this market a future is the true expectation of the VIX, until the premium is added."""
    planted = pl.col("days_to_expiry") / 30
    futures = ou_market()["marts.futures_daily"].with_columns(settle=pl.col("settle") + planted)
    rows = premia(ou_market() | {"marts.futures_daily": futures})
    assert set(rows["status"]) == {"ok"}
    # Ten years tell the long-run mean only to about a point, and the forecast inherits that error.
    mean = ou_market()["staging.series"].filter(pl.col("trade_date") < FIRST_FUTURES_DAY)["value"].mean()
    inherited = (THETA - mean) * (1 - (-KAPPA * pl.col("days_to_expiry") / 365).exp())
    assert rows.select((pl.col("premium") - planted - inherited).abs().mean()).item() < 0.4
    assert rows.select(pl.corr("premium", planted)).item() > 0.95


@pytest.mark.parametrize("options", [{}, {"window_years": 4}])
@pytest.mark.parametrize("last_day", [date(2017, 1, 3), date(2017, 12, 29), date(2018, 3, 14)])
def test_no_premium_looks_ahead(last_day, options):
    whole = premia(ou_market(), **options).filter(pl.col("trade_date") <= last_day)
    assert whole["premium"].null_count() == 0
    known = pl.exclude("^realized_.*$")
    cut = premia(until(ou_market(), last_day), **options)
    assert_frame_equal(cut.select(known), whole.select(known), rel_tol=1e-12)


def test_the_range_is_the_forecast_times_the_quantiles_of_settled_errors():
    market = ou_market()
    closes = market["staging.series"].filter(series="VIX").select("trade_date", "value")
    settlements = closes.select(expiry_date="trade_date", realized_settlement=pl.col("value") + 0.5)
    futures = (
        closes.filter(pl.col("trade_date") >= date(2013, 1, 1))
        .join(settlements.filter(pl.col("expiry_date").is_in(MONTHLY)), how="cross")
        .with_columns(days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days())
        .filter(pl.col("days_to_expiry").is_between(1, 30))
        .with_columns(settle="value", is_monthly=True)
    )
    rows = premia(market | {"marts.futures_daily": table("marts.futures_daily", futures)})
    row = rows.filter(trading_days_to_expiry=15).row(-1, named=True)
    past = rows.filter(
        pl.col("expiry_date") < row["trade_date"], pl.col("trading_days_to_expiry").is_between(11, 21)
    )
    ends = row["expected_vix"] * np.quantile(past["realized_settlement"] / past["expected_vix"], [0.05, 0.95])
    assert [row["settlement_low"], row["settlement_high"]] == pytest.approx(ends)
    assert rows.drop_nulls("settlement_low")["trade_date"].min() > date(2014, 12, 17)
    assert row["realized_premium_to_close"] - row["realized_premium"] == pytest.approx(0.5)


def test_the_real_range_covers_nine_settlements_in_ten(real):
    rows = real[PREMIUM.name].filter("is_monthly", pl.col("trade_date").dt.year() >= 2010)
    assert (
        0.87
        < rows.select(
            pl.col("realized_settlement").is_between("settlement_low", "settlement_high").mean()
        ).item()
        < 0.93
    )


def test_a_short_or_broken_history_gives_a_reason_and_no_premium():
    short = premia(without_closes(date(2007, 1, 1), date(2015, 12, 31)))
    assert short.drop_nulls("premium")["trade_date"].min() == date(2018, 1, 2)
    assert "under two years" in short["status"][0]
    broken = premia(without_closes(date(2017, 3, 1), date(2017, 3, 31))).filter(pl.col("premium").is_null())
    assert set(broken["status"]) == {"no VIX close", "gaps in the last three months of VIX closes"}


@pytest.mark.parametrize("model", [PREMIUM, VARIANCE], ids=lambda model: model.name)
def test_no_data_gives_no_rows(model):
    assert model.run(inputs_of(model))[model.name].is_empty()


def test_realized_volatility_of_known_returns():
    returns = np.where(np.arange(len(DAYS)) <= 100, 0.01, 0.02) * (-1) ** np.arange(len(DAYS))
    rows = variance_premia(series_rows(DAYS, VIX=np.full(len(DAYS), 20.0), SPX=np.exp(returns.cumsum())))
    assert rows["trailing_volatility"].null_count() == rows["realized_volatility_ahead"].null_count() == 21
    day = rows.row(100, named=True)
    assert (day["trailing_volatility"], day["realized_volatility_ahead"]) == pytest.approx(
        (252**0.5, 2 * 252**0.5)
    )
    assert (day["variance_risk_premium"], day["realized_variance_premium"]) == pytest.approx(
        (0.04 - 0.0252, 0.04 - 0.1008)
    )


def random_series():
    walks = np.random.default_rng(0).normal(0, 0.01, (4, len(DAYS))).cumsum(axis=1)
    return series_rows(DAYS, **dict(zip(("VIX", "VIX3M", "VIX6M", "SPX"), 20 * np.exp(walks), strict=True)))


def test_a_missing_close_leaves_no_volatility_for_the_months_that_it_touches():
    rows = variance_premia(random_series().remove(series="SPX", trade_date=DAYS[900]))[21:]
    missing = rows.filter(pl.col("trailing_volatility").is_null())
    assert missing["trade_date"].to_list() == DAYS[900:922]
    assert set(missing["status"]) == {"an S&P 500 close of the last month is missing"}


@pytest.mark.parametrize("last_day", [DAYS[760], DAYS[900]])
def test_no_variance_premium_or_slope_looks_ahead(last_day):
    is_known = pl.col("trade_date") <= last_day
    cut, whole = variance_premia(random_series().filter(is_known)), variance_premia(random_series())
    assert cut["status"][-1] == "ok"
    known = pl.exclude("^realized_.*$")
    assert_frame_equal(cut.select(known), whole.filter(is_known).select(known), rel_tol=1e-12)


def test_the_slope_factor_follows_that_of_six_maturities_from_chains(real, market_data):
    curves = pl.read_csv(market_data / "reference" / "vixts.csv").drop_nulls().drop_nans()
    variances = curves.drop("Date").to_numpy()
    loadings = np.linalg.eigh(np.cov(variances.T))[1][:, -2]
    reference = curves.select(
        trade_date=pl.col("Date").cast(pl.String).str.to_date("%Y%m%d"),
        reference=pl.Series(variances @ loadings * np.sign(loadings[-1])),
    )
    both = real[VARIANCE.name].join(reference, on="trade_date").drop_nulls("slope_factor")
    assert both.height > 2000
    assert both.select(pl.corr("slope_factor", "reference")).item() > 0.75


def test_a_years_fit_is_kept_until_one_of_its_closes_changes(monkeypatch):
    fitted, fit, memo = [], premium.fit_arma, {}
    monkeypatch.setattr(premium, "fit_arma", lambda closes: fitted.append(closes) or fit(closes))
    revised = without_closes(date(2017, 6, 1), date(2017, 6, 1))
    for tables, fits in ((ou_market(), 2), (ou_market(), 0), (revised, 1)):
        fitted.clear()
        rows = PREMIUM.run(Inputs(tables, memo=memo))[PREMIUM.name]
        assert len(fitted) == fits
        assert rows.equals(premia(tables))
