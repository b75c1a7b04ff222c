from dataclasses import replace
from datetime import date
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.calendars import options_days
from analytics.regression import regress
from assets.model import Inputs
from assets.studies import conclusions
from assets.studies.claims import rule
from assets.studies.claims.checking import checks_of
from assets.studies.claims.claim import Check, Claim, Specification
from assets.studies.conclusions import CONCLUSIONS, MODEL, SPECIFICATIONS
from assets.studies.framework import Sample
from tests.assets.studies import test_asensio, test_daigler, test_huelsbusch
from tests.assets.studies.cells import inputs_of

RISES = Claim("rises", "It rises.", "above", 0, "The slope is {estimate:.1f}", "data", lambda *_: ())
DAYS = options_days(date(2010, 1, 1), date(2015, 12, 31))
X, Y = pl.col("x"), pl.col("y")


def days_with(effect):
    """Two months in eight are stressed."""
    x, noise = np.random.default_rng(0).normal(size=(2, len(DAYS)))
    vix = np.where(np.arange(len(DAYS)) // 42 % 4 == 0, 30.0, 15.0)
    return pl.DataFrame({"trade_date": DAYS, "x": x, "vix": vix}).with_columns(y=effect * X + noise)


def judged(rows, sample=None, **settings):
    checks = checks_of(RISES, Specification({}, rows, Y, [X], **settings), sample or Sample("since"))
    outcomes = [rule.outcome_of(RISES, check) for check in checks]
    return rule.verdict_of(outcomes), checks, outcomes


def verdicts(tables, paper, sample):
    with patch.object(conclusions, "_PAPERS", [one for one in conclusions._PAPERS if one.paper == paper]):
        rows = MODEL.run(inputs_of(MODEL, tables))[MODEL.name].filter(sample=sample)
    return dict(rows["claim_name", "verdict"].rows()), dict(rows["claim_name", "estimate"].rows())


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ((20, 7, 0, 3), "holds"),
        ((19, 11, 0, 0), "mixed"),
        ((26, 0, 0, 4), "mixed"),
        ((0, 30, 0, 0), "mixed"),
        ((3, 7, 20, 0), "fails"),
        ((4, 0, 0, 26), "mixed"),
        ((0, 11, 0, 19), "mixed"),
        ((0, 0, 0, 0), "needs data"),
    ],
)
def test_the_rule(counts, verdict):
    assert (
        rule.verdict_of([o for o, n in zip(rule.OUTCOMES, counts, strict=True) for _ in range(n)]) == verdict
    )


@given(st.floats(-2, 2).filter(bool), st.none() | st.floats(0, 1))
def test_what_agrees_with_a_claim_contradicts_its_opposite(estimate, p_value):
    check = Check({}, estimate, p_value)
    ours, opposite = (rule.outcome_of(replace(RISES, side=side), check) for side in ("above", "below"))
    assert rule.OUTCOMES.index(ours) + rule.OUTCOMES.index(opposite) == 3


def test_a_planted_effect_holds_and_its_opposite_fails():
    assert [judged(days_with(effect))[0] for effect in (1, -1)] == ["holds", "fails"]


def test_an_effect_of_stressed_days_only_is_mixed_and_the_evidence_says_so():
    verdict, checks, outcomes = judged(days_with(pl.when(pl.col("vix") > 25).then(8).otherwise(-0.5)))
    evidence = rule.evidence_of(RISES, checks, outcomes)
    assert verdict == "mixed"
    assert "(2010 to 2015); of 8 specifications, 6 agree and 2 contradict it" in evidence
    assert "from 0% (calm days)" in evidence


def test_an_effect_of_one_episode_does_not_hold():
    is_wild = pl.col("trade_date").is_between(date(2012, 3, 1), date(2012, 5, 31))
    verdict, checks, outcomes = judged(
        days_with(pl.when(is_wild).then(30).otherwise(0)), papers_test="classical"
    )
    assert checks[0].paper_p_value < 1e-9
    assert verdict != "holds"
    assert "by the paper's own test" in rule.evidence_of(RISES, checks, outcomes)
    assert checks[2].choices["episode"] == "2012-03 to 2012-05"


@pytest.mark.parametrize(("test", "lags"), [("classical", None), (0, 0), (26, 26)])
def test_the_papers_p_value_is_that_of_statsmodels(test, lags):
    rows = days_with(0.03)
    expected = regress(rows["y"], {"x": rows["x"]}, lags).p_value("x")
    assert judged(rows, papers_test=test)[1][0].paper_p_value == pytest.approx(expected)


