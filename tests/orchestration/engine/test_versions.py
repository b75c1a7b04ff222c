"""Every version of a file is kept, and the right one serves."""

import random
import shutil
import sqlite3
from contextlib import closing
from datetime import date

import polars as pl
import pytest

from assets.errors import UserError
from orchestration.cli import main
from orchestration.engine.building.artifacts import stored_artifacts
from orchestration.engine.publishing.meta_tables import record_loads
from orchestration.engine.session import open_session
from orchestration.engine.store import copies
from orchestration.engine.store.ledger import Ledger
from orchestration.engine.store.removal import put_back
from orchestration.engine.store.upkeep import tidy_store
from tests.homes import load, query
from tests.made_up import FEBRUARY, LAST_DAY, chain_file, futures_file, index_file, write
from tests.orchestration.engine.early_models import closes, only_early_models, quick_build
from tests.orchestration.engine.test_intake import remove, statuses
from tests.orchestration.engine.test_revisions import findings

DAY = date(2024, 1, 30)


def save(home, folder, settle, **options):
    (loaded,) = load(home, futures_file(folder, FEBRUARY, 17, settles={DAY: settle}, **options)).values()
    return loaded.load_id


def in_use(home):
    load(home)
    with Ledger.open(home) as ledger:
        return [entry.load_id for entry in ledger.loads_in_use()]


def revisions(home):
    with open_session(home) as session:
        record_loads(session)
        (stored,) = stored_artifacts(session.ledger, "meta.revisions").values()
    return pl.read_parquet(stored.path(home)).select("subject", "trade_date", "old_value", "new_value").rows()


def tidy(home, in_snapshots=()):
    with open_session(home) as session:
        tidy_store(session, in_snapshots)
        return session.notices


def test_versions_come_back_in_the_order_in_which_they_were_saved(home, tmp_path):
    first, _, third, second = (save(home, tmp_path, settle) for settle in (16.1, 16.2, 16.3, 16.2))
    tidy(home)
    shutil.rmtree(home.cache)
    for gone, serving in ((second, third), (third, first)):
        remove(home, gone)
        assert in_use(home) == [serving]
    with open_session(home) as session:
        put_back(session, [second, third])
    assert in_use(home) == [second]


def test_a_name_removes_the_newest_version_and_a_path_all(home, tmp_path):
    _, second, _ = (save(home, tmp_path, settle) for settle in (16.1, 16.2, 16.3))
    remove(home, f"VX_{FEBRUARY}.csv")
    assert in_use(home) == [second]
    remove(home, tmp_path / f"VX_{FEBRUARY}.csv")
    assert in_use(home) == []


def test_revisions_list_what_changed_and_not_what_was_added(home, tmp_path):
    save(home, tmp_path, 16.1, last=DAY)
    save(home, tmp_path, 16.1)
    assert revisions(home) == []
    save(home, tmp_path, 16.2)
    last = save(home, tmp_path / "next month", 16.3)
    subject = f"future {FEBRUARY}"
    assert revisions(home) == [(subject, DAY, 16.1, 16.2), (subject, DAY, 16.2, 16.3)]
    remove(home, last)
    assert revisions(home) == [(subject, DAY, 16.1, 16.2)]


def test_revisions_name_other_fields_dropped_rows_and_quotes(home, tmp_path):
    index, chain = index_file(tmp_path), chain_file(tmp_path, DAY)
    rows = [
        "DATE,OPEN,HIGH,LOW,CLOSE",
        "01/29/2024,17,18,16,17",
        "01/30/2024,17,18,16,17.5",
        "01/31/2024,17,18,16,17",
    ]
    load(home, write(index, "\n".join([*rows, ""])), chain)
    header, first, rest = chain.read_text().split("\n", 2)
    write(chain, "\n".join([header, first.replace("1200.05", "1200.5"), rest]))
    load(home, chain, write(index, "\n".join([*rows[:2], rows[3].replace(",18,", ",18.5,"), ""])))
    assert sorted(revisions(home)) == [
        ("SPX 2024-02-16 3600.0 C ask", DAY, 1200.05, 1200.5),
        ("VIX", DAY, 17.5, None),
        ("VIX high", date(2024, 1, 31), 18, 18.5),
    ]


def test_a_save_that_keeps_only_the_ends_of_a_history_does_not_replace_it(home, tmp_path):
    load(home, file := index_file(tmp_path))
    rows = file.read_text().splitlines(True)
    load(home, write(file, "".join([*rows[:2], rows[-1]])))
    assert len(in_use(home)) == 2


