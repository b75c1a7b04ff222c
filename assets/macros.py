"""Writes the macros of sql/macros into the published file."""

from typing import TYPE_CHECKING

from assets.sql_files import SQL_FOLDER

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

#: Of each table that a macro reads: the columns, and the rows that it needs.
_CARRIED = {
    "staging.trading_days": (("trade_date",), "true"),
    "staging.monthly_expiries": (("expiry_date",), "true"),
    "marts.futures_daily": (
        ("trade_date", "expiry_date", "settle"),
        "settle is not null and expiry_date in (select expiry_date from staging.monthly_expiries)",
    ),
}


def create_macros(db: "DuckDBPyConnection") -> None:
    """Each macro carries its own copy of the rows that it reads.

    DuckDB looks for a macro's tables in the caller's database, not in the macro's. In a file that is attached
    to another it would find none, or silently those of another home.
    """
    for file in sorted((SQL_FOLDER / "macros").glob("*.sql")):
        head, _, body = file.read_text(encoding="utf-8").partition("\nwith ")
        copies = ""
        for table, (columns, condition) in _CARRIED.items():
            if table in body:
                name = f"carried_{table.partition('.')[2]}"
                copies += f"{name} as materialized ({_as_constants(db, table, columns, condition)}),\n"
                body = body.replace(table, name)
        db.execute(f"{head}\nwith {copies}{body}")


def _as_constants(db: "DuckDBPyConnection", table: str, columns: tuple[str, ...], condition: str) -> str:
    """A query that gives the rows. A date is written as a count of days, which takes half the room."""
    written = [f"{name} - date '2000-01-01'" if name.endswith("_date") else name for name in columns]
    # One pass fills all the lists, so their places agree.
    lists = ", ".join(f"coalesce(string_agg({value}, ','), '')" for value in written)
    [texts] = db.sql(f"select {lists} from {table} where {condition}").fetchall()
    return "select " + ", ".join(
        f"date '2000-01-01' + unnest('[{text}]'::integer[]) as {name}"
        if name.endswith("_date")
        else f"unnest('[{text}]'::double[]) as {name}"
        for name, text in zip(columns, texts, strict=True)
    )
