"""Puts the first page together."""

from datetime import date

import polars as pl

from assets.errors import UserError
from assets.report._contracts import Contracts
from assets.report._market.bounds import bounds_section
from assets.report._market.curve import curve_section, curve_tiles, read_curves, read_spot
from assets.report._market.liquidity import liquidity_section
from assets.report._market.soundness import age_warning, cut_off_note, read_coverage, soundness_section
from assets.report._market.value import value_section
from assets.report.blocks import Missing, Page, Tiles
from assets.report.records import Records
from assets.report.source import Source
from assets.report.words import day_name, fixed, percent

_SIGNALS = ("basis", "verdict", "verdict_against_usual", "upper_bound", "lower_bound")


def market_page(source: Source, contracts: Contracts) -> Page:
    coverage, curves, spot = read_coverage(source), read_curves(source), read_spot(source)
    last_days = coverage.filter(pl.col("source") != "Treasury yields")["last_day"].drop_nulls().to_list()
    if not last_days and source.until:
        raise UserError(f"no futures, VIX or chains are loaded for {source.until} or any day before it")
    records = Records.read(source, (*_SIGNALS, f"fair_value_{contracts.estimator}"))
    sections = [curve_section(contracts, spot, records), value_section(contracts, records)]
    sections += [bounds_section(contracts, records), liquidity_section(contracts)]
    if not last_days:
        return Page("index", "Market", "VIX futures", "No futures, VIX or chains are loaded yet.", sections)
    newest: date = max(last_days)
    day = curves["trade_date"][-1] if curves.height else newest
    warning = age_warning(source, day, has_futures=curves.height > 0)
    return Page(
        "index",
        "Market",
        f"VIX futures on {day:%A} {day_name(day)}",
        _headline(curves, spot.get(day)),
        [*sections, soundness_section(source, coverage, day, newest)],
        [*([Missing(warning)] if warning else []), Tiles(curve_tiles(curves)), *cut_off_note(source)],
    )


def _headline(curves: pl.DataFrame, vix: float | None) -> str:
    close = f"The VIX closed at {fixed(vix)}." if vix is not None else "No VIX close is loaded for the day."
    contango = curves["contango"][-1] if curves.height else None
    if contango is None:
        return close
    if not contango:
        return f"{close} The front of the curve is flat."
    state, side = ("contango", "above") if contango > 0 else ("backwardation", "below")
    return (
        f"{close} The curve starts in {state}, with the second future {percent(abs(contango), 1)} {side} "
        "the first."
    )
