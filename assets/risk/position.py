"""Reads a position as people write one."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any

from analytics.trading.market import INDICES, RANKS, SPX
from assets.errors import UsageError

#: Contracts by rank or by expiry, and dollars by the name of an index.
Position = dict[str | date, float]

_EXAMPLE = "Write it like M1=-1 M2=1, 2025-11-19=2 or short_term=-50000."
_AMOUNT = re.compile(r"[+-]?(\d{1,3}(,\d{3})+|[\d_]*)(\.\d*)?(e[+-]?\d+)?", re.IGNORECASE)


def read_position(given: str | Mapping[Any, Any]) -> Position:
    """From `M1=-1 M2=1`, or the same as a mapping. An instrument that is named twice is added up."""
    position: Position = {}
    for name, amount in _pairs(given):
        instrument = _instrument(name)
        position[instrument] = position.get(instrument, 0) + _amount(name, amount)
    if not any(position.values()):
        raise UsageError(f"the position holds nothing. {_EXAMPLE}")
    return {instrument: amount for instrument, amount in position.items() if amount}


def as_text(position: Position) -> str:
    return " ".join(f"{instrument}={amount:.12g}" for instrument, amount in position.items())


def is_in_dollars(instrument: str | date) -> bool:
    return isinstance(instrument, str) and instrument not in RANKS


def _pairs(given: str | Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        yield from given.items()
        return
    if not isinstance(given, str):
        raise UsageError(f"a position is text or a mapping, not a {type(given).__name__}. {_EXAMPLE}")
    for term in re.sub(r"\s*=\s*", "=", given).split():
        name, sign, amount = term.rstrip(",;").partition("=")
        if not sign:
            raise UsageError(f"{term!r} has no amount. {_EXAMPLE}")
        yield name, amount


def _instrument(name: object) -> str | date:
    if isinstance(name, date):
        return name.date() if isinstance(name, datetime) else name
    text = str(name).strip()
    known = {known.lower(): known for known in (*RANKS, SPX, *INDICES)}
    if text.lower() in known:
        return known[text.lower()]
    try:
        return date.fromisoformat(text)
    except ValueError:
        close = get_close_matches(text.lower(), INDICES, n=1)
        raise UsageError(
            f"there is no instrument {text!r}.{f' Did you mean {close[0]}?' if close else ''} Give contracts "
            "of M1 to M9 or of an expiry date like 2025-11-19, or dollars of SPX or of an index_name of "
            "marts.futures_indices_daily, such as short_term."
        ) from None


def _amount(name: object, amount: Any) -> float:
    text = str(amount).strip().replace("−", "-").replace("$", "")
    try:
        number = float(text.replace(",", "")) if _AMOUNT.fullmatch(text) else math.nan
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"the amount of {name} is {amount!r}, which is not a number. {_EXAMPLE}")
    return number
