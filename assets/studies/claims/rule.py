"""The rule by which a claim's checks become a verdict. It treats both sides alike (docs/conclusions.md)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

from assets.studies.claims.claim import ALL_DAYS, Check, Claim

HOLDS, MIXED, FAILS, NEEDS_DATA = VERDICTS = ("holds", "mixed", "fails", "needs data")
OUTCOMES = ("agrees", "leans its way", "leans against", "contradicts")
AGREES, LEANS_ITS_WAY, LEANS_AGAINST, CONTRADICTS = OUTCOMES
SUPPORTS = ("strong for", "weak for", "conflicting", "too little data", "weak against", "strong against")
STRONG_FOR, WEAK_FOR, CONFLICTING, TOO_LITTLE_DATA, WEAK_AGAINST, STRONG_AGAINST = SUPPORTS
LEVEL = 0.05
_MOST, _MANY, _FEW = Fraction(2, 3), Fraction(1, 3), Fraction(1, 10)
_TELLING_SPREAD = 1 / 3
_VERBS = dict(
    zip(OUTCOMES, ("agree{}", "only lean{} its way", "lean{} against it", "contradict{} it"), strict=True)
)


def outcome_of(claim: Claim, check: Check) -> str:
    """A test must be significant to agree or contradict. A check that is no test does one or the other."""
    is_on_side = check.estimate > claim.limit if claim.side == "above" else check.estimate < claim.limit
    if check.p_value is None or check.p_value < LEVEL:
        return AGREES if is_on_side else CONTRADICTS
    return LEANS_ITS_WAY if is_on_side else LEANS_AGAINST


def is_as_stated(claim: Claim, check: Check) -> bool:
    """Whether the check makes the author's own choices, on all of the days."""
    return all(
        check.choices[name] in ([labels] if isinstance(labels, str) else labels)
        for name, labels in {"days": ALL_DAYS, **claim.as_stated}.items()
        if name in check.choices
    )


def verdict_of(outcomes: Sequence[str]) -> str:
    counts, total = Counter(outcomes), len(outcomes)
    if not total:
        return NEEDS_DATA
    for verdict, own, other in ((HOLDS, AGREES, CONTRADICTS), (FAILS, CONTRADICTS, AGREES)):
        if counts[own] >= _MOST * total and counts[other] <= _FEW * total:
            return verdict
    return MIXED


def support_of(outcomes: Sequence[str]) -> str:
    """What all the specifications say together: the author's and ours."""
    counts, total, verdict = Counter(outcomes), len(outcomes), verdict_of(outcomes)
    if verdict != MIXED:
        return {HOLDS: STRONG_FOR, FAILS: STRONG_AGAINST, NEEDS_DATA: TOO_LITTLE_DATA}[verdict]
    if min(counts[AGREES], counts[CONTRADICTS]) > _FEW * total:
        return CONFLICTING
    for support, significant, leaning in (
        (WEAK_FOR, counts[AGREES], counts[LEANS_ITS_WAY]),
        (WEAK_AGAINST, counts[CONTRADICTS], counts[LEANS_AGAINST]),
    ):
        on_side = significant + leaning
        if on_side >= (1 - _FEW) * total or (significant >= _MANY * total and on_side >= _MOST * total):
            return support
    return TOO_LITTLE_DATA


def agreeing_by_papers_test(checks: Sequence[Check], outcomes: Sequence[str]) -> int | None:
    """None if the paper has no test of the claim."""
    agreements = [
        check.paper_p_value < LEVEL and outcome in (AGREES, LEANS_ITS_WAY)
        for check, outcome in zip(checks, outcomes, strict=True)
        if check.paper_p_value is not None
    ]
    return sum(agreements) if agreements else None


def evidence_of(claim: Claim, checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    """The first check's figure, the counts, and what the checks rest on."""
    first = checks[0]
    figure = claim.figure.format(estimate=first.estimate, **first.choices).replace(" -", " −")
    if first.sample_start and first.sample_end:
        figure += f" ({first.sample_start.year} to {first.sample_end.year})"
    caveats = dict.fromkeys(check.caveat for check in checks if check.caveat)
    return " ".join([f"{figure}; of {_tally(checks, outcomes)}.", *caveats])


def robustness_of(checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    """The counts, and the choice that divides them."""
    divide = _divide(checks, outcomes) if verdict_of(outcomes) == MIXED else ""
    return f"Of {_tally(checks, outcomes)}{divide}."


def _tally(checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    counts = Counter(outcomes)
    *others, last = (
        f"{counts[outcome]} {words.format('s' if counts[outcome] == 1 else '')}"
        for outcome, words in _VERBS.items()
        if counts[outcome] or outcome == AGREES
    )
    tally = f"{', '.join(others)} and {last}" if others else last
    if (by_paper := agreeing_by_papers_test(checks, outcomes)) not in (None, counts[AGREES]):
        tally += f" (by the paper's own test, {by_paper} would agree)"
    return f"{len(checks)} specification{'s' * (len(checks) != 1)}, {tally}"


def _divide(checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    """The choice that moves the share of agreement most, if it moves it much."""
    agreements: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for check, outcome in zip(checks, outcomes, strict=True):
        for name, label in check.choices.items():
            # An episode is a result, and no choice.
            if name != "episode":
                agreements[name][label].append(outcome == AGREES)
    shares = [sorted((sum(v) / len(v), label) for label, v in by.items()) for by in agreements.values()]
    ends = [(share[0], share[-1]) for share in shares if share[-1][0] - share[0][0] >= _TELLING_SPREAD]
    if not ends:
        return ""
    (low, worst), (high, best) = max(ends, key=lambda pair: pair[1][0] - pair[0][0])
    return f"; agreement runs from {low:.0%} ({worst}) to {high:.0%} ({best})"
