"""Hülsbusch's experiments in the SVJJ model: what missing strikes alone do to the replication."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from analytics.svjj import Svjj
from analytics.svjj_replication import StrikeGrid, replication_errors_in
from analytics.valuation.svjj_appendix import QuadraticVariationSvjj, appendix_error
from assets.model import Inputs
from assets.studies.framework import Exhibit, Results, Study, StudyOptions

_MODEL = Svjj()
_INFERRED, _WITHOUT_GAP = "bkm_inferred", "bkm_inferred_without_gap"
_NEEDS = "no data"
_MATURITIES = {"1 month": 1 / 12, "12 months": 1.0}
# The first step of each market is the average in the paper's chains.
_SPX_STEPS = (0.012, 0.05, 0.075, 0.1)
_VIX_STEPS = (0.008, 0.025, 0.05, 0.075, 0.1, 0.25)
_WIDEST = (0.5, 1.5)
_RANGES = ((0.9, 1.1), (0.8, 1.2), (0.7, 1.3), (0.6, 1.4), _WIDEST)
#: SPX and VIX moneyness in the paper's chains (footnote 7).
_EMPIRICAL_RANGES = {"1 month": ((0.69, 1.15), (0.60, 1.80)), "12 months": ((0.56, 1.30), (0.64, 1.80))}
# The paper does not say how far it extrapolates, but doing so leaves its figures for the widest range alone.
_EXTRAPOLATIONS = {"truncation": None, "extrapolation": _WIDEST, "extrapolation without limit": (0, math.inf)}
_REGIMES = {"high": 0.17, "medium": _MODEL.long_run_variance, "low": 0.01}
_COMPLETE_MARKET = StrikeGrid(0.02, 4, 0.002), StrikeGrid(0.3, 7, 0.002)


@dataclass(frozen=True)
class _Experiment:
    """One cell, and the market behind it."""

    panel: str
    row: str
    column: str
    years: float
    spx: StrikeGrid
    vix: StrikeGrid
    variance: float = _MODEL.long_run_variance
    smile: bool = True
    extrapolate_to: tuple[float, float] | None = None

    @property
    def market(self) -> tuple[float, float, StrikeGrid, StrikeGrid]:
        return self.variance, self.years, self.spx, self.vix


def _errors(experiments: Iterable[_Experiment]) -> Iterator[tuple[_Experiment, dict[str, float]]]:
    """In percent, by method."""
    for (smile, limits), alike in groupby(experiments, lambda one: (one.smile, one.extrapolate_to)):
        batch = list(alike)
        found = replication_errors_in(_MODEL, [one.market for one in batch], smile, limits)
        for one, errors in zip(batch, found, strict=True):
            # The appendix's grid has a fixed step, so it needs ends.
            for method in (_INFERRED, _WITHOUT_GAP) if math.inf not in (limits or ()) else ():
                errors[method] = appendix_error(
                    QuadraticVariationSvjj(),
                    *one.market,
                    smile=smile,
                    extrapolate_to=limits,
                    leave_gap=method == _INFERRED,
                )
            yield one, {method: 100 * error for method, error in errors.items()}


def _truncation() -> Iterator[_Experiment]:
    for panel, limits in _EXTRAPOLATIONS.items():
        for row, years in _MATURITIES.items():
            ranges = {f"{low} to {high}": ((low, high), (low, high)) for low, high in _RANGES}
            for column, (spx, vix) in (ranges | {"empirical": _EMPIRICAL_RANGES[row]}).items():
                grids = StrikeGrid(*spx, _SPX_STEPS[0]), StrikeGrid(*vix, _VIX_STEPS[0])
                yield _Experiment(panel, row, column, years, *grids, extrapolate_to=limits)


def _widest_grids(
    spx_step: float = _SPX_STEPS[0], vix_step: float = _VIX_STEPS[0]
) -> tuple[StrikeGrid, StrikeGrid]:
    return StrikeGrid(*_WIDEST, spx_step), StrikeGrid(*_WIDEST, vix_step)


def _discretisation() -> Iterator[_Experiment]:
    panels = ("without interpolation", _SPX_STEPS[:1], False), ("with interpolation", _SPX_STEPS, True)
    for panel, spx_steps, smile in panels:
        for maturity, years in _MATURITIES.items():
            for spx, vix in ((spx, vix) for spx in spx_steps for vix in _VIX_STEPS):
                labels = f"{maturity}, SPX step {spx}", f"VIX step {vix}"
                yield _Experiment(panel, *labels, years, *_widest_grids(spx, vix), smile=smile)
    for maturity, years in _MATURITIES.items():
        for regime, variance in _REGIMES.items():
            yield _Experiment("volatility regimes", maturity, regime, years, *_widest_grids(), variance)


def _run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    for exhibit, experiments in {"Table 1": _truncation(), "Table 2": _discretisation()}.items():
        for experiment, errors in _errors(experiments):
            for method, error in errors.items():
                with results.exhibit(exhibit, needs=_NEEDS, variant=method, panel=experiment.panel) as table:
                    table.cell(experiment.row, experiment.column, error)
    _error_sources(results)
    with results.exhibit("Calibration", needs=_NEEDS) as table:
        table.cell("long-run variance", "", _MODEL.long_run_variance)
        table.cell("mean price jump", "", 100 * _MODEL.compensator)
        table.cell(
            "volatility by quadratic variation", "", 100 * math.sqrt(_MODEL.long_run_quadratic_variation)
        )
        table.cell("VIX by Cboe's formula", "", float(_MODEL.vix(_MODEL.long_run_variance)))


def _error_sources(results: Results) -> None:
    for maturity, years in _MATURITIES.items():
        markets = (_COMPLETE_MARKET, False), (_widest_grids(), False), (_widest_grids(), True)
        experiments = (_Experiment("", "", "", years, *grids, smile=smile) for grids, smile in markets)
        complete, discrete, cut = (errors for _, errors in _errors(experiments))
        for method in complete:
            with results.exhibit("Sources of error", needs=_NEEDS, variant=method) as table:
                table.cell(maturity, "method", complete[method])
                table.cell(maturity, "truncation", cut[method] - complete[method])
                table.cell(maturity, "discretisation", discrete[method] - cut[method])


EXAMPLES = Study(
    name="huelsbusch_model",
    paper="huelsbusch",
    title="Hülsbusch and Kraftschik (2017): replicating a VIX future with few strikes",
    summary="In a model with known prices, how far is the future that options replicate from the true one "
    "when strikes are limited and discrete? The paper finds errors of a few percent, and under one with "
    "interpolation.",
    period=None,
    inputs=(),
    run=_run,
    exhibits=(
        Exhibit(
            "Table 1",
            "Error by range of strikes",
            "Model-free future over true future, less one, in percent. Ranges are multiples of the forward. "
            "Extrapolation holds implied volatility flat, out to 0.5 and 1.5 or without limit. "
            "bkm_inferred was found by comparing with the printed tables: the true VIX is the root of "
            "quadratic variation, and puts and calls are integrated apart, which leaves a gap at the money. "
            "bkm_inferred_without_gap closes that gap.",
        ),
        Exhibit(
            "Table 2",
            "Error by distance between strikes",
            "In percent. Steps are shares of the forward, and strikes run from 0.5 to 1.5 times it. "
            "The regimes start from a variance of 0.17, 0.053 and 0.01.",
        ),
        Exhibit(
            "Sources of error",
            "The parts of the error",
            "In percent: the method's own error with a complete set of strikes, what cutting them to 0.5 "
            "to 1.5 adds, and what summing over steps of 0.012 (SPX) and 0.008 (VIX) adds to that.",
        ),
        Exhibit(
            "Calibration", "What the model's parameters imply", "Jump in percent; volatilities in points."
        ),
    ),
)
