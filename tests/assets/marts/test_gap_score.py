from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from analytics.calendars import options_days
from analytics.valuation.verdict import score_in_words
from assets.marts.pricing.gap_score import gap_scores

DAYS = options_days(date(2021, 1, 4), date(2022, 6, 30))


def bounds(method="indices", days=DAYS, seed=0, level=0.0, rank=2):
    gaps = np.random.default_rng(seed).normal(level, 0.02, len(days))
    return pl.DataFrame({"trade_date": days, "future": 20 * np.exp(gaps)}).with_columns(
        expiry_date=pl.col("trade_date") + timedelta(30 * rank),
        contract_rank=rank,
        method=pl.lit(method),
        upper_bound=20.0,
        status=pl.lit("ok"),
    )


def test_the_score_is_that_of_a_plain_loop_over_the_ranks_own_earlier_days():
    own = bounds()
    scores = gap_scores(pl.concat([own, bounds(rank=3, level=-0.1, seed=1)])).join(
        own, on=["trade_date", "expiry_date"]
    )
    assert scores["trade_date"].min() == DAYS[100]
    for row in scores.iter_rows(named=True):
        is_past = pl.col("trade_date").is_between(
            row["trade_date"] - timedelta(365), row["trade_date"], "left"
        )
        past, today = np.log(own.filter(is_past)["future"].to_numpy()), np.log(row["future"])
        assert row["gap_score"] == pytest.approx((today - past.mean()) / past.std(ddof=1))
        assert (row["gap_percentile"], row["gap_score_days"]) == pytest.approx(
            (100 * (past < today).mean(), len(past))
        )


def test_chains_take_over_with_enough_days_and_their_lasting_gap_is_no_news():
    scores = gap_scores(pl.concat([bounds(), bounds("surface", DAYS[-150:], level=-0.2)])).sort("trade_date")
    assert scores["gap_score_method"].tail(51).to_list() == ["indices"] + ["surface"] * 50
    assert abs(scores["gap_score"].tail(50).mean()) < 0.5


@pytest.mark.parametrize(("doubt", "is_scored"), [("VVIX", True), ("VIX3M, VVIX", False), ("future", False)])
def test_a_doubted_bound_has_no_score_and_is_no_history(doubt, is_scored):
    status = pl.when(trade_date=DAYS[110]).then(pl.lit(f"doubtful input: {doubt}")).otherwise("status")
    scores = gap_scores(bounds(days=DAYS[:121]).with_columns(status=status))
    assert (DAYS[110] in scores["trade_date"]) == is_scored
    assert scores["gap_score_days"].max() == 119 + is_scored


def test_a_gap_that_never_moved_has_no_score():
    assert gap_scores(bounds().with_columns(future=19.3)).is_empty()


@pytest.mark.parametrize(
    ("percentile", "days", "words"),
    [
        (96.4, 251, "dearer than on 96% of the past year's days"),
        (99.6, 251, "dearer than on 99% of the past year's days"),
        (0.0, 251, "cheaper than on all of the past year's days"),
        (20.0, 120, "cheaper than on 80% of 120 days of the past year"),
    ],
)
def test_words(percentile, days, words):
    assert score_in_words(percentile, days) == words


def test_nearly_every_real_contract_since_2009_has_a_score(real):
    rows = real["marts.verdicts_daily"].filter("is_monthly", pl.col("trade_date").dt.year() >= 2009)
    scores = rows.drop_nulls("future")["gap_score"]
    assert scores.is_not_null().mean() > 0.98
    assert 0.04 < (scores.abs() > 2).mean() < 0.1
