import random
import shutil
from dataclasses import replace
from datetime import date

import pytest

from assets.home import Home
from orchestration.engine import code_version
from orchestration.engine.building import materialize
from orchestration.engine.session import open_session
from orchestration.engine.store.removal import take_out
from orchestration.loader.registry import all_models
from tests.homes import assert_same_results, build, query
from tests.made_up import APRIL, FEBRUARY, MARCH, chain_file, futures_file, index_file, rate_file

CHAIN_DAYS = [date(2024, 1, 30), date(2024, 1, 31), date(2024, 2, 1), date(2024, 2, 2)]


def write_some_file(rng, folder):
    """A few paths keep coming up with other numbers: revisions, and overlaps between folders."""
    folder = folder / rng.choice("ab")
    return rng.choice(
        [
            lambda: futures_file(folder, rng.choice([FEBRUARY, MARCH, APRIL]), rng.uniform(17, 20)),
            lambda: chain_file(folder, rng.choice(CHAIN_DAYS), volatility=rng.uniform(0.15, 0.22)),
            lambda: index_file(folder, level=rng.uniform(15, 19)),
            lambda: rate_file(folder, round(rng.uniform(1, 5), 2)),
        ]
    )()


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_builds_equals_one_clean_build(home, tmp_path, seed):
    rng, folder = random.Random(seed), tmp_path / "files"
    for _ in range(5):
        present = sorted(folder.rglob("*.csv"))
        for file in rng.sample(present, min(len(present), rng.randint(0, 2))):
            with open_session(home) as session:
                take_out(session, [str(file)])
            file.unlink()
        written = [write_some_file(rng, folder) for _ in range(rng.randint(1, 6))]
        build(home, *written)
    clean = Home.at(tmp_path / "clean")
    build(clean, folder)
    assert_same_results(home, clean)


def test_a_new_day_computes_its_month_and_leaves_the_rest(small_home, tmp_path):
    assert build(small_home) == {}
    computed = build(small_home, chain_file(tmp_path, date(2024, 2, 2), volatility=0.16))
    assert computed["raw.option_quotes"] == computed["marts.option_expiries_daily"] == 1
    assert not {"raw.futures", "marts.term_structure_daily", "marts.model_fits_daily"} & computed.keys()


def test_removing_a_months_only_chain_removes_the_month(small_home):
    with open_session(small_home) as session:
        take_out(session, ["2024-01-31.csv"])
    build(small_home)
    for table in ("raw.option_quotes", "marts.option_expiries_daily"):
        assert query(small_home, f"select distinct trade_date from {table}").item() == date(2024, 2, 1)


def test_new_code_rebuilds_the_models_that_use_it(small_home, monkeypatch):
    for name in ("marts.term_structure_daily", "marts.term_structure_weekly"):
        model = all_models()[name]
        monkeypatch.setitem(
            all_models(), name, replace(model, origin=replace(model.origin, version="changed"))
        )
    assert build(small_home).keys() == {"marts.term_structure_daily", "marts.term_structure_weekly"}


def test_a_modules_digest_follows_its_imports_even_inside_functions(tmp_path, monkeypatch):
    def digests(**sources):
        (tmp_path / "assets").mkdir(exist_ok=True)
        for name, text in sources.items():
            (tmp_path / "assets" / f"{name}.py").write_text(text)
        clear_caches()
        return [code_version.module_digest(f"assets.{name}") for name in ("user", "other")]

    def clear_caches():
        for function in vars(code_version).values():
            getattr(function, "cache_clear", lambda: None)()

    monkeypatch.setattr(code_version, "_ROOT", tmp_path)
    try:
        before = digests(
            user="def f():\n    from assets import (\n  middle,\n)",
            middle="import assets.deep",
            deep="",
            other="",
        )
        after = digests(deep="x = 1")
    finally:
        clear_caches()
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, True]


def test_what_is_kept_beside_the_bytecode_lasts_for_one_release(tmp_path, monkeypatch):
    def kept(release, answer):
        monkeypatch.setattr(code_version, "release_digest", lambda: release)
        return code_version.kept_for_release("answer", lambda: answer)

    monkeypatch.setattr(code_version, "__file__", str(tmp_path / "code_version.py"))
    assert [kept("old", 1), kept("old", 2), kept("new", 3)] == [1, 1, 3]
    (file,) = (tmp_path / "__pycache__").iterdir()
    file.write_bytes(file.read_bytes()[:-2])
    assert kept("new", 4) == 4


def test_the_quick_reading_of_our_imports_misses_none():
    for package in code_version._PACKAGES:
        for path in (code_version._ROOT / package).rglob("*.py"):
            assert set(code_version._imported_by_ours(path)) == set(code_version._imported(path)), path


def test_a_range_of_dates_is_computed_again_on_request(small_home):
    model = all_models()["marts.option_expiries_daily"]
    with open_session(small_home) as session:
        assert materialize.materialize(session, model, redo=(date(2024, 2, 1), date(2024, 3, 1))) == 1


def test_the_store_alone_is_enough(small_home, small_template):
    shutil.rmtree(small_home.cache)
    small_home.database.unlink()
    build(small_home)
    assert_same_results(small_home, small_template)
