from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics.strips import value_strips
from assets.marts.options.option_moments import MODELS, TABLE
from assets.model import Inputs
from tests.analytics.plain_strips import plain_black
from tests.assets.marts.option_market import EXPIRIES, INDICES, build, inputs_of, one, quotes_of


def moments_of(expiries):
    return MODELS[0].run(Inputs({EXPIRIES: expiries}))[TABLE.name]


@pytest.mark.parametrize("seed", range(5))
def test_the_moments_of_a_market_that_may_crash(seed):
    """The log return is a mixture of two normal ones, so its moments have a closed form."""
    random, forward, years, rate = np.random.default_rng(seed), 5003.0, 0.2, 0.05
    chance, crash = random.uniform(0.02, 0.2), random.uniform(0.7, 0.95)
    shares, volatilities = np.array([1 - chance, chance]), np.array([random.uniform(0.1, 0.2), 0.4])
    levels = np.array([(1 - chance * crash) / (1 - chance), crash])
    strikes = np.arange(500.0, 15_000, 5)
    calls, puts = (
        sum(
            share * plain_black(forward * level, strikes, years, volatility, is_call, rate)
            for share, level, volatility in zip(shares, levels, volatilities, strict=True)
        )
        for is_call in (True, False)
    )
    row = value_strips(strikes, calls, calls, puts, puts, years, rate, smile=False, moments=True).expiries

    variances = volatilities**2 * years
    means = np.log(levels) - variances / 2
    gaps = means - shares @ means
    second = shares @ (gaps**2 + variances)
    third = shares @ (gaps**3 + 3 * gaps * variances)
    fourth = shares @ (gaps**4 + 6 * gaps**2 * variances + 3 * variances**2)
    expected = (third / second**1.5, fourth / second**2)
    assert row.select("skewness", "kurtosis").row(0) == pytest.approx(expected, rel=1e-3)


def test_a_flat_smile_is_normal_at_every_horizon():
    rows = moments_of(build(inputs_of(quotes_of()))[EXPIRIES]).filter(underlying="SPX", status="ok")
    assert rows["horizon_days"].to_list() == [30, 60, 90, 180]
    for row in rows.select("volatility", "skewness", "kurtosis").rows():
        assert row == pytest.approx((20, 0, 3), abs=0.05)


def test_a_broken_expiry_gives_no_moments_and_no_skew():
    quotes = quotes_of().filter((pl.col("expiry_date") != date(2024, 6, 21)) | (pl.col("strike") > 4950))
    marts = build(inputs_of(quotes))
    row = one(moments_of(marts[EXPIRIES]), underlying="SPX", horizon_days=30)
    assert (row["skewness"], row["kurtosis"]) == (None, None)
    assert row["status"].startswith("next expiry: ")
    assert one(marts[INDICES], index_name="SKEW")["computed"] is None


def test_the_30_day_skewness_is_that_of_skew(real):
    skew = real[INDICES].filter(index_name="SKEW").drop_nulls("computed")
    rows = real[TABLE.name].filter(underlying="SPX", horizon_days=30).join(skew, on="trade_date")
    assert rows.height == 11
    assert (100 - 10 * rows["skewness"]).to_list() == pytest.approx(rows["computed"].to_list())
