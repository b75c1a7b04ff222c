import json
from datetime import date

import numpy as np
import polars as pl
import pytest

from expectations.project import build_data_docs, save_table, suite_path
from expectations.rules import holds
from expectations.translation import calls_of, is_native
from expectations.validation import combine, validate
from tests.expectations.test_suites import table_of

a, b, n, day, other_day, word = map(pl.col, ("a", "b", "n", "day", "other_day", "word"))
NATIVE = {
    "above": a > 0,
    "at_most": a <= 0.5,
    "pair": a < b,
    "pair_or_equal": a >= b,
    "same": a == b,
    "whole": n == 3,
    "whole_pair": n > a,
    "days": day <= other_day,
    "early": day < date(2022, 1, 8),
    "word": word == "x",
    "nulls_agree": a.is_null() == b.is_null(),
    "given": a.is_not_null(),
    "both": (a >= 0) & (b >= 0),
    "all": pl.all_horizontal(a > -1, b.is_not_null(), n < 5),
    "excused": (word == "x") | (a - b > 0),
}
PLAIN = {
    "several": pl.all_horizontal(pl.col("a", "b").is_not_null()) == (n > 0),
    "each": pl.all_horizontal(pl.col("a", "b") > 0),
    "text_order": word < "y",
    "excused_null": (a > 0) | b.is_not_null(),
    "half": (a > 0) & (b != 1),
}


def random_rows(seed):
    generator = np.random.default_rng(seed)
    draws = np.where(generator.random((200, 5)) < 0.1, np.nan, generator.normal(size=(200, 5)).round(1))
    return pl.DataFrame(draws, list("abcde"), nan_to_null=True).select(
        "a",
        "b",
        n=(5 * pl.col("c")).cast(pl.Int64),
        day=(10 * pl.col("d") + 19_000).cast(pl.Int32).cast(pl.Date),
        other_day=(10 * pl.col("e") + 19_000).cast(pl.Int32).cast(pl.Date),
        word=pl.when(pl.col("c") > 0).then(pl.lit("x")).when(pl.col("d") > 0).then(pl.lit("z")),
    )


@pytest.mark.parametrize(("seed", "stacked"), [(0, False), (1, True)])
def test_great_expectations_counts_what_polars_counts(seed, stacked):
    rows, conditions = random_rows(seed), NATIVE | PLAIN | {"twin": a > 0}
    table = table_of(rows, *(holds(name, "", condition) for name, condition in conditions.items()))
    counted = {outcome.name: outcome.rows_failed for outcome in validate(table, rows, stacked=stacked)[1:]}
    assert counted == {name: rows.filter(~condition).height for name, condition in conditions.items()}
    assert min(counted.values()) > 0


def test_a_condition_gets_the_expectations_that_say_it():
    schema = random_rows(0).schema
    native = {name for name, x in (NATIVE | PLAIN).items() if is_native(holds(name, "", x), schema)}
    assert native == set(NATIVE)
    (call,) = calls_of(holds("pair", "", a < b), schema)
    assert (call.kind, call.keywords["column_A"]) == ("ExpectColumnPairValuesAToBeGreaterThanB", "b")


@pytest.mark.slow
def test_data_docs_name_the_rule_and_show_the_values_that_fail(tmp_path):
    rows = pl.DataFrame({"bid": [1.0, 2.0], "ask": [1.5, -7.25]})
    table = table_of(rows, holds("no_negatives", "None is.", (pl.col("bid") >= 0) & (pl.col("ask") >= 0)))
    save_table(tmp_path, table, combine([*validate(table, rows), *validate(table, rows)]), None)
    saved = json.loads(suite_path(tmp_path, table.name).read_text())["expectations"]
    assert [expectation["kwargs"]["column"] for expectation in saved] == ["bid", "ask"]
    (result,) = tmp_path.rglob("rows.json")
    assert [x["result"]["unexpected_count"] for x in json.loads(result.read_text())["results"]] == [0, 2]
    (page,) = build_data_docs(tmp_path).parent.glob("validations/**/*.html")
    assert "no_negatives" in page.read_text()
    assert "-7.25" in page.read_text()
