import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest

from assets.connection import connect
from assets.errors import UserError
from assets.home import Home
from assets.schema import Table, count
from expectations.rules import between
from expectations.suites import all_suites
from orchestration.engine.building.artifacts import BlockedByChecks
from orchestration.engine.building.materialize import materialize
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.publishing import database_file, last_file
from orchestration.engine.publishing.database_file import Content, write_database
from orchestration.engine.publishing.publish import publish, published_tables
from orchestration.engine.publishing.swap import allow_a_log_again, swap
from orchestration.engine.session import open_session
from orchestration.loader.registry import all_models
from tests.homes import build, load, query
from tests.made_up import MARCH, chain_file, futures_file, write

QUOTES = "select count(*), sum(bid) from raw.option_quotes"


def test_marts_are_real_tables_in_a_format_that_duckdb_1_reads(small_home):
    views = query(small_home, "select schema_name || '.' || view_name from duckdb_views() where not internal")
    twins = {
        name for name, model in all_models().items() if model.kind == "view" and name.endswith("_weekly")
    }
    assert set(views.to_series()) == {"raw.option_quotes", "staging.option_quotes", *twins}
    assert "marts.futures_weekly" in twins
    assert not twins & {f"marts.{name}_weekly" for name in ("term_structure", "convexity", "liquidity")}
    tags = query(small_home, "select tags['storage_version'] from duckdb_databases() where path is not null")
    assert tags.item().startswith("v1.0.0")


def test_a_broken_identity_leaves_the_last_good_file(small_home, tmp_path, monkeypatch):
    before = small_home.database.read_bytes()
    model = all_models()["marts.term_structure_daily"]
    broken = replace(model, compute=lambda inputs: model.compute(inputs).with_columns(basis=pl.lit(9.0)))
    monkeypatch.setitem(all_models(), model.name, broken)
    with pytest.raises(BlockedByChecks, match=r"(?s)term_structure_daily.*basis_identity.*2024-01-22"):
        build(small_home, futures_file(tmp_path, MARCH, 18.7, last=date(2024, 2, 7)))
    assert small_home.database.read_bytes() == before


def test_an_oddity_warns_and_is_published(small_home, tmp_path):
    build(
        small_home,
        futures_file(tmp_path, MARCH, 18.5, last=date(2024, 2, 7), settles={date(2024, 2, 7): 1.0}),
    )
    check = query(small_home, "from meta.checks where check_name = 'no_suspect_settle'").row(0, named=True)
    assert (check["passed"], check["severity"], check["rows_failed"]) == (False, "warn", 1)
    assert "2024-02-07" in check["examples"]


def test_a_half_built_graph_is_not_published(small_home, tmp_path):
    load(small_home, chain_file(tmp_path, date(2024, 2, 2)))
    with open_session(small_home) as session:
        materialize(session, all_models()["raw.option_chains"])
        with pytest.raises(UserError, match=r"out of date: .*raw\.option_quotes"):
            publish(session)


def test_a_moved_home_answers_at_once_and_for_any_client_after_a_build(small_home, tmp_path, monkeypatch):
    build(small_home)
    expected = query(small_home, QUOTES).row(0)
    moved = Home.at(shutil.move(small_home.path, tmp_path / "o'brien [2] *x=1"))
    assert query(moved, QUOTES).row(0) == pytest.approx(expected)
    assert build(moved) == {}
    monkeypatch.chdir("/")
    with duckdb.connect(moved.database, read_only=True) as db:
        assert db.execute(QUOTES).fetchone() == pytest.approx(expected)


def test_a_log_left_by_a_read_write_client_does_not_spoil_the_next_file(small_home):
    build(small_home)
    with duckdb.connect(small_home.database) as db:
        db.execute("pragma disable_checkpoint_on_shutdown; create table mine as select 1 as x")
    assert small_home.database.with_suffix(".duckdb.wal").exists()
    build(small_home)
    assert not small_home.database.with_suffix(".duckdb.wal").exists()
    assert query(small_home, "select count(*) from marts.futures_daily").item() == 36


def test_the_cache_does_not_grow_with_revisions(small_home, tmp_path):
    counts = []
    for volatility in (0.15, 0.16, 0.17, 0.19):
        build(small_home, chain_file(tmp_path / "files", date(2024, 2, 2), volatility=volatility))
        counts.append(sum(path.is_file() for path in small_home.cache.rglob("*")))
    assert counts[1] == counts[2] == counts[3]


HOLDER = """
import duckdb, sys
db = duckdb.connect(sys.argv[1])
print(flush=True)
for statement in sys.stdin:
    try:
        print(db.execute(statement).fetchall(), flush=True)
    except duckdb.Error:
        print("failed", flush=True)
"""


