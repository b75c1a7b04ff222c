from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.calendars import options_days
from analytics.regression import regress
from assets.model import Inputs
from assets.studies import _settlements
from assets.studies.claims import rule
from assets.studies.claims.checking import checks_of
from assets.studies.claims.claim import Check, Claim, Specification
from assets.studies.claims.judging import claims_model
from assets.studies.claims.judging import judged as judged_study
from assets.studies.conclusions import CONCLUSIONS, MODEL, SPECIFICATIONS
from assets.studies.framework import Sample, Study, all_studies
from tests.assets.studies import test_asensio, test_daigler, test_huelsbusch
from tests.assets.studies.cells import inputs_of, series_rows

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
    (study,) = (study for study in all_studies() if study.name == paper)
    rows, _ = judged_study(study, inputs_of(MODEL, tables))
    rows = rows.filter(sample=sample)
    return dict(rows["claim_name", "verdict"].rows()), dict(rows["claim_name", "estimate"].rows())


def outcomes_of(counts):
    return [outcome for outcome, n in zip(rule.OUTCOMES, counts, strict=True) for _ in range(n)]


@pytest.mark.parametrize(
    ("counts", "verdict", "support"),
    [
        ((20, 7, 0, 3), "holds", "strong for"),
        ((19, 11, 0, 0), "mixed", "weak for"),
        ((26, 0, 0, 4), "mixed", "conflicting"),
        ((0, 30, 0, 0), "mixed", "weak for"),
        ((10, 10, 10, 0), "mixed", "weak for"),
        ((0, 0, 30, 0), "mixed", "weak against"),
        ((3, 7, 20, 0), "mixed", "too little data"),
        ((4, 0, 0, 26), "mixed", "conflicting"),
        ((0, 11, 0, 19), "mixed", "too little data"),
        ((3, 7, 0, 20), "fails", "strong against"),
        ((0, 0, 0, 0), "needs data", "too little data"),
    ],
)
def test_the_rule(counts, verdict, support):
    assert (rule.verdict_of(outcomes_of(counts)), rule.support_of(outcomes_of(counts))) == (verdict, support)


@given(st.tuples(*[st.integers(0, 12)] * 4))
def test_the_rule_asks_the_same_of_both_sides(counts):
    mirror = {"holds": "fails", "strong for": "strong against", "weak for": "weak against"}
    mirror |= {other: one for one, other in mirror.items()}
    for judge in (rule.verdict_of, rule.support_of):
        ours, opposite = judge(outcomes_of(counts)), judge(outcomes_of(counts[::-1]))
        assert opposite == mirror.get(ours, ours)


def two_ways(inputs, sample):
    yield Specification({"way": "ours"}, inputs["days"], -Y, [X])
    yield Specification({"way": "his"}, inputs["days"], Y, [X], caveat="Take care.")


def test_the_authors_choices_give_the_verdict_and_all_give_the_support():
    claim = replace(RISES, specifications=two_ways, as_stated={"way": "his"})
    study, inputs = Study("mine", inputs=("days",), claims=(claim,)), Inputs({"days": days_with(1)})
    conclusions, specifications = judged_study(study, inputs)
    assert conclusions["sample", "verdict", "support"].row(0) == ("all", "holds", "conflicting")
    assert (
        conclusions["evidence"].item()
        == "The slope is 1.0 (2010 to 2015); of 2 specifications, 2 agree. Take care."
    )
    assert specifications["is_as_stated"].to_list() == [False] * 8 + [True] * 2 + [False] * 6
    with pytest.raises(ValueError, match="names wya"):
        judged_study(replace(study, claims=(replace(claim, as_stated={"wya": "his"}),)), inputs)


