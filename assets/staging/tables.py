"""The columns of the staging models. The SQL of `staging.x` is in sql/staging/x.sql."""

from assets import columns as c
from assets.schema import Table, count, day, flag, number, points, text, timestamp

QUOTE_KEY = ("trade_date", "underlying", "root", "expiry_date", "strike", "option_type")

FUTURES = Table(
    "staging.futures",
    "A VIX future on a day: the winning file's row, in today's price scale, with NULL for zero prices.",
    ("trade_date", "expiry_date"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY),
        points("open", "The first trade of the day; NULL if the future did not trade."),
        points("high", "The high of the day; NULL if the future did not trade."),
        points("low", "The low of the day; NULL if the future did not trade."),
        *(c.CLOSE, c.SETTLE, c.BID, c.ASK, c.VOLUME, c.OPEN_INTEREST),
        flag(
            "is_implausible", "True if the settle is outside 5 to 200, or 1.5 times beyond the day's range."
        ),
        c.LOAD_ID,
    ),
)
SERIES = Table(
    "staging.series",
    "A daily value of an index, a rate or a factor, from the winning file.",
    ("series", "trade_date"),
    (
        *(c.SERIES, c.TRADE_DATE),
        number("value", "The close, or the day's only value, in the publisher's unit; rates are in percent."),
        flag("is_options_day", "False for a row on a weekend or holiday, which marts and studies pass over."),
        flag("has_odd_range", "True if the file's open or close lies outside its low and high."),
        c.LOAD_ID,
    ),
)
INTRADAY_SERIES = Table(
    "staging.intraday_series",
    "The close of an intraday bar. Each day of a series comes from one file.",
    ("series", "bar_time"),
    (
        *(c.SERIES, c.TRADE_DATE),
        timestamp("bar_time", "The bar's time stamp."),
        number("value", "The bar's close."),
        flag("is_regular_hours", "True from 09:30 to the options close on an options trading day."),
        c.LOAD_ID,
    ),
)
TREASURY_CURVE = Table(
    "staging.treasury_curve",
    "A point of the constant-maturity Treasury curve on a day.",
    ("trade_date", "tenor_days"),
    (
        c.TRADE_DATE,
        count("tenor_days", "The maturity.", "calendar days"),
        number("bond_yield", "The published bond-equivalent yield y.", "decimal a year"),
        number("rate", "The continuously compounded rate, 2 ln(1 + y/2).", "decimal a year"),
    ),
)
OPTION_CHAINS = Table(
    "staging.option_chains",
    "The chain that was chosen for an underlying on a day.",
    ("trade_date", "underlying"),
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.LAYOUT, c.SNAPSHOT, c.QUOTE_TIME),
        timestamp("valuation_time", "Where time to expiry starts: the options close for a closing chain."),
        c.UNDERLYING_PRICE,
        count("quotes", "Quotes in the chain."),
        count("live_quotes", "Quotes with a positive bid that is not above the ask."),
    ),
)
OPTION_QUOTES = Table(
    "staging.option_quotes",
    "An option quote of the chosen chain, with its mid price.",
    QUOTE_KEY,
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE, c.STRIKE, c.OPTION_TYPE, c.BID, c.ASK),
        points("mid", "Half the sum of bid and ask; NULL if a side is missing, both are 0, or they cross."),
        *(c.VOLUME, c.OPEN_INTEREST),
    ),
)
TRADING_DAYS = Table(
    "staging.trading_days",
    "A day on which options or futures trade.",
    ("trade_date",),
    (
        c.TRADE_DATE,
        flag("is_options_day", "True if stocks and index options trade."),
        flag("is_futures_day", "True if VIX futures settle."),
        timestamp("options_close", "When index options close: 16:15, or 13:15 on an early close."),
        flag("is_weekly_sample", "True for a Wednesday, or the trading day before a Wednesday holiday."),
    ),
)
MONTHLY_EXPIRIES = Table(
    "staging.monthly_expiries",
    "A calendar month's standard expiries by the exchange's rules, whether or not a contract was listed.",
    ("expiry_date",),
    (
        c.EXPIRY_DATE.described("Final settlement of the month's VIX future and VIX options."),
        text("contract", "The future's month code and year, such as F2025."),
        day("spx_expiry_date", "The month's standard SPX expiry."),
    ),
)
