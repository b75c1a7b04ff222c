"""The table that opens a paper's page: its claims, and whether they stand."""

import polars as pl

from assets.report.blocks import Cell, Grid, Row, Section
from assets.report.journal import split
from assets.report.words import listed, sentence
from assets.studies.claims.rule import FAILS, HOLDS, MIXED, NEEDS_DATA
from assets.studies.conclusions import CONCLUSIONS

_SAMPLES = {"model": "In its model", "paper": "On the paper's sample", "since": "Since"}
#: The sign, the class of the style sheet, and the words after a count of one and of several.
_VERDICTS = {
    HOLDS: ("✓", "good", "holds", "hold"),
    MIXED: ("≈", "strong", "is mixed", "are mixed"),
    FAILS: ("✗", "bad", "fails", "fail"),
    NEEDS_DATA: ("?", "quiet", "needs data", "need data"),
}
_METHOD = (
    "A specification is one defensible way to test a claim, such as on Mondays and without the most "
    "influential three months. It agrees if it is significant on the claim's side; otherwise it only leans. "
    "So mixed can also mean that the data is too weak to tell."
)


def conclusions_section(claims: pl.DataFrame, is_simulated: bool) -> Section:
    rows = []
    for claim, verdicts in split(claims, "claim").items():
        for index, (sample, verdict, evidence) in enumerate(verdicts["sample", "verdict", "evidence"].rows()):
            sign, tone, *_ = _VERDICTS[verdict]
            cells = [Cell("" if index else claim), Cell(_SAMPLES[sample]), Cell(f"{sign} {verdict}", tone)]
            rows.append(Row([*cells, Cell(evidence)], "paired" if index else "group"))
    rule = next(column.description for column in CONCLUSIONS.columns if column.name == "verdict")
    columns = ["Claim", "Sample", "Verdict", "Evidence"]
    table = Grid(columns, rows, "", [_METHOD, f"The rule. {sentence(rule)}"], columns)
    lead = "Simulated data judges only claims about a model." if is_simulated else _summary(claims)
    return Section("Do its conclusions stand?", lead, [table])


def _summary(claims: pl.DataFrame) -> str:
    parts = []
    for sample, rows in split(claims, "sample").items():
        counts = {verdict: rows.filter(verdict=verdict).height for verdict in _VERDICTS}
        words = (f"{n} {_VERDICTS[verdict][2 if n == 1 else 3]}" for verdict, n in counts.items() if n)
        parts.append(f"{_SAMPLES[sample]}: {listed(words)}.")
    return " ".join(parts)
