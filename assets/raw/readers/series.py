"""Reads daily values and intraday bars."""

import math
import re
from collections import defaultdict
from datetime import date
from itertools import islice
from statistics import median

import polars as pl

from assets.raw.formats.grid import Batch
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.layouts import contract_names, series_names
from assets.raw.layouts.columns import COUNTS, assigned, by_owner, shows_trading, titled, word_of
from assets.raw.layouts.layout import key
from assets.raw.layouts.mapping import HOW_TO_MAP
from assets.raw.layouts.series import SERIES_TABLE, about_contracts
from assets.raw.layouts.vocabulary import TERMS
from assets.raw.parsed import INTRADAY, SERIES
from assets.raw.readers import bar_days, daily, series_checks, zones
from assets.raw.readers.contracts import is_vix_monthly
from assets.raw.readers.source import Source, first_reason

_BAR = ("open", "high", "low")
_SYMBOLIC = re.compile(r"(?i)sym|tick|name|vix|spx")
_MIN_EVIDENCE = 4
_MOST_NAMED = 12


def read_series(source: Source) -> int:
    """Returns the number of the file's rows that gave a value."""
    names = _names(source)
    values = daily.gathered(_values(source, batch, names) for batch in source.batches())
    if values is None:
        return 0
    is_intraday = _is_intraday(values)
    when = "bar_time" if is_intraday else "trade_date"
    if is_intraday:
        timed = values.with_columns(reason=first_reason((pl.col("bar_time").is_null(), "unreadable time")))
        values = daily.usable(source, timed, ("trade_date", "series", "value"))
        values = zones.in_new_york(source, values, pl.col("series").is_in(series_checks.INDICES))
    values = daily.with_repeats_marked(values, ("series", when), pl.col("value"), _BAR)
    conflicts = int(values["reason"].str.contains("different").sum())
    if conflicts >= _MIN_EVIDENCE and 2 * conflicts > values.height:
        raise Refusal(
            "unknown layout: most dates have several rows with different values, so this is no series "
            f"(header: {shown(', '.join(source.header.cells), 300)}). {HOW_TO_MAP}"
        )
    stand_in = first_reason((series_checks.IS_HOLIDAY_ZERO, "a zero between rates far from it"))
    values = values.with_columns(reason=pl.coalesce("reason", stand_in))
    values = daily.usable(source, values, (when, "series", "value"))
    if not is_intraday:
        for (series,), rows in values.partition_by("series", as_dict=True).items():
            is_strict = series in series_checks.DAILY
            if is_strict or "open" in source.terms:
                bar_days.check(source, series, rows["trade_date"], is_strict=is_strict)
    _note_positions(source, values)
    if series_names.canonical(source.options.series or "") in values["series"]:
        source.obey("series")
    source.output.write(INTRADAY if is_intraday else SERIES, values)
    return values["line"].n_unique()


def _names(source: Source) -> dict[str, str]:
    """The series of each owner of a value column. The empty owner is missing if a column names its rows."""
    owners = [field.partition(":")[2] for field in source.fields if field.startswith("value")]
    names = {owner: owner for owner in owners if owner}
    given = series_names.canonical(source.options.series or "")
    if "series" in source.fields and source.layout.name != "mapped_series":
        _check_symbols(source)
    if "" in owners and "series" not in source.fields:
        names[""] = _name_of_table(source, given)
        if names[""] in owners:
            names[""] = key(source.header.cells[source.places["value"]]).upper()
    elif given and len(names) == len(owners) == 1 and not series_names.is_known(owners[0]):
        names[owners[0]] = given
    if source.layout is SERIES_TABLE:
        labels = {o: source.header.cells[source.places[f"value:{o}"]] for o in names if o == names[o]}
        names |= {o: name for o, name in _yields(source, labels).items() if name not in owners}
    for owner, name in names.items():
        place = source.places[f"value:{owner}" if owner else "value"]
        written = source.header.cells[place] if owner else titled(source.header) or " ".join(source.names)
        if name != given:
            names[owner] = series_names.by_level(name, written, _level(source.header.sample(place)))
    if given not in names.values():
        names = {owner: _renamed(name, given) for owner, name in names.items()}
    if source.layout.name != "mapped_series" and (traded := _traded_index(source, names, given)):
        name, sign = traded
        if name != "VIX" or not source.options.expiry:
            raise _no_index(name, sign)
        contract = _contract(source)
        names = {owner: contract if own == name else own for owner, own in names.items()}
        names |= {name: contract} if "series" in source.fields else {}
    if marks := [p for p in about_contracts(source.header, source.places) if p not in source.places.values()]:
        source.note(f"{shown(source.header.cells[marks[0]], 30)} tells of contracts, and is not read.")
    is_plain = source.names[0] in (f"{names.get('')}.csv", f"{names.get('')}_History.csv")
    if any(key(name) not in source.header.keys and (owner or not is_plain) for owner, name in names.items()):
        more = ", ..." * (len(names) > _MOST_NAMED)
        source.note(f"Read as the series {', '.join(islice(names.values(), _MOST_NAMED))}{more}.")
    return names


