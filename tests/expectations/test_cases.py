from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from expectations import cases, engine
from expectations.rules import between, holds, not_null, one_of, unique

x = pl.col("x")
RULES = [
    between("closed", "", x, 0, 2),
    between("open", "", x, 0, 2, strict=True),
    between("floor", "", x, 1),
    one_of("listed", "", x, [0.0, 2.0]),
    one_of("named", "", pl.col("word"), ["a", ""]),
    not_null("given", "", "x"),
    unique("single", "", "x"),
]


@pytest.fixture
def asked(monkeypatch):
    """The expectations that reach Great Expectations, which knows no case yet."""
    kinds, results, known = [], engine._results, set(cases.passed)
    cases.passed.clear()
    monkeypatch.setattr(engine, "_results", lambda t, calls, *a: kinds.extend(calls) or results(t, calls, *a))
    yield kinds
    cases.passed.update(known)


def test_remembered_verdicts_give_the_counts_of_a_plain_loop(asked):
    random = np.random.default_rng(0)
    for _ in range(40):
        numbers = random.choice([None, 0.0, 1.0, 2.0, 2.0, 3.0, np.inf], random.integers(1, 4)).tolist()
        words = random.choice(["a", "a", "", "b", None], len(numbers)).tolist()
        rows = pl.DataFrame({"x": numbers, "word": words}, {"x": pl.Float64, "word": pl.String})
        given = [number for number in numbers if number is not None]
        assert engine.count_unexpected("t", RULES, rows) == {
            "closed": [sum(number > 2 for number in given)],
            "open": [sum(number != 1 for number in given)],
            "floor": [given.count(0)],
            "listed": [sum(number not in (0, 2) for number in given)],
            "named": [words.count("b")],
            "given": [numbers.count(None)],
            "single": [sum(given.count(number) > 1 for number in given)],
        }


def test_two_flags_are_compared_again_for_each_new_pair_of_values(asked):
    random, rule = np.random.default_rng(0), holds("alike", "", pl.col("a") == pl.col("b"))
    for _ in range(30):
        pairs = random.choice([None, True, True, False], (random.integers(1, 4), 2)).tolist()
        rows = pl.DataFrame(pairs, {"a": pl.Boolean, "b": pl.Boolean}, orient="row")
        differing = sum(set(pair) == {True, False} for pair in pairs)
        assert engine.count_unexpected("t", [rule], rows) == {"alike": [differing]}
        asked.clear()
        engine.count_unexpected("t", [rule], pl.concat([rows, rows]))
        assert bool(asked) == bool(differing)


def test_a_range_is_asked_again_only_for_new_extremes_or_after_a_failure(asked):
    def is_asked(*numbers):
        asked.clear()
        engine.count_unexpected("t", RULES[:1], pl.DataFrame({"x": numbers}))
        return bool(asked)

    turns = [(0.5, 1.5), (0.5, 1.0, 1.5), (0.4, 1.5), (0.5, 2.5), (0.5, 2.5)]
    assert [is_asked(*numbers) for numbers in turns] == [True, False, True, True, True]


def test_a_verdict_that_depends_on_counts_is_never_remembered(asked):
    rule = replace(RULES[0], arguments={**RULES[0].arguments, "mostly": 0.6})
    assert engine.count_unexpected("t", [rule], pl.DataFrame({"x": [1, 1, 9]})) == {"closed": [0]}
    assert engine.count_unexpected("t", [rule], pl.DataFrame({"x": [1, 9, 9]})) == {"closed": [2]}


def test_a_repeated_key_is_counted_on_its_own_columns(asked):
    rule = unique("key", "", "a", "b")
    rows = pl.DataFrame({"a": ["x", "y", "x", "y"], "b": ["y", "x", "x", "y"]})
    assert engine.count_unexpected("t", [rule], rows) == {"key": [0]}
    assert engine.count_unexpected("t", [rule], pl.concat([rows, rows[1]])) == {"key": [2]}
    assert asked[-1].keywords == {"column_list": ["a", "b"]}


def test_the_file_carries_cases_to_the_next_process_and_may_be_damaged(asked, tmp_path):
    def run_anew():
        cases.passed.clear()
        with cases.kept_in(tmp_path / "cases"):
            engine.count_unexpected("t", RULES[:1], pl.DataFrame({"x": [1.0]}))
        return len(asked)

    assert [run_anew(), run_anew()] == [1, 1]
    (tmp_path / "cases").write_bytes(b"\xff\x00 cut\n")
    assert [run_anew(), run_anew()] == [2, 2]
