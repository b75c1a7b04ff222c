from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from assets.raw.quality import _decisions
from tests.assets.raw.quality import mistakes
from tests.assets.raw.quality.markets import DAY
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
    assert sorted(set(lost.rows())) == [
        ("VIF", "2010-04-27"),
        ("VIN", "2010-04-27"),
        ("VIX1Y", "2017-07-03"),
        ("VIX3M", "2010-05-06"),
        ("VIX3M", "2010-11-26"),
        ("VIX6M", "2010-05-28"),
        ("VIX6M", "2011-06-10"),
        ("future 2009-01-21", "2008-04-21"),
        ("future 2009-02-18", "2008-04-21"),
        ("future 2009-08-19", "2008-10-30"),
    ]


def test_the_simulated_market_has_no_finding(simulated):
    assert simulated["raw.findings"].is_empty()


def without_chains(market, first, last):
    bare = replace(market, chains=market.chains.clear(), quotes=market.quotes.clear())
    return bare.where(DAY.is_between(first, last))


def test_false_closes_are_found_without_the_list_of_them(real_market, monkeypatch):
    monkeypatch.setattr(_decisions, "_FAULTS", [])
    _, doubted = without_chains(real_market, date(2010, 5, 1), date(2017, 12, 31)).judged()
    assert sorted(set(doubted.select("subject", DAY.cast(pl.String), "effect").rows())) == [
        ("VIX1Y", "2017-07-03", HELD),
        ("VIX3M", "2010-05-06", HELD),
        ("VIX3M", "2010-11-26", HELD),
        ("VIX6M", "2011-06-10", HELD),
    ]


CRASHES = [
    (date(2008, 10, 1), date(2008, 10, 31)),
    (date(2018, 2, 2), date(2018, 2, 9)),
    (date(2020, 2, 24), date(2020, 3, 31)),
    (date(2024, 8, 1), date(2024, 8, 8)),
]


def test_a_crash_that_arrives_a_day_at_a_time_draws_no_finding(real_market):
    """Each evening has the day's indices, and the next morning its futures."""
    history = without_chains(real_market, date(2008, 1, 1), date(2024, 12, 31))
    days = history.futures["trade_date"].unique().sort()
    crashes = [days.filter(days.is_between(*crash)) for crash in CRASHES]
    for step in range(max(map(len, crashes))):
        spans = [(x[0] - timedelta(days=50), x[min(step, len(x) - 1)]) for x in crashes]
        known = history.where(pl.any_horizontal(DAY.is_between(*span) for span in spans))
        late = [last for _, last in spans]
        findings, _ = replace(known, futures=known.futures.filter(~DAY.is_in(late))).judged()
        assert findings.filter(pl.col("level") != "known")["message"].to_list() == []
