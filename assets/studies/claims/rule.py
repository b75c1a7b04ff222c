"""The one rule by which a claim's checks become a verdict (docs/conclusions.md)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

from assets.studies.claims.claim import Check, Claim

HOLDS, MIXED, FAILS, NEEDS_DATA = VERDICTS = ("holds", "mixed", "fails", "needs data")
OUTCOMES = ("agrees", "leans its way", "leans against", "contradicts")
AGREES, LEANS_ITS_WAY, LEANS_AGAINST, CONTRADICTS = OUTCOMES
LEVEL = 0.05
_MOST, _FEW = Fraction(2, 3), Fraction(1, 10)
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


def verdict_of(outcomes: Sequence[str]) -> str:
    counts, total = Counter(outcomes), len(outcomes)
    if not total:
        return NEEDS_DATA
    if counts[AGREES] >= _MOST * total and counts[CONTRADICTS] <= _FEW * total:
        return HOLDS
    if counts[CONTRADICTS] + counts[LEANS_AGAINST] >= _MOST * total and counts[AGREES] <= _FEW * total:
        return FAILS
    return MIXED


def agreeing_by_papers_test(checks: Sequence[Check], outcomes: Sequence[str]) -> int | None:
    """None if the paper has no test of the claim."""
    agreements = [
        check.paper_p_value < LEVEL and outcome in (AGREES, LEANS_ITS_WAY)
        for check, outcome in zip(checks, outcomes, strict=True)
        if check.paper_p_value is not None
    ]
    return sum(agreements) if agreements else None


def evidence_of(claim: Claim, checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    """One sentence: the first check's figure, the counts, and what divides a mixed verdict."""
    first, counts = checks[0], Counter(outcomes)
    figure = claim.figure.format(estimate=first.estimate, **first.choices).replace(" -", " −")
    if first.sample_start and first.sample_end:
        figure += f" ({first.sample_start.year} to {first.sample_end.year})"
    *others, last = (
        f"{counts[outcome]} {words.format('s' if counts[outcome] == 1 else '')}"
        for outcome, words in _VERBS.items()
        if counts[outcome] or outcome == AGREES
    )
    tally = f"{', '.join(others)} and {last}" if others else last
    if (by_paper := agreeing_by_papers_test(checks, outcomes)) not in (None, counts[AGREES]):
        tally += f" (by the paper's own test, {by_paper} would agree)"
    divide = _divide(checks, outcomes) if verdict_of(outcomes) == MIXED else ""
    return f"{figure}; of {len(checks)} specifications, {tally}{divide}."


def _divide(checks: Sequence[Check], outcomes: Sequence[str]) -> str:
    """The choice that moves the share of agreement most, if it moves it much."""
    agreements: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for check, outcome in zip(checks, outcomes, strict=True):
        for name, label in check.choices.items():
            # An episode is a result, and no choice.
            if name != "episode":
                agreements[name][label].append(outcome == AGREES)
    shares = [sorted((sum(v) / len(v), label) for label, v in by.items()) for by in agreements.values()]
    (low, worst), (high, best) = max(((s[0], s[-1]) for s in shares), key=lambda s: s[1][0] - s[0][0])
    if high - low < _TELLING_SPREAD:
        return ""
    return f"; agreement runs from {low:.0%} ({worst}) to {high:.0%} ({best})"
