"""Reads an option chain in two passes, so that a file of any size and order needs a month's memory at most.

The first pass reads the rows and spills them by month. The second keeps one snapshot for each day and
underlying, and one quote for each contract.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time

import polars as pl

from analytics import calendars
from assets.raw.formats import dates
from assets.raw.formats.grid import distinct
from assets.raw.formats.refusal import MAX_QUOTES_A_MONTH, Refusal, shown
from assets.raw.layouts.chains import GUESSED_CHAIN, OCC_TABLE
from assets.raw.layouts.contract_names import read_option
from assets.raw.readers import downloads, sessions, volatilities
from assets.raw.readers.chain_months import MonthWriter
from assets.raw.readers.contracts import index_in_names, index_of
from assets.raw.readers.quotes import QuoteReader
from assets.raw.readers.snapshots import UNDATED, Snapshot, Snapshots
from assets.raw.readers.source import Source
from assets.raw.readers.spill import Spill

_KEPT = (
    *("line", "day", "moment", "is_vix", "root", "expiry_date", "strike", "is_put"),
    *("bid", "ask", "volume", "open_interest", "last_trade"),
)
_DATING = {"trade_date", "quote_time", "update_time", "last_trade_time"}
_MOMENT = pl.Datetime("us")


def read_chain(source: Source) -> int:
    """Returns the number of the file's rows that gave a quote."""
    source.terms |= {term for field in source.fields for term in read_option(field.partition(":")[2])}
    implied_day = _implied_day(source)
    _check_described(source, implied_day)
    if source.layout.caveat:
        source.note(source.layout.caveat)
    clock, reader = _Clock(source, implied_day), QuoteReader(source)
    snapshots = Snapshots(source.layout, is_doubtful=source.layout in (OCC_TABLE, GUESSED_CHAIN))
    spill = Spill(source.output.scratch / f"{source.output.part}.spill")
    writer = MonthWriter(source)
    for batch in source.batches():
        quotes = reader.read(clock.stamped(batch.frame))
        if quotes["reason"].null_count() < quotes.height:
            faulty, quotes = (
                quotes.filter(pl.col("reason").is_not_null()),
                quotes.filter(pl.col("reason").is_null()),
            )
            source.set_aside(batch, writer.whole_rows(faulty, quotes))
        if quotes.height:
            snapshots.observe(quotes)
            for month, rows in _by_month(quotes.select(_KEPT), "day"):
                spill.add(month, rows)
    reader.strike_scale.check()
    if implied_day and spill.months() and not snapshots.fit_a_day(implied_day):
        raise Refusal(
            f"the date in its name, {implied_day}, seems to be an expiry, and nothing else dates the quotes. "
            "Pass --trade-date YYYY-MM-DD."
        )
    chosen = snapshots.chosen(clock.is_day_certain)
    if spill.months() and not chosen:
        raise _undated()
    _note_dating(source, chosen)
    if {str(snapshot.timing.trade_date) for snapshot in chosen} == {source.options.trade_date}:
        source.obey("trade_date")
    if {"VIX" if snapshot.is_vix else "SPX" for snapshot in chosen} == {
        index_of(source.options.underlying or "")
    }:
        source.obey("underlying")
    _write_months(spill, chosen, writer)
    return writer.finish(chosen)


def _implied_day(source: Source) -> date | None:
    """The day of a chain that states none. Where no column has expiries, its name may give one."""
    if source.terms & _DATING or source.options.trade_date or source.layout.is_download:
        return None
    has_expiries = source.terms & {"expiry_date", "symbol", "call_symbol"}
    return volatilities.day_by_years(source) or (source.day_in_names() if has_expiries else None)


