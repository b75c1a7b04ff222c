import shutil

import duckdb
import pytest

import vixhouse
from assets.connection import connect, sql_text
from assets.sql_files import SQL_FOLDER

COUNT = "select count(*) from marts.futures_daily"


def test_our_connection_and_duckdbs_own_work_side_by_side_in_either_order(small_home):
    with connect(small_home) as first, duckdb.connect(small_home.database, read_only=True) as theirs:
        rows = vixhouse.open(small_home.path).sql(COUNT).rows()
        assert first.sql(COUNT).fetchall() == theirs.sql(COUNT).fetchall() == rows != [(0,)]
    with duckdb.connect(small_home.database), pytest.raises(vixhouse.UserError, match="read-only"):
        connect(small_home)


def test_an_open_connection_of_the_users_does_not_keep_us_on_an_older_file(small_home, tmp_path):
    newer = shutil.copy(small_home.database, tmp_path / "newer.duckdb")
    with duckdb.connect(newer) as db:
        db.execute("delete from marts.futures_daily")
    with duckdb.connect(small_home.database, read_only=True):
        newer.replace(small_home.database)
        assert vixhouse.open(small_home.path).sql(COUNT).item() == 0


@pytest.mark.parametrize("arguments", ["", "month := 2, roll_days := 5"])
def test_the_macro_of_an_attached_file_reads_that_file(small_home, arguments):
    with duckdb.connect() as db:
        db.execute(f"attach {sql_text(str(small_home.database))} as other (read_only)")
        attached = db.sql(f"from other.marts.continuous_futures({arguments})").fetchall()
        db.execute("create schema marts; create schema staging")
        for table in ("marts.futures_daily", "staging.trading_days", "staging.monthly_expiries"):
            db.execute(f"create table {table} as from other.{table}")
        db.execute((SQL_FOLDER / "macros" / "continuous_futures.sql").read_text())
        assert attached == db.sql(f"from marts.continuous_futures({arguments})").fetchall() != []
        db.execute("delete from marts.futures_daily")
        assert db.sql(f"from other.marts.continuous_futures({arguments})").fetchall() == attached
