"""After a correction, the new number is in use, or the user is told that it is not."""

import shutil
from datetime import date, datetime

import polars as pl
import pytest

from assets.errors import UserError
from assets.home import Home
from orchestration.cli import main
from orchestration.engine.building.artifacts import stored_artifacts
from orchestration.engine.publishing.meta_tables import record_loads
from orchestration.engine.publishing.receipt import is_up_to_date
from orchestration.engine.session import open_session
from orchestration.engine.store.changes import changed_files, waiting_files
from orchestration.engine.store.incoming import find_files, find_in_inbox
from orchestration.engine.store.intake import take_in
from orchestration.engine.store.ledger import Ledger
from orchestration.status.summary import home_status
from tests.homes import Tables, assert_same_results, build, load
from tests.made_up import FEBRUARY, LAST_DAY, chain_file, futures_file, futures_text, index_file, write
from tests.orchestration.engine.test_intake import last_settle, remove, statuses, table
from tests.orchestration.status.test_summary import publish

DAY = date(2024, 1, 30)


def notices(home, *paths):
    with open_session(home) as session:
        take_in(session, find_files(paths, home), {})
        return session.notices


def findings(home, topic):
    return [f for f in home_status(home, datetime(2024, 2, 6, 18)).findings if f.topic == topic]


@pytest.mark.parametrize("new_place", ["b/VX_2024-02-14.csv", "a/mine_2024-02-14.csv"])
def test_a_correction_replaces_the_version_from_before_a_move(home, tmp_path, new_place):
    file = futures_file(tmp_path / "a", FEBRUARY, 17, settles={LAST_DAY: 16.5})
    load(home, file)
    moved = write(tmp_path / new_place, file.read_text())
    file.unlink()
    load(home, moved)
    with open_session(home) as session:
        record_loads(session)
        (stored,) = stored_artifacts(session.ledger, "meta.loads").values()
    assert str(moved) in pl.read_parquet(stored.path(home))["path"]
    load(home, write(moved, futures_text(FEBRUARY, 17, settles={LAST_DAY: 16.6})))
    assert table(home, "raw.futures").filter(trade_date=LAST_DAY)["settle"].to_list() == [16.6]


def test_a_copy_that_is_still_there_keeps_its_version_and_the_tie_needs_attention(home, tmp_path):
    load(home, *(futures_file(tmp_path / name, FEBRUARY, 17) for name in "ab"))
    (notice,) = notices(home, futures_file(tmp_path / "a", FEBRUARY, 17, settles={DAY: 16.6}))
    assert "earlier version stays" in notice
    (found,) = findings(publish(Tables(home.path, []), home), "overruled file")
    assert found.needs_attention
    assert "other prices on 2024-01-30" in found.message


def test_a_shorter_correction_that_loses_names_the_remedy(home, tmp_path):
    load(home, futures_file(tmp_path, FEBRUARY, 17, settles={DAY: 16.5}))
    load(home, futures_file(tmp_path, FEBRUARY, 17, settles={DAY: 16.6}, last=DAY))
    (found,) = findings(publish(Tables(home.path, []), home), "overruled file")
    assert found.needs_attention
    remove(home, found.message.split("vixhouse remove ")[1][:16])
    assert last_settle(home, DAY) == 16.6


def test_an_older_copy_that_loses_by_the_rules_is_only_shown(home, tmp_path):
    load(home, futures_file(tmp_path / "a", FEBRUARY, 17, settles={DAY: 16.5}, last=DAY))
    load(
        home,
        futures_file(tmp_path / "b", FEBRUARY, 17),
        futures_file(tmp_path / "c", FEBRUARY, 17, first=DAY),
    )
    (found,) = findings(publish(Tables(home.path, []), home), "overruled file")
    assert not found.needs_attention


def test_a_revised_download_that_ties_with_the_users_own_copy_needs_attention(home, tmp_path):
    futures_file(home.downloads, FEBRUARY, 17)
    load(home, futures_file(tmp_path / "mine", FEBRUARY, 17))
    futures_file(home.downloads, FEBRUARY, 17, settles={DAY: 16.6})
    load(home)
    (found,) = findings(publish(Tables(home.path, []), home), "overruled file")
    assert found.needs_attention


@pytest.mark.parametrize("settle", [16.6, 16.7, 16.8, 16.9])
def test_each_remedy_for_a_tie_names_the_file_that_it_favours(home, tmp_path, settle):
    download = futures_file(home.downloads, FEBRUARY, 17, settles={DAY: 16.5})
    mine = futures_file(tmp_path / "mine", FEBRUARY, 17, settles={DAY: settle})
    load(home, mine)
    (found,) = findings(publish(Tables(home.path, []), home), "overruled file")
    names = [home.portable(download), str(mine)]
    loser, winner = names if last_settle(home, DAY) == settle else reversed(names)
    assert found.message.startswith(f"{loser} gives way to {winner}, which has other prices on {DAY}.")
    assert f"To {'use' if winner == str(mine) else 'drop'} {loser}" in found.message
    remove(home, found.message.split("vixhouse remove ")[1][:16])
    assert last_settle(home, DAY) == 16.5


