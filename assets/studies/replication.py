"""The scoreboard: each number that a paper prints, beside ours, with a verdict (docs/scoreboard.md)."""

import polars as pl

from assets.model import Inputs, Model
from assets.schema import Table, count, flag, number, text
from assets.studies._scoreboard.matching import PaperCells, score
from assets.studies._scoreboard.published import FIELDS, printed_numbers
from assets.studies._scoreboard.rule import VERDICTS
from assets.studies.framework import all_studies
from assets.studies.framework.tables import COVERAGE_IS_A_SHARE
from expectations.rules import holds, not_null, one_of

_UNIT = "as the exhibit's note says"
_VERDICT = pl.col("verdict")
_RULES = (
    COVERAGE_IS_A_SHARE,
    one_of("verdict_is_known", "The verdict is one of the five.", _VERDICT.fill_null(""), VERDICTS),
    not_null("published_is_given", "Every row has a printed number.", "published"),
    holds(
        "verdict_rests_on_a_number",
        "Any verdict but needs data has a computed value.",
        (_VERDICT == "needs data") | pl.col("computed").is_not_null(),
    ),
    holds(
        "shortfall_is_explained",
        "A row that is neither reproduced nor close has a note.",
        _VERDICT.is_in(["reproduced", "close"]) | (pl.col("note").fill_null("") != ""),
    ),
)

TABLE = Table(
    "studies.replication",
    "A number that a paper prints, beside the same number computed here.",
    ("paper", "position"),
    (
        text("paper", "The first author, in lower-case ASCII."),
        text("exhibit", "The paper's table, or our table that holds a figure from its text."),
        text("statistic", "The number's place in the exhibit, in words."),
        number("published", "The printed value, or the limit of an inequality.", _UNIT),
        number("computed", "Our value on the paper's sample. NULL where the data is simulated.", _UNIT),
        text(
            "verdict",
            "reproduced: rounds to the printed digits, or satisfies a printed inequality; "
            "close: within 1.5 units of the last digit, 10% or one "
            "printed standard error; differs: further off; not comparable: the printed labels cannot be "
            "trusted; needs data: not computed, or under 90% coverage.",
        ),
        text("note", "The cause of a difference where it is known, or the data that is needed; else empty."),
        number("computed_since", "The same cell on the time since the paper's sample ended.", _UNIT),
        text(
            "published_text",
            "The printed value with its printed digits, after < or > if it is an inequality.",
        ),
        number("published_std_error", "The printed standard error, if any.", _UNIT),
        text("study", "The table of this schema that holds the cell, such as asensio."),
        text("sample", "The cell's sample: paper, or model if it needs no market data."),
        text("variant", "The cell's method or data, or empty."),
        text("panel", "The cell's panel, or empty."),
        text("row_label", "The cell's row."),
        text("column_label", "The cell's column, or empty."),
        text("field", f"Which of the cell's numbers: {', '.join(FIELDS)}."),
        number("coverage", "The share of the sample's months that have data, weighted by trading days."),
        flag(
            "is_found_by_comparing",
            "True if the method is a reading that the paper does not state, chosen because it fits.",
        ),
        number("computed_as_stated", "Our value without such a reading; NULL if there is no other.", _UNIT),
        text("verdict_as_stated", "The verdict without such a reading; not comparable if there is no other."),
        count("position", "The number's place in the paper's list, from 0."),
    ),
    rules=_RULES,
)
_STUDIES = all_studies()


def _compute(inputs: Inputs) -> pl.DataFrame:
    rows = []
    for paper, numbers in printed_numbers().items():
        cells = PaperCells(
            {study.name: inputs[study.model.name] for study in _STUDIES if study.paper == paper}
        )
        rows += [
            score(printed, cells, inputs.is_simulated) | {"paper": paper, "position": position}
            for position, printed in enumerate(numbers)
        ]
    return pl.DataFrame(rows, schema=TABLE.schema)


MODEL = Model((TABLE,), tuple(study.model.name for study in _STUDIES), _compute)
