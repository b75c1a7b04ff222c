"""Picks one chain for each underlying and day, whatever the order in which the files came."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import polars as pl

CHOSEN = "chosen"
_HELD_BACK = "held back"
_DAY = ("trade_date", "underlying")
# Where a file states no time, its latest trade stands in, and that differs a little between calls and puts.
_INFERRED_TIME_SLACK = timedelta(minutes=15)
# A vendor's rank does not save a chain with a fraction of the live quotes that another has.
_THIN_SHARE = 0.25


def choose_chains(chains: pl.DataFrame, vendor_priority: Sequence[str]) -> pl.DataFrame:
    """Add `choice` and `is_chosen`.

    The best chain is, in this order: not held back
    or replaced, a close, not thin, of the preferred vendor, the latest,
    the one with most live quotes. Other files of the same layout and time join it if they quote other
    expiries or types, as when calls and puts are saved apart.
    """
    chains = chains.with_columns(
        **dict.fromkeys({"is_held_back", "is_replaced"} - set(chains.columns), False)
    )
    live = pl.col("live_quotes")
    vendors_live = live.max().over(*_DAY, "is_held_back", "layout", "snapshot")
    ranks = {layout: rank for rank, layout in enumerate(vendor_priority)}
    ranked = chains.with_columns(
        is_thin=vendors_live < _THIN_SHARE * live.max().over(*_DAY, "is_held_back", "snapshot"),
        snapshot_rank=pl.col("snapshot").replace_strict({"close": 0, "intraday": 1}, default=2),
        vendor_rank=pl.col("layout").replace_strict(ranks, default=len(ranks)),
    ).sort(
        *_DAY,
        *("is_held_back", "is_replaced", "snapshot_rank", "is_thin", "vendor_rank", "layout"),
        -pl.when(pl.col("snapshot") != "close").then(pl.col("quote_time").cast(pl.Int64)),
        *(-live, "load_id", "part"),
    )
    choices = []
    best: dict[str, Any] = {}
    sides: set[str] = set()
    for chain in ranked.iter_rows(named=True):
        if any(chain[name] != best.get(name) for name in _DAY):
            best, sides = chain, set()
        choices.append(_choice(chain, best, sides))
        if choices[-1] == CHOSEN:
            sides.update(chain["sides"].split())
    return ranked.with_columns(choice=pl.Series(choices, dtype=pl.String)).with_columns(
        is_chosen=pl.col("choice") == CHOSEN,
        choice=pl.when("is_held_back").then(pl.lit(_HELD_BACK)).otherwise("choice"),
    )


def rival_chains(chains: pl.DataFrame) -> pl.DataFrame:
    """Add `rival`: 0 for the files that would be chosen together, 1 for the best of the rest, and so on."""
    rivals = [chains.clear().with_columns(rival=pl.lit(0, pl.Int64))]
    while not chains.is_empty():
        ranked = choose_chains(chains, ())
        rival = pl.lit(len(rivals) - 1, pl.Int64)
        rivals.append(ranked.filter("is_chosen").select(*chains.columns, rival=rival))
        chains = ranked.filter(~pl.col("is_chosen")).select(chains.columns)
    return pl.concat(rivals)


def _choice(chain: dict[str, Any], best: dict[str, Any], sides_taken: set[str]) -> str:
    if chain["is_held_back"] != best["is_held_back"]:
        return _HELD_BACK
    if chain["snapshot"] != best["snapshot"]:
        return f"another file has {best['snapshot']} quotes"
    if chain["layout"] != best["layout"]:
        return (
            f"{best['layout']} has far more live quotes"
            if chain["is_thin"]
            else f"{best['layout']} comes first"
        )
    if not _is_same_time(chain, best):
        return "another file has quotes of another time"
    if sides_taken.intersection(chain["sides"].split()):
        return "another file has the same options"
    return CHOSEN


def _is_same_time(chain: dict[str, Any], best: dict[str, Any]) -> bool:
    if chain["quote_time"] == best["quote_time"]:
        return True
    is_stated = chain["is_time_stated"] and best["is_time_stated"]
    return not is_stated and abs(chain["quote_time"] - best["quote_time"]) <= _INFERRED_TIME_SLACK
