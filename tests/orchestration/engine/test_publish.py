import shutil
from dataclasses import replace
from datetime import date

import duckdb
import polars as pl
import pytest

from assets.errors import UserError
from assets.home import Home
from orchestration.engine.building.artifacts import BlockedByChecks
from orchestration.engine.building.materialize import materialize
from orchestration.engine.publishing.database_file import as_published
from orchestration.engine.publishing.publish import publish, published_tables
from orchestration.engine.session import open_session
from orchestration.loader.registry import all_models
from tests.homes import build, load, query
from tests.made_up import MARCH, chain_file, futures_file

QUOTES = "select count(*), sum(bid) from raw.option_quotes"


def test_every_column_has_its_declared_type_and_description(small_home):
    found = query(
        small_home,
        "select schema_name || '.' || table_name, column_name, data_type, comment "
        "from duckdb_columns() where not internal",
    )
    declared = {
        (table.name, column.name, column.sql_type, column.comment)
        for table in published_tables()
        for column in as_published(table).columns
    }
    assert set(found.iter_rows()) == declared
    assert all(comment for *_, comment in declared)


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
