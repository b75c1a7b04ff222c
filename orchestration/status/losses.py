"""What one published file has, and a later one lacks."""

from contextlib import suppress
from dataclasses import dataclass

import duckdb
import polars as pl

from assets.connection import connect, sql_name
from assets.errors import UserError
from assets.home import Home
from assets.raw.sources import SOURCE_KINDS

#: For each table: a row's source, its contract, and its day.
_DAYS = {
    "staging.series": "series, '', trade_date",
    "staging.intraday_series": "series || ' bars', '', bar_time::date",
    "staging.futures": "'VIX futures', expiry_date::varchar, trade_date",
    "staging.option_chains": "underlying || ' chains', '', trade_date",
    **{f"raw.{kind.name}": f"'{kind.name}', {kind.subject}::varchar, {kind.day}" for kind in SOURCE_KINDS},
}
_TABLES = "select table_schema || '.' || table_name from information_schema.tables"
_MARTS = """
    select table_name, bool_or(column_name = 'status') from duckdb_columns()
    where schema_name = 'marts' group by all order by 1
"""


@dataclass(frozen=True)
class Holdings:
    days: pl.DataFrame
    #: Each mart's rows that are fit to use.
    usable_rows: dict[str, int]


def holdings(home: Home) -> Holdings | None:
    """None if nothing can be read, which must not keep a file from being removed."""
    with suppress(UserError, duckdb.Error), connect(home) as db:
        usable = {}
        for name, has_status in db.execute(_MARTS).fetchall():
            query = f"select count(*) from marts.{sql_name(name)}" + " where status = 'ok'" * has_status
            usable[f"marts.{name}"] = db.execute(query).fetchall()[0][0]
        # The file may be from a release that lacked a kind of source.
        present = {name for (name,) in db.execute(_TABLES).fetchall()}
        days = " union ".join(f"select {_DAYS[table]} from {table}" for table in _DAYS.keys() & present)
        return Holdings(db.sql(f"from ({days}) as days(source, contract, day)").pl(), usable)
    return None


def losses(before: Holdings, after: Holdings) -> list[str]:
    gone = before.days.join(after.days, on=before.days.columns, how="anti")
    days = pl.col("day")
    by_source = gone.group_by("source").agg(
        days=days.n_unique(), first=days.min(), last=days.max(), contracts=pl.col("contract").n_unique()
    )
    lines = [
        f"Gone: {f'{contracts:,} of the ' * (source == 'VIX futures')}{source} "
        + (f"on {first}" if count == 1 else f"on {count:,} days from {first} to {last}")
        for source, count, first, last, contracts in by_source.sort("source").iter_rows()
    ]
    shrunk = {
        name: (rows - after.usable_rows[name], rows)
        for name, rows in before.usable_rows.items()
        if after.usable_rows.get(name, rows) < rows
    }
    return lines + [
        f"Gone: {lost:,} of the {rows:,} usable rows of {name}"
        for name, (lost, rows) in sorted(shrunk.items(), key=lambda item: -item[1][0] / item[1][1])
    ]
