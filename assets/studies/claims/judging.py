"""Judges the claims of a study, ours or a user's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any

import polars as pl

from assets.model import Inputs, Model
from assets.studies.claims import rule
from assets.studies.claims.checking import FEWEST_MONTHS, checks_of
from assets.studies.claims.claim import Check, Claim
from assets.studies.claims.tables import CONCLUSIONS, SPECIFICATIONS
from assets.studies.framework.samples import Sample, StudyOptions, samples_of
from assets.studies.framework.study import Study

_SIMULATED = "The data is simulated, and says nothing about the real market."


def claims_model(studies: Sequence[Study], prefix: str = "") -> Model:
    """It makes `studies.<prefix>conclusions` and `studies.<prefix>specifications`."""
    tables = tuple(replace(t, name=f"studies.{prefix}{t.short_name}") for t in (CONCLUSIONS, SPECIFICATIONS))

    def compute(inputs: Inputs) -> dict[str, pl.DataFrame]:
        """The verdicts on a paper's own sample are kept, unless the rows that it can see have changed."""
        frames: list[Sequence[pl.DataFrame]] = []
        for study in studies:
            own = replace(inputs, tables={name: inputs[name] for name in study.claims_read})
            digest = Sample("paper", *study.period).digest(own) if study.period else ""
            is_kept = bool(digest and inputs.previous) and inputs.memo.get(study.name) == digest
            inputs.memo[study.name] = digest
            frames.append(judged(study, own, left_out="paper" if is_kept else ""))
            if is_kept:
                frames.append(
                    [inputs.previous[t.name].filter(paper=study.paper, sample="paper") for t in tables]
                )
        return {table.name: pl.concat(parts) for table, *parts in zip(tables, *frames, strict=True)}

    return Model(tables, tuple(dict.fromkeys(n for study in studies for n in study.claims_read)), compute)


def judged(
    study: Study, inputs: Inputs, samples: Sequence[Sample] = (), left_out: str = ""
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its conclusions and specifications. By default on its period and since, or without one on all data."""
    dated = samples_of(study.period, StudyOptions())
    conclusions, specifications = [], []
    for position, claim, sample, checks in _checked(study, inputs, samples or dated[:2], left_out):
        key = {"paper": study.paper, "claim_name": claim.name, "sample": sample.name}
        outcomes = [rule.outcome_of(claim, check) for check in checks]
        is_stated = [rule.is_as_stated(claim, check) for check in checks]
        conclusion = _conclusion(claim, checks, outcomes, is_stated, inputs.is_simulated)
        conclusions.append(key | conclusion | {"position": position})
        specifications += [
            key | _specification(claim, check) | {"outcome": outcome, "is_as_stated": stated, "position": at}
            for at, (check, outcome, stated) in enumerate(zip(checks, outcomes, is_stated, strict=True))
        ]
    return (
        pl.DataFrame(conclusions, schema=CONCLUSIONS.schema),
        pl.DataFrame(specifications, schema=SPECIFICATIONS.schema),
    )


def _checked(
    study: Study, inputs: Inputs, samples: Sequence[Sample], left_out: str
) -> Iterator[tuple[int, Claim, Sample, list[Check]]]:
    @cache
    def prepared(sample: Sample) -> Any:
        known = sample.known_to(inputs)
        return study.prepare(known) if study.prepare else known

    is_futile = inputs.is_simulated or not any(_spans_a_year(inputs[name]) for name in study.claims_read)
    pairs = [(c, s) for c in study.claims for s in (samples if c.needs_market_data else [Sample("model")])]
    for position, (claim, sample) in enumerate(pairs):
        if sample.name == left_out:
            continue
        checks: list[Check] = []
        if not (is_futile and claim.needs_market_data):
            for one in claim.specifications(prepared(sample), sample):
                checks += [one] if isinstance(one, Check) else checks_of(claim, one, sample)
        _refuse_unknown_choices(claim, checks)
        yield position, claim, sample, checks


def _spans_a_year(table: pl.DataFrame) -> bool:
    """True also of rows whose dates are not plain to see."""
    if table.schema.get("trade_date") != pl.Date:
        return table.height >= FEWEST_MONTHS
    return table["trade_date"].unique().dt.month_start().n_unique() >= FEWEST_MONTHS


def _refuse_unknown_choices(claim: Claim, checks: Sequence[Check]) -> None:
    """A misspelt name would make every variant count as stated."""
    for name in claim.as_stated if checks else ():
        if not any(name in check.choices for check in checks):
            raise ValueError(
                f"as_stated of the claim {claim.name} names {name}, which is none of its choices"
            )


def _conclusion(
    claim: Claim, checks: list[Check], outcomes: list[str], is_stated: list[bool], is_simulated: bool
) -> dict[str, Any]:
    own_checks, own = list(compress(checks, is_stated)), list(compress(outcomes, is_stated))
    row = {
        "claim": claim.statement,
        "verdict": rule.verdict_of(own),
        "support": rule.support_of(outcomes),
        "evidence": _SIMULATED if is_simulated else f"It needs {claim.needs}.",
        "robustness": rule.robustness_of(checks, outcomes) if checks else "",
        "specifications": len(checks),
        "agreeing": outcomes.count(rule.AGREES),
        "contradicting": outcomes.count(rule.CONTRADICTS),
        "agreeing_by_papers_test": rule.agreeing_by_papers_test(checks, outcomes),
        "stated_specifications": len(own),
        "stated_agreeing": own.count(rule.AGREES),
        "stated_contradicting": own.count(rule.CONTRADICTS),
    }
    if not own:
        return row
    first = {name: getattr(own_checks[0], name) for name in ("estimate", "sample_start", "sample_end")}
    return row | first | {"evidence": rule.evidence_of(claim, own_checks, own)}


def _specification(claim: Claim, check: Check) -> dict[str, Any]:
    choices = "; ".join(f"{name}: {label}" for name, label in check.choices.items())
    return vars(check) | {"specification": choices, "boundary": claim.limit}
