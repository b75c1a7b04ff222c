"""Plants mistakes in real and simulated markets, and counts what comes of them.

    python -m tests.assets.raw.quality.trial [ROUNDS [SEED]]    prints the table of docs/quality.md

One round plants a mistake in each of many stretches, each with files of its own, and judges them at once.
"""

import sys
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from assets.raw.quality._values import future_subject
from tests.assets.raw.quality import mistakes
from tests.assets.raw.quality.markets import DAY, Market

HELD, WARNED, HARMLESS, MISSED = "held back", "warned of", "harmless", "missed"
LARGEST_UNANNOUNCED_MOVE = 0.5
_PRICES = {
    "marts.futures_daily": ["settle"],
    "marts.term_structure_daily": ["vix"],
    "marts.vol_indices_daily": ["computed", "published"],
    "marts.upper_bounds_daily": ["upper_bound"],
    "marts.convexity_daily": ["upper_bound", "model_free_future"],
}
_FRAMES = ("series", "futures", "chains", "quotes")
_USED = "^(VIX(9D|3M|6M|1Y)?|VVIX|VIN|VIF|SPX|DGS.*)$"
_ROW = ["trade_date", "subject", "load_id"]
_SUBJECTS = {
    "series": pl.col("series"),
    "futures": future_subject(pl.col("expiry_date")),
    **dict.fromkeys(("chains", "quotes"), pl.col("underlying") + " chain"),
}


def stretches_without_chains(market, rng):
    """Ten weeks each, and far enough apart to say nothing of one another."""
    first = max(market.futures["trade_date"].min(), date(2007, 4, 1)) + timedelta(days=int(rng.integers(88)))
    starts = pl.date_range(first, market.futures["trade_date"].max() - timedelta(days=70), "88d", eager=True)
    bare = replace(market, chains=market.chains.clear(), quotes=market.quotes.clear())
    return [bare.where(DAY.is_between(start, start + timedelta(days=70))) for start in starts]


def stretches_with_chains(market, rng):
    """A week each, with one day's chains of up to 150 days."""
    market = replace(market, quotes=market.quotes.filter(pl.col("expiry_date") - DAY < timedelta(days=150)))
    stretches, end = [], date.min
    for day in market.chains["trade_date"].unique().sort():
        if day - timedelta(days=1) > end and rng.random() < 0.9:
            end = day + timedelta(days=5)
            week, one = market.where(DAY.is_between(day - timedelta(days=1), end)), market.where(day == DAY)
            stretches.append(replace(week, chains=one.chains, quotes=one.quotes))
    return stretches


def trial_round(market, stretches, kinds, rng):
    """A row for each mistake: its kind, its outcome, and the sound rows that were held back with it."""
    clean, planted, names = [], [], {}
    order = rng.permutation(len(kinds))
    for number, stretch in enumerate(stretches):
        stretch = _each(stretch, lambda rows: rows.with_columns(is_planted=False))
        kind = kinds[order[number % len(kinds)]]
        if wrong := kind(stretch, rng):
            names[number] = kind.__name__
            clean.append(_numbered(stretch, number))
            planted.append(_numbered(wrong, number))
    clean, planted = _joined(clean, market), _joined(planted, market)
    findings, doubted = planted.judged()
    known = findings.filter(level="known")["finding_id"].implode()
    effects = doubted.filter(pl.col("kind") != "quote").select(
        *_ROW, "effect", is_known=pl.col("finding_id").is_in(known)
    )
    rows = pl.concat(
        getattr(planted, name)
        .filter(_is_priced(name))
        .select("stretch", "is_planted", DAY, "load_id", subject=subject)
        for name, subject in _SUBJECTS.items()
        if name != "quotes"
    ).join(effects, on=_ROW, how="left")
    is_held, is_planted = pl.col("effect").eq_missing(HELD), pl.col("is_planted")
    passed = rows.filter(is_planted, pl.col("effect").is_null())
    moves = _unannounced_moves(clean, planted, passed)
    outcomes = rows.group_by("stretch").agg(
        is_held=is_held.filter(is_planted).all(),
        is_told=pl.col("effect").filter(is_planted).is_not_null().any(),
        sound_rows_held=(is_held & ~is_planted & ~pl.col("is_known")).sum(),
        day=DAY.filter(is_planted).min(),
        subject=pl.col("subject").filter(is_planted).min(),
    )
    move = pl.col("stretch").replace_strict(moves, default=0.0, return_dtype=pl.Float64)
    return outcomes.drop_nulls("day").select(
        "day",
        "subject",
        "sound_rows_held",
        "is_told",
        move=move,
        kind=pl.col("stretch").replace_strict(names),
        outcome=pl.when("is_held")
        .then(pl.lit(HELD))
        .when(move > LARGEST_UNANNOUNCED_MOVE)
        .then(pl.lit(MISSED))
        .when("is_told")
        .then(pl.lit(WARNED))
        .otherwise(pl.lit(HARMLESS)),
    )


