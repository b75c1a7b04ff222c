"""Reads daily values and intraday bars."""

import polars as pl

from assets.raw.formats.grid import Batch
from assets.raw.formats.refusal import Refusal, shown
from assets.raw.layouts import series_names
from assets.raw.layouts.layout import key
from assets.raw.parsed import INTRADAY, SERIES
from assets.raw.readers import daily, series_checks
from assets.raw.readers.source import Source, first_reason

_BAR = ("open", "high", "low")
_MIN_EVIDENCE = 4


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
        source.note(f"Intraday bars; times without a zone are taken as {source.zone.key}'s.")
    values = daily.with_repeats_marked(values, ("series", when), pl.col("value"), _BAR)
    conflicts = int(values["reason"].str.contains("different").sum())
    if conflicts >= _MIN_EVIDENCE and 2 * conflicts > values.height:
        raise Refusal(
            "unknown layout: most dates have several rows with different values, so this is no series "
            f"(header: {shown(', '.join(source.header.cells), 300)}). Name its columns with --mapping FILE; "
            "see docs/layouts.md."
        )
    stand_in = first_reason((series_checks.IS_HOLIDAY_ZERO, "a zero between rates far from it"))
    values = values.with_columns(reason=pl.coalesce("reason", stand_in))
    values = daily.usable(source, values, (when, "series", "value"))
    if not is_intraday:
        series_checks.check_days(values)
    source.output.write(INTRADAY if is_intraday else SERIES, values)
    return values["line"].n_unique()


def _names(source: Source) -> dict[str, str | None]:
    """Each value field's series; None if a column gives it row by row."""
    fields = [field for field in source.fields if field.startswith("value")]
    names: dict[str, str | None] = {field: field.partition(":")[2] or None for field in fields}
    given = series_names.canonical(source.options.series or "")
    if "value" in names and "series" not in source.fields:
        named = series_names.from_file_names(source.names, any_name="value" in source.header.keys)
        names["value"] = _titled(source) or given or named
        if not names["value"]:
            raise Refusal(
                "neither the columns nor the file's name say which series this is. Pass --series NAME."
            )
        if source.names[0] not in (f"{names['value']}.csv", f"{names['value']}_History.csv"):
            source.note(f"Read as the series {names['value']}.")
    elif "value:CLOSE" in names and (own := given or series_names.from_file_names(source.names)):
        # A close beside columns that the user has worked out from it.
        names["value:CLOSE"] = "CLOSE" if own in names.values() else own
    elif given and len(fields) == 1 and names[fields[0]] and not series_names.is_known(fields[0][6:]):
        names[fields[0]] = given
    return names


def _titled(source: Source) -> str | None:
    """FRED's text files name their series above the header."""
    for row in source.header.above:
        label, _, name = " ".join(row).partition(":")
        if key(label) == "seriesid":
            return series_names.canonical(name)
    return None


def _values(source: Source, batch: Batch, names: dict[str, str | None]) -> pl.DataFrame:
    """The batch's values, one a row. Rows that give none are set aside."""
    rows = _dated(source, batch.frame)
    if "series" in rows.columns:
        tickers = rows["series"].fill_null("")
        spelled = {ticker: series_names.canonical(ticker) or None for ticker in tickers.unique()}
        rows = rows.with_columns(tickers.replace_strict(spelled, return_dtype=pl.String))
    cells = [pl.col(field) for field in names]
    rows = rows.with_columns(
        reason=first_reason(
            (pl.col("trade_date").is_null(), "unreadable date"),
            (pl.all_horizontal(cell.is_null() for cell in cells), "no value"),
            (pl.all_horizontal(cell.fill_nan(None).is_null() for cell in cells), "unreadable value"),
            (pl.col("series").is_null() if None in names.values() else pl.lit(False), "no series named"),
        )
    )
    source.set_aside(batch, rows.filter(pl.col("reason").is_not_null()))
    rows = rows.filter(pl.col("reason").is_null())
    bar = [pl.col(n).fill_nan(None) if n in rows.columns else pl.lit(None, pl.Float64).alias(n) for n in _BAR]
    values = pl.concat(
        rows.select(
            "line", "trade_date", "bar_time", *bar, series=pl.lit(name) if name else "series", value=field
        )
        for field, name in names.items()
    ).drop_nulls("value")
    if (unreadable := values.filter(pl.col("value").is_nan())).height:
        first = unreadable["line"].min()
        source.note(f"{unreadable.height:,} unreadable cells were left out, the first in line {first!s}.")
    return _possible(source, batch, values.filter(pl.col("value").is_not_nan()))


def _possible(source: Source, batch: Batch, values: pl.DataFrame) -> pl.DataFrame:
    """Without stand-ins for a missing value, such as an index of 0 or a yield of -99.99."""
    impossible = values.filter(series_checks.IS_IMPOSSIBLE)
    if impossible.is_empty():
        return values
    kept = values.filter(~series_checks.IS_IMPOSSIBLE)
    lost, cells = (impossible.join(kept, on="line", how=how) for how in ("anti", "semi"))
    source.set_aside(batch, lost.select(pl.col("line").unique(), reason=pl.lit("impossible value")))
    if cells.height:
        line, series, value = cells.select("line", "series", "value").sort(pl.all()).row(0)
        source.note(f"Impossible values were left out, such as {value:g} for {series} in line {line}.")
    return kept


def _dated(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    texts = rows["trade_date"]
    days = source.dates.days(texts)
    if "time" in rows.columns:
        clock = rows["time"].str.strip_chars().str.replace(r"^1899-12-3\d ", "")
        texts = days.cast(pl.String) + " " + clock.fill_null("")
    # A colon, a fraction of a day, or Unix time.
    if not texts.str.contains(r":|^\s*(\d{5}\.\d|\d{9})").any():
        return rows.with_columns(trade_date=days, bar_time=pl.lit(None, pl.Datetime("us")))
    return rows.with_columns(
        trade_date=days, bar_time=source.dates.moments(texts, source.zone, are_bars=True)
    )


def _is_intraday(values: pl.DataFrame) -> bool:
    """A daily file may carry a time too, but only one a day."""
    if values["bar_time"].null_count() == values.height:
        return False
    return (
        values.select("series", "bar_time").n_unique()
        > 1.2 * values.select("series", "trade_date").n_unique()
    )
