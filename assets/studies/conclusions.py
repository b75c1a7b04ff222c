"""Whether each paper's own claims stand, on its sample and since (docs/conclusions.md)."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import polars as pl

from assets.model import Inputs, Model
from assets.schema import Table, count, day, number, text
from assets.studies.asensio.claims import CLAIMS as ASENSIO
from assets.studies.claims import rule
from assets.studies.claims.checking import FEWEST_MONTHS, checks_of
from assets.studies.claims.claim import Check, Claim, PaperClaims
from assets.studies.daigler.claims import CLAIMS as DAIGLER
from assets.studies.dupoyet.claims import CLAIMS as DUPOYET
from assets.studies.framework import Sample, StudyOptions
from assets.studies.framework.samples import samples_of
from assets.studies.huelsbusch.claims import CLAIMS as HUELSBUSCH
from assets.studies.verma.claims import CLAIMS as VERMA
from expectations.rules import between, holds, one_of

_PAPERS = (ASENSIO, DAIGLER, DUPOYET, HUELSBUSCH, VERMA)
_SIMULATED = "The data is simulated, and says nothing about the real market."
_UNIT = "as the evidence says"
_PAPER = text("paper", "The first author, in lower-case ASCII.")
_CLAIM_NAME = text("claim_name", "A short name of the claim, for queries.")
_SAMPLE = text("sample", "paper: the paper's own dates; since: after them; model: needs no market data.")
_P_VALUE_RULE = between("p_value_is_a_probability", "A p-value is from 0 to 1.", pl.col("p_value"), 0, 1)

CONCLUSIONS = Table(
    "studies.conclusions",
    "A claim of a paper, judged on one sample over all its specifications.",
    ("paper", "position"),
    (
        _PAPER,
        text("claim", "What the paper concludes, in our words."),
        _SAMPLE,
        text(
            "verdict",
            "holds: two thirds of the specifications agree, and at most a tenth contradict it; fails: two "
            "thirds point the other way, and at most a tenth agree; mixed: neither; needs data: none ran.",
        ),
        text("evidence", "The first specification's figure and the counts, or the data that is needed."),
        count("specifications", "The specifications that had enough data."),
        count("agreeing", "Those on the claim's side; significantly so, if the claim is tested."),
        count("contradicting", "Those on the other side; significantly so, if the claim is tested."),
        count("agreeing_by_papers_test", "Those that agree by the paper's own test; NULL if it has none."),
        number("estimate", "The claim's quantity in the first specification.", _UNIT),
        day("sample_start", "The first specification's first day of data."),
        day("sample_end", "Its last day."),
        _CLAIM_NAME,
        count("position", "The row's place in the paper's list, from 0."),
    ),
    rules=(
        one_of(
            "verdict_is_known",
            "The verdict is one of the four.",
            pl.col("verdict").fill_null(""),
            rule.VERDICTS,
        ),
        holds(
            "verdict_rests_on_specifications",
            "A claim needs data if, and only if, no specification ran.",
            (pl.col("verdict") == rule.NEEDS_DATA) == (pl.col("specifications") == 0),
        ),
    ),
)
SPECIFICATIONS = Table(
    "studies.specifications",
    "One of the estimates behind a verdict of studies.conclusions.",
    ("paper", "claim_name", "sample", "position"),
    (
        _PAPER,
        _CLAIM_NAME,
        _SAMPLE,
        text("specification", "The choices made, as name: value, with semicolons between."),
        number("estimate", "The claim's quantity.", "as the claim's evidence or the specification says"),
        number(
            "boundary", "The value that the claim says the quantity is above, or below.", "as the estimate"
        ),
        text("outcome", f"Of the claim: {', '.join(rule.OUTCOMES)}. To lean is not to be significant at 5%."),
        number("p_value", "Two-sided, against the boundary. NULL if the claim only describes a size."),
        number("paper_p_value", "The same by the paper's own test; NULL if it has none."),
        count("n_obs", "Observations used."),
        day("sample_start", "The first day of data used."),
        day("sample_end", "The last day of data used."),
        count("position", "The specification's place in the claim's list, from 0."),
    ),
    rules=(_P_VALUE_RULE,),
)


def _compute(inputs: Inputs) -> dict[str, pl.DataFrame]:
    conclusions, specifications = [], []
    for paper in _PAPERS:
        for position, (claim, sample, checks) in enumerate(_checked(paper, inputs)):
            key = {"paper": paper.paper, "claim_name": claim.name, "sample": sample.name}
            outcomes = [rule.outcome_of(claim, check) for check in checks]
            conclusion = _conclusion(claim, checks, outcomes, inputs.is_simulated)
            conclusions.append(key | conclusion | {"position": position})
            specifications += [
                key | _specification(claim, check) | {"outcome": outcome, "position": place}
                for place, (check, outcome) in enumerate(zip(checks, outcomes, strict=True))
            ]
    return {
        CONCLUSIONS.name: pl.DataFrame(conclusions, schema=CONCLUSIONS.schema),
        SPECIFICATIONS.name: pl.DataFrame(specifications, schema=SPECIFICATIONS.schema),
    }


def _checked(paper: PaperClaims, inputs: Inputs) -> Iterator[tuple[Claim, Sample, list[Check]]]:
    prepared = cache(lambda: paper.prepare(inputs))
    dated = [sample for sample in samples_of(paper.period, StudyOptions()) if sample.name != "all"]
    is_futile = inputs.is_simulated or not any(_spans_a_year(inputs[name]) for name in paper.inputs)
    for claim in paper.claims:
        for sample in dated if claim.needs_market_data else [Sample("model")]:
            checks: list[Check] = []
            if not (is_futile and claim.needs_market_data):
                for one in claim.specifications(prepared(), sample):
                    checks += [one] if isinstance(one, Check) else checks_of(claim, one, sample)
            yield claim, sample, checks


def _spans_a_year(table: pl.DataFrame) -> bool:
    return (
        "trade_date" in table.columns
        and table["trade_date"].unique().dt.month_start().n_unique() >= FEWEST_MONTHS
    )


def _conclusion(claim: Claim, checks: list[Check], outcomes: list[str], is_simulated: bool) -> dict[str, Any]:
    row = {
        "claim": claim.statement,
        "verdict": rule.verdict_of(outcomes),
        "specifications": len(checks),
        "agreeing": outcomes.count(rule.AGREES),
        "contradicting": outcomes.count(rule.CONTRADICTS),
    }
    if not checks:
        return row | {"evidence": _SIMULATED if is_simulated else f"It needs {claim.needs}."}
    return row | {
        "evidence": rule.evidence_of(claim, checks, outcomes),
        "agreeing_by_papers_test": rule.agreeing_by_papers_test(checks, outcomes),
        "estimate": checks[0].estimate,
        "sample_start": checks[0].sample_start,
        "sample_end": checks[0].sample_end,
    }


def _specification(claim: Claim, check: Check) -> dict[str, Any]:
    choices = "; ".join(f"{name}: {label}" for name, label in check.choices.items())
    return vars(check) | {"specification": choices, "boundary": claim.limit}


_INPUTS = tuple(dict.fromkeys(name for paper in _PAPERS for name in paper.inputs))
MODEL = Model((CONCLUSIONS, SPECIFICATIONS), _INPUTS, _compute)