def trial(market, rng, rounds, chain_rounds, kinds=mistakes.GROSS, chain_kinds=mistakes.GROSS_IN_CHAINS):
    market = replace(
        market, series=market.series.filter(pl.col("series").str.contains(_USED), DAY.dt.year() > 2006)
    )
    if market.is_simulated:
        market = replace(market, series=market.series.filter(pl.col("series") != "VVIX"))
    plain = (trial_round(market, stretches_without_chains(market, rng), kinds, rng) for _ in range(rounds))
    chains = (
        trial_round(market, stretches_with_chains(market, rng), chain_kinds, rng) for _ in range(chain_rounds)
    )
    return pl.concat([*plain, *chains])


def _is_priced(name):
    return {"futures": pl.col("settle") > 0, "series": DAY.is_not_null()}.get(name, pl.lit(True))


def _each(market, change):
    return replace(market, **{name: change(getattr(market, name)) for name in _FRAMES})


def _numbered(stretch, number):
    return _each(
        stretch, lambda rows: rows.with_columns(stretch=number, load_id=pl.col("load_id") + f"/{number}")
    )


def _joined(stretches, market):
    frames = {name: pl.concat(getattr(stretch, name) for stretch in stretches) for name in _FRAMES}
    frames["quotes"] = frames["quotes"].sort(
        "trade_date", "underlying", "root", "expiry_date", "strike", "option_type"
    )
    files = (
        pl.concat(rows.select("load_id", "part").unique() for rows in frames.values())
        .unique()
        .with_columns(original=pl.col("load_id").str.split("/").list.first())
        .join(market.files.rename({"load_id": "original"}), on=["original", "part"], how="left")
        .with_columns(pl.col("file_name").fill_null("other.csv"), pl.col("layout").fill_null("mapped"))
        .with_columns(is_replaced=False)
    )
    return replace(market, **frames, files=files)


def _unannounced_moves(clean, planted, passed):
    """By stretch, the most that a mart's price moves if just the false rows without a finding are let in."""
    if passed.is_empty():
        return {}
    concerned = DAY.is_in(passed["trade_date"].implode())
    clean, planted = clean.where(concerned), planted.where(concerned)
    frames = {}
    for name, subject in _SUBJECTS.items():
        sound, false = (getattr(x, name).with_columns(subject=subject) for x in (clean, planted))
        frames[name] = pl.concat(
            [
                sound.join(passed, on=["trade_date", "subject"], how="anti"),
                false.join(passed, on=_ROW, how="semi"),
            ]
        )
    before, after = clean.built(), replace(planted, **frames).built()
    moves = []
    for table, prices in _PRICES.items():
        key = [
            name
            for name in ("trade_date", "expiry_date", "index_name", "method")
            if name in before[table].columns
        ]
        both = before[table].select(*key, *prices).join(after[table].select(*key, *prices), on=key)
        gaps = ((pl.col(price) - pl.col(f"{price}_right")).abs() for price in prices)
        moves.append(both.select(DAY, move=pl.max_horizontal(*gaps)))
    days = passed.select("trade_date", "stretch").unique()
    return dict(
        pl.concat(moves)
        .join(days, on="trade_date")
        .group_by("stretch")
        .agg(pl.max("move").fill_null(0))
        .rows()
    )


def _table(outcomes):
    counts = [
        (pl.col("outcome") == outcome).sum().alias(outcome) for outcome in (HELD, WARNED, HARMLESS, MISSED)
    ]
    costs = (pl.col("sound_rows_held") > 0).sum().alias("cost a sound row")
    return outcomes.group_by("kind").agg(pl.len().alias("planted"), *counts, costs).sort("kind")


if __name__ == "__main__":
    from tests.homes import real_tables, simulated_tables

    rounds, seed = (*map(int, sys.argv[1:]), *(4, 0)[len(sys.argv) - 1 :])
    markets = [Market.of(tables()) for tables in (real_tables, simulated_tables)]
    generator = np.random.default_rng(seed)
    gross, slight = (mistakes.GROSS, mistakes.GROSS_IN_CHAINS), (mistakes.SLIGHT, mistakes.SLIGHT_IN_CHAINS)
    for kinds, plain_rounds in ((gross, rounds), (slight, 1)):
        outcomes = pl.concat(trial(market, generator, plain_rounds, rounds, *kinds) for market in markets)
        with pl.Config(tbl_rows=60, tbl_width_chars=160, fmt_str_lengths=40):
            print(_table(outcomes))
