"""A rule's rows, as people write them, read into orders. An error names the row and the cause."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import Any, NoReturn

import numpy as np
import polars as pl

from analytics.futures_curve import Floats
from analytics.trading.account import NAMES
from analytics.trading.market import INDICES, SPX, Flags, Integers, Market
from assets.backtests.settings import Settings
from assets.errors import UsageError
from assets.report.words import counted

DAY, INSTRUMENT, CONTRACTS, WEIGHT = "trade_date", "instrument", "contracts", "weight"
_SHAPE = f"A rule has the columns {DAY}, {INSTRUMENT}, and {CONTRACTS} or {WEIGHT}."
_ISO_DAY = r"^\s*(\d{4}-\d\d-\d\d)(?:[ T][\d:.]+)?\s*$"
_CODES = {name.lower(): -1 - place for place, name in enumerate(NAMES)}


class NoRows(UsageError):
    """The rule gives nothing to trade on the days that have prices."""


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    if hasattr(frame, "reset_index"):
        frame = frame if hasattr(frame, "columns") else frame.to_frame()
        if frame.index.name is None and frame.index.dtype.kind == "M" and DAY not in frame.columns:
            frame = frame.rename_axis(DAY)
        rows = frame.reset_index() if set(frame.index.names) - {None, *frame.columns} else frame
        # pandas lets one column hold both dates and names.
        return pl.from_pandas(rows.astype({name: "string" for name in rows if rows[name].dtype == object}))
    if hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pl.Series):
        return pl.DataFrame(frame)
    raise UsageError(f"a rule is SQL, or a frame of Polars or pandas, not {type(frame).__name__}")


def tidy(frame: pl.DataFrame) -> pl.DataFrame:
    """The rule's three columns: a date, a text, and a number under its own name. Any may be NULL."""
    named = {name.strip().lower(): name for name in frame.columns}
    amounts = [name for name in (CONTRACTS, WEIGHT) if name in named]
    if len(amounts) == 2:
        raise UsageError(f"the rule has both {CONTRACTS} and {WEIGHT}. Keep one of them.")
    for name in (DAY, INSTRUMENT, *(amounts or [f"{CONTRACTS} or {WEIGHT}"])):
        if name not in named:
            raise UsageError(f"the rule has no column {name}, only {', '.join(frame.columns)}. {_SHAPE}")
    written = [frame[named[name]].alias(name) for name in (DAY, INSTRUMENT, *amounts)]
    for column in written:
        if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
            raise UsageError(f"the rule's {column.name} has the type {column.dtype}. {_SHAPE}")
    day, instrument, amount = written
    if day.dtype not in (pl.Date, pl.Datetime):
        day = day.cast(pl.String).str.extract(_ISO_DAY).str.to_date("%Y-%m-%d", strict=False)
    if instrument.dtype == pl.Datetime:
        instrument = instrument.dt.date()
    if not amount.dtype.is_numeric() and amount.dtype != pl.Boolean:
        amount = amount.cast(pl.String).str.strip_chars()
    rows = pl.DataFrame(
        [
            day.dt.date() if day.dtype == pl.Datetime else day,
            instrument.cast(pl.String),
            amount.cast(pl.Float64, strict=False),
        ]
    )
    for before, kind in ((written[0], "a day such as 2020-03-16"), (written[2], "a number")):
        if rows[before.name].null_count() > before.null_count():
            row = (rows[before.name].is_null() & before.is_not_null()).arg_true()[0]
            raise UsageError(f"row {row + 1} of the rule: {before.name} is {before[row]!r}, not {kind}")
    return rows


@dataclass(frozen=True)
class Orders:
    """Each day and instrument that a rule names, in any of its variants."""

    market: Market
    #: The day of the row, not that of the trade.
    day: Integers
    instrument: Integers
    in_weights: bool
    #: For each variant: its orders, and their contracts or weights.
    variants: Sequence[tuple[Integers, Floats]]
    #: What was left out.
    notes: Sequence[str] = ()

    def amounts(self, variant: int) -> Floats:
        amounts = np.zeros(len(self.day) + 1)
        orders, sizes = self.variants[variant]
        amounts[orders] = sizes
        return amounts[:-1]


