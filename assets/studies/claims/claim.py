"""How a study states what it concludes."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import polars as pl

from analytics.inference.block_jackknife import Measure, last_coefficient
from assets.studies.framework import Sample

#: What was chosen, by the name of the choice, such as {"weekday": "Mondays"}. Labels read well in a sentence.
Choices = Mapping[str, str]
ALL_DAYS = "all days"


@dataclass(frozen=True)
class Specification:
    """One way to estimate a claim's quantity. It is checked on several sets of days and lengths of block."""

    choices: Choices
    #: Has `trade_date`, and `vix` if calm and stressed days can be told apart. Those of the sample are used.
    rows: pl.DataFrame
    response: pl.Expr
    #: Without any, the quantity is the response's mean.
    regressors: Sequence[pl.Expr] = ()
    #: For how long errors are shared, as by forecasts that overlap.
    memory_months: int = 1
    #: The paper's own test of the last coefficient: its Newey-West lags, classical, or None if it has none.
    papers_test: int | Literal["classical"] | None = None
    #: Each row is divided by this, to weight it.
    scale: pl.Expr | None = None
    #: The dates to use, if not the sample's. Those of a sample named paper must be covered.
    period: Sample | None = None
    #: A sentence that a verdict must carry if it rests on this specification.
    caveat: str = ""
    #: In the place of the claim's own.
    measure: Measure | None = None


@dataclass(frozen=True)
class Check:
    """A claim's quantity under one full set of choices."""

    choices: Choices
    estimate: float
    #: None if the check is not a test.
    p_value: float | None = None
    paper_p_value: float | None = None
    n_obs: int | None = None
    sample_start: date | None = None
    sample_end: date | None = None
    caveat: str = ""


@dataclass(frozen=True)
class Claim:
    """A quantity lies on one side of a limit."""

    name: str
    statement: str
    side: Literal["above", "below"]
    limit: float
    #: Words for the first check's `estimate`, and perhaps its choices, as a format string.
    figure: str
    needs: str
    #: Takes the inputs, or what the study's `prepare` made of them, and the sample.
    specifications: Callable[[Any, Sample], Iterable[Specification | Check]]
    measure: Measure = last_coefficient
    #: False for a claim that only describes the size of something in a sample.
    is_tested: bool = True
    needs_market_data: bool = True
    #: The author's own label, or labels, for each choice that has variants. Only these decide the verdict.
    as_stated: Mapping[str, str | Collection[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.side not in ("above", "below"):
            raise ValueError(f"a claim's side is above or below, not {self.side!r}")