def test_part_of_a_papers_sample_or_under_a_year_gives_no_verdict():
    rows, paper = days_with(1), Sample("paper", DAYS[0], DAYS[-1])
    assert judged(rows, paper)[0] == "holds"
    assert judged(rows.head(1200), paper)[0] == judged(rows.head(220))[0] == "needs data"


def test_without_data_every_claim_names_what_it_needs():
    rows = MODEL.run(inputs_of(MODEL))[MODEL.name]
    assert set(rows["paper"]) == {"asensio", "daigler", "dupoyet", "huelsbusch", "verma"}
    assert set(rows["verdict"]) == {"needs data"}
    assert rows["evidence"].str.starts_with("It needs ").all()


def test_simulated_data_judges_nothing_about_the_market():
    tables = inputs_of(MODEL, test_daigler.planted_market()).tables
    rows = MODEL.run(Inputs(tables, is_simulated=True))[MODEL.name]
    assert set(rows["verdict"]) == {"needs data"}
    assert rows.filter(paper="daigler")["evidence"].str.contains("simulated").all()


def test_asensios_claims_do_not_hold_in_a_fair_market_and_do_in_a_dear_one():
    fair = test_asensio.fair_market(date(2012, 2, 2), date(2019, 12, 31))
    assert "holds" not in verdicts(fair, "asensio", "since")[0].values()
    weeks = fair["marts.term_structure_weekly"].with_columns(
        pl.col(r"^f\d_filled$") + 3, (pl.col(r"^vix_\dm(_days)?$") ** 2 * 3 - 2 * pl.col("vix") ** 2).sqrt()
    )
    dear = fair | dict.fromkeys(("marts.term_structure_weekly", "marts.term_structure_daily"), weeks)
    found, estimates = verdicts(dear, "asensio", "since")
    assert (found["overpriced"], found["overshoot"]) == ("holds", "holds")
    assert estimates["overpriced"] == pytest.approx(3, abs=0.5)


def test_daiglers_planted_effects_hold_and_quotes_decide_the_spread():
    for half_spread, beyond in ((0.001, "holds"), (5, "fails")):
        found, estimates = verdicts(
            test_daigler.planted_market((half_spread, half_spread)), "daigler", "since"
        )
        # Convexity is planted on the VIX, and not on the S&P 500's variance.
        assert (found["volatility"], found["below_realized"]) == ("mixed", "holds")
        assert found["beyond_the_spread"] == beyond
        assert estimates["volatility"] == pytest.approx(0.6, abs=0.02)


def test_huelsbuschs_planted_effects_get_their_verdicts():
    # Moved to after the paper's sample. Whole weeks keep the weekdays.
    moved = pl.col("^(trade|expiry)_date$") + pl.duration(weeks=7 * 54)
    marts = {name: rows.with_columns(moved) for name, rows in test_huelsbusch.planted_marts().items()}
    found, estimates = verdicts(marts, "huelsbusch", "since")
    assert [found[name] for name in ("liquidity", "options_adjust")] == ["holds", "holds"]
    assert found["futures_adjust"] != "holds"
    assert estimates["options_adjust"] == pytest.approx(-3.3, abs=0.3)
    front = marts["marts.futures_daily"].filter(pl.col("days_to_expiry").is_between(9, 30))
    cboe, bkm = (100 * (front[method] / front["settle"] - 1).mean() for method in ("cboe", "bkm"))
    assert estimates["cboe_underprices"] == pytest.approx(cboe)
    assert estimates["bkm_is_nearer"] == pytest.approx(abs(cboe) - abs(bkm))


@pytest.mark.parametrize(
    ("claim", "sample", "reference", "unit"),
    [
        ("overpriced", "paper", 0.23, 0.005),
        ("overpriced", "since", 0.99, 0.005),
        ("overshoot", "paper", 0.343, 0.001),
        ("often_negative", "paper", 0.415, 0.001),
        ("volatility", "paper", 0.671, 0.001),
        ("below_realized", "paper", 0.688, 0.001),
    ],
)
def test_real_figures_agree_with_independent_scripts(real, claim, sample, reference, unit):
    found = real[CONCLUSIONS.name].filter(claim_name=claim, sample=sample)
    assert found["estimate"].item() == pytest.approx(reference, abs=unit)


def test_the_real_episode_behind_the_slopes_since_is_in_2020(real):
    rows = real[SPECIFICATIONS.name].filter(claim_name="overshoot", sample="since")["specification"]
    episodes = rows.filter(rows.str.contains("weighted alike.*episode: ")).str.extract(r"episode: (\d+)")
    assert episodes.mode().item() == "2020"