def read_orders(
    rows: pl.DataFrame,
    market: Market,
    settings: Settings,
    variants: Sequence[Integers | slice] = (slice(None),),
    place: Callable[[int], str] = lambda row: f"row {row + 1} of the rule",
) -> Orders:
    """`rows` are tidy, and `variants` says which of them make up each variant."""
    if rows.is_empty():
        raise NoRows("the rule gives no rows")

    def refuse(is_wrong: Flags, cause: str) -> NoReturn:
        row, others = int(is_wrong.argmax()), int(is_wrong.sum()) - 1
        shown = ", ".join("NULL" if value is None else str(value) for value in rows.row(row))
        more = f" The same goes for {counted(others, 'more row')}." if others else ""
        raise UsageError(f"{place(row)} ({shown}): {cause}{more}")

    for name in (DAY, INSTRUMENT):
        if rows[name].has_nulls():
            refuse(rows[name].is_null().to_numpy(), f"it has no {name}.")
    amount = rows[:, 2].to_numpy()
    if not (is_finite := np.isfinite(amount)).all():
        refuse(
            ~is_finite, f"{rows.columns[2]} is not a number. To hold nothing, give 0 or leave the row out."
        )

    # Most rules name one instrument, and comparing millions of names is quicker than hashing them.
    written, codes = rows[INSTRUMENT], []
    names = written[:1] if (written == written[0]).all() else written.unique(maintain_order=True)
    for name in names:
        try:
            codes.append(_code(name, market))
        except LookupError as error:
            refuse((written == name).to_numpy(), str(error))
    shut = "the futures did not trade"
    if any(NAMES[-1 - code] in (SPX, *INDICES) for code in codes if code < 0):
        market, shut = market.on_stock_days, "stocks were shut"
    # Two spellings may name one instrument.
    instruments, of_name = np.unique(codes, return_inverse=True)
    name_of_row = written.cast(pl.Enum(names)).to_physical().to_numpy() if len(names) > 1 else 0

    # Rows are many and dates are few, so each date is judged once.
    number = rows[DAY].to_physical().to_numpy()
    date_of_row = np.subtract(number, number.min(), dtype=np.intp)
    dates = np.arange(number.min(), number.max() + 1).astype("M8[D]")
    rows_on = np.bincount(date_of_row)
    if rows_on[is_weekend := ~np.is_busday(dates)].any():
        refuse(is_weekend[date_of_row], "that day is at a weekend.")
    day = market.days.searchsorted(dates).clip(max=len(market.days) - 1)
    is_asked = (dates >= np.datetime64(settings.start or date.min)) & (
        dates <= np.datetime64(settings.end or date.max)
    )
    is_inside, is_open = (dates >= market.days[0]) & (dates <= market.days[-1]), market.days[day] == dates
    prices = f"the futures' prices, which run from {market.days[0]} to {market.days[-1]}"
    notes = [
        f"Left out: {counted(int(rows_on[left].sum()), 'row')} {why}. The first is of {dates[left][0]}."
        for why, is_so in ((f"outside {prices}", ~is_inside), (f"on days when {shut}", is_inside & ~is_open))
        if (left := is_so & is_asked & (rows_on > 0)).any()
    ]
    if not rows_on[is_kept := is_asked & is_open].any():
        raise NoRows(f"the rule has no row to trade. {' '.join(notes) or 'None lies from start to end.'}")

    size = len(market.days) * len(instruments)
    key = np.where(is_kept, day * len(instruments), size)[date_of_row]
    key += of_name[name_of_row]
    is_named = np.zeros(size + len(instruments), bool)
    is_named[key] = True
    keys = np.flatnonzero(is_named[:size])
    order_of_key = np.full(len(is_named), len(keys), np.int32)
    order_of_key[keys] = np.arange(len(keys))
    parts = [(order_of_key[key[own]], amount[own]) for own in variants]
    for own, (orders, _) in zip(variants, parts, strict=True):
        if (counts := np.bincount(orders, minlength=len(keys))[: len(keys)]).max() > 1:
            is_repeat = np.zeros(len(key), bool)
            is_repeat[np.arange(len(key))[own][orders == counts.argmax()][1]] = True
            refuse(is_repeat, "an earlier row has the same day and instrument. Add them up, or keep one.")
    order_day, order_column = np.divmod(keys, len(instruments))
    return Orders(market, order_day, instruments[order_column], WEIGHT in rows.columns, parts, notes)


def instrument_name(code: int, market: Market) -> str:
    return NAMES[-1 - code] if code < 0 else SPX if code == market.spx else str(market.expiries[code])


def _code(name: str, market: Market) -> int:
    if (plain := name.strip().lower()) in _CODES:
        return _CODES[plain]
    try:
        expiry = np.datetime64(date.fromisoformat(re.sub(_ISO_DAY, r"\1", name)))
    except ValueError:
        close = get_close_matches(plain, INDICES, n=1)
        raise LookupError(
            f"there is no instrument {name!r}. Give an expiry date, M1 to M9, SPX, "
            f"or an index such as {close[0] if close else 'short_term'}."
        ) from None
    nearest = int(np.abs(market.expiries - expiry).argmin())
    if market.expiries[nearest] != expiry:
        raise LookupError(
            f"no loaded contract expires on {expiry}. The nearest is {market.expiries[nearest]}."
        )
    return nearest
