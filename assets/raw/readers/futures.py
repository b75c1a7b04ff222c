"""Reads VIX futures prices, and gives each row its contract's true expiry."""

import re
from datetime import date

import polars as pl

from analytics.calendars import FUTURES_LAUNCH
from assets.raw.formats.grid import Batch
from assets.raw.formats.refusal import Refusal
from assets.raw.parsed import FUTURES
from assets.raw.readers import daily
from assets.raw.readers import futures_expiries as expiries
from assets.raw.readers.source import TRUE_WORDS, Source, first_reason, whole_count

_PRICES = ("open", "high", "low", "close", "settle", "bid", "ask")
_COUNTS = ("volume", "open_interest")
_TEXTS = ("contract", "expiry_date", "product", "is_weekly")
_CONTENT = ("trade_date", "contract", "expiry_text", *_PRICES, *_COUNTS)
_BAD_EXPIRY = "unreadable or impossible expiry"
_VX_PREFIX = re.compile(r"(?i)^\s*VX[ _](?=\d)")
_CONTRACT_SCHEMA = {"expiry_date": pl.Date, "is_stated": pl.Boolean, "reason": pl.String}
# One odd row is a slip; several show that the file's expiries are wrong.
_MIN_LATE_ROWS, _MIN_BAD_ROWS = 2, 5
_LOWEST_PRICE, _HIGHEST_PRICE = 0.001, 10_000
# Cboe's files of all its futures look alike. Only their names tell the product.
_PRODUCT_IN_NAME = re.compile(
    r"CFE_[A-Z]\d\d_([A-Z]+)|CFE_([A-Z]+)_[A-Z]\d|^(VXM|VXT|VXTY|VA|VU|IBHY|IBIG|XBT)_20\d\d-"
)


def read_futures(source: Source) -> int:
    """Returns the number of rows loaded."""
    _check_product(source)
    is_named = source.options.expiry or expiries.symbol_in(source.names)
    if not {"contract", "expiry_date"} & set(source.fields) and not is_named:
        raise Refusal(
            "the table names no contract or expiry: it looks like a continuous series, which cannot be "
            "placed on the curve. Load the files of single contracts; if this is one, pass --expiry."
        )
    day = None if "trade_date" in source.fields else _day_of_list(source)
    rows = daily.gathered(_prices(source, batch, day) for batch in source.batches())
    if rows is None:
        return 0
    rows = daily.usable(source, _with_expiries_checked(_with_expiries(source, rows)), _CONTENT)
    price = next(pl.when(pl.col(n) > 0).then(n) for n in ("settle", "close", "bid") if n in source.fields)
    rows = daily.with_repeats_marked(rows, ("trade_date", "expiry_date"), price, (*_COUNTS, *_PRICES))
    rows = daily.usable(source, rows, _CONTENT)
    source.output.write(FUTURES, rows)
    return rows.height


def _check_product(source: Source) -> None:
    found = _PRODUCT_IN_NAME.search(source.names[0]) if source.layout.name == "cboe_futures" else None
    if found and (product := found[1] or found[2] or found[3]) not in ("VX", "VIX"):
        raise Refusal(
            f"by its name the file is of Cboe's {product} future, not of VX. If it is of VX, rename it."
        )


def _day_of_list(source: Source) -> date:
    if source.options.trade_date:
        return date.fromisoformat(source.options.trade_date)
    for name in source.names:
        if len(days := expiries.dates_in(name)) == 1 and source.layout.name == "cboe_settlements":
            source.note(f"Dated {days[0]} by the file's name.")
            return days[0]
    raise Refusal("nothing in the file says which day the prices are from. Pass --trade-date YYYY-MM-DD.")


def _prices(source: Source, batch: Batch, day: date | None) -> pl.DataFrame:
    rows = batch.frame
    given = [pl.col(name) for name in _PRICES if name in rows.columns]
    decisive = next(pl.col(name) for name in ("settle", "close", "bid") if name in rows.columns)
    rows = rows.with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in (*_PRICES, *_COUNTS) if name not in rows.columns),
        *(
            (pl.col(name).fill_null("") if name in rows.columns else pl.lit("")).alias(name)
            for name in _TEXTS
        ),
        trade_date=pl.lit(day) if day else source.dates.days(rows["trade_date"]),
    )
    rows = rows.rename({"expiry_date": "expiry_text"}).with_columns(
        *(pl.when(_is_price(price)).then(price) for price in given),
        *map(whole_count, _COUNTS),
        reason=first_reason(
            (pl.col("trade_date").is_null(), "unreadable date"),
            (pl.col("trade_date") < FUTURES_LAUNCH, "dated before VIX futures began"),
            (pl.col("trade_date").dt.weekday() > 5, "dated on a weekend, when nothing settles"),
            (decisive.is_nan(), "unreadable price"),
            (decisive < 0, "negative price"),
            (~_is_price(decisive), "impossible price"),
        ),
    )
    if rows["reason"].null_count() == rows.height:
        return rows.drop("reason")
    source.set_aside(batch, rows.filter(pl.col("reason").is_not_null()))
    return rows.filter(pl.col("reason").is_null()).drop("reason")


