from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from analytics import calendars
from analytics.surface.index_curve import INDICES, _clock, _covariance, forward_variances, index_levels
from analytics.vol_index import VolIndex
from assets.marts.pricing.methods.indices import index_table

DAY = date(2019, 4, 9)
DAYS = np.array([DAY], dtype="datetime64[D]")
EXPIRIES = np.array(calendars.vix_monthly_expiries(DAY, date(2019, 12, 31)), dtype="datetime64[D]")


def estimates(closes):
    return forward_variances(DAYS, np.array([closes], float), np.zeros(len(EXPIRIES), int), EXPIRIES)


def total_variance(moment, spot, long_run):
    """Variance reverts at 4 a year, in trading time."""
    years = _clock(DAYS, np.array([[moment]], dtype="datetime64[m]")).item() / 286
    return long_run * years + (spot - long_run) * (1 - np.exp(-4 * years)) / 4


def published(days, *state):
    """Cboe's interpolation: between Fridays up to 30 days, and between monthly expiries beyond."""
    close = datetime.combine(DAY, time(16, 15))
    monthly = [calendars.spx_monthly_expiry(*calendars.add_months(2019, 4, n)) for n in range(15)]
    fridays = [calendars.options_day_on_or_before(date(2019, 4, 12) + timedelta(weeks=n)) for n in range(7)]
    moments = [
        datetime.combine(day, time(9, 30) if day in monthly else time(16))
        for day in (fridays if days <= 30 else monthly)
    ]
    ahead = [(moment - close) / timedelta(days=1) for moment in moments]
    totals = [total_variance(moment, *state) for moment in moments]
    # VIX9D takes the first two expiries, which both fall short of nine days here.
    total = (
        np.polyval(np.polyfit(ahead[:2], totals[:2], 1), 9) if days == 9 else np.interp(days, ahead, totals)
    )
    return 100 * np.sqrt(total * 365 / days)


@pytest.mark.parametrize("state", [(0.04, 0.04), (0.01, 0.05), (0.25, 0.06)])
def test_a_mean_reverting_variance_comes_back(state):
    variance, error = estimates([published(index.horizon_days, *state) for index in INDICES])
    opens = EXPIRIES + np.timedelta64(570, "m")
    month = np.timedelta64(30, "D")
    true = [(total_variance(t + month, *state) - total_variance(t, *state)) * 365 / 30 for t in opens]
    assert np.sqrt(variance) == pytest.approx(np.sqrt(true), rel=1e-4 if state[0] == state[1] else 0.03)
    assert (np.abs(variance - true) < error).all()


@given(st.lists(st.floats(15, 25), min_size=5, max_size=5), st.sets(st.sampled_from([0, 2, 4])))
def test_the_curve_gives_back_each_index_that_it_is_given(levels, missing):
    closes = np.array([levels])
    closes[0, list(missing)] = np.nan
    for index, close in zip(INDICES, closes[0], strict=True):
        assert np.isnan(close) or index_levels(DAYS, closes, index) == pytest.approx(close)


def test_the_covariance_is_the_integral_that_it_stands_for():
    one = np.ones(1)
    integral, _ = quad(lambda s: (20 - s) * (55 - s) / (7 + s), 0, 20)
    assert _covariance(20 * one, one, 55 * one, one) == pytest.approx(100 * 20 * 55 + integral)


def test_nothing_is_extrapolated_and_a_missing_index_widens_the_error():
    _, whole = estimates([13, 14, 16, 17, 18])
    variance, error = estimates([13, 14, np.nan, 17, np.nan])
    assert list(np.isfinite(variance)) == [(day - DAY).days <= 154 for day in EXPIRIES.tolist()]
    assert error[1] > whole[1]


def test_two_months_agree_with_an_independent_series(real, market_data):
    reference = pl.read_csv(market_data / "reference/vixts.csv", infer_schema_length=None).select(
        trade_date=pl.col("Date").cast(pl.String).str.to_date("%Y%m%d"), true=100 * pl.col("VIX_2^2").sqrt()
    )
    rows = index_table(real["staging.series"]).join(reference, on="trade_date").drop_nulls()
    closes = rows.select(index.name for index in INDICES).to_numpy()
    two_months = VolIndex("VIX2M", "SPX", 61, roll_days=5, widest_gap_days=37, weeklies="none")
    errors = index_levels(rows["trade_date"].to_numpy(), closes, two_months) - rows["true"].to_numpy()
    assert len(errors) > 2000
    assert abs(errors.mean()) < 0.1
    assert np.abs(errors).mean() < 0.3
