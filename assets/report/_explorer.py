"""The page on which the reader picks a day. static/explorer.js draws from the data that it carries."""

from typing import Any

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.marts.pricing.methods import SOURCES
from assets.report._contracts import FUTURES_FILES, Contracts
from assets.report.blocks import Block, Missing, Note, Page, Section, Widget
from assets.report.charts import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from assets.report.source import Source
from assets.report.words import day_name, sentences

_CONTRACTS = """
    select trade_date, expiry_date, v.days_to_expiry, v.future, v.model_free_future, v.model_free_future_se,
        u.upper_bound, u.upper_bound_se, u.upper_bound_source, u.violates_upper_bound,
        v.verdict, v.verdict_against_usual, v.usual_miss, v.method, v.snapshot, v.status
    from marts.verdicts_daily as v join marts.upper_bounds_daily as u using (trade_date, expiry_date)
    where v.is_monthly and trade_date <= $until and coalesce(v.future, u.upper_bound) is not null
    order by trade_date, expiry_date
"""
_CURVES = """
    select trade_date, round(columns('^cm_[0-9]+$'), 2) from marts.term_structure_daily
    where trade_date <= $until
"""
_SPOT = "select trade_date, published as vix from marts.vol_indices_daily where index_name = 'VIX'"
_SMILES = """
    with latest as (
        select max(trade_date) as trade_date, $underlying as underlying from marts.surface_smiles_daily
        where underlying = $underlying and trade_date <= $until
    )
    select trade_date, root, expiry_date, snapshot, days_to_expiry, round(strike, 2) as strike,
        round(100 * moneyness, 2) as percent_of_forward, round(implied_volatility, 3) as implied_volatility
    from latest join marts.surface_smiles_daily using (trade_date, underlying)
    join marts.surface_expiries_daily using (trade_date, underlying, root, expiry_date)
    where not is_extrapolated
    order by expiry_date, root, strike
"""
_SCRIPTS = ("site.js", "plots.js", "explorer.js")
_SMILE_DAYS = (7, 30, 60, 90, 180, 360)
_SPX_MONEYNESS = (70, 130)
_SCALES = {"days_to_expiry": 1, "future": 10_000}
_SCALES |= dict.fromkeys(("model_free_future", "model_free_future_se", "upper_bound", "upper_bound_se"), 1000)
_SCALES |= {"fair_value": 100, "lower_bound": 100, "usual_miss": 100}
_WORDS = ("verdict", "verdict_against_usual", "violates_upper_bound", "method", "snapshot", "status")
_ORIGINS = {
    name: f"The bounds come from {source.label}{', and nobody can trade at them' * source.is_estimate}."
    for name, source in SOURCES.items()
}
_OTHER_HOUR = "The options were not quoted at the close."
_COLOURS = {"future": BLUE, "bound": VERMILION, "value": GREEN, "spot": BLACK, "quiet": GREY}
_KEPT_COLOURS = (ORANGE, PURPLE, SKY, "#6B4E9B", "#8C6D31", "#5B6470")
_READING = (
    f"The band, the bars and the ± reach {ERRORS} standard errors to each side. A future inside the band is "
    "in line with the model-free price. Above or below it is no promise of a profit: see Signals. "
    "Click the legend to add Verma's values."
)


def explorer_page(source: Source, contracts: Contracts) -> Page:
    rows = source.rows(_CONTRACTS)
    title, smiles = "Any day's curve", _smiles_section(source)
    if rows.is_empty():
        missing = Missing(f"There is no curve yet. It needs {FUTURES_FILES}.")
        return Page("explorer", "Explorer", title, "", [smiles], [missing], _SCRIPTS[:-1])
    days = rows["trade_date"]
    history = Section(
        "How has the curve moved?",
        "Click a day to see its curve. The pointer above the map marks the day chosen.",
        [
            Widget("heat_map.html"),
            Note(
                "Each row is a constant-maturity price from marts.term_structure_daily. Where a pixel "
                "covers several days, it shows the one with the highest VIX, so that no spike is lost. "
                "The map of all years therefore looks more stressed than the usual day was."
            ),
        ],
    )
    return Page(
        "explorer",
        "Explorer",
        title,
        f"Pick a day from {day_name(days[0])} to {day_name(days[-1])}.",
        [history, smiles],
        [Widget("explorer.html", _data(source, rows, contracts)), Note(_READING)],
        _SCRIPTS,
    )


