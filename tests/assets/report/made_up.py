"""Published files with made-up rows, and the text of the pages that they give."""

import re
from datetime import date, datetime, timedelta
from html import unescape

import duckdb
import polars as pl

from assets.home import Home
from orchestration.engine.publishing.database_file import as_published
from orchestration.engine.publishing.publish import published_tables

DAY = date(2024, 3, 5)


def published_home(folder, rows=None, is_simulated=False):
    """Every table is there, and empty unless `rows` has some for it."""
    warehouse = {"is_simulated": is_simulated, "published_at": datetime(2024, 3, 6)}
    rows = {"meta.warehouse": [warehouse]} | (rows or {})
    home = Home.at(folder)
    home.path.mkdir(exist_ok=True)
    with duckdb.connect(home.database) as db:
        db.execute("begin")
        for table in map(as_published, published_tables()):
            columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
            db.execute(f"create schema if not exists {table.layer}; create table {table.name} ({columns})")
            if table.name in rows:
                given = [{"is_simulated": is_simulated} | row for row in rows[table.name]]
                db.register("given", pl.DataFrame(given, schema=table.schema))
                db.execute(f"insert into {table.name} from given")
        db.execute("commit")
    return home


def contract_rows(*contracts):
    """The rows of the marts for contract-days, each a dict of the columns that matter to a test."""
    usual = {
        "trade_date": DAY,
        "days_to_expiry": 15,
        "is_monthly": True,
        "estimator": "ar1",
        "method": "surface",
        "upper_bound_method": "surface",
        "upper_bound_se": 0.1,
        "model_free_future_se": 0.1,
        "fair_value_se": 0.2,
    }
    rows = []
    for contract in contracts:
        row = usual | {"upper_bound_source": "chains", "snapshot": "close"} | contract
        expiry = row["trade_date"] + timedelta(days=row["days_to_expiry"])
        rows.append(row | {"expiry_date": expiry, "settle": row["future"]})
    marts = ("futures", "liquidity", "upper_bounds", "fair_value", "convexity", "verdicts")
    return {f"marts.{name}_daily": rows for name in marts}


def cell(row, column, estimate, **more):
    labels = {"sample": "all", "exhibit": "Table 3", "variant": "", "panel": "", "needs": "futures"}
    return labels | {"row_label": row, "column_label": column, "estimate": estimate, "status": "ok"} | more


def page_text(home, name="market"):
    html = (home.report / f"{name}.html").read_text(encoding="utf-8")
    html = re.sub(r"<script.*?</script>|</?span[^>]*>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def copy_of(home, folder):
    """Only the published file, which is all that the report may need."""
    copy = Home.at(folder)
    copy.path.mkdir(exist_ok=True)
    copy.database.write_bytes(home.database.read_bytes())
    return copy
