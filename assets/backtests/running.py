"""From a rule to its backtest or its grid, by way of the checks against peeking."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from analytics.trading.market import Integers, Market
from assets.backtests.grid import Grid, Values
from assets.backtests.peeking import Peeks, peek_in_frame, peek_in_query
from assets.backtests.queries import Query
from assets.backtests.result import About, Backtest, Run
from assets.backtests.rows import as_polars, read_orders, tidy
from assets.backtests.settings import Settings
from assets.errors import UsageError, UserError

#: SQL, a frame, or a function from parameters to a frame.
Rule = Query | pl.DataFrame | Callable[..., Any]

_FRAME_NOTE = "Only SQL can be run on cut data, so this rule was not checked for the use of later days."
_FILE_NOTE = "The rule reads a file, which cannot be cut. Its use of that file was not checked for peeking."
_TABLE_NOTE = "{} has no trade_date or known_on to be cut by. Its use was not checked for peeking."


def backtest(rule: Rule, market: Market, settings: Settings, about: About) -> Backtest:
    frame = _frame(rule, settings.parameters)
    rows = tidy(frame)
    about = _checked(rule, settings.parameters, frame, market, settings, about)
    orders = read_orders(rows, market, settings)
    return Backtest(Run(orders, settings), orders.amounts(0), about)


def grid(
    rule: Rule,
    parameters: Mapping[str, Any] | Iterable[str],
    market: Market,
    settings: Settings,
    about: About,
) -> Grid:
    """`parameters` has each parameter's values; for a frame, it names the columns that hold them."""
    if isinstance(rule, pl.DataFrame):
        rows, (values, variants) = tidy(rule), _variants_in(rule, parameters)
        orders = read_orders(rows, market, settings, variants)
    else:
        values = _combinations(parameters)
        parts = [_variant(rule, {**settings.parameters, **own}) for own in values]
        if len({tuple(part.columns) for part in parts}) > 1:
            raise UsageError("some variants of the rule give contracts, and others weights")
        starts = np.cumsum([0, *map(len, parts)])

        def place(row: int) -> str:
            variant = starts.searchsorted(row, "right") - 1
            return f"row {row - starts[variant] + 1} of the rule with {_in_words(values[variant])}"

        orders = read_orders(pl.concat(parts), market, settings, list(map(slice, starts, starts[1:])), place)

    @cache
    def checked(variant: int) -> About:
        own = {} if isinstance(rule, pl.DataFrame) else {**settings.parameters, **values[variant]}
        return _checked(rule, own, _frame(rule, own), market, settings, about)

    return Grid(orders, values, settings, checked)


def _frame(rule: Rule, parameters: Values) -> pl.DataFrame:
    if isinstance(rule, Query):
        return rule.rows(parameters)
    if isinstance(rule, pl.DataFrame):
        if parameters:
            raise UsageError("a frame takes no parameters. Give SQL, or a function that returns a frame.")
        return rule
    return as_polars(rule(**parameters))


def _checked(
    rule: Rule, parameters: Values, frame: pl.DataFrame, market: Market, settings: Settings, about: About
) -> About:
    if isinstance(rule, Query):
        peeks = about.peeks or peek_in_query(rule, parameters, tidy(frame), market, settings.lag)
        notes = [_FILE_NOTE] * rule.reads_files() + [*map(_TABLE_NOTE.format, rule.uncut_tables())]
    else:
        peeks, notes = peek_in_frame(frame), [_FRAME_NOTE]
    if peeks and not settings.allow_peeking:
        raise Peeks(peeks)
    return replace(about, peeks=peeks, notes=[*about.notes, *notes])


def _variant(rule: Rule, parameters: Values) -> pl.DataFrame:
    try:
        return tidy(_frame(rule, parameters))
    except UserError as error:
        raise type(error)(f"with {_in_words(parameters)}: {error}") from None


def _combinations(parameters: Any) -> list[Values]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise UsageError("give each parameter's values, such as {'threshold': [0, 0.05, 0.1]}")
    choices = []
    for name, given in parameters.items():
        values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        if not values:
            raise UsageError(f"the parameter {name} has no values")
        choices.append(dict.fromkeys(v.item() if isinstance(v, np.generic) else v for v in values))
    return [dict(zip(parameters, chosen, strict=True)) for chosen in product(*choices)]


def _variants_in(frame: pl.DataFrame, parameters: Any) -> tuple[Sequence[Values], Sequence[Integers | slice]]:
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    if isinstance(parameters, Mapping) or not names or not {*names} <= {*frame.columns}:
        raise UsageError(
            f"name the frame's columns that hold the parameters, among {', '.join(frame.columns)}"
        )
    # Each variant's rows mostly stand together, and then need neither grouping nor copying.
    runs = frame.select(pl.struct(names).rle()).to_series().struct.unnest()
    if runs["value"].is_unique().all():
        starts = np.cumsum([0, *runs["len"]])
        return runs["value"].to_list(), list(map(slice, starts, starts[1:]))
    groups = frame.select(names).with_row_index(" rows").group_by(names, maintain_order=True).all()
    return groups.select(names).to_dicts(), [rows.to_numpy() for rows in groups[" rows"]]


def _in_words(parameters: Values) -> str:
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())
