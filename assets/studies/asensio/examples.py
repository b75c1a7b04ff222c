"""The parts of Asensio (2013) that need no market data: Table 1's VIX, and the algebra of appendix A."""

import numpy as np

from analytics.hedging import hedge_effectiveness
from analytics.strips import value_strips
from assets.model import Inputs
from assets.studies.framework import Exhibit, ExhibitWriter, Figure, Results, Study, StudyOptions

_CENTRE = 1415
# Days from 2 November 2012 to the printed expiry, the strike step, then the mid prices of the puts up to the
# centre and of the calls from it. The table swaps the near strikes 1310 and 1325; its prices are in order.
_STRIPS = {
    "Near term": (
        15,
        15,
        (0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 2.25, 3.45, 5.0, 8.0, 12.0, 17.5),
        (17.0, 11.0, 6.0, 3.0, 1.5, 0.8, 0.5, 0.4, 0.3, 0.2),
    ),
    "Next term": (
        47,
        25,
        (0.5, 0.85, 1.4, 1.85, 2.25, 3.3, 4.5, 6.0, 8.5, 12.0, 16.5, 23.3, 32.8),
        (31.0, 17.0, 8.5, 4.0, 1.8, 0.8, 0.6, 0.4, 0.3, 0.1),
    ),
}
_HEDGES = {"Optimal hedge": 1.0, "A third of it": 1 / 3}
_NOTHING = "no market data"


def _run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    with results.exhibit("Table 1", needs=_NOTHING) as table:
        total_variances = [_write_strip(table, column, *strip) for column, strip in _STRIPS.items()]
        at_30_days = np.interp(30, [days for days, *_ in _STRIPS.values()], total_variances)
        table.cell("Volatility", "30 days", 100 * np.sqrt(at_30_days / 30))
    correlations = np.linspace(-1, 1, 41)
    with results.exhibit("Equations 22 and 24", needs=_NOTHING) as table:
        for row, share in _HEDGES.items():
            table.cell(row, "Effectiveness", float(hedge_effectiveness(1, share)))
            results.plot("Figure 12", row, correlations, hedge_effectiveness(correlations, share))


def _write_strip(
    table: ExhibitWriter, column: str, days: int, step: int, puts: tuple[float, ...], calls: tuple[float, ...]
) -> float:
    """Write one expiry's cells and return its variance times its days. The rate, then near 0, is left out."""
    strikes = _CENTRE + step * np.arange(1 - len(puts), len(calls))
    # The table has out-of-the-money options only. Put-call parity gives the others.
    parity = _CENTRE + calls[0] - puts[-1] - strikes
    put = np.concatenate([puts, calls[1:] - parity[len(puts) :]])
    call = put + parity
    strip = value_strips(strikes, call, call, put, put, days / 365, 0, smile=False).expiries.row(
        0, named=True
    )
    table.cell("Forward", column, strip["forward"])
    table.cell("K0", column, strip["k0"])
    table.cell("Volatility", column, 100 * np.sqrt(strip["variance_cboe"]), n_obs=strip["strikes_used"])
    return days * strip["variance_cboe"]


EXAMPLES = Study(
    name="asensio_examples",
    paper="asensio",
    title="Asensio (2013): the worked examples",
    summary=(
        "The VIX of 2 November 2012 from the paper's thinned table of options, and how much variance a hedge "
        "removes at each correlation."
    ),
    period=None,
    inputs=(),
    run=_run,
    exhibits=(
        Exhibit("Table 1", "The VIX from the printed options", "Index points, by equations 2 and 3."),
        Exhibit("Equations 22 and 24", "Hedge effectiveness", "The share of variance removed when ρ² = 1."),
    ),
    figures=(
        Figure("Figure 12", "Hedge effectiveness", "Correlation", "Share of variance removed", _NOTHING),
    ),
)
