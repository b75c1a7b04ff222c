import numpy as np
import polars as pl
import pytest

from analytics.kernel_smile import smooth_smiles


def test_weighted_days_pool_to_one_regression_on_all_quotes():
    random = np.random.default_rng(3)
    moneyness, volatility = random.uniform(-6, 1.9, 300), random.uniform(10, 30, 300)
    points = pl.DataFrame(
        {"day": np.arange(300) % 3, "moneyness": moneyness, "implied_volatility": volatility}
    )
    smiles = smooth_smiles(points, by="day")
    assert sorted(smiles["moneyness"].unique()) == list(np.arange(-4, 2.5, 0.5))
    for (node,), days in smiles.group_by("moneyness"):
        kernel = np.maximum(1 - ((moneyness - node) / 0.5) ** 2, 0)
        pooled = np.average(days["implied_volatility"], weights=days["weight"])
        assert pooled == pytest.approx(np.average(volatility, weights=kernel))