def _yields(source: Source, labels: dict[str, str]) -> dict[str, str]:
    """The Treasury yields among these labels, under the labels' keys."""
    terms = {owner: name for owner, label in labels.items() if (name := series_names.treasury_series(label))}
    if not terms:
        return {}
    if series_names.are_treasury_terms(labels.values(), source.names):
        return terms
    owner, name = next(iter(terms.items()))
    source.note(
        f"Nothing says that terms such as {shown(labels[owner], 30)} are Treasury yields, so no mart uses "
        f"them. If they are, name the file treasury.csv, or give them FRED's names, such as {name}."
    )
    return {}


def _check_symbols(source: Source) -> None:
    """One symbol throughout, under a name that we do not know, may be a benchmark's and not the prices'."""
    label, cells = source.header.cells[source.places["series"]], source.header.sample(source.places["series"])
    symbols, named = set(map(series_names.canonical, cells)), series_names.from_file_names(source.names)
    if (
        named
        and len(symbols) == 1
        and named not in symbols
        and not (word_of(label) or _SYMBOLIC.search(label))
    ):
        raise Refusal(
            f"its name says {named}, and the column {shown(label)} says {symbols.pop()}. {HOW_TO_MAP}"
        )


def _level(cells: list[str]) -> float:
    wholes = [int(found[0]) for cell in cells if (found := re.match(r"\d{1,9}", cell))]
    return median(wholes) if wholes else math.nan


def _contract(source: Source) -> str:
    """The symbol of the future that --expiry names."""
    expiry = date.fromisoformat(source.obey("expiry"))
    return (
        contract_names.as_symbol(f"{expiry:%Y%m}") or ""
        if is_vix_monthly(expiry)
        else f"VX_{expiry:%Y_%m_%d}"
    )


def _renamed(own: str, given: str) -> str:
    """The flag may be meant for another file, so a series with a name takes only one such as VIX_OTHER."""
    return given if given.startswith(f"{own}_") else own


def _name_of_table(source: Source, given: str) -> str:
    """A column called Close or Last Price says nothing of what it is the price of."""
    if name := series_names.canonical(titled(source.header) or "") or given:
        return name
    symbol, is_certain = contract_names.in_file_names(source.names)
    if symbol and is_certain:
        return symbol
    is_alone = sum(field.startswith("value") for field in source.fields) == 1
    is_bare = is_alone and "open" not in source.fields and source.header.cells not in source.header.below
    if name := series_names.from_file_names(source.names, any_name=is_bare) or "":
        _check_own_name(source, name)
        return name
    if is_alone and source.options.expiry:
        return _contract(source)
    if is_alone:
        raise Refusal(
            "it seems to be a price history, but neither its columns nor its name say of what. Pass --series "
            "NAME, or --expiry YYYY-MM-DD if it is one VIX future."
        )
    label = source.header.cells[source.places["value"]]
    source.note(
        f"Nothing says what {shown(label)} is of, so it keeps that name. Pass --series NAME to give it one."
    )
    return series_names.canonical(label)


def _check_own_name(source: Source, named: str) -> None:
    """A file called vix.csv may say in each row that it holds India's."""
    for place in (place for place, label in enumerate(source.header.keys) if label.endswith("name")):
        own, *others = set(source.header.sample(place)) or {""}
        is_qualified = not others and named in own.upper().split()
        if is_qualified and named not in (series_names.canonical(own), series_names.from_file_names([own])):
            raise Refusal(
                f"its name says {named}, and the column {shown(source.header.cells[place])} says "
                f"{shown(own)}. Pass --series NAME."
            )


