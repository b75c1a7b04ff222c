from datetime import date

import polars as pl
import pytest

from expectations.validation import validate
from orchestration.loader.registry import all_tables

GOOD = {
    "studies.asensio": {
        **dict.fromkeys(("exhibit", "variant", "panel", "row_label", "column_label"), "x"),
        "sample": "paper",
        "estimate": 1.0,
        "std_error": 0.5,
        "t_stat": 2.0,
        "status": "ok",
    },
    "studies.asensio_figures": {"sample": "all", "figure": "x", "position": 0, "x": 1.0, "y": 1.0},
    "studies.replication": {
        "paper": "x",
        "position": 0,
        "published": 1.0,
        "computed": 1.0,
        "verdict": "close",
    },
}
BAD = {
    "studies.asensio": {
        "sample_is_known": {"sample": "other"},
        "coverage_is_a_share": {"coverage": 1.1},
        "p_value_is_a_probability": {"p_value": -0.1},
        "std_error_is_not_negative": {"std_error": -0.5, "t_stat": -2.0},
        "r_squared_is_at_most_one": {"r_squared": 18.0},
        "n_obs_is_not_negative": {"n_obs": -1},
        "t_is_estimate_over_error": {"t_stat": 3.0},
        "dates_are_in_order": {"sample_start": date(2021, 1, 2), "sample_end": date(2021, 1, 1)},
        "status_is_given": {"status": None},
        "ok_has_a_number": {"estimate": None},
    },
    "studies.asensio_figures": {
        "sample_is_known": {"sample": "other"},
        "point_has_one_position": {"x_date": date(2021, 1, 1)},
    },
    "studies.replication": {
        "coverage_is_a_share": {"coverage": -0.1},
        "verdict_is_known": {"verdict": "fine", "note": "x"},
        "published_is_given": {"published": None},
        "verdict_rests_on_a_number": {"computed": None},
        "shortfall_is_explained": {"verdict": "differs"},
    },
}


def failures(name, frame):
    table = all_tables()[name]
    return {o.name: o.rows_failed for o in validate(table, frame) if not o.passed}


@pytest.mark.parametrize("name", GOOD)
def test_each_rule_trips_on_its_own_bad_row_only(name):
    table = all_tables()[name]
    rows = [GOOD[name] | change for change in ({}, *BAD[name].values())]
    numbered = [row | {"position": i, "row_label": str(i)} for i, row in enumerate(rows)]
    frame = pl.DataFrame(numbered, schema=table.schema).sort(table.key)
    assert failures(name, frame) == {rule.name: 1 for rule in table.rules}


def test_every_table_of_the_studies_has_a_suite():
    assert all(table.rules for table in all_tables().values() if table.layer == "studies")


def test_the_real_results_pass(real):
    for name in all_tables():
        if name.startswith("studies."):
            assert failures(name, real[name]) == {}, name
