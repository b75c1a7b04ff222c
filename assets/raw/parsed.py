"""What a reader leaves behind for one file: a folder of Parquet tables and a summary."""

from dataclasses import dataclass

import polars as pl

from assets import columns as c
from assets.raw.source_kind import ParsedTable
from assets.raw.sources import SOURCE_KINDS
from assets.schema import Table, count, day, flag, number, points, text, timestamp

_DAY = pl.col("trade_date")

QUOTES = Table(
    "parsed.quotes",
    "An option quote. Stored as quotes-YYYY-MM.parquet, by month of trade date, sorted by the key.",
    ("part", "trade_date", "underlying", "root", "expiry_date", "strike", "option_type"),
    (
        *(c.PART, c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE, c.STRIKE, c.OPTION_TYPE),
        *(c.BID, c.ASK, c.VOLUME, c.OPEN_INTEREST),
    ),
)
CHAINS = ParsedTable(
    "parsed.chains",
    "One underlying's quotes on one day, all of one time. Stored as chains.parquet.",
    ("part", "trade_date", "underlying"),
    (
        *(c.PART, c.TRADE_DATE, c.UNDERLYING, c.LAYOUT, c.SNAPSHOT, c.QUOTE_TIME),
        flag("is_time_stated", "True if the file states the quote time; false if it is inferred."),
        c.UNDERLYING_PRICE,
        count("quotes", "Quotes in the chain."),
        count("live_quotes", "Quotes with a positive bid that is not above the ask."),
        text("sides", "The root:expiry:type groups that are quoted, sorted and joined by spaces."),
        count("expired_quotes", "Live quotes that were set aside because their options had expired."),
        day("first_expired", "The earliest expiry among those."),
        flag("is_derived", "True if the file gives implied volatilities, and Black's formula the prices."),
        text(
            "unclassed_expiries",
            "The third Fridays, joined by spaces, whose options may settle at the open or at the close: "
            "neither the file nor its quotes tell. They are stored as settling at the open.",
        ),
    ),
    # A chain cannot be had again, so each day of it, and each kind of option, is a subject of its own.
    subject=pl.concat_str("underlying", "trade_date", "snapshot", "sides", separator=" "),
    day=_DAY,
)
FUTURES = ParsedTable(
    "parsed.futures",
    "A VIX future on a day, with prices as the file has them. Stored as futures.parquet.",
    ("part", "trade_date", "expiry_date"),
    (
        *(c.PART, c.LINE, c.TRADE_DATE, c.EXPIRY_DATE),
        points("open", "The first trade of the day."),
        points("high", "The high of the day."),
        points("low", "The low of the day."),
        *(c.CLOSE, c.SETTLE, c.BID, c.ASK, c.VOLUME, c.OPEN_INTEREST),
    ),
    subject=pl.col("expiry_date").cast(pl.String),
    day=_DAY,
    value="settle",
)
SERIES = ParsedTable(
    "parsed.series",
    "A daily value of a series. Stored as series.parquet.",
    ("part", "series", "trade_date"),
    (
        *(c.PART, c.LINE, c.SERIES, c.TRADE_DATE),
        number("value", "The close, or the day's only value, in the publisher's unit; rates are in percent."),
        number("open", "The first value of the day, if the file has it."),
        number("high", "The high of the day, if the file has it."),
        number("low", "The low of the day, if the file has it."),
    ),
    subject=pl.col("series"),
    day=_DAY,
    value="value",
)
INTRADAY = ParsedTable(
    "parsed.intraday",
    "The close of an intraday bar. Stored as intraday.parquet.",
    ("part", "series", "bar_time"),
    (
        *(c.PART, c.LINE, c.SERIES),
        timestamp("bar_time", "The bar's time stamp."),
        number("value", "The bar's close."),
    ),
    subject=pl.col("series"),
    day=pl.col("bar_time").dt.date(),
    value="value",
)
REJECTED = Table(
    "parsed.rejected",
    "A row that was set aside. Stored as rejected.parquet.",
    ("part", "line"),
    (
        *(c.PART, c.LINE),
        text("reason", "Why the row was set aside."),
        text("content", "The row's cells, as text."),
    ),
)
FILES = Table(
    "parsed.files",
    "A part of a file in use. It comes from the ledger.",
    ("load_id", "part"),
    (
        c.LOAD_ID,
        c.PART,
        text("file_name", "The file's name."),
        c.LAYOUT,
        flag("is_replaced", "True for an earlier version, which serves where the newest is held back."),
    ),
)
ACCEPTED = Table(
    "parsed.accepted",
    "A finding that the user has overruled. It comes from the ledger.",
    ("finding_id",),
    (
        text("finding_id", "The finding."),
        text("decision", "accepted or set aside."),
        text("covers", "The rows that the user saw, as JSON."),
    ),
)
DATED_TABLES = (CHAINS, FUTURES, SERIES, INTRADAY, *(kind.parsed for kind in SOURCE_KINDS))
PARSED_TABLES = {table.name: table for table in (QUOTES, *DATED_TABLES, REJECTED, FILES, ACCEPTED)}


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file that the file cannot say. Stored in the ledger, so fields only grow."""

    trade_date: str | None = None
    underlying: str | None = None
    series: str | None = None
    expiry: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    strike_scale: float | None = None
    encoding: str | None = None
    time_zone: str | None = None
    #: The text of a TOML column mapping, not its path, so that the home stays whole without that file.
    mapping: str | None = None
    shift_days: int | None = None


@dataclass(frozen=True)
class PartSummary:
    """One table inside a file. `rows_read == rows_loaded + rows_set_aside`, in the file's own rows."""

    name: str
    layout: str | None = None
    rows_read: int = 0
    rows_loaded: int = 0
    rows_set_aside: int = 0
    #: Why the part was refused: the place, the cause and the remedy. A refused part leaves no rows.
    error: str | None = None
    #: What the reader inferred or wants the user to know, in one or two sentences.
    note: str | None = None
    #: True if the `error` only says that the part is of another market. It then fails no build.
    is_passed_over: bool = False
    #: What the table was taken for, even if it was then refused: "chain", "futures", "series", ...
    kind: str | None = None
    #: Each column's name, and the field that it was taken for or else an empty string.
    columns: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class FileSummary:
    parts: tuple[PartSummary, ...]
    #: True if the file has a column named `simulated` with a true value.
    is_simulated: bool = False