def test_removing_ones_own_copy_leaves_the_download(home, tmp_path):
    download = futures_file(home.downloads, FEBRUARY, 17)
    load(home, futures_file(tmp_path / "mine", FEBRUARY, 17))
    remove(home, tmp_path / "mine")
    assert statuses(home) == [(download.name, "loaded")]


def test_a_new_version_keeps_the_flags_on_how_it_is_written(home, tmp_path):
    file = tmp_path / "VIX_History.csv"
    load(home, write(file, "DATE,CLOSE\n02/01/2024,17\n"), date_order="dmy")
    assert notices(home, write(file, "DATE,CLOSE\n02/01/2024,17\n03/01/2024,18\n")) == []
    assert table(home, "raw.series")["trade_date"].to_list() == [date(2024, 1, 2), date(2024, 1, 3)]


def test_a_flag_on_what_a_file_holds_is_not_passed_on_in_silence(home, tmp_path):
    load(home, index_file(tmp_path), series="VIX3M")
    assert "--series" in notices(home, index_file(tmp_path, level=18))[0]


def test_mending_a_wrong_flag_brings_back_what_the_file_had_replaced(home, tmp_path):
    load(home, index_file(tmp_path), series="VIX3M")
    file = index_file(tmp_path, level=18)
    for series in ("VIX3M", "VIX6M"):
        load(home, file, series=series)
    assert sorted(table(home, "raw.series")["series"].unique()) == ["VIX3M", "VIX6M"]


def test_a_home_without_data_needs_attention(home):
    (found,) = findings(publish(Tables(home.path, []), home), "database")
    assert found.needs_attention


def test_a_removed_file_comes_back_without_its_flags(home, tmp_path):
    file = index_file(tmp_path)
    load(home, file, series="VIX3M")
    remove(home, file)
    load(home, file)
    assert table(home, "raw.series")["series"].unique().to_list() == ["VIX"]


def test_neither_the_sensor_nor_a_folder_around_the_home_brings_a_removed_file_back(home, tmp_path):
    file = futures_file(home.inbox, FEBRUARY, 17)
    load(home, file)
    remove(home, file)
    load(Home.at(tmp_path / "another home"), file)
    file.touch()
    with open_session(home) as session:
        take_in(session, find_in_inbox([str(file), "gone.csv"], home), {})
    load(home, tmp_path)
    assert statuses(home) == [(file.name, "removed")]


def test_changed_and_waiting_files_are_told_from_touched_ones(home, tmp_path):
    files = [index_file(folder, name) for folder in (tmp_path, home.downloads) for name in ("VIX", "VIX3M")]
    load(home, *files)
    for file in files[::2]:
        file.touch()
    for file in files[1::2]:
        index_file(file.parent, "VIX3M", level=18)
    with Ledger.open(home) as ledger:
        assert changed_files(home, ledger, restamp=True) == changed_files(home, ledger) == [files[1]]
        assert waiting_files(home, ledger) == [files[3]]


def test_status_says_when_the_published_file_is_behind_the_home(small_home):
    small_home.settings_file.write_text('[fetch]\nunwatched = ["VIX"]\n')
    assert findings(small_home, "out of date") == []
    small_home.settings_file.write_text('[raw.option_chains]\nvendor_priority = ["ivolatility"]\n')
    remove(small_home, "DGS3MO.csv")
    shutil.rmtree(small_home.parsed)
    reasons = [found.message.split()[:2] for found in findings(small_home, "out of date")]
    assert reasons == [["the", "settings"], ["the", "loaded"], ["Parquet", "files"]]


def test_files_of_the_cache_that_were_cut_short_are_made_again(small_home, small_template):
    cut = [*small_home.tables.glob("raw.option_quotes/*"), *small_home.parsed.glob("*/*")]
    for file in [*cut, *small_home.generations.glob("*.json")]:
        file.write_bytes(file.read_bytes()[:20])
    with open_session(small_home) as session:
        assert not is_up_to_date(session)
    build(small_home)
    assert_same_results(small_home, small_template)


def test_a_stored_copy_that_was_cut_short_is_never_read(home, tmp_path):
    file = chain_file(tmp_path, DAY)
    load(home, file)
    (source,) = home.sources.iterdir()
    source.write_text("".join(file.read_text().splitlines(True)[:100]))
    shutil.rmtree(home.cache)
    with pytest.raises(UserError, match="cut short"):
        load(home)
    assert load(home, file)[file.name].total("rows_loaded") == 582


def test_a_lost_ledger_does_not_cost_the_stored_files(small_home):
    small_home.ledger.write_bytes(b"")
    with pytest.raises(UserError, match="missing or empty"):
        build(small_home)
    assert len(list(small_home.sources.iterdir())) == 7


def test_a_mistyped_removal_is_no_failed_run(small_home):
    assert main(["remove", "typo.csv", "--home", str(small_home.path)]) == 2
    assert findings(small_home, "last run") == []