def _traded_index(source: Source, names: dict[str, str], given: str) -> tuple[str, str] | None:
    """People and brokers call VIX futures by the name of the index. That name, and what gives it away."""
    header, ticker = source.header, source.places.get("series")
    if header.keys == ["datetime", "price"] and names.get("") == "VIX" != given:
        return "VIX", "DATETIME and PRICE are the columns of pysystemtrade's back-adjusted futures"
    doubted = [name for name in series_names.VOLATILITY_INDICES if not f"{given}_".startswith(f"{name}_")]
    if names.get("") in doubted and header.keys[source.places["value"]] in TERMS["settle"].keys:
        return names[""], "its prices are settlements"
    for owner, columns in by_owner(header).items():
        for count in assigned(columns, COUNTS).values():
            cells = defaultdict(list)
            for row in (row for row in header.below if len(row) > max(count.place, ticker or 0)):
                name = names.get(series_names.canonical(owner)) if owner or ticker is None else row[ticker]
                cells[series_names.canonical(name or "")].append(row[count.place])
            if traded := [name for name in doubted if shows_trading(cells[name])]:
                return traded[0], f"{shown(count.label)} shows trading, and an index is not traded"
    return None


def _no_index(name: str, sign: str) -> Refusal:
    one = "--expiry YYYY-MM-DD if it is one future, " * (name == "VIX")
    return Refusal(
        f"it is named as the {name}, but {sign}. Pass {one}--series "
        f"{name}_FUTURE if it is a continuous one, or --series {name} if it is the index."
    )


def _note_positions(source: Source, values: pl.DataFrame) -> None:
    names = [name for name in values["series"].unique(maintain_order=True) if contract_names.position(name)]
    if len(names) > 1 or any(name.startswith(("VX", "UX")) for name in names):
        last = max(names, key=lambda name: contract_names.position(name) or 0)
        listed = last if last == names[0] else f"{names[0]} to {last}"
        source.note(
            f"{listed} will stay off the futures curve: such a series changes contract at each roll, and the "
            f"file does not say when. A column such as {names[0]}_expiry beside each would place them."
        )


def _values(source: Source, batch: Batch, names: dict[str, str]) -> pl.DataFrame:
    """The batch's values, one a row. Rows that give none are set aside."""
    rows = daily.stacked(_dated(source, batch.frame), ["value"])
    texts = rows["owner"]
    if "series" in rows.columns:
        tickers = rows["series"].fill_null("").unique()
        yields = _yields(source, {text: text for text in tickers.sort()})
        given = series_names.canonical(source.options.series or "")
        own = {text: _renamed(yields.get(text) or series_names.canonical(text), given) for text in tickers}
        names = names | {text: names.get(name, name) if name else name for text, name in own.items()}
        texts = texts.zip_with(texts != "", rows["series"].fill_null(""))
    rows = rows.with_columns(
        *(pl.col(n).fill_nan(None) if n in rows.columns else pl.lit(None, pl.Float64).alias(n) for n in _BAR),
        series=texts.replace_strict(names, return_dtype=pl.String),
    )
    # A model may be calmer than any market: the textbook one has a VVIX near 35.
    misnamed = [] if source.is_simulated else series_checks.misnamed(source, rows)
    reason = first_reason(
        (pl.col("trade_date").is_null(), "unreadable date"),
        (pl.col("value").is_null(), daily.NO_VALUE),
        (pl.col("value").is_nan(), "unreadable value"),
        (pl.col("series") == "", "no series named"),
        (pl.col("series").is_in(misnamed), "not at the level of the index that it is named for"),
        # A stand-in for a missing value, such as an index of 0 or a yield of -99.99.
        (series_checks.IS_IMPOSSIBLE, "impossible value"),
    )
    return daily.sound(source, batch, rows.with_columns(reason=reason), "value")


def _dated(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    for name in [name for name in rows.columns if name.startswith("trade_date")]:
        texts, days = rows[name], daily.days(source, rows[name])
        if "time" in rows.columns:
            clock = rows["time"].str.strip_chars().str.replace(r"^1899-12-3\d ", "")
            texts = days.cast(pl.String) + " " + clock.fill_null("")
        times = pl.repeat(None, rows.height, dtype=pl.Datetime("us"), eager=True)
        # A colon, a fraction of a day, or Unix time.
        if texts.str.contains(r":|^\s*(\d{5}\.\d|\d{8}[ T_]?\d)").any():
            times = source.dates.moments(texts, source.zone, are_bars=True)
            if source.options.shift_days and "time" not in rows.columns:
                times = times.dt.offset_by(f"{source.options.shift_days}d")
        rows = rows.with_columns(days.alias(name), times.alias(name.replace("trade_date", "bar_time")))
    return rows


def _is_intraday(values: pl.DataFrame) -> bool:
    """A daily file may carry a time too, but only one a day."""
    if values["bar_time"].null_count() == values.height:
        return False
    counts = values.group_by("series").agg(pl.n_unique("bar_time", "trade_date"))
    return counts["bar_time"].sum() > 1.2 * int(counts["trade_date"].sum())
