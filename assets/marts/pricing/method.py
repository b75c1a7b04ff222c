"""What a pricing method declares, and what it is given. The methods themselves are in methods/."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl
from pydantic import Field

from assets.model import Inputs, Options


@dataclass(frozen=True)
class Source:
    """The kind of data that a bound comes from."""

    name: str
    #: As in "the bound comes from …".
    label: str
    #: What the bound rests on, as `doubting` names inputs.
    inputs: tuple[str, ...]
    #: Nobody can trade at such a bound, so a future above it is no arbitrage.
    is_estimate: bool = False


@dataclass(frozen=True)
class Method:
    """A way to a future's upper bound, and perhaps to its convexity correction.

    `rows(market)` gives a row for each contract and day, with the columns of `with_calendar` and `snapshot`,
    `forward_variance`, `forward_variance_se` and `why_no_variance`. A method with a correction adds
    `convexity_correction`, `convexity_correction_se` and `why_no_correction`. Any other column of
    marts.convexity_daily is optional, and so is `minutes_before_close`, for quotes taken before the options
    close. Prices, errors in points, statuses and verdicts follow from these.
    """

    name: str
    #: For the data dictionary.
    description: str
    source: Source
    rows: Callable[["Market"], pl.DataFrame]
    #: The tables that `rows` reads.
    tables: tuple[str, ...]
    #: What the correction rests on. Empty if the method has none.
    correction_inputs: tuple[str, ...] = ()
    #: The lowest that gives a contract a bound values it. A method without one is there for comparison.
    preference: int | None = None
    #: True if it prices the whole curve well enough for `gap_score`.
    is_scored: bool = False


class ConvexityOptions(Options):
    spx_expiries: Literal["monthly", "fridays"] = Field(
        "monthly",
        description="The SPX expiries that value monthly futures first. Weekly futures always use Fridays.",
    )


@dataclass(frozen=True)
class Market:
    """The methods' tables, and the steps that several of them share."""

    tables: Inputs
    options: ConvexityOptions
    _done: dict[object, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    def once(self, step: Callable[["Market"], pl.DataFrame]) -> pl.DataFrame:
        if step not in self._done:
            self._done[step] = step(self)
        return self._done[step]
