"""What is loaded once for all workers, before they are forked.

Nothing here may run a query of Polars or DuckDB: a forked process would wait in vain for their threads.
"""

from importlib import import_module

from orchestration.engine.workers.put_off import missing, put_off

_FOR_TASKS = ("great_expectations", "orchestration.engine.building.tasks", "orchestration.loader.sql_engine")
_FOR_MARTS = (
    "holidays",
    "scipy.interpolate",
    "statsmodels.regression.linear_model",
    "statsmodels.stats.sandwich_covariance",
)
# For Great Expectations' SQL sources, and statsmodels' second kind of formula.
_FOR_USERS_ALONE = ("sqlalchemy", "formulaic")
# A user's model might copy a result that holds one of these, so it gets the real ones.
_NAMED_BY_STATSMODELS = ("chi2", "f", "kurtosis", "skew", "t")


def preload(*, for_marts: bool, for_users: bool) -> None:
    with (
        missing(*() if for_users else _FOR_USERS_ALONE),
        # These serve statistical tests, charts and webhooks, which neither our rules nor our regressions use.
        put_off("scipy.stats", () if for_users else _NAMED_BY_STATSMODELS),
        put_off("altair"),
        put_off("jsonschema"),
        put_off("requests"),
    ):
        for name in (*_FOR_TASKS, *_FOR_MARTS * for_marts):
            import_module(name)
    if for_marts:
        _start_numba()


def _start_numba() -> None:
    """The first kernel that it loads costs more than all the others."""
    from analytics.kernels.arrays import kernel_array
    from analytics.kernels.layout import pair_quotes

    prices = kernel_array([1.0])
    pair_quotes(kernel_array([0], int).copy(), prices, kernel_array([True], bool), prices, prices)