def test_a_program_that_holds_a_replaced_file_cannot_change_the_new_one(home):
    def publish_numbers():
        home.scratch.mkdir(parents=True, exist_ok=True)
        with duckdb.connect() as db:
            db.execute(f"attach '{home.scratch}/draft' as d (storage_version 'v1.0.0')")
            db.execute("create table d.t as from range(100)")
        swap(home, home.scratch / "draft")

    publish_numbers()
    command = [sys.executable, "-c", HOLDER, home.database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        holder.stdout.readline()
        for statement in ("delete from t where range < 10", "checkpoint", "delete from t"):
            publish_numbers()
            print(statement, file=holder.stdin, flush=True)
            assert (holder.stdout.readline() == "failed\n") == statement.startswith("delete")
        holder.kill()
    assert query(home, "select count(*) from t").item() == 100
    allow_a_log_again(home)
    assert {path.name for path in home.path.iterdir()} == {"cache", "vixhouse.duckdb"}


def test_each_view_gives_the_rows_that_were_checked_and_a_copy_alone_has_every_mart(small_home, tmp_path):
    """With a second file for one day, which loses, and with views of the user's."""
    write(
        small_home.models / "plain.sql", "{{ config(materialized='view') }} from {{ ref('futures_daily') }};"
    )
    write(
        small_home.models / "odd.sql",
        "{{ config(materialized='view') }} select 'inf'::double as x, count(*)::int as n, sum(bid) > 0 as y "
        "from {{ ref('staging.option_quotes') }} -- all of them",
    )
    rival = chain_file(tmp_path / "other", date(2024, 2, 1), volatility=0.151)
    build(small_home, rival.rename(rival.with_name("rival.csv")))
    assert query(small_home, "from raw.option_chains where not is_chosen").height == 1
    views = query(small_home, "select schema_name || '.' || view_name from duckdb_views() where not internal")
    assert {"custom.plain", "custom.odd"} < set(views.to_series())
    with open_session(small_home) as session, connect(small_home) as db:
        for name in views.to_series():
            checked = whole_piece(session, name).read()
            published = db.sql(f"from {name}").pl().drop("is_simulated", strict=False)
            assert published.sort(pl.all()).equals(checked.sort(pl.all())), name
    assert not list(small_home.tables.glob("*.option_quotes/*"))
    shutil.copy(small_home.database, tmp_path / "copy.duckdb")
    shutil.rmtree(small_home.path)
    with duckdb.connect(tmp_path / "copy.duckdb", read_only=True) as db:
        names = [table.name for table in published_tables() if table.layer in ("marts", "studies")]
        assert sum(db.sql(f"select count(*) from {name}").fetchall()[0][0] for name in names) > 0


def test_a_file_that_starts_from_the_last_one_equals_one_written_anew(small_home, tmp_path, monkeypatch):
    def everything():
        with connect(small_home) as db:
            names = db.sql(
                "select table_schema || '.' || table_name from information_schema.tables"
            ).fetchall()
            kept = [name for (name,) in names if name != "meta.warehouse"]
            return {name: db.sql(f"select count(*), sum(hash(t)) from {name} t").fetchall() for name in kept}

    copied, copy = [], last_file.copy_if_unchanged
    monkeypatch.setattr(last_file, "copy_if_unchanged", lambda *x: copied.append(copy(*x)) or copied[-1])
    write(small_home.models / "gone.sql", "select 1 as x")
    build(small_home)
    (small_home.models / "gone.sql").rename(small_home.models / "new.sql")
    build(small_home)
    build(small_home, chain_file(tmp_path, date(2024, 2, 2)))
    patched = everything()
    with duckdb.connect(small_home.database) as db:
        db.execute("delete from marts.futures_daily")
    build(small_home)
    assert copied[-3:] == [True, True, False]
    assert "custom.gone" not in patched and patched == everything()


def test_a_table_whose_last_months_are_replaced_keeps_its_order_and_does_not_swell(home, monkeypatch):
    monkeypatch.setattr(database_file, "create_macros", lambda _: None)
    table, random = Table("raw.numbers", "A number.", (), (count("n", "Any."),)), np.random.default_rng(1)
    home.path.mkdir()
    months = []
    for turn in range(25):
        stay = int(random.integers(max(len(months) - 2, 1), len(months) + 1)) if months else 0
        del months[stay:]
        for _ in range(random.integers(0, 4) if months else 3):
            rows = pl.DataFrame({"n": random.integers(2**62, size=random.choice([0, 5, 70_000]))})
            months.append((home.path / f"{turn}-{len(months)}.parquet", rows))
            rows.write_parquet(months[-1][0])
        content = Content([file for file, _ in months], [rows.height for _, rows in months])
        kept = {table.name: max(sum(content.rows[:stay]) - int(random.choice([0, 3])), 0)} if turn else {}
        write_database(home, home.database, {table: content}, kept, is_simulated=False)
        expected = pl.concat(rows for _, rows in months)
        with duckdb.connect(home.database, read_only=True) as db:
            assert db.sql("from raw.numbers").pl().equals(expected)
    assert home.database.stat().st_size < 2 * expected.estimated_size() + 4e6


def test_a_broken_rule_of_a_view_of_the_quotes_stops_the_build(small_home, monkeypatch):
    monkeypatch.setitem(all_suites(), "raw.option_quotes", (between("low", "", pl.col("bid"), high=1),))
    for _ in range(2):
        with pytest.raises(BlockedByChecks, match=r"(?s)raw.option_quotes failed.*low"):
            build(small_home)
