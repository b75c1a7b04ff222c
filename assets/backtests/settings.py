"""How a rule is traded. Plain classes, since importing pydantic would take longer than a backtest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from analytics.trading.account import Terms
from analytics.trading.market import INDICES, RANKS
from assets.errors import UsageError


@dataclass(frozen=True)
class Settings(Terms):
    #: Trading days from a row's day to the settlement at which it is traded.
    lag: int = 1
    #: The first and the last day of the record. By default it runs from the first row to the last trade.
    start: date | None = None
    end: date | None = None
    #: The values of the rule's `$names`.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: What the rival always sells: a rank or an index.
    rival: str = "short_term"
    #: How many rules were tried before this one was chosen, itself included.
    tries: int = 1
    allow_peeking: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """None stands for the default."""
        known = [setting.name for setting in fields(cls)]
        for name in given.keys() - set(known):
            close = get_close_matches(name, known, n=1)
            advice = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
            raise UsageError(f"a backtest has no setting {name}. {advice}")
        return cls(**{name: _checked(name, value) for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise UsageError(f"start, {self.start}, is after end, {self.end}")

    @property
    def in_words(self) -> str:
        when = {0: "at the same day's settlement", 1: "a day later"}.get(self.lag, f"{self.lag} days later")
        parts = (
            f"Traded {when}, at {self.cost:g} points a contract for each side, from ${self.capital:,.0f}",
            "in whole contracts" * self.whole_contracts,
            "hedged with the S&P 500" * self.hedge,
            "with interest" * self.interest,
            *(f"{name} = {value}" for name, value in self.parameters.items()),
        )
        return f"{', '.join(filter(None, parts))}."


def _checked(name: str, value: Any) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    match name:
        case "lag" | "tries":
            least = int(name == "tries")
            if is_number and isinstance(value, Integral) and least <= int(value) < 10**9:
                return int(value)
            wanted = f"a whole number from {least}"
        case "cost" | "spx_cost":
            if is_number and value >= 0:
                return float(value)
            wanted = "a number of points, 0 or more"
        case "capital":
            if is_number and value > 0:
                return float(value)
            wanted = "a number of dollars above 0"
        case "start" | "end":
            try:
                return datetime.fromisoformat(str(value).strip()).date()
            except ValueError:
                wanted = "a day, such as 2020-03-16"
        case "parameters":
            if isinstance(value, Mapping):
                return dict(value)
            wanted = "a dictionary, such as {'threshold': 0.05}"
        case "rival":
            if isinstance(value, str) and (value in RANKS or value in INDICES):
                return value
            wanted = "M1 to M9, or an index such as short_term"
        case _:
            if value in (True, False):
                return bool(value)
            wanted = "true or false"
    raise UsageError(f"{name} is {wanted}, not {value!r}")
