"""Reads VIX futures prices, and gives each row its contract's true expiry."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import groupby, zip_longest
from typing import Any

import numpy as np
import polars as pl

from analytics.calendars import FUTURES_LAUNCH, is_futures_day
from assets.raw.formats.grid import Batch
from assets.raw.formats.refusal import Refusal
from assets.raw.layouts import contract_names
from assets.raw.layouts.columns import titled
from assets.raw.parsed import FUTURES
from assets.raw.readers import bar_days, daily
from assets.raw.readers import futures_expiries as expiries
from assets.raw.readers.source import TRUE_WORDS, Source, first_reason, whole_count

_PRICES = ("open", "high", "low", "close", "settle", "bid", "ask")
_COUNTS = ("volume", "open_interest")
_TEXTS = ("contract", "expiry_date", "product", "is_weekly")
_CONTENT = ("trade_date", "contract", "expiry_text", *_PRICES, *_COUNTS)
_BAD_EXPIRY = "unreadable or impossible expiry"
_WEEKEND = "dated on a weekend, when nothing settles"
_SHUT = "the futures market was shut that day"
_VX_PREFIX = re.compile(r"(?i)^\s*VI?X(?:[ _](?=\d)|\s*$)")
#: The expiry, whether it is merely stated, and the reason if there is none.
_Contract = tuple[date | None, bool, str | None]
_CONTRACT_SCHEMA = {"expiry_date": pl.Date, "is_stated": pl.Boolean, "reason": pl.String}
# One odd row is a slip; several show that the file's expiries are wrong.
_MIN_LATE_ROWS, _MIN_BAD_ROWS = 2, 5
_LOWEST_PRICE, _HIGHEST_PRICE = 0.001, 10_000
# Cboe's files of all its futures look alike. Only their names tell the product.
_PRODUCT_IN_NAME = re.compile(
    r"CFE_[A-Z]\d\d_([A-Z]+)|CFE_([A-Z]+)_[A-Z]\d|^(VXM|VXT|VXTY|VA|VU|IBHY|IBIG|XBT)_20\d\d-"
)


def read_futures(sources: Sequence[Source]) -> list[int]:
    """The number of rows loaded from each table. The tables must have the same columns.

    Cboe has a small file for each contract, so they are judged as one frame, whose column `table` is the
    place in `sources`. No table's rows have any bearing on another's.
    """
    for source in sources:
        _check_product(source)
    contracts = pl.Series([_contract_of_table(source) for source in sources])
    terms = sources[0].terms
    days = None if "trade_date" in terms else pl.Series([_day_of_list(source) for source in sources])
    shut: list[pl.DataFrame] = []
    rows = daily.gathered(_prices(sources, stack, days, contracts, shut) for stack in _stacks(sources))
    loaded = [0] * len(sources)
    if rows is None:
        return loaded
    if days is None:
        dated = dict(_apart(pl.concat([rows.select("table", "trade_date"), *shut])))
        for table in rows["table"].unique():
            bar_days.check(sources[table], "the table", dated[table]["trade_date"], is_strict=True)

    def set_aside(table: int, own: pl.DataFrame) -> None:
        daily.usable(sources[table], own, _CONTENT)

    rows = _sifted(_with_expiries_checked(_with_expiries(sources, rows)), set_aside)
    price = pl.when(pl.col(_decisive(terms)) > 0).then(_decisive(terms))
    key = ("table", "trade_date", "expiry_date")
    rows = _sifted(daily.with_repeats_marked(rows, key, price, (*_COUNTS, *_PRICES)), set_aside)
    for table, own in _apart(rows.select("table", *FUTURES.schema.names()[1:])):
        if "close" in terms and "settle" not in terms:
            sources[table].note(
                "It has closes and no settlements, so it stays off the curve. If its closes are the "
                "settlements, map their column to settle with --mapping FILE."
            )
        sources[table].output.write(FUTURES, own)
        loaded[table] = own["line"].n_unique()
    return loaded


def _stacks(sources: Sequence[Source]) -> Iterator[dict[int, Batch]]:
    """The next batch of each table that has one."""
    for batches in zip_longest(*Source.batches_of_all(sources)):
        yield {table: batch for table, batch in enumerate(batches) if batch}


def _apart(rows: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
    return ((table, own) for (table,), own in rows.partition_by("table", as_dict=True).items())


def _sifted(rows: pl.DataFrame, set_aside: Callable[[int, pl.DataFrame], object]) -> pl.DataFrame:
    """The rows without a `reason`. `set_aside` gets all rows of each table that has others."""
    is_faulty = pl.col("reason").is_not_null()
    if rows["reason"].null_count() == rows.height:
        return rows
    for table, own in _apart(rows.filter(is_faulty.any().over("table"))):
        set_aside(table, own)
    return rows.filter(~is_faulty)


def _contract_of_table(source: Source) -> str:
    """The symbol that the title or the file's name gives, for a table whose columns give none."""
    if {"contract", "expiry_date"} & source.terms or any(":" in field for field in source.fields):
        return ""
    if contract_names.is_symbol(title := titled(source.header) or ""):
        source.note(f"The contract is {title}, by the title.")
        return title
    if source.options.expiry:
        return ""
    if symbol := contract_names.in_file_names(source.names)[0]:
        source.note(f"The contract is {symbol}, by the file's name.")
        return symbol
    raise Refusal(
        "the table names no contract or expiry: it looks like a continuous series, which cannot be placed on "
        "the curve. Pass --series VX1 to keep it as a series, or --expiry YYYY-MM-DD if it is one contract."
    )


