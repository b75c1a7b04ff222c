"""Puts the rows of every raw table into one frame of values.

`x` is a value on the scale on which it is compared: the log of its ratio to the usual level, or for a rate
the rate itself. A `history` is one file's values of one subject.
"""

from typing import Any

import polars as pl

from analytics.calendars import FIRST_DAY, LAST_DAY, options_days, vix_monthly_expiries
from assets.raw.layouts.series_names import RATES, VOLATILITY_INDICES
from assets.raw.quality.standings import PROVISIONAL, PUBLISHER, STANDINGS
from assets.raw.quality.tolerances import GOLD, LIMITS

SOURCE = ["load_id", "part"]
KINDS = pl.Enum(["index", "SPX", "rate", "factor", "future", "quote", "bars", "chain"])
CHAIN = (pl.col("underlying") + " chain").cast(pl.Categorical).alias("subject")
_DAY, _VALUE, _SUBJECT = pl.col("trade_date"), pl.col("value"), pl.col("subject")
_COLUMNS: dict[str, Any] = (
    {"load_id": pl.String, "part": pl.Int64, "subject": pl.Categorical(), "kind": KINDS}
    | dict.fromkeys(("trade_date", "expiry_date"), pl.Date)
    | dict.fromkeys(("value", "low", "high"), pl.Float64)
    | {"is_traded": pl.Boolean, "fingerprint": pl.String}
)


def future_subject(expiry: pl.Expr) -> pl.Expr:
    return "future " + expiry.cast(pl.String)


def values_of(
    series: pl.DataFrame, futures: pl.DataFrame, bars: pl.DataFrame, chains: pl.DataFrame, files: pl.DataFrame
) -> pl.DataFrame:
    """From raw.series, raw.futures, raw.intraday_series, raw.chain_measures, and the files with standings."""
    chains = chains.with_columns(CHAIN, kind=pl.lit("chain"), value="level", expiry_date="level_expiry")
    sources = [_series(series), *_futures(futures), _bars(bars), chains.drop_nulls("value")]
    sources = [x.select(pl.col(k).cast(v) for k, v in _COLUMNS.items() if k in x.columns) for x in sources]
    rows = pl.concat(sources, how="diagonal")
    history, standing = ["subject", "kind", *SOURCE], pl.col("standing").cast(pl.Enum(STANDINGS))
    histories = (
        rows.group_by(history)
        .agg(reach=_DAY.max())
        .join(files.select(*SOURCE, "file_name", standing), on=SOURCE)
        .sort(history)
        .with_row_index("history")
        .with_columns(
            is_files_only=pl.len().over("load_id") == 1,
            topic=pl.struct("subject", "kind").rle_id(),
            # People save and date chains themselves, whoever published them.
            is_publishers=standing.is_in([PUBLISHER, PROVISIONAL]) & (pl.col("kind") != "chain"),
            precedence=pl.struct(standing.to_physical(), back=-pl.col("reach").cast(int)).rank("ordinal"),
        )
    )
    monthly = pl.Series(vix_monthly_expiries(FIRST_DAY, LAST_DAY)).implode()
    far_days, far_slack, untraded_slack = LIMITS.lagging_settle
    is_far = pl.col("days") > far_days
    return (
        rows.join(histories, on=history)
        .sort("history", "trade_date")
        .with_row_index("id")
        .with_columns(
            x=pl.when(kind="rate").then(_VALUE).when(_VALUE > 0).then((_VALUE / _usual_level()).log()),
            days=(pl.col("expiry_date") - _DAY).dt.total_days(),
            is_monthly=pl.col("expiry_date").is_in(monthly),
        )
        .with_columns(
            slack=pl.when(~pl.col("is_monthly") | (is_far & ~pl.col("is_traded")))
            .then(untraded_slack)
            .otherwise(pl.when(is_far).then(far_slack).otherwise(1))
        )
    )


