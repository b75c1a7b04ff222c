from unittest.mock import patch

import duckdb
import numpy as np
import polars as pl
import pytest

from assets.errors import UserError
from assets.schema import Table, number, text
from orchestration.engine.building.blocks import BLOCK_ROWS, blocks_metadata
from orchestration.engine.publishing import database_file, last_file
from orchestration.engine.publishing.database_file import Content, write_database
from orchestration.engine.publishing.last_file import open_draft, parts_of, remember_file
from orchestration.engine.publishing.swap import stamp_of, swap
from orchestration.engine.session import open_session

TABLE = Table("raw.rows", "A row.", (), (number("a", "One."), number("b", "Another."), text("word", "Any.")))
a, b, word = map(pl.col, ("a", "b", "word"))
#: Changes that a weak digest would miss.
EDITS = [
    {"a": b, "b": a},
    {"a": a * (1 + 2e-16)},
    {"a": pl.lit(0.0)},
    {"a": pl.lit(None, pl.Float64)},
    {"word": pl.lit("")},
    {"word": pl.lit(None, pl.String)},
]


@pytest.fixture
def publish(home, monkeypatch):
    """Returns how many rows stayed."""
    monkeypatch.setattr(database_file, "create_macros", lambda _: None)

    def run(rows):
        with open_session(home) as session, open_draft(session) as draft:
            rows.write_parquet(file := home.tables / "rows.parquet", metadata=blocks_metadata(rows))
            content = Content([file], [rows.height])
            parts = {TABLE.name: parts_of(TABLE, content, is_simulated=False)}
            write_database(home, draft.path, {TABLE: content}, kept := draft.keep(parts), is_simulated=False)
            remember_file(session, stamp_of(draft.path), parts)
            swap(home, draft.path)
        with duckdb.connect(home.database, read_only=True) as db:
            assert db.sql("from raw.rows").pl().equals(rows)
            comments = db.sql("select comment from duckdb_columns() where table_name = 'rows'").fetchall()
        assert comments == [(column.comment,) for column in TABLE.columns]
        return kept.get(TABLE.name, 0)

    return run


def random_rows(count):
    random = np.random.default_rng(0)
    return pl.DataFrame(random.random((count, 2)), ["a", "b"]).with_columns(word=a.round(1).cast(pl.String))


def test_the_rows_before_the_first_changed_block_stay(publish):
    rows = random_rows(5 * BLOCK_ROWS + 7)
    assert [publish(rows), publish(rows)] == [0, None]
    is_edited = pl.int_range(pl.len()) == 3 * BLOCK_ROWS
    for edit in EDITS:
        rows = rows.with_columns(**{n: pl.when(is_edited).then(x).otherwise(n) for n, x in edit.items()})
        assert publish(rows) == 3 * BLOCK_ROWS
    assert publish(rows.head(4 * BLOCK_ROWS)) == 4 * BLOCK_ROWS
    assert [publish(rows.reverse()), publish(rows.clear()), publish(rows)] == [0, 0, 0]


def test_a_stored_table_with_a_damaged_end_is_named_with_the_remedy(tmp_path):
    random_rows(9).write_parquet(file := tmp_path / "rows.parquet")
    file.write_bytes(file.read_bytes()[:-40] + bytes(40))
    with pytest.raises(UserError, match=r"rows\.parquet is damaged.*vixhouse verify"):
        parts_of(TABLE, Content([file], [9]), is_simulated=False)


def test_the_last_file_is_not_copied_unless_its_rows_are_wanted(publish, home):
    publish(random_rows(9))
    with open_session(home) as session, patch.object(last_file, "copy_if_unchanged") as copy:
        with open_draft(session):
            pass
        assert not copy.called
        with open_draft(session) as draft:
            assert draft.keep({TABLE.name: [["another declaration", 0], ["other rows", 9]]}) == {}
        assert not copy.called


def test_a_file_that_gains_rows_every_day_does_not_swell(publish, home):
    rows = random_rows(60_000)
    for day in range(10):
        assert bool(publish(rows.head(50_000 + 900 * day))) == bool(day)
    grown = home.database.stat().st_size
    home.database.unlink()
    assert publish(rows) == 0
    assert grown < home.database.stat().st_size + 3e6
