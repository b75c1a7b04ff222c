import numpy as np
import polars as pl

from tests.assets.raw.quality import mistakes
from tests.assets.raw.quality.trial import HELD, MISSED, trial


def assert_none_is_missed(outcomes):
    assert outcomes.filter(outcome=MISSED).rows(named=True) == []
    assert (outcomes["outcome"] == HELD).mean() > 0.8
    assert (outcomes["sound_rows_held"] > 0).mean() < 0.05


def test_no_gross_mistake_in_real_files_moves_a_price_unannounced(real_market):
    outcomes = trial(real_market, np.random.default_rng(12), rounds=3, chain_rounds=1)
    assert outcomes.height > 200
    assert set(outcomes["kind"]) > {kind.__name__ for kind in mistakes.GROSS}
    assert_none_is_missed(outcomes)


def test_nor_does_one_in_a_simulated_market(simulated_market):
    outcomes = trial(simulated_market, np.random.default_rng(12), rounds=4, chain_rounds=3)
    assert outcomes.height > 70
    assert_none_is_missed(outcomes)


def test_the_real_files_lose_only_their_known_faults(real):
    assert set(real["raw.findings"]["level"]) == {"known"}
    lost = real["raw.doubted_rows"].select("subject", pl.col("trade_date").cast(pl.String))
    assert sorted(lost.rows()) == [
        ("VIF", "2010-04-27"),
        ("VIN", "2010-04-27"),
        ("future 2009-01-21", "2008-04-21"),
        ("future 2009-02-18", "2008-04-21"),
        ("future 2009-08-19", "2008-10-30"),
    ]


def test_the_simulated_market_has_no_finding(simulated):
    assert simulated["raw.findings"].is_empty()