def _is_price(price: pl.Expr) -> pl.Expr:
    """Zero stands for no price. Other stand-ins, such as -99.99, must not pass for one."""
    return (price == 0) | price.is_between(_LOWEST_PRICE, _HIGHEST_PRICE)


def _with_expiries(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("trade_date")
    is_undescribed = not ({"contract", "expiry_date"} & set(source.fields) or source.options.expiry)
    if is_undescribed and (symbol := expiries.symbol_in(source.names)):
        source.note(f"The contract is {symbol}, by the file's name.")
        rows = rows.with_columns(contract=pl.lit(symbol))
    # VXF5 is another contract in 2015 than in 2025.
    year_digit = pl.col("contract").str.extract(r"[A-Za-z]([0-9])\s*$").cast(pl.Int32)
    rows = rows.with_columns(decade=((day.dt.year() - year_digit + 5) // 10).fill_null(0))
    described = ["contract", "expiry_text", "product", "is_weekly", "decade"]
    is_untraded = (pl.col("volume") == 0) | (pl.col("open").fill_null(0) == 0) & ("open" in source.fields)
    is_priced = pl.col("settle") > 0
    groups = rows.group_by(described, maintain_order=True).agg(
        first=day.min(),
        last=day.max(),
        interest=pl.max("open_interest").fill_null(0),
        untraded=is_untraded.get(day.arg_max()).fill_null(False),
        clashes=pl.struct(day, "settle").filter(is_priced).n_unique() - day.filter(is_priced).n_unique(),
    )
    is_alone = len({expiries.read_label(text) for text in groups["contract"]} - {None}) <= 1
    last_day, found = groups["last"].max(), []
    for contract, expiry, product, weekly, _, first, last, interest, untraded, clashes in groups.iter_rows():
        is_weekly = weekly.strip().lower() in TRUE_WORDS
        history = expiries.History(
            contract, first, last, interest, untraded, is_weekly, last == last_day, clashes
        )
        found.append(_contract(source, history, expiry.strip(), product.strip().upper(), is_alone))
    contracts = pl.DataFrame(found, _CONTRACT_SCHEMA, orient="row")
    if contracts.height == 1:
        return rows.hstack([column.new_from_index(0, rows.height) for column in contracts])
    return rows.join(groups.select(described).hstack(contracts), on=described, maintain_order="left")


def _contract(
    source: Source, history: expiries.History, expiry_text: str, product: str, is_alone: bool
) -> tuple[date | None, bool, str | None]:
    """The expiry, whether it is merely stated, and the reason if there is none."""
    if product not in ("", "VX", "VIX", "VX+VXT") or expiries.is_other_product(history.text):
        return None, False, "not a VX future"
    label = expiries.read_label(history.text)
    given = source.dates.day(source.options.expiry if is_alone else None)
    if label is None:
        # Some tables have the expiry in place of the label.
        written = (
            source.dates.day(text) if (text := expiry_text or _VX_PREFIX.sub("", history.text)) else given
        )
        stated = written and expiries.settlement_day(written)
        return stated, True, None if stated else _BAD_EXPIRY
    monthly = label.monthly_expiry(history.first)
    # The flag may have been meant for another file of the same call.
    is_told = label.week or expiries.is_too_big_for_weekly(history, monthly)
    if not expiry_text and (is_told or not (given and expiries.fits(given, monthly))):
        expiry, note = expiries.expiry_of(label, history, source.names, is_alone)
        if given and given != expiry:
            source.note(f"The rows are those of the contract of {expiry}, so --expiry is not used.")
        if note:
            source.note(note)
        return expiry, False, None
    written = source.dates.day(expiry_text) if expiry_text else given
    stated = written and expiries.settlement_day(written)
    if stated and not expiries.fits(stated, monthly):
        return None, True, "the expiry does not fit the contract's label"
    return stated, True, None if stated else _BAD_EXPIRY


def _with_expiries_checked(rows: pl.DataFrame) -> pl.DataFrame:
    """A contract that trades after its stated expiry is mislabelled; unsettled ones are then in doubt."""
    day, expiry, stated = pl.col("trade_date"), pl.col("expiry_date"), pl.col("is_stated")
    if rows["reason"].null_count() == rows.height and not (rows["trade_date"] > rows["expiry_date"]).any():
        return rows
    is_priced = pl.any_horizontal(pl.col("settle", "close", "bid") > 0)
    late_rows = ((day > expiry) & is_priced & stated).sum().over(expiry)
    bad_rows = (pl.col("reason") == _BAD_EXPIRY).sum().over("contract", "expiry_text")
    rows = rows.with_columns(late_rows=late_rows, bad_rows=bad_rows)
    is_mislabelled = pl.col("late_rows") >= _MIN_LATE_ROWS
    is_doubtful = (is_mislabelled | (pl.col("bad_rows") >= _MIN_BAD_ROWS)).any()
    fault = first_reason(
        (is_mislabelled, "the contract trades after its stated expiry, so that expiry is wrong"),
        (day > expiry, "dated after the contract's expiry"),
        (
            is_doubtful & stated & ((expiry > day.max()) | (pl.col("late_rows") > 0)),
            "other expiries in the file are wrong, and no final settlement confirms this one",
        ),
    )
    return rows.with_columns(reason=pl.coalesce("reason", fault))
