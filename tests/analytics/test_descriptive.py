from dataclasses import astuple

import numpy as np
import pytest

from analytics.descriptive import describe
from analytics.regression import InsufficientData


def test_moments_follow_the_spreadsheet_formulas():
    x = np.array([3, 4, 5, 2, 3, 4, 5, 6, 4, 7.0])
    n, s = 10, np.sqrt(((x - 4.3) ** 2).sum() / 9)
    z = (x - 4.3) / s
    skewness = n / (n - 1) / (n - 2) * (z**3).sum()
    kurtosis = (n * (n + 1) / (n - 1) * (z**4).sum() - 3 * (n - 1) ** 2) / (n - 2) / (n - 3)
    assert astuple(describe([*x, np.nan])) == pytest.approx((10, 4.3, 4, 2, 7, s, skewness, kurtosis))


def test_a_constant_has_no_shape():
    found = describe([2.0] * 6)
    assert found.std_dev == 0
    assert np.isnan([found.skewness, found.excess_kurtosis]).all()


def test_too_few_values():
    with pytest.raises(InsufficientData, match="2 observations"):
        describe([1, 2, np.nan])
