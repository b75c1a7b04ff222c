import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from assets.errors import UserError
from orchestration.engine.store import ledger
from orchestration.engine.store.ledger import Ledger, format_version
from tests.homes import build, load, query
from tests.orchestration.engine.test_intake import remove, table
from tests.orchestration.engine.test_versions import in_use, revisions

STORED = Path(__file__).with_name("stored_homes")
HISTORIES = Path(__file__).with_name("stored_histories")


def test_there_is_a_stored_home_for_every_format():
    assert sorted(path.name for path in STORED.iterdir()) == [
        f"format-{n + 1}" for n in range(format_version())
    ]


@pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_home_of_an_earlier_release_opens_whole(stored, home):
    shutil.copytree(stored, home.path)
    build(home)
    statuses = query(home, "select status, count(*) from meta.loads group by all")
    assert dict(statuses.iter_rows()) == {"loaded": 8, "removed": 1, "refused": 1}
    curve = query(
        home, "select vix, f1, f2, f3 from marts.term_structure_daily where trade_date = '2024-01-31'"
    )
    assert curve.row(0) == (17.67, 17.8, 18.8, 19.8)
    days = query(home, "select distinct trade_date from raw.option_quotes order by 1").to_series().to_list()
    assert days == [date(2024, 1, 31), date(2024, 2, 1)]
    assert query(home, "select count(*) from staging.series where series = 'VIX3M'").item() == 12


@pytest.mark.parametrize("stored", sorted(HISTORIES.iterdir()), ids=lambda path: path.name)
def test_earlier_versions_keep_their_order_and_a_removed_file_stays_out(stored, home):
    """Two futures were each saved three times, and then the second was removed by its path."""
    shutil.copytree(stored, home.path)
    load(home)
    assert [row[2:] for row in revisions(home)] == [(16.1, 16.2), (16.2, 16.3)]
    for settle in (16.3, 16.2, 16.1):
        assert table(home, "raw.futures").filter(trade_date=date(2024, 1, 30))["settle"].to_list() == [settle]
        remove(home, *in_use(home))


def test_a_newer_store_is_refused_and_left_alone(small_home):
    with closing(sqlite3.connect(small_home.ledger)) as db:
        db.execute(f"PRAGMA user_version = {format_version() + 1}")
    before = small_home.ledger.read_bytes()
    with pytest.raises(UserError, match="written by a newer release"):
        build(small_home)
    assert small_home.ledger.read_bytes() == before


def test_a_migration_happens_whole_or_not_at_all(small_home, tmp_path, monkeypatch):
    migrations = shutil.copytree(ledger._MIGRATIONS, tmp_path / "migrations")
    monkeypatch.setattr(ledger, "_MIGRATIONS", migrations)
    step = "CREATE TABLE notes AS SELECT file_name FROM loads;\n"
    (migrations / "9999_notes.sql").write_text(step + "DELETE FROM no_such_table;\n")
    with pytest.raises(sqlite3.OperationalError), Ledger.open(small_home):
        pass
    (migrations / "9999_notes.sql").write_text(step)
    with Ledger.open(small_home) as migrated:
        assert len(migrated.loads()) == 7
    with closing(sqlite3.connect(small_home.ledger)) as db:
        assert db.execute("SELECT count(*), (SELECT * FROM pragma_user_version) FROM notes").fetchone() == (
            7,
            format_version(),
        )
