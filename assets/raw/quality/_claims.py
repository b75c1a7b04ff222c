"""Puts the rows of every raw table into one frame of claims.

`x` is a claim's value on the scale on which it is compared: the log of its ratio to the usual level, or for a
rate the rate itself. A `track` is one file's claims on one subject.
"""

import polars as pl

from analytics.calendars import FIRST_DAY, LAST_DAY, options_days, vix_monthly_expiries
from assets.raw.layouts.series_names import RATES, VOLATILITY_INDICES

SOURCE = ["load_id", "part"]
KINDS = pl.Enum(["index", "SPX", "rate", "factor", "future", "quote", "bars", "chain"])
USUAL_VIX, _USUAL_VVIX = 20.0, 95.0
# Since 1950 the S&P 500 has stayed within a factor of 2.5 of this line.
_SPX_IN_2000, _SPX_GROWTH = 850.0, 0.075
GOLD = "GOLDAMGBD228NLBM"
_FAR_DAYS = 180
# The names under which Cboe and FRED hand out a series, with a browser's "(2)" or without.
_PUBLISHERS_NAME = (
    r"(?i)^([a-z0-9]+_History|vixcurrent|vixarchive|DGS\w+|DSWP1|TEDRATE|fredgraph|FRB_H15)( ?\(\d+\))?\."
)
_PUBLISHERS_LAYOUT = r"^(cboe_|datashop_|treasury_)"
_DAY, _VALUE, _SUBJECT = pl.col("trade_date"), pl.col("value"), pl.col("subject")
_COLUMNS: dict[str, pl.DataType] = {
    "load_id": pl.String(),
    "part": pl.Int64(),
    "subject": pl.String(),
    "kind": KINDS,
    **dict.fromkeys(("trade_date", "expiry_date"), pl.Date()),
    **dict.fromkeys(("value", "low", "high"), pl.Float64()),
    "is_traded": pl.Boolean(),
    "fingerprint": pl.String(),
}


def future_subject(expiry: pl.Expr) -> pl.Expr:
    return "future " + expiry.cast(pl.String)


def claims_of(
    series: pl.DataFrame, futures: pl.DataFrame, bars: pl.DataFrame, chains: pl.DataFrame, files: pl.DataFrame
) -> pl.DataFrame:
    """From raw.series, raw.futures, raw.intraday_series, raw.chain_measures and the list of files."""
    sources = [_series(series), *_futures(futures), _bars(bars), _chains(chains)]
    rows = pl.concat([pl.DataFrame(schema=_COLUMNS), *(_conformed(rows) for rows in sources)], how="diagonal")
    is_publishers = pl.col("layout").str.contains(_PUBLISHERS_LAYOUT) | pl.col("file_name").str.contains(
        _PUBLISHERS_NAME
    )
    publishers = files.select(*SOURCE, is_publishers=is_publishers)
    monthly = pl.Series(vix_monthly_expiries(FIRST_DAY, LAST_DAY)).implode()
    is_far = pl.col("days") > _FAR_DAYS
    tracks = (
        rows.group_by("subject", "kind", *SOURCE)
        .agg(reach=_DAY.max())
        .join(publishers, on=SOURCE, how="left")
        .sort("subject", "kind", *SOURCE)
        .with_row_index("track")
        .with_columns(pl.col("is_publishers").fill_null(False), topic=pl.struct("subject", "kind").rle_id())
    )
    return (
        rows.join(tracks, on=["subject", "kind", *SOURCE])
        .sort("track", "trade_date")
        .with_row_index("id")
        .with_columns(
            x=pl.when(kind="rate").then(_VALUE).when(_VALUE > 0).then((_VALUE / _usual_level()).log()),
            days=(pl.col("expiry_date") - _DAY).dt.total_days(),
            is_monthly=pl.col("expiry_date").is_in(monthly),
        )
        .with_columns(
            # The settle of a weekly or a far contract often lags the curve, above all if it has not traded.
            slack=pl.when(~pl.col("is_monthly") | (is_far & ~pl.col("is_traded")))
            .then(2.4)
            .when(is_far)
            .then(1.55)
            .otherwise(1),
        )
    )


def _conformed(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(pl.col(name).cast(dtype) for name, dtype in _COLUMNS.items() if name in rows.columns)


def _usual_level() -> pl.Expr:
    years = _DAY.cast(pl.Int32) / 365.25 - 30
    return (
        pl.when(subject="VVIX")
        .then(_USUAL_VVIX)
        .when(_SUBJECT.is_in(["SPX", "SPX chain"]))
        .then(_SPX_IN_2000 * (_SPX_GROWTH * years).exp())
        .otherwise(USUAL_VIX)
    )


def _series(series: pl.DataFrame) -> pl.DataFrame:
    """Without holidays and placeholders for a missing close, which the marts pass over anyway."""
    name = pl.col("series")
    kind = (
        pl.when(name.is_in(VOLATILITY_INDICES))
        .then(pl.lit("index"))
        .when(name.is_in(RATES))
        .then(pl.lit("rate"))
        .when(name == "SPX")
        .then(name)
        .otherwise(pl.lit("factor"))
    )
    is_open = (_DAY < FIRST_DAY) | _DAY.is_in(pl.Series(options_days(FIRST_DAY, LAST_DAY)).implode())
    bar = [pl.when(pl.col(price) > 0).then(price) for price in ("open", "high", "low")]
    has_range = (pl.col("low") > 0) & (pl.col("high") > 0)
    # Of any other factor nothing is known, so only a second file of it can speak.
    has_rivals = series.select("series", *SOURCE).unique().filter(name.is_duplicated())["series"].implode()
    has_witness = name.is_in([*VOLATILITY_INDICES, *RATES, "SPX", GOLD]) | name.is_in(has_rivals)
    return series.filter(is_open, has_witness, (_VALUE > 0) | name.is_in(RATES)).with_columns(
        subject=name,
        kind=kind,
        low=pl.when(has_range).then(pl.min_horizontal(bar)),
        high=pl.when(has_range).then(pl.max_horizontal(bar)),
    )


def _futures(futures: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The settle is one claim. The bid, ask and close are another, so that a bad quote costs no settle."""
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
    quotes = rows.with_columns(
        kind=pl.lit("quote"),
        value=pl.when(least * most > pl.col("settle") ** 2).then(most).otherwise(least),
        low="settle",
        high="settle",
    )
    # A quote near its settle has nothing to answer for.
    return settles, quotes.filter((_VALUE / pl.col("settle")).log().abs() > 0.1)


def _bars(bars: pl.DataFrame) -> pl.DataFrame:
    """A day's bars of an index are one claim: the bar furthest from their median."""
    days = (
        bars.filter(pl.col("series").is_in([*VOLATILITY_INDICES, "SPX"]), _VALUE > 0)
        .group_by(*SOURCE, subject="series", trade_date=pl.col("bar_time").dt.date())
        .agg(least=_VALUE.min(), most=_VALUE.max(), low=_VALUE.median(), high=_VALUE.median())
    )
    is_top = pl.col("least") * pl.col("most") > pl.col("low") ** 2
    return days.with_columns(kind=pl.lit("bars"), value=pl.when(is_top).then("most").otherwise("least"))


def _chains(chains: pl.DataFrame) -> pl.DataFrame:
    return chains.drop_nulls("level").with_columns(
        subject=pl.col("underlying") + " chain",
        kind=pl.lit("chain"),
        value="level",
        expiry_date="level_expiry",
    )
