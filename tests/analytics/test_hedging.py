import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.hedging import hedge_effectiveness, optimal_hedge_ratio


@given(st.integers(0, 1000), st.floats(-1, 3))
def test_effectiveness_is_the_variance_that_the_portfolio_loses(seed, share):
    stocks, other = np.random.default_rng(seed).normal(size=(2, 50))
    hedge = 5 * other - 4 * stocks
    correlation = np.corrcoef(stocks, hedge)[0, 1]
    weight = optimal_hedge_ratio(correlation, stocks.std() / hedge.std())
    assert weight == pytest.approx(-np.polyfit(hedge, stocks, 1)[0])
    removed = 1 - (stocks + share * weight * hedge).var() / stocks.var()
    assert hedge_effectiveness(correlation, share) == pytest.approx(removed, abs=1e-12)
