"""Puts the Market page together."""

from assets.report._contracts import Contracts
from assets.report._market.bounds import bounds_section
from assets.report._market.curve import curve_section
from assets.report._market.day import MarketDay
from assets.report._market.liquidity import liquidity_section
from assets.report._market.soundness import age_warning, cut_off_note, soundness_section
from assets.report._market.value import value_section
from assets.report.blocks import Page, Tiles
from assets.report.records import Records
from assets.report.source import Source

_SIGNALS = ("basis", "verdict", "verdict_against_usual", "upper_bound", "lower_bound")


def market_page(source: Source, contracts: Contracts) -> Page:
    market = MarketDay.read(source)
    records = Records.read(source, (*_SIGNALS, f"fair_value_{contracts.estimator}"))
    sections = [curve_section(source, contracts, records), value_section(contracts, records)]
    sections += [bounds_section(contracts, records), liquidity_section(contracts)]
    if market is None:
        return Page("market", "Market", "VIX futures", "No futures, VIX or chains are loaded yet.", sections)
    opening = [*age_warning(source, market), Tiles(market.tiles()), *cut_off_note(source)]
    sections.append(soundness_section(source, market.day))
    return Page("market", "Market", market.title, market.headline(), sections, opening)
