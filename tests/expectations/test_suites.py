from datetime import date

import numpy as np
import polars as pl
import pytest

from assets.schema import Column, Table
from expectations.rules import between, holds, not_null, one_of, ordered, positive, refers_to, unique
from expectations.suites import all_suites
from expectations.validation import validate
from orchestration.engine.publishing.meta_tables import LOADS
from orchestration.loader.registry import all_tables
from tests.homes import query

PLANTED = [
    ("meta.loads", "rows_add_up", {"rows_set_aside": 1}),
    ("meta.loads", "files_were_taken", {"status": "refused"}),
    ("raw.futures", "not_after_expiry", {"expiry_date": date(2020, 1, 1)}),
    ("raw.futures", "prices_are_not_negative", {"settle": -1.0}),
    ("raw.series", "value_is_present", {"value": None}),
    ("raw.intraday_series", "value_is_present", {"value": None}),
    ("raw.option_chains", "each_day_has_a_chain", {"is_chosen": False}),
    ("raw.option_quotes", "is_a_contract", {"option_type": "B"}),
    ("raw.option_quotes", "prices_are_not_negative", {"bid": -0.05}),
    ("staging.futures", "zeros_are_null", {"settle": 0.0}),
    ("staging.series", "vix_is_plausible", {"series": "VIX", "value": 0.17}),
    ("staging.series", "on_trading_days", {"series": "VIX", "is_options_day": False}),
    ("staging.intraday_series", "day_is_the_bars", {"trade_date": date(2020, 1, 1)}),
    ("staging.treasury_curve", "rate_is_continuous", {"rate": 0.04}),
    ("staging.option_chains", "is_a_close", {"snapshot": "intraday"}),
    ("staging.option_quotes", "mid_is_halfway", {"mid": 0.0}),
    ("staging.option_quotes", "not_crossed", {"bid": 9999.0}),
    ("staging.trading_days", "is_a_weekday", {"trade_date": date(1984, 12, 30)}),
    ("staging.monthly_expiries", "is_midweek", {"expiry_date": date(2004, 1, 16)}),
    ("marts.futures_daily", "days_match_dates", {"days_to_expiry": 400}),
    ("marts.futures_daily", "no_gaps", {"days_missing_before": 2}),
    ("marts.futures_weekly", "settle_is_plausible", {"settle": 1.0}),
    ("marts.term_structure_daily", "front_is_near_spot", {"vix": 170.0}),
    ("marts.term_structure_weekly", "contango_identity", {"contango": 0.5}),
]
TABLES = all_tables() | {LOADS.name: LOADS}


def failures(name, rows):
    outcomes = validate(TABLES[name], rows)
    return {outcome.name: outcome for outcome in outcomes if not outcome.passed}


def sound_rows(home, name):
    if "intraday" in name:
        bar = """
            select 'VIX' as series, date '2024-01-22' as trade_date, timestamp '2024-01-22 10:00' as bar_time,
                17.0 as value, true as is_regular_hours, 'x' as load_id, 0 as part, 2 as line
        """
        return TABLES[name].conform(query(home, bar))
    return TABLES[name].conform(query(home, f"from {name}"))


@pytest.mark.parametrize(("name", "rule", "fault"), PLANTED)
def test_planted_bad_data_trips_its_rule(small_template, name, rule, fault):
    rows = sound_rows(small_template, name)
    assert rule not in failures(name, rows)
    for column, value in fault.items():
        rows[0, column] = value
    tripped = failures(name, rows)[rule]
    assert (tripped.rows_failed, len(tripped.examples)) == (1, 1)


def test_every_raw_staging_and_mart_table_has_a_suite():
    assert [name for name, table in all_tables().items() if not table.rules] == []


def test_broken_keys_and_types_block(small_template):
    name = "marts.futures_daily"
    rows = sound_rows(small_template, name)
    for rule, broken in (
        ("key_is_unique", pl.concat([rows, rows[5]])),
        ("key_is_unique", pl.concat([rows[0], rows])),
        ("key_is_given", rows.with_columns(pl.col("expiry_date").shift())),
        ("types_match", rows.cast({"settle": pl.String})),
        ("types_match", rows.drop("volume")),
    ):
        assert failures(name, broken)[rule].severity == "block"


def table_of(rows, *rules, key=()):
    return Table(
        "marts.t", "", key, tuple(Column(name, dtype, "") for name, dtype in rows.schema.items()), rules
    )


def test_an_error_inside_great_expectations_is_not_taken_for_a_result():
    rows = pl.DataFrame({"x": ["text"]})
    with pytest.raises(RuntimeError, match="could not evaluate broken"):
        validate(table_of(rows, between("broken", "", pl.col("x"), low=0)), rows)


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_each_rule_counts_what_a_plain_loop_counts(seed, stacked):
    generator = np.random.default_rng(seed)
    draws = np.where(generator.random((200, 3)) < 0.1, np.nan, generator.normal(size=(200, 3)).round(1))
    rows = pl.DataFrame(draws, list("abc"), nan_to_null=True).with_columns(
        day=(10 * pl.col("c") + 19_000).cast(pl.Int32).cast(pl.Date), up=pl.col("a") > 0
    )
    middle = date(2022, 1, 8)
    table = table_of(
        rows,
        between("range", "", pl.col("a"), -1, 1),
        between("dates", "", pl.col("day"), high=middle),
        positive("positive", "", "b"),
        holds("holds", "", pl.col("a") + pl.col("b") < 1),
        one_of("one_of", "", pl.col("c"), [0.0, 0.1]),
        one_of("one_day", "", pl.col("day"), [middle]),
        one_of("flag", "", pl.col("up"), [True]),
        not_null("not_null", "", "a"),
        unique("unique", "", "a"),
        ordered("ordered", "", "a", "b"),
        refers_to("refers_to", "", "a", "marts.other", "z"),
    )
    related = {"marts.other": pl.LazyFrame({"z": [0.5, None, 0.6]})}
    counted = {o.name: o.rows_failed for o in validate(table, rows, related, stacked=stacked)[1:]}
    a, b, c, days = ([x for x in rows[name] if x is not None] for name in ("a", "b", "c", "day"))
    pairs = rows.select("a", "b").drop_nulls().rows()
    assert counted == {
        "range": sum(abs(x) > 1 for x in a),
        "dates": sum(day > middle for day in days),
        "positive": sum(x <= 0 for x in b),
        "holds": sum(x + y >= 1 for x, y in pairs),
        "one_of": sum(x not in (0.0, 0.1) for x in c),
        "one_day": sum(day != middle for day in days),
        "flag": sum(x <= 0 for x in a),
        "not_null": 200 - len(a),
        "unique": sum(a.count(x) > 1 for x in a),
        "ordered": sum(x > y for x, y in pairs),
        "refers_to": sum(x not in (0.5, 0.6) for x in a),
    }


def test_a_second_suite_adds_to_a_tables_rules(monkeypatch):
    rows = pl.DataFrame({"x": [-1.0, 5.0]})
    table = table_of(rows, positive("first", "", "x"))
    monkeypatch.setitem(all_suites(), table.name, (between("second", "", pl.col("x"), high=2),))
    assert [outcome.name for outcome in validate(table, rows) if not outcome.passed] == ["first", "second"]
    monkeypatch.setitem(all_suites(), table.name, table.rules)
    with pytest.raises(ValueError, match="two rules named first"):
        validate(table, rows)