def _decisive(terms: set[str]) -> str:
    return next(name for name in ("settle", "close", "bid") if name in terms)


def _check_product(source: Source) -> None:
    found = _PRODUCT_IN_NAME.search(source.names[0]) if source.layout.name == "cboe_futures" else None
    if found and (product := found[1] or found[2] or found[3]) not in ("VX", "VIX"):
        raise Refusal(
            f"by its name the file is of Cboe's {product} future, not of VX. If it is of VX, rename it."
        )


def _day_of_list(source: Source) -> date:
    if source.options.trade_date:
        return date.fromisoformat(source.obey("trade_date"))
    # One contract's file may be named for its expiry.
    is_curve = source.layout.name == "cboe_settlements" or len(source.header.below) > 1
    if is_curve and (day := source.day_in_names()):
        return day
    raise Refusal("nothing in the file says which day the prices are from. Pass --trade-date YYYY-MM-DD.")


def _prices(
    sources: Sequence[Source],
    batches: dict[int, Batch],
    days: pl.Series | None,
    contracts: pl.Series,
    shut: list[pl.DataFrame],
) -> pl.DataFrame:
    """The batches' prices, a row a contract and day. Days on which nothing settles are added to `shut`."""
    source, frames = sources[0], [batch.frame for batch in batches.values()]
    rows = pl.concat(frames, rechunk=True).with_columns(
        *(
            pl.concat(daily.days(sources[table], batch.frame[name]) for table, batch in batches.items())
            for name in frames[0].columns
            if name.startswith("trade_date")
        ),
        table=np.repeat(list(batches), [frame.height for frame in frames]),
    )
    rows = daily.stacked(rows.rechunk(), _PRICES)
    given = [pl.col(name) for name in _PRICES if name in rows.columns]
    decisive = pl.col(_decisive(source.terms))
    has_owners = any(":" in field for field in source.fields)
    # An owner such as VX1 is a place on the curve, and its own columns say which contract holds it.
    label = rows["owner"] if has_owners and "expiry_date" not in source.terms else contracts[rows["table"]]
    rows = rows.with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in (*_PRICES, *_COUNTS) if name not in rows.columns),
        *(
            pl.col(name).fill_null("")
            if name in rows.columns
            else (label if name == "contract" else pl.lit("")).alias(name)
            for name in _TEXTS
        ),
        *([] if days is None else [days[rows["table"]].alias("trade_date")]),
    )
    rows = rows.rename({"expiry_date": "expiry_text"}).with_columns(
        *(pl.when(_is_price(price)).then(price) for price in given),
        *map(whole_count, _COUNTS),
        reason=first_reason(
            (pl.all_horizontal(price.fill_null(0) == 0 for price in given) & has_owners, daily.NO_VALUE),
            (pl.col("trade_date").is_null(), "unreadable date"),
            (pl.col("trade_date") < FUTURES_LAUNCH, "dated before VIX futures began"),
            (pl.col("trade_date").dt.weekday() > 5, _WEEKEND),
            (~pl.col("trade_date").is_in(_open_days(rows["trade_date"])), _SHUT),
            (decisive.is_nan(), "unreadable price"),
            (decisive < 0, "negative price"),
            (~_is_price(decisive), "impossible price"),
        ),
    )
    shut.append(rows.filter(pl.col("reason").is_in((_WEEKEND, _SHUT))).select("table", "trade_date"))
    price = _decisive(source.terms)
    rows = _sifted(rows, lambda table, own: daily.sound(sources[table], batches[table], own, price))
    return rows.drop("reason")


