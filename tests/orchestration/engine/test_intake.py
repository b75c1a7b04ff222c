import os
from datetime import date

import pytest

from assets.errors import UsageError
from assets.home import Home
from orchestration.engine.session import open_session
from orchestration.engine.store.ledger import Ledger
from orchestration.engine.store.removal import take_out
from tests.homes import Tables, load
from tests.made_up import FEBRUARY, LAST_DAY, MARCH, chain_file, futures_file, futures_text, index_file, write


def statuses(home):
    with Ledger.open(home) as ledger:
        return sorted((entry.file_name, entry.status) for entry in ledger.loads().values())


def remove(home, *targets):
    with open_session(home) as session:
        take_out(session, [str(target) for target in targets])


def table(home, name):
    return Tables(home.path, [])[name]


def last_settle(home, day):
    return table(home, "staging.futures").filter(trade_date=day)["settle"].item()


def test_loading_twice_changes_nothing(home, tmp_path):
    file = futures_file(tmp_path / "a", FEBRUARY, 17)
    load(home, file)
    with Ledger.open(home) as ledger:
        before = ledger.loads()
    load(home, file, write(tmp_path / "b" / file.name, file.read_text()))
    with Ledger.open(home) as ledger:
        assert ledger.loads() == before
    assert [source.read_text() for source in home.sources.iterdir()] == [file.read_text()]


@pytest.mark.parametrize("order", [1, -1])
def test_the_file_that_reaches_further_wins_in_either_order(home, tmp_path, order):
    day = date(2024, 1, 30)
    early = futures_file(tmp_path / "early", FEBRUARY, 17, last=day, settles={day: 16.5})
    late = futures_file(tmp_path / "late", FEBRUARY, 17, settles={day: 17.25})
    for file in [early, late][::order]:
        load(home, file)
    assert last_settle(home, day) == 17.25


def test_a_real_price_beats_a_zero_from_a_longer_file(home, tmp_path):
    day = date(2024, 1, 30)
    load(home, futures_file(tmp_path / "a", FEBRUARY, 17, last=day, settles={day: 16.5}))
    load(home, futures_file(tmp_path / "b", FEBRUARY, 17, settles={day: 0}))
    assert last_settle(home, day) == 16.5


def test_a_corrected_file_replaces_its_earlier_version_even_with_the_same_size_and_time(home, tmp_path):
    for settle in (16.5, 16.6, 16.5):
        file = futures_file(tmp_path, FEBRUARY, 17, settles={LAST_DAY: settle})
        os.utime(file, (1_700_000_000, 1_700_000_000))
        load(home, file)
        assert last_settle(home, LAST_DAY) == settle
    assert [status for _, status in statuses(home)] == ["loaded", "replaced"]


def test_saving_other_data_over_a_file_loses_nothing(home, tmp_path):
    for day, types in ((date(2024, 1, 30), "CP"), (date(2024, 1, 31), "C"), (date(2024, 1, 31), "P")):
        load(home, chain_file(tmp_path, day, name="today.csv", types=types))
    load(home, write(tmp_path / "today.csv", "<html><body>Service unavailable</body></html>"))
    assert [status for _, status in statuses(home)] == ["loaded"] * 3 + ["refused"]
    quotes = table(home, "raw.option_quotes")
    assert quotes.group_by("trade_date").len()["len"].to_list() == [582, 582]


def test_a_mended_file_clears_its_refusal(home, tmp_path):
    load(home, write(tmp_path / f"VX_{FEBRUARY}.csv", ""))
    load(home, futures_file(tmp_path, FEBRUARY, 17))
    assert [status for _, status in statuses(home)] == ["loaded", "replaced"]


def test_flags_stay_with_the_file_until_others_are_given(home, tmp_path):
    file = index_file(tmp_path).rename(tmp_path / "data.csv")
    assert load(home, file)["data.csv"].status == "refused"
    for flags, expected in (({"series": "VIX3M"}, "VIX3M"), ({}, "VIX3M"), ({"series": "VIX6M"}, "VIX6M")):
        load(home, file, **flags)
        assert table(home, "raw.series")["series"].unique().to_list() == [expected]


def test_a_removed_file_returns_only_when_it_is_named(home):
    file = futures_file(home.downloads, FEBRUARY, 17)
    load(home)
    remove(home, file.name)
    load(home)
    assert table(home, "raw.futures").is_empty()
    load(home, file)
    assert table(home, "raw.futures").height == 12


def test_removal_never_guesses(home, tmp_path):
    files = [futures_file(tmp_path / name, FEBRUARY, level) for name, level in (("a", 17), ("b", 18))]
    load(home, *files, futures_file(tmp_path / "b", MARCH, 19))
    for target, message in (
        (files[0].name, "several loaded files"),
        ("other.csv", "no loaded file"),
        ("", "no loaded"),
    ):
        with pytest.raises(UsageError, match=message):
            remove(home, target)
    remove(home, tmp_path / "b")
    assert [status for _, status in statuses(home)] == ["loaded", "removed", "removed"]


def test_simulated_and_real_data_never_share_a_home(tmp_path):
    real = futures_file(tmp_path / "files", FEBRUARY, 17)
    header, *rows = futures_text(MARCH, 18).splitlines()
    made = write(
        tmp_path / "files" / f"VX_{MARCH}.csv",
        "\n".join([f"{header},simulated", *(f"{r},true" for r in rows), ""]),
    )
    for name, calls, kept in (
        ("real first", [[real], [made]], real),
        ("simulated first", [[made], [real]], made),
        ("together", [[made, real]], real),
    ):
        home = Home.at(tmp_path / name)
        for files in calls:
            load(home, *files)
        assert [file for file, status in statuses(home) if status == "loaded"] == [kept.name]
        assert table(home, "raw.futures")["expiry_date"].n_unique() == 1


def test_a_home_that_duckdb_could_not_write_in_is_refused_at_once(tmp_path):
    with pytest.raises(UsageError, match="question mark"):
        load(Home.at(tmp_path / "why?" / "home"))
    assert not list(tmp_path.iterdir())


def test_folders_are_walked_past_clutter_loops_and_the_home_itself(tmp_path):
    futures_file(tmp_path / "a" / "b", FEBRUARY, 17)
    for clutter in (".DS_Store", "README.md", "__MACOSX/x.csv", "~$book.xlsx", "x.csv.crdownload"):
        write(tmp_path / clutter, "x")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    (tmp_path / "gone.csv").symlink_to(tmp_path / "nowhere")
    home = Home.at(tmp_path / "home")
    load(home, tmp_path)
    load(home, tmp_path)
    assert statuses(home) == [(f"VX_{FEBRUARY}.csv", "loaded"), ("gone.csv", "refused")]
