"""What a release has offered keeps working. Additions pass; a removal or a change does not."""

import json
import shutil
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import vixhouse
from tests.released import NAMED, parameters

RECORDS = Path(__file__).with_name("releases")
RELEASES = [json.loads(path.read_text()) for path in sorted(RECORDS.glob("*.json"))]


@pytest.mark.parametrize("part", NAMED)
def test_every_released_name_is_there(part):
    assert {name for release in RELEASES for name in release.get(part, ())} - set(NAMED[part]()) == set()


def accepts_the_same_calls(old, new):
    old, new = old.split(), new.split()
    by_position = [name.rstrip("=") for name in old if name[0] != "*"]
    kept = {name.strip("*=") for name in new}
    required = {name.strip("*") for name in new if name[-1] != "="}
    return (
        [name.rstrip("=") for name in new[: len(by_position)]] == by_position
        and {name.strip("*=") for name in old} <= kept
        and required <= {name.strip("*") for name in old}
    )


def test_every_released_function_takes_the_same_calls():
    broken = []
    for name, old in (entry for release in RELEASES for entry in release["signatures"].items()):
        module, _, path = name.partition(":")
        new = parameters(reduce(getattr, path.split("."), import_module(module)))
        if old is not None and (new is None or not accepts_the_same_calls(old, new)):
            broken.append((name, old, new))
    assert broken == []


@pytest.mark.parametrize(
    ("new", "accepts"),
    [("a b= c= *d=", True), ("b= a *d=", False), ("a b *d=", False), ("a b=", False), ("a b= *d= *e", False)],
)
def test_a_changed_signature_is_noticed(new, accepts):
    assert accepts_the_same_calls("a b= *d=", new) == accepts


@pytest.mark.slow
@pytest.mark.parametrize("stored", sorted(RECORDS.glob("*-home")), ids=lambda path: path.name)
def test_a_released_home_with_models_and_an_accepted_finding_gives_its_old_answers(stored, home):
    shutil.copytree(stored, home.path)
    house = vixhouse.open(home.path)
    assert house.build().exit_status == 0
    for query, rows in json.loads((stored / "answers.json").read_text()).items():
        assert [list(row) for row in house.sql(query).rows()] == rows, query