def _check_described(source: Source, implied_day: date | None) -> None:
    """Names at once every flag that the file needs."""
    given, fields = source.options, source.terms
    symbols = {"symbol", "call_symbol"}
    lacks = {
        "--trade-date YYYY-MM-DD": not (
            fields & _DATING or given.trade_date or source.layout.is_download or implied_day
        ),
        "--expiry YYYY-MM-DD": not (fields & {"expiry_date", *symbols} or given.expiry),
        "--underlying SPX (or VIX)": not (
            fields & {"underlying", "secid", "root", *symbols}
            or given.underlying
            or index_in_names(source.names)
        ),
    }
    if flags := [flag for flag, is_lacking in lacks.items() if is_lacking]:
        what = " or ".join(flag.split()[0].strip("-").replace("-", " ") for flag in flags)
        raise Refusal(f"it is an option chain, but nothing in it gives the {what}. Pass {' '.join(flags)}.")


class _Clock:
    """Gives each row its stated `day`, and the `moment`, `last_trade` and index `price` if there are any."""

    def __init__(self, source: Source, implied_day: date | None) -> None:
        self._source = source
        self._day, self._moment, self._price = implied_day or UNDATED, None, None
        self.is_day_certain = False
        title = ""
        if source.layout.is_download:
            download = downloads.read_download(source.header, source.options.date_order, source.zone)
            self._price, title = download.price, download.title
            if download.moment:
                self._day = download.moment.date()
                self._moment = (
                    None if download.moment.time() == time() else sessions.quoted_at(download.moment)
                )
        if self._day == UNDATED and source.options.trade_date and "trade_date" not in source.fields:
            self._day = date.fromisoformat(source.options.trade_date)
            self.is_day_certain = "quote_time" not in source.fields
        if self.is_day_certain:
            source.note(f"Dated {source.obey('trade_date')} by --trade-date.")
        if self._day == UNDATED and not _DATING & source.terms:
            raise _undated(title)

    def stamped(self, rows: pl.DataFrame) -> pl.DataFrame:
        source = self._source
        if "ms_of_day" in rows.columns:
            clock = pl.from_epoch(pl.col("ms_of_day").cast(pl.Int64, strict=False), "ms")
            rows = rows.with_columns(quote_time=clock.dt.to_string("%T"))
        day, moment = pl.lit(self._day), pl.lit(self._moment, _MOMENT)
        if "trade_date" in rows.columns or "quote_time" in rows.columns:
            day, moment = (pl.lit(column) for column in self._stated(rows))
        # A quote's last change dates a download as a trade does, and more closely.
        events = (rows[name] for name in ("last_trade_time", "update_time") if name in rows.columns)
        last_trade = pl.max_horizontal(
            pl.lit(None, _MOMENT), *(pl.lit(source.dates.moments(texts, source.zone)) for texts in events)
        )
        prices = [pl.col("underlying_price")] if "underlying_price" in rows.columns else []
        if {"underlying_bid", "underlying_ask"} <= set(rows.columns):
            bid, ask = pl.col("underlying_bid"), pl.col("underlying_ask")
            prices.append(pl.when(bid > 0, ask > 0).then((bid + ask) / 2))
        known = (pl.when(price.is_finite() & (price > 0)).then(price) for price in prices)
        price = pl.coalesce(*known, pl.lit(self._price, pl.Float64))
        return rows.with_columns(day=day, moment=moment, last_trade=last_trade, price=price)

    def _stated(self, rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
        source = self._source
        texts = rows["trade_date" if "trade_date" in rows.columns else "quote_time"]
        days = source.dates.days(texts)
        if "quote_time" in rows.columns:
            days, texts = self._with_time_column(days, rows["quote_time"])
        elif not any(":" in text for text in distinct(texts) if text):
            usual = source.layout.quote_time
            if usual is None:
                return _on_calendar(days), pl.Series([None], dtype=_MOMENT).new_from_index(0, rows.height)
            # A vendor that quotes a minute before the close does so on half days too.
            lead = datetime.combine(UNDATED, time(16)) - datetime.combine(UNDATED, usual)
            times = {d: calendars.stock_close(d) - lead for d in days.drop_nulls().unique()}
            return _on_calendar(days), days.replace_strict(times, default=None, return_dtype=_MOMENT)
        moments = source.dates.moments(texts, source.zone)
        if "quote_time" in rows.columns:
            days = days.set(moments.is_null() & (texts.str.strip_chars() != "").fill_null(False), None)
        return _on_calendar(days), moments.set((moments.dt.time() == time()).fill_null(False), None)

    def _with_time_column(self, days: pl.Series, texts: pl.Series) -> tuple[pl.Series, pl.Series]:
        """A column of times without dates takes them from the date column, or from the flag."""
        if not any(dates.read_time(text) for text in texts.drop_nulls().head(5)):
            return days, texts
        if "trade_date" not in self._source.fields:
            if self._day == UNDATED:
                raise _undated()
            days = pl.repeat(self._day, len(texts), eager=True)
        return days, days.cast(pl.String) + " " + texts.str.strip_chars().str.replace(r"^1899-12-3\d ", "")


def _on_calendar(days: pl.Series) -> pl.Series:
    first = days.min()
    if isinstance(first, date) and first > calendars.FIRST_DAY:
        return days
    return days.set((days <= calendars.FIRST_DAY).fill_null(False), None)


def _undated(title: str = "") -> Refusal:
    cause = (
        f"the date in the title, {shown(title)}, cannot be read"
        if title
        else "nothing in the file dates the quotes"
    )
    return Refusal(f"{cause}. Pass --trade-date YYYY-MM-DD.")


def _note_dating(source: Source, chosen: list[Snapshot]) -> None:
    if moved := [snapshot for snapshot in chosen if snapshot.timing.trade_date != snapshot.day]:
        day, when = moved[0].day, moved[0].timing
        if day == UNDATED:
            event = "quote" if "update_time" in source.terms else "trade"
            source.note(f"Dated {when.trade_date} by the latest {event}.")
        else:
            source.note(
                f"The quotes dated {day} show the market of {when.trade_date}, and count for that day."
            )
    if other := [snapshot.timing for snapshot in chosen if snapshot.timing.snapshot != "close"]:
        source.note(f"The quotes of {other[0].trade_date} are {other[0].snapshot}, not the close.")
        if source.dates.has_used_zone and not source.stated_zone and other[0].is_time_stated:
            source.note(
                f"Its times name no zone, and are taken as {source.zone.key}'s. If not, pass --time-zone."
            )


def _by_month(quotes: pl.DataFrame, column: str) -> Iterator[tuple[int, pl.DataFrame]]:
    """Months are numbered as 202401."""
    ends = {end.year * 100 + end.month for end in (quotes[column].min(), quotes[column].max())}  # type: ignore[union-attr]
    if len(ends) == 1:
        yield ends.pop(), quotes
        return
    months = quotes.with_columns(month=pl.col(column).dt.year() * 100 + pl.col(column).dt.month())
    for (month,), rows in months.partition_by("month", as_dict=True, include_key=False).items():
        yield month, rows


def _write_months(spill: Spill, chosen: list[Snapshot], writer: MonthWriter) -> None:
    """Quotes stated for a month's first day may count for the month before, so a month waits for the next."""
    sources: dict[int, set[int]] = defaultdict(set)
    by_month: dict[int, list[Snapshot]] = defaultdict(list)
    for snapshot in chosen:
        day, trade_date = snapshot.day, snapshot.timing.trade_date
        sources[trade_date.year * 100 + trade_date.month].add(day.year * 100 + day.month)
        by_month[day.year * 100 + day.month].append(snapshot)
    waiting: dict[int, list[pl.DataFrame]] = defaultdict(list)
    for stated in spill.months():
        for piece in spill.take(stated):
            if (kept := writer.of_snapshots(piece, by_month[stated])).height:
                for month, rows in _by_month(kept, "trade_date"):
                    waiting[month].append(rows)
                    _check_month_size(month, waiting[month])
        for month in sorted(waiting):
            if max(sources[month]) <= stated:
                writer.write(month, pl.concat(waiting.pop(month)))


def _check_month_size(month: int, frames: list[pl.DataFrame]) -> None:
    if sum(frame.height for frame in frames) > MAX_QUOTES_A_MONTH:
        raise Refusal(
            f"the month {month // 100}-{month % 100:02d} has more than {MAX_QUOTES_A_MONTH:,} quotes, "
            "which is the limit. If they are of several times a day, map quote_time with --mapping FILE."
        )
