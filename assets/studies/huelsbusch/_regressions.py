"""Hülsbusch's Tables 6 and 7: what explains the error in the squared price."""

from datetime import timedelta

import polars as pl

from analytics.liquidity_regression import regress_scaled
from assets.studies.framework import ExhibitWriter, Results, Sample
from assets.studies.framework.frames import complete_rows, split_by
from assets.studies.huelsbusch._panel import CHAINS, POST_CRISIS, SHOWN_BUCKETS, VARIABLES

_GROUPS = {
    "spreads": ("SPX spread", "VIX spread"),
    "volatility": ("VIX", "VVIX"),
    "volume and funding": ("SPX volume", "VIX volume", "TED"),
}
_SPECIFICATIONS = _GROUPS | {"all": tuple(name for group in _GROUPS.values() for name in group)}
# The paper does not list its interactions. These three are its highly correlated regressors, and with them
# the second and third regressions are the same in both tables, as printed.
_INTERACTIONS = {"Table 6": (), "Table 7": ("SPX spread", "VIX spread", "VIX")}
_NEEDS = f"{CHAINS}; some columns also option volumes, VIX, VVIX and TED"


def liquidity_regressions(rows: pl.DataFrame, lags: int | None, results: Results) -> None:
    errors = split_by(rows.drop_nulls("squared_error"), "bucket")
    for panel, period in periods_of(results.sample).items():
        for bucket in SHOWN_BUCKETS:
            days = period.cut(errors[bucket])
            for specification, regressors in _SPECIFICATIONS.items():
                column = f"{bucket} {specification}"
                for exhibit, interacting in _INTERACTIONS.items():
                    for variant, names in _variants(days, regressors).items():
                        with (
                            results.exhibit(
                                exhibit, needs=_NEEDS, variant=variant, panel=panel, period=period
                            ) as table,
                            table.attempt(column=column) as part,
                        ):
                            _regression(part, column, days, names, interacting, lags)


def periods_of(sample: Sample) -> dict[str, Sample]:
    periods = {
        "before 2010": sample.within(sample.start, POST_CRISIS - timedelta(days=1)),
        "from 2010": sample.within(POST_CRISIS, sample.end),
    }
    return {name: period for name, period in periods.items() if period.start <= period.end}


def _variants(days: pl.DataFrame, regressors: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """The paper's regression, and one without the regressors that most days lack: TED ended in 2022."""
    scarce = [name for name in regressors if 2 * days[VARIABLES[name][0]].null_count() > days.height]
    rest = tuple(name for name in regressors if name not in scarce)
    return {"": regressors} | ({f"without {', '.join(scarce)}": rest} if scarce and rest else {})


def _regression(
    table: ExhibitWriter,
    column: str,
    days: pl.DataFrame,
    names: tuple[str, ...],
    interacting: tuple[str, ...],
    lags: int | None,
) -> None:
    columns = {name: VARIABLES[name][0] for name in names}
    days = table.uses(complete_rows(days, "squared_error", *columns.values()))
    fit = regress_scaled(
        days["squared_error"], {name: days[c] for name, c in columns.items()}, interacting, lags
    )
    table.regression(column, fit)
    table.cell("adjusted R-squared", column, fit.adjusted_r_squared, n_obs=fit.n_obs)
