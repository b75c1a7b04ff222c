"""What Verma (2004) works out from stated inputs alone."""

import numpy as np

from analytics import fair_value as verma
from analytics.upper_bound import line_weights
from assets.model import Inputs
from assets.studies.framework import Exhibit, Figure, Results, Study, StudyOptions

# The inputs of the examples, as the paper states them.
_KAPPA, _SIGMA, _VARIANCE_KAPPA = 5.03, 20.5, 7.0
_BOUND_BY_MONTHS = {2: 22.0, 6: 23.0}
# Days after the future's expiry: the two listed maturities, and the one that is read off their line.
_EXTRAPOLATIONS = {
    "equation 12": (30, 58, 2),
    "equation 13": (30, 65, 2),
    "five-week cycle": (37, 65, 30),
    "equation 14": (37, 65, 2),
}
_NOTHING = "no data"


def _run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    with results.exhibit("Section 2.2", needs=_NOTHING) as table:
        for rule, days in _EXTRAPOLATIONS.items():
            for column, weight in zip(("nearer expiry", "further expiry"), line_weights(*days), strict=True):
                table.cell(rule, column, float(weight))
    with results.exhibit("Section 3.5", needs=_NOTHING) as table:
        for months, bound in _BOUND_BY_MONTHS.items():
            for column, value in _example(bound, months / 12).items():
                table.cell(f"{months} months", column, float(value))
    with results.exhibit("Appendix B.2 ratio", needs=_NOTHING) as table:
        table.cell("F", "30 days", float(verma.volvol_damping(_VARIANCE_KAPPA)))
    _plot_term_structure(results, bound=_BOUND_BY_MONTHS[2])
    _plot_payoffs(results, bound=_BOUND_BY_MONTHS[2])


def _example(bound: float, years: float | np.ndarray) -> dict[str, np.ndarray]:
    volvol = verma.volvol_from_variance(bound, verma.settlement_variance(_KAPPA, _SIGMA, years), years)
    return {
        "volvol": volvol,
        "fair value, first order": verma.first_order_fair_value(bound, volvol, years),
        "fair value": verma.fair_value(bound, volvol, years),
        "lower bound": verma.lower_bound(bound, volvol, years, _VARIANCE_KAPPA),
    }


def _plot_term_structure(results: Results, bound: float) -> None:
    days = np.arange(5.0, 366, 5)
    example = _example(bound, days / verma.DAYS_PER_YEAR)
    results.plot("Example prices", "upper bound", days, np.full_like(days, bound))
    for series in ("fair value", "lower bound"):
        results.plot("Example prices", series, days, example[series])


def _plot_payoffs(results: Results, bound: float) -> None:
    settlements = np.linspace(bound - 5, bound + 6, 45)
    payoffs = verma.arbitrage_payoffs(bound, bound + 1, settlements)
    for series, payoff in zip(("short 2F futures", "short 2UB futures"), payoffs, strict=True):
        results.plot("Arbitrage payoffs", series, settlements, payoff)


EXAMPLES = Study(
    name="verma_examples",
    paper="verma",
    title="Verma (2004): the worked examples",
    summary=(
        "The paper prices a two-month and a six-month future from stated bounds and parameters. "
        "It prints a first-order form of its own formula, which is 3 to 4 cents below the exact one."
    ),
    period=None,
    inputs=(),
    run=_run,
    exhibits=(
        Exhibit(
            "Section 2.2", "Weights of the extrapolation rules", "Weights on two expiries' total variances."
        ),
        Exhibit(
            "Section 3.5",
            "Fair values of two futures",
            "Bounds of 22 and 23, κ = 5.03, σ = 20.5. Volvol is lognormal and decimal; prices "
            "are in index points.",
        ),
        Exhibit(
            "Appendix B.2 ratio", "The squared ratio of the two volvols", "F = (1 − exp(−κh))/κh for κ = 7."
        ),
    ),
    figures=(
        Figure("Example prices", "Prices under a bound of 22", "Days to expiry", "Index points", _NOTHING),
        Figure(
            "Arbitrage payoffs",
            "A forward variance swap at 22 against futures sold at 23",
            "Final settlement (index points)",
            "Payoff (squared index points)",
            _NOTHING,
        ),
    ),
)