def with_ranks(values: pl.DataFrame) -> pl.DataFrame:
    """Of a subject's values on a day, one `is_best`, and one `is_distinct` for each number that they give.

    A value `is_official` if the publisher's own file has that number.
    """
    # One integer hashes and sorts far quicker than a pair.
    day = pl.col("topic").cast(pl.Int64) * 2**20 + pl.col("trade_date").cast(pl.Int32)
    cents = (_VALUE * 100).round().clip(-(2**34), 2**34).cast(pl.Int64)
    ranked = values.select("id", "is_publishers", "precedence", "value", day=day)
    ranked = ranked.sort(pl.col("day") * 2**24 + pl.col("precedence"))
    ranked = ranked.with_columns(value=pl.col("day").rle_id().cast(pl.Int64) * 2**36 + cents)
    is_best = (pl.col("day").diff() != 0).fill_null(True)
    ranks = ranked.select(
        "id",
        is_best=is_best,
        has_rivals=~(is_best & is_best.shift(-1, fill_value=True)),
        is_distinct=_VALUE.is_first_distinct(),
        is_official=_VALUE.is_in(_VALUE.filter(pl.col("is_publishers")).implode()),
    )
    return values.with_columns(ranks.sort("id").drop("id"))


def _usual_level() -> pl.Expr:
    in_2000, growth, _ = LIMITS.spx_trend
    trend = in_2000 * (growth * (_DAY.cast(pl.Int32) / 365.25 - 30)).exp()
    usual = pl.when(subject="VVIX").then(LIMITS.usual_level["VVIX"]).otherwise(LIMITS.usual_level["VIX"])
    return pl.when(_SUBJECT.is_in(["SPX", "SPX chain"])).then(trend).otherwise(usual)


def _series(series: pl.DataFrame) -> pl.DataFrame:
    """Without holidays and placeholders for a missing close, which the marts pass over anyway."""
    name = pl.col("series")
    kinds = dict.fromkeys(VOLATILITY_INDICES, "index") | dict.fromkeys(RATES, "rate") | {"SPX": "SPX"}
    is_open = (_DAY < FIRST_DAY) | _DAY.is_in(pl.Series(options_days(FIRST_DAY, LAST_DAY)).implode())
    bar = [pl.when(pl.col(price) > 0).then(price) for price in ("open", "high", "low")]
    has_range = (pl.col("low") > 0) & (pl.col("high") > 0)
    # Of any other factor nothing is known, so only a second file of it can be compared with it.
    has_rivals = series.select("series", *SOURCE).unique().filter(name.is_duplicated())["series"].implode()
    is_comparable = name.is_in([*kinds, GOLD]) | name.is_in(has_rivals)
    return series.filter(is_open, is_comparable, (_VALUE > 0) | name.is_in(RATES)).with_columns(
        subject=name,
        kind=name.replace_strict(kinds, default="factor"),
        low=pl.when(has_range).then(pl.min_horizontal(bar)),
        high=pl.when(has_range).then(pl.max_horizontal(bar)),
    )


def _futures(futures: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The settle is one value. The bid, ask and close are another, so that a bad quote costs no settle."""
    names = ("open", "high", "low", "close", "settle", "bid", "ask")
    rows = futures.with_columns(
        *(pl.when(pl.col(name) > 0).then(pl.col(name) / pl.col("price_scale")) for name in names),
        subject=future_subject(pl.col("expiry_date")),
    ).filter(pl.col("settle").is_not_null())
    has_range = pl.col("low").is_not_null() & pl.col("high").is_not_null()
    others = [name for name in names if name != "settle"]
    settles = rows.with_columns(
        kind=pl.lit("future"),
        is_traded=pl.col("volume").fill_null(1) > 0,
        value="settle",
        low=pl.when(has_range).then(pl.min_horizontal(others)),
        high=pl.when(has_range).then(pl.max_horizontal(others)),
    )
    least, most = pl.min_horizontal("bid", "ask", "close"), pl.max_horizontal("bid", "ask", "close")
    furthest = pl.when(least * most > pl.col("settle") ** 2).then(most).otherwise(least)
    quotes = rows.with_columns(kind=pl.lit("quote"), value=furthest, low="settle", high="settle")
    return settles, quotes.filter((_VALUE / pl.col("settle")).log().abs() > LIMITS.quote[0])


def _bars(bars: pl.DataFrame) -> pl.DataFrame:
    """A day's bars of an index are one value: the bar furthest from their median."""
    days = (
        bars.filter(pl.col("series").is_in([*VOLATILITY_INDICES, "SPX"]), _VALUE > 0)
        .group_by(*SOURCE, subject="series", trade_date=pl.col("bar_time").dt.date())
        .agg(least=_VALUE.min(), most=_VALUE.max(), low=_VALUE.median(), high=_VALUE.median())
    )
    is_top = pl.col("least") * pl.col("most") > pl.col("low") ** 2
    return days.with_columns(kind=pl.lit("bars"), value=pl.when(is_top).then("most").otherwise("least"))