def _data(source: Source, rows: pl.DataFrame, contracts: Contracts) -> dict[str, Any]:
    """Numbers go by column as whole numbers, and each mix of words once, to keep the page small."""
    key = ["trade_date", "expiry_date"]
    verma = contracts.rows.select(*key, "fair_value", "lower_bound")
    rows = rows.join(verma, on=key, how="left", maintain_order="left")
    days = curves = rows.group_by("trade_date", maintain_order=True).agg(
        pl.len(), has_futures=pl.col("future").count() > 0
    )
    for query in (_SPOT, _CURVES):
        curves = curves.join(source.rows(query), on="trade_date", how="left", maintain_order="left")
    numbers = days["trade_date"].cast(pl.Int32)
    origin = pl.col("upper_bound_source").replace_strict(_ORIGINS, default=None)
    origin = pl.when(pl.col("snapshot") != "close").then(origin + f" {_OTHER_HOUR}").otherwise(origin)
    words = rows.select(*_WORDS, origin=origin)
    mixes = words.unique(maintain_order=True)
    places = words.join(mixes.with_row_index(), on=words.columns, nulls_equal=True, maintain_order="left")
    return {
        "day_steps": (numbers - numbers.shift(fill_value=0)).to_list(),
        "contract_counts": days["len"].to_list(),
        "usual_day": days["has_futures"].arg_true().max() if days["has_futures"].any() else days.height - 1,
        "curves": curves.select("vix", "^cm_.*$").to_dict(as_series=False),
        "numbers": {
            name: {"scale": scale, "values": (rows[name] * scale).round().cast(pl.Int64).to_list()}
            for name, scale in _SCALES.items()
        },
        "words": mixes.to_dicts(),
        "word_places": places["index"].to_list(),
        "errors": ERRORS,
        "colours": _COLOURS | {"kept": _KEPT_COLOURS},
    }


def _smiles_section(source: Source) -> Section:
    latest = {underlying: source.rows(_SMILES, underlying=underlying) for underlying in ("SPX", "VIX")}
    blocks: list[Block] = [_smiles(points, name) for name, points in latest.items() if points.height]
    missing = Missing("There are no smiles. They need an SPX or VIX option chain.")
    return Section("What do the latest smiles look like?", "", blocks or [missing])


def _smiles(points: pl.DataFrame, underlying: str) -> Widget:
    day, snapshot = points["trade_date"][0], points["snapshot"][0]
    expiries = points.unique("expiry_date", keep="first", maintain_order=True)
    nearest = [(expiries["days_to_expiry"] - days).abs().arg_min() or 0 for days in _SMILE_DAYS]
    points = points.join(expiries[nearest], on=["root", "expiry_date"], how="semi", maintain_order="left")
    across, label, reach = "strike", "Strike", "Each line ends where its quotes do."
    if underlying == "SPX":
        across, label = "percent_of_forward", "Strike, in percent of the forward"
        reach = "The lines keep to the strikes quoted, and to {}% to {}%.".format(*_SPX_MONEYNESS)
        points = points.filter(pl.col(across).is_between(*_SPX_MONEYNESS))
    hour = f"The quotes are {snapshot}, not the close." if snapshot != "close" else ""
    data = {
        "title": f"Fitted {underlying} smiles on {day_name(day)}, by time to expiry",
        "note": sentences(reach, hour, "marts.surface_smiles_daily has the other expiries and days."),
        "across": across,
        "label": label,
        "points": points.cast({pl.Date: pl.String}).to_dicts(),
    }
    return Widget("smiles.html", data)
