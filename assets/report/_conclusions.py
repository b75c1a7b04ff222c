"""The table that opens a study's page: its claims, and whether they stand."""

import polars as pl

from assets.report.blocks import Cell, Grid, Row, Section
from assets.report.journal import split
from assets.report.words import listed, sentence, sentences
from assets.studies.claims.rule import FAILS, HOLDS, MIXED, NEEDS_DATA
from assets.studies.claims.tables import CONCLUSIONS

_SAMPLES = {"model": "In its model", "paper": "On the paper's sample", "since": "Since", "all": "On all data"}
#: The sign, the class of the style sheet, and the words after a count of one and of several.
_VERDICTS = {
    HOLDS: ("✓", "good", "holds", "hold"),
    MIXED: ("≈", "strong", "is mixed", "are mixed"),
    FAILS: ("✗", "bad", "fails", "fail"),
    NEEDS_DATA: ("?", "quiet", "needs data", "need data"),
}
METHOD = (
    "A specification is one way to test a claim. It agrees if it is significant at 5% on the claim's side, "
    "contradicts it if significant on the other, and otherwise only leans. The verdict follows the author's "
    "own choices. The support adds the variants, such as calm days alone, or without the most influential "
    "three months."
)


def conclusions_section(claims: pl.DataFrame, is_simulated: bool) -> Section:
    rows = []
    for verdicts in split(claims, "claim_name").values():
        for index, row in enumerate(verdicts.iter_rows(named=True)):
            sign, tone, *_ = _VERDICTS[row["verdict"]]
            cells = [
                Cell("" if index else row["claim"]),
                Cell(_SAMPLES[row["sample"]]),
                Cell(f"{sign} {row['verdict']}", tone),
                Cell(row["support"] if row["robustness"] else ""),
                Cell(sentences(row["evidence"], _variants(row["robustness"], row))),
            ]
            rows.append(Row(cells, "paired" if index else "group"))
    rules = [
        f"{column.name.capitalize()}. {sentence(column.description)}"
        for column in CONCLUSIONS.columns
        if column.name in ("verdict", "support")
    ]
    columns = ["Claim", "Sample", "Verdict", "Support", "Evidence"]
    # An earlier release had another rule, and no support.
    notes = [METHOD, *rules] if claims["support"].count() else ["An earlier release gave these verdicts."]
    lead = "Simulated data judges only claims about a model." if is_simulated else _summary(claims)
    return Section("Do its conclusions stand?", lead, [Grid(columns, rows, "", notes, columns)])


def _variants(robustness: str | None, counts: dict[str, int]) -> str:
    if not robustness or counts["specifications"] == counts["stated_specifications"]:
        return ""
    return f"With the variants: {robustness[0].lower()}{robustness[1:]}"


def _summary(claims: pl.DataFrame) -> str:
    parts = []
    for sample, rows in split(claims, "sample").items():
        counts = {verdict: rows.filter(verdict=verdict).height for verdict in _VERDICTS}
        words = (f"{n} {_VERDICTS[verdict][2 if n == 1 else 3]}" for verdict, n in counts.items() if n)
        parts.append(f"{_SAMPLES[sample]}: {listed(words)}.")
    return " ".join(parts)