def test_each_sample_has_its_own_rows_and_a_past_one_is_judged_again_only_if_they_change():
    asked = []

    def slope(inputs, sample):
        asked.append(sample.name)
        yield Specification({}, inputs["days"], Y, [X])

    period = (DAYS[0], date(2011, 12, 31))
    model = claims_model(
        [Study("mine", period=period, inputs=("days",), claims=(replace(RISES, specifications=slope),))]
    )
    days, memo = days_with(pl.when(pl.col("trade_date") <= period[1]).then(1).otherwise(-1)), {}
    first = model.run(Inputs({"days": days[:-1]}, memo=memo))
    later = model.run(Inputs({"days": days}, previous=first, memo=memo))
    model.run(Inputs({"days": days[1:]}, previous=later, memo=memo))
    assert asked == ["paper", "since", "since", "paper", "since"]
    assert later[model.name]["verdict"].to_list() == ["holds", "fails"]
    assert all(rows.equals(later[name]) for name, rows in model.run(Inputs({"days": days})).items())


def test_vermas_kappa_comes_back_from_a_curve_with_one_factor():
    level = 400 + 30 * np.random.default_rng(0).normal(size=len(DAYS))
    terms = {"VIX": 30, "VIX3M": 93, "VIX6M": 184}
    curve = {
        n: np.sqrt(400 + (level - 400) * -np.expm1(-5 * d / 365) / (5 * d / 365)) for n, d in terms.items()
    }
    found, estimates = verdicts({"staging.series": series_rows(DAYS, **curve)}, "verma", "since")
    assert (found["variance_curve"], estimates["variance_curve"]) == ("holds", pytest.approx(5, abs=0.01))


@given(st.floats(-2, 2).filter(bool), st.none() | st.floats(0, 1))
def test_what_agrees_with_a_claim_contradicts_its_opposite(estimate, p_value):
    check = Check({}, estimate, p_value)
    ours, opposite = (rule.outcome_of(replace(RISES, side=side), check) for side in ("above", "below"))
    assert rule.OUTCOMES.index(ours) + rule.OUTCOMES.index(opposite) == 3


def test_a_planted_effect_holds_and_its_opposite_fails():
    assert [judged(days_with(effect))[0] for effect in (1, -1)] == ["holds", "fails"]


def test_an_effect_of_stressed_days_only_is_mixed_and_the_evidence_says_so():
    verdict, checks, outcomes = judged(days_with(pl.when(pl.col("vix") > 25).then(8).otherwise(-0.5)))
    assert (verdict, rule.support_of(outcomes)) == ("mixed", "conflicting")
    evidence = rule.evidence_of(RISES, checks, outcomes)
    assert "(2010 to 2015); of 8 specifications, 6 agree and 2 contradict it" in evidence
    assert "from 0% (calm days)" in rule.robustness_of(checks, outcomes)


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


def test_the_settlement_biases_that_the_papers_cite_come_back(real):
    gaps = _settlements.settlements(Inputs({name: real[name] for name in _settlements.INPUTS}))
    until_may_2007 = (
        gaps.filter(pl.col("trade_date") <= date(2007, 5, 31)).select(_settlements.GAP).to_series()
    )
    assert ((until_may_2007 > 0).sum(), len(until_may_2007)) == (6, 33)
    assert until_may_2007.mean() == pytest.approx(-0.26, abs=0.005)


def test_a_real_verdict_that_rests_on_vin_and_vif_says_so(real):
    rows = real[CONCLUSIONS.name].filter(
        pl.col("claim_name").is_in(["often_negative", "upper_bound"]), sample="since"
    )
    assert rows["evidence"].str.contains("rests on VIN and VIF").to_list() == [True, True]


@pytest.mark.slow
def test_noise_seldom_gets_a_verdict_and_often_weak_support():
    verdicts, supports = [], []
    for seed in range(100):
        x, y = np.random.default_rng(seed).normal(size=(2, len(DAYS)))
        _, _, outcomes = judged(days_with(0).with_columns(x=x, y=y))
        verdicts.append(rule.verdict_of(outcomes[:2]))
        supports.append(rule.support_of(outcomes))
    assert verdicts.count("mixed") >= 92
    assert 25 <= sum(support.startswith("weak") for support in supports) <= 55
