"""Rules for the studies' tables. This package cannot import the studies, so it lists their names."""

import polars as pl

from expectations.rules import between, holds, one_of, warn

_STUDIES = (
    "asensio",
    "asensio_examples",
    "daigler",
    "dupoyet",
    "huelsbusch",
    "huelsbusch_model",
    "ranking",
    "verma",
    "verma_examples",
)

_SAMPLE = one_of(
    "sample_is_known",
    "The sample has one of the five names.",
    pl.col("sample"),
    ("paper", "since", "all", "custom", "model"),
)
_COVERAGE = between("coverage_is_a_share", "Coverage is from 0 to 1.", pl.col("coverage"), 0, 1)
_ESTIMATE, _VERDICT = pl.col("estimate"), pl.col("verdict")

_RESULTS = (
    _SAMPLE,
    _COVERAGE,
    between("p_value_is_a_probability", "A p-value is from 0 to 1.", pl.col("p_value"), 0, 1),
    between("std_error_is_not_negative", "A standard error is not negative.", pl.col("std_error"), 0),
    between("r_squared_is_at_most_one", "R-squared is at most 1.", pl.col("r_squared"), None, 1 + 1e-9),
    between("n_obs_is_not_negative", "A count of observations is not negative.", pl.col("n_obs"), 0),
    holds(
        "t_is_estimate_over_error",
        "t times the standard error is the estimate.",
        (pl.col("t_stat") * pl.col("std_error") - _ESTIMATE).abs() <= 1e-9 * _ESTIMATE.abs(),
    ),
    holds(
        "dates_are_in_order",
        "A sample ends on or after its start.",
        pl.col("sample_start") <= pl.col("sample_end"),
    ),
    holds("status_is_given", "Every row has a status.", pl.col("status").fill_null("") != ""),
    warn(
        holds(
            "ok_has_a_number",
            "A row whose status is ok has an estimate or a p-value.",
            (pl.col("status") != "ok") | _ESTIMATE.is_not_null() | pl.col("p_value").is_not_null(),
        )
    ),
)
_FIGURES = (
    _SAMPLE,
    holds(
        "point_has_one_position",
        "A point has a date or a number as its horizontal position, not both.",
        pl.col("x").is_null() | pl.col("x_date").is_null(),
    ),
)
_SCOREBOARD = (
    _COVERAGE,
    one_of(
        "verdict_is_known",
        "The verdict is one of the four.",
        _VERDICT.fill_null(""),
        ("reproduced", "close", "differs", "needs data"),
    ),
    holds("published_is_given", "Every row has a printed number.", pl.col("published").is_not_null()),
    holds(
        "verdict_rests_on_a_number",
        "Any verdict but needs data has a computed value.",
        (_VERDICT == "needs data") | pl.col("computed").is_not_null(),
    ),
    holds(
        "shortfall_is_explained",
        "A row that differs or needs data has a note.",
        _VERDICT.is_in(["reproduced", "close"]) | (pl.col("note").fill_null("") != ""),
    ),
)

SUITES = (
    {f"studies.{name}": _RESULTS for name in _STUDIES}
    | {f"studies.{name}_figures": _FIGURES for name in _STUDIES}
    | {"studies.replication": _SCOREBOARD}
)