def _open_days(days: pl.Series) -> list[date]:
    return list(filter(is_futures_day, days.drop_nulls().unique()))


def _is_price(price: pl.Expr) -> pl.Expr:
    """Zero stands for no price. Other stand-ins, such as -99.99, must not pass for one."""
    return (price == 0) | price.is_between(_LOWEST_PRICE, _HIGHEST_PRICE)


def _with_expiries(sources: Sequence[Source], rows: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("trade_date")
    # VXF5 is another contract in 2015 than in 2025.
    year_digit = pl.col("contract").str.extract(r"[A-Za-z]([0-9])\s*$").cast(pl.Int32)
    rows = rows.with_columns(decade=((day.dt.year() - year_digit + 5) // 10).fill_null(0))
    described = ["table", "contract", "expiry_text", "product", "is_weekly", "decade"]
    is_untraded = (pl.col("volume") == 0) | (pl.col("open").fill_null(0) == 0) & ("open" in sources[0].terms)
    is_priced = pl.col("settle") > 0
    groups = rows.group_by(described, maintain_order=True).agg(
        first=day.min(),
        last=day.max(),
        interest=pl.max("open_interest").fill_null(0),
        untraded=is_untraded.get(day.arg_max()).fill_null(False),
        clashes=pl.struct(day, "settle").filter(is_priced).n_unique() - day.filter(is_priced).n_unique(),
    )
    groups = groups.sort("table", maintain_order=True)
    found = [
        contract
        for table, own in groupby(groups.iter_rows(named=True), key=lambda group: group["table"])
        for contract in _contracts(sources[table], list(own))
    ]
    contracts = pl.DataFrame(found, _CONTRACT_SCHEMA, orient="row")
    return rows.join(groups.select(described).hstack(contracts), on=described, maintain_order="left")


def _contracts(source: Source, groups: list[dict[str, Any]]) -> list[_Contract]:
    """For each group of a table's rows that describe their contract alike."""
    is_alone = len({contract_names.read_label(group["contract"]) for group in groups} - {None}) <= 1
    last_day, found = max(group["last"] for group in groups), []
    for group in groups:
        history = expiries.History(
            text=group["contract"],
            first=group["first"],
            last=group["last"],
            most_open_interest=group["interest"],
            ends_untraded=group["untraded"],
            is_marked_weekly=group["is_weekly"].strip().lower() in TRUE_WORDS,
            is_live=group["last"] == last_day,
            clashes=group["clashes"],
        )
        expiry, product = group["expiry_text"].strip(), group["product"].strip().upper()
        found.append(_contract(source, history, expiry, product, is_alone))
    given = source.dates.day(source.options.expiry)
    if given and expiries.settlement_day(given) in {expiry for expiry, _, _ in found if expiry}:
        source.obey("expiry")
    return found


def _contract(
    source: Source, history: expiries.History, expiry_text: str, product: str, is_alone: bool
) -> _Contract:
    if product not in ("", "VX", "VIX", "VX+VXT") or expiries.is_other_product(history.text):
        return None, False, "not a VX future"
    label = contract_names.read_label(history.text)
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
    late_rows = ((day > expiry) & is_priced & stated).sum().over("table", expiry)
    bad_rows = (pl.col("reason") == _BAD_EXPIRY).sum().over("table", "contract", "expiry_text")
    rows = rows.with_columns(late_rows=late_rows, bad_rows=bad_rows)
    is_mislabelled = pl.col("late_rows") >= _MIN_LATE_ROWS
    is_doubtful = (is_mislabelled | (pl.col("bad_rows") >= _MIN_BAD_ROWS)).any().over("table")
    fault = first_reason(
        (is_mislabelled, "the contract trades after its stated expiry, so that expiry is wrong"),
        (day > expiry, "dated after the contract's expiry"),
        (
            is_doubtful & stated & ((expiry > day.max().over("table")) | (pl.col("late_rows") > 0)),
            "other expiries in the file are wrong, and no final settlement confirms this one",
        ),
    )
    return rows.with_columns(reason=pl.coalesce("reason", fault))
