"""The signals. Each is a number known on its day: above zero says sell, below zero says buy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from analytics.valuation.verdict import ABOVE, BELOW, ERRORS, IN_LINE
from assets.marts.pricing.fair_value import ESTIMATORS
from assets.marts.pricing.methods import PREFERRED
from assets.marts.pricing.methods.papers import CBOE

CONTROL = "price_level"
_FEWEST_EARLIER_DAYS, _ALL_DAYS = 252, 30_000
#: A signal of the whole market is traded in the contracts that the short-term index holds.
_NEAREST_CONTRACTS = 2

_MODEL_FREE = {"model_free": CBOE.name} | {
    f"model_free_{name}": name
    for name, method in PREFERRED.items()
    if method.correction_inputs and method is not CBOE
}


@dataclass(frozen=True, eq=False)
class Signal:
    label: str
    #: What is traded, and when: it follows the verb.
    traded: str
    table: str
    value: pl.Expr
    where: Mapping[str, str] = field(default_factory=dict)
    #: The column that says which kind of data gave the value. Each kind also gets a record of its own.
    source: str | None = None
    verb: str = "Selling"

    @property
    def rule(self) -> str:
        return f"{self.verb} {self.traded}"

    def read(self, tables: Mapping[str, pl.DataFrame], contracts: pl.DataFrame) -> pl.DataFrame:
        """Those of `contracts` that have a value, with its `source` and the `position` that it calls for."""
        rows = tables[self.table]
        key = [name for name in ("trade_date", "expiry_date") if name in rows.columns]
        if "expiry_date" not in key:
            contracts = contracts.filter(pl.col("contract_rank") <= _NEAREST_CONTRACTS)
        source = pl.col(self.source) if self.source else pl.lit(None, pl.String)
        own = rows.lazy().filter(**self.where) if self.where else rows.lazy()
        positions = own.select(*key, position=-self.value.cast(pl.Float64).sign(), source=source)
        calls = contracts.lazy().join(positions.drop_nulls("position"), on=key, maintain_order="left")
        return calls.collect(engine="in-memory")


def _less_its_median_so_far(column: str) -> pl.Expr:
    return pl.col(column) - pl.col(column).rolling_median(_ALL_DAYS, min_samples=_FEWEST_EARLIER_DAYS)


def _side_of(verdict: str) -> pl.Expr:
    return pl.col(verdict).replace_strict({ABOVE: 1, IN_LINE: 0, BELOW: -1}, return_dtype=pl.Int8)


SIGNALS = {
    "verdict": Signal(
        "Verdict on the model-free price",
        "futures over two standard errors above the best model-free price",
        "marts.verdicts_daily",
        _side_of("verdict"),
        source="method",
    ),
    "verdict_against_usual": Signal(
        "Verdict against the usual gap",
        "futures whose gap is over two standard errors above the usual one",
        "marts.verdicts_daily",
        _side_of("verdict_against_usual"),
        source="method",
    ),
    **{
        f"fair_value_{estimator}": Signal(
            f"Gap to Verma's fair value, {estimator}",
            "futures above this fair value",
            "marts.fair_value_daily",
            pl.col("mispricing"),
            {"estimator": estimator},
            "upper_bound_source",
        )
        for estimator in ESTIMATORS
    },
    **{
        name: Signal(
            f"Gap to the model-free price, {method}",
            "futures above this model-free price",
            "marts.convexity_daily",
            -pl.col("model_free_error"),
            {"method": method},
        )
        for name, method in _MODEL_FREE.items()
    },
    "upper_bound": Signal(
        "Above the upper bound",
        "futures over two standard errors above their upper bound",
        "marts.upper_bounds_daily",
        pl.col("violates_upper_bound"),
        source="upper_bound_source",
    ),
    "lower_bound": Signal(
        "Below Verma's lower bound",
        "futures over two standard errors below the model's lower bound",
        "marts.fair_value_daily",
        (pl.col("future") + ERRORS * pl.col("fair_value_se") - pl.col("lower_bound")).clip(upper_bound=0),
        {"estimator": "ar1"},
        "upper_bound_source",
        verb="Buying",
    ),
    "basis": Signal(
        "Basis",
        "the two nearest futures when the first is above the VIX",
        "marts.term_structure_daily",
        pl.col("basis"),
    ),
    "contango": Signal(
        "Contango",
        "the two nearest futures when the second is above the first",
        "marts.term_structure_daily",
        pl.col("contango"),
    ),
    "premium": Signal(
        "VIX premium", "futures above the forecast of the VIX", "marts.premium_daily", pl.col("premium")
    ),
    "variance_risk_premium": Signal(
        "Variance risk premium",
        "the two nearest futures when the variance risk premium is above its median so far",
        "marts.variance_premium_daily",
        _less_its_median_so_far("variance_risk_premium"),
    ),
    "slope_factor": Signal(
        "Slope factor",
        "the two nearest futures when the slope factor is above zero",
        "marts.variance_premium_daily",
        pl.col("slope_factor"),
    ),
    # Added after seeing the slope factor's record: a signal may do no more than find high prices.
    CONTROL: Signal(
        "Price level, a control",
        "the two nearest futures when the second is above its median so far",
        "marts.term_structure_daily",
        _less_its_median_so_far("f2"),
    ),
}


def tables_behind(signals: Iterable[str]) -> tuple[str, ...]:
    return ("marts.futures_daily", *dict.fromkeys(SIGNALS[name].table for name in signals))