@pytest.mark.slow
def test_bad_saves_leave_the_last_sound_version_serving(home, tmp_path, capsys):
    quick_build(home, *(index_file(tmp_path, *file) for file in [("VIX", 17), ("VIX3M", 18), ("VIX6M", 19)]))
    sound = closes(home, "VIX6M")
    for level in (57, 76):
        (notice,) = quick_build(home, index_file(tmp_path, "VIX6M", level))
        assert "serves in their place" in notice
        assert closes(home, "VIX6M") == sound
    quick_build(home, index_file(tmp_path, "VIX6M", 19.1))
    assert closes(home, "VIX6M")[LAST_DAY] == pytest.approx(sound[LAST_DAY] + 0.1)
    assert query(home, "from raw.findings").is_empty()
    assert [status for name, status in statuses(home) if "6M" in name] == ["loaded", *["replaced"] * 3]
    assert all("48 past values" in found.message for found in findings(home, "revised"))
    assert len(findings(home, "revised")) == 3

    with only_early_models():
        write(home.settings_file, '[raw.option_chains]\nvendor_priority = ["ivolatility"]\n')
        assert main(["remove", str(tmp_path / "VIX6M_History.csv"), "--home", str(home.path)]) == 0
        said = capsys.readouterr().out
        assert "Gone: VIX6M on 12 days from 2024-01-22 to 2024-02-06" in said
        assert "the removal's doing: the settings changed" in said
        assert main(said.split("days: vixhouse ")[1].splitlines()[0].split()) == 0
    assert closes(home, "VIX6M")[LAST_DAY] == pytest.approx(sound[LAST_DAY] + 0.1)


@pytest.mark.slow
def test_an_earlier_version_serves_only_the_days_that_are_held_back(home, tmp_path):
    quick_build(home, index_file(tmp_path), index_file(tmp_path, "VIX6M", 19))
    sound = closes(home, "VIX6M")
    for level in (19.1, 19.2, 19.3):
        file = index_file(tmp_path, "VIX6M", level)
        rows = [
            row if "01/30/" not in row else "01/30/2024,190,190,190,190" for row in file.read_text().split()
        ]
        quick_build(home, write(file, "\n".join([*rows, ""])))
        expected = {day: close + (level - 19) * (day != DAY) for day, close in sound.items()}
        assert closes(home, "VIX6M") == pytest.approx(expected)


def test_a_history_that_grows_by_a_row_is_stored_by_its_difference(home, tmp_path):
    rows = [f"{random.Random(n).random()}\n" for n in range(5030)]
    hashes = []
    with open_session(home):
        for length in range(5000, 5030):
            hashes.append(copies.keep_source(home, write(tmp_path / "x", "".join(rows[:length]))).sha256)
            copies.pack(home, hashes[-1], like=hashes[-2] if len(hashes) > 1 else None)
        assert sum(path.stat().st_size for path in home.sources.iterdir()) < (tmp_path / "x").stat().st_size
        copies.discard(home, hashes[:2])
        assert copies.stored_hashes(home) == set(hashes) - {hashes[1]}
        for length, sha256 in enumerate(hashes[2:], 5002):
            with copies.plain_copy(home, sha256) as path:
                assert path.read_text() == "".join(rows[:length])


def test_only_a_removed_copy_is_ever_deleted_and_not_while_a_snapshot_needs_it(home, tmp_path):
    ids = [save(home, tmp_path, settle) for settle in (16.1, 16.2, 16.3)]
    remove(home, ids[1])
    with closing(sqlite3.connect(home.ledger)) as db, db:
        db.execute("UPDATE loads SET retired_at = '2001-01-01' WHERE retired_at NOT NULL")
        hashes = [db.execute("SELECT sha256 FROM loads WHERE load_id = ?", (x,)).fetchone()[0] for x in ids]
    for in_snapshots, kept in ((hashes, hashes), (None, hashes), ((), hashes[::2])):
        tidy(home, in_snapshots)
        assert copies.stored_hashes(home) == set(kept)


def test_a_copy_with_one_digit_flipped_is_never_read_and_its_original_mends_it(home, tmp_path):
    save(home, tmp_path, 16.5)
    (copy,) = home.sources.iterdir()
    copy.write_text(copy.read_text().replace("16.5,", "18.5,"))
    shutil.rmtree(home.cache)
    with pytest.raises(UserError, match="does not match its hash"):
        load(home)
    load(home, file := tmp_path / f"VX_{FEBRUARY}.csv")
    assert copy.read_text() == file.read_text()


def test_a_ledger_from_a_backup_catches_up_with_the_flags_and_the_order(home, tmp_path):
    save(home, tmp_path, 16.1)
    backup = home.ledger.read_bytes()
    newest = [save(home, tmp_path, settle) for settle in (16.2, 16.3, 16.2)][-1]
    (index,) = load(home, index_file(tmp_path), series="VIX3M").values()
    tidy(home)
    home.ledger.write_bytes(backup)
    assert tidy(home) == []
    assert sorted(in_use(home)) == sorted([newest, index.load_id])
    with Ledger.open(home) as ledger:
        assert ledger.loads()[index.load_id].read_options == {"series": "VIX3M"}


def test_a_copy_that_nothing_accounts_for_is_set_aside(home, tmp_path):
    save(home, tmp_path, 16.1)
    backup = home.ledger.read_bytes()
    load(home, file := index_file(tmp_path))
    home.ledger.write_bytes(backup)
    shutil.rmtree(home.arrivals)
    assert str(home.strays) in tidy(home)[0]
    assert [path.read_text() for path in home.strays.iterdir()] == [file.read_text()]
    assert findings(home, "stray files")
