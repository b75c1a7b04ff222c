"""What a version of a file holds, and which values of an earlier version it changes."""

from io import BytesIO

import polars as pl

from assets.home import Home
from assets.raw import parsed
from assets.raw.source_kind import ParsedTable
from orchestration.engine.store.ledger import Load
from orchestration.engine.store.reading import parsed_files

#: For each table and subject: its first day, its last day, and how many days have a value.
Spans = dict[str, tuple[str, str, int]]

# The same number may be read a little differently from a workbook than from text.
_ROUNDING = 1e-9
_QUOTES = ParsedTable(
    parsed.QUOTES.name,
    parsed.QUOTES.description,
    parsed.QUOTES.key,
    tuple(column for column in parsed.QUOTES.columns if column.name not in ("volume", "open_interest")),
    subject=pl.col("underlying") + " chain",
    day=pl.col("trade_date"),
    value="bid",
)
_OLD, _NEW, _FIELD = pl.col("old_value"), pl.col("new_value"), pl.col("field")


def spans_of(home: Home, load: Load) -> Spans:
    spans: Spans = {}
    for table in parsed.DATED_TABLES:
        if (rows := _rows(home, load, table)) is not None:
            if table is parsed.CHAINS:
                rows = rows.with_columns(pl.col("sides").str.split(" ")).explode("sides")
            days = pl.col("day")
            valued = days.filter(pl.col(table.value) != 0) if table.value else days
            found = (
                rows.with_columns(day=table.day.cast(pl.String))
                .group_by(subject=f"{table.short_name} " + table.subject)
                .agg(first=days.min(), last=days.max(), days=valued.n_unique())
            )
            rows_found = found.collect(engine="in-memory").iter_rows()
            spans |= {subject: (first, last, n) for subject, first, last, n in rows_found}
    return spans


def changes_between(home: Home, old: Load, new: Load) -> bytes | None:
    """The old values that differ in the new version, as Parquet.

    Only a version that replaces the old one can be said to drop a row, or to change an option's quote.
    """
    is_replaced = old.replaced_by == new.load_id
    tables = [table for table in parsed.DATED_TABLES if table.value] + [_QUOTES] * is_replaced
    found = [
        _changes(table, before, after, is_replaced)
        for table in tables
        if (before := _rows(home, old, table)) is not None
        and (after := _rows(home, new, table)) is not None
        and (table is _QUOTES or not _only_adds_rows(before, after))
    ]
    changes = pl.concat(found).sort("subject", "trade_date") if found else pl.DataFrame()
    if changes.is_empty():
        return None
    changes.write_parquet(stream := BytesIO(), statistics=False)
    return stream.getvalue()


def _rows(home: Home, load: Load, table: ParsedTable) -> pl.LazyFrame | None:
    files = parsed_files(home, load, table.short_name)
    return pl.scan_parquet(files, glob=False, hive_partitioning=False) if files else None


def _only_adds_rows(old: pl.LazyFrame, new: pl.LazyFrame) -> bool:
    """As most new versions do. It is much quicker to see than that no value differs."""
    before, after = pl.collect_all([old, new], engine="in-memory")
    return before.equals(after.head(before.height))


def _changes(table: ParsedTable, old: pl.LazyFrame, new: pl.LazyFrame, lists_dropped: bool) -> pl.DataFrame:
    key = [name for name in table.key if name != "part"]
    fields = [x.name for x in table.columns if x.dtype.is_numeric() and x.name not in (*table.key, "line")]
    before, after = (rows.select(*key, *fields).unique(key, keep="first") for rows in (old, new))
    both = before.join(after, on=key, how="left" if lists_dropped else "inner", suffix="_new")
    rows = both.filter(pl.any_horizontal(pl.col(x).ne_missing(pl.col(f"{x}_new")) for x in fields)).collect()
    values = pl.concat(
        rows.select(
            *key,
            field=pl.lit(name),
            old_value=pl.col(name).cast(pl.Float64),
            new_value=pl.col(f"{name}_new").cast(pl.Float64),
        )
        for name in fields
    )
    is_dropped = _OLD.is_not_null() & _NEW.is_null() & (table.value == _FIELD)
    source, label = _names(table)
    return values.filter(((_NEW - _OLD).abs() > _ROUNDING * _OLD.abs()) | is_dropped).select(
        _FIELD,
        _OLD,
        _NEW,
        source=source,
        subject=label,
        trade_date=table.day,
        is_price=(table.value == _FIELD) | (table is _QUOTES),
    )


def _names(table: ParsedTable) -> tuple[pl.Expr, pl.Expr]:
    """A row's subject as findings name it, and the name of one of its values."""
    if table is _QUOTES:
        return table.subject, pl.format(
            "{} {} {} {} {}", "root", "expiry_date", "strike", "option_type", _FIELD
        )
    prefix = {"futures": "future ", "series": "", "intraday": ""}.get(
        table.short_name, f"{table.short_name} "
    )
    source = label = prefix + table.subject
    if table is parsed.INTRADAY:
        label = source + pl.col("bar_time").dt.strftime(" %H:%M:%S")
    return source, pl.when(table.value == _FIELD).then(label).otherwise(label + " " + _FIELD)
