"""The totals in docs/scoreboard.md. `python -m tests.assets.studies.scoreboard_page` refreshes them."""

import os
import re
import sys
import tempfile
from pathlib import Path

from assets.studies._scoreboard.rule import VERDICTS
from tests.homes import real_tables

PAGE = Path(__file__).parents[3] / "docs" / "scoreboard.md"
_TOTALS = re.compile(r"^\| paper \| numbers \|.*\n(\|.*\n)*", re.MULTILINE)


def with_totals(page, scores):
    groups = {paper: scores.filter(paper=paper) for paper in sorted(set(scores["paper"]))} | {"all": scores}
    rows = [("paper", "numbers", *VERDICTS), ("---", *["---:"] * (len(VERDICTS) + 1))]
    rows += [
        (paper, group.height, *(group.filter(verdict=verdict).height for verdict in VERDICTS))
        for paper, group in groups.items()
    ]
    text, count = _TOTALS.subn("".join(f"| {' | '.join(map(str, row))} |\n" for row in rows), page)
    assert count == 1, "the page must have one table of totals"
    return text


if __name__ == "__main__":
    if not os.environ.get("VIXHOUSE_MARKET_DATA"):
        sys.exit("Set VIXHOUSE_MARKET_DATA to the folder that holds history/, chains/ and factors/.")
    with tempfile.TemporaryDirectory() as folder:
        scores = real_tables(folder)["studies.replication"]
    PAGE.write_text(with_totals(PAGE.read_text(encoding="utf-8"), scores), encoding="utf-8")
