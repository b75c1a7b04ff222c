"""The figures that the README and the docs take from the studies, between marks such as <!-- totals -->.

`python -m tests.assets.studies.pages` writes them anew from the real files.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import polars as pl

from assets.studies._scoreboard.rule import VERDICTS
from tests.assets.studies.headlines import headlines
from tests.homes import real_tables

ROOT = Path(__file__).parents[3]
PAPERS = ("asensio", "daigler", "dupoyet", "huelsbusch", "verma")
_SAMPLES = {"paper": "the paper's", "since": "since", "model": "its model"}


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _scoreboard(scores, column):
    groups = {paper: scores.filter(paper=paper) for paper in PAPERS} | {"all": scores}
    rows = [(name, g.height, *((g[column] == v).sum() for v in VERDICTS)) for name, g in groups.items()]
    return _table(("paper", "numbers", *VERDICTS), rows)


def _conclusions(rows):
    """The figures and verdicts, each caveat once, and a list of the claims that wait for data."""
    lines, caveats, waiting = [], {}, {}
    for (claim,), judged in rows.partition_by("claim", as_dict=True).items():
        found = judged.filter(pl.col("verdict") != "needs data")
        if found.is_empty():
            waiting.setdefault(judged["evidence"][0], []).append(claim)
        for place, row in enumerate(found.iter_rows(named=True)):
            figure, caveat = re.fullmatch(
                r"(.*); of \d+ specification[^.]*\. ?(.*)", row["evidence"]
            ).groups()
            mark = caveats.setdefault(caveat, "¹²³"[len(caveats)]) if caveat else ""
            verdict = f"**{row['verdict']}**{mark}"
            lines.append(("" if place else claim, _SAMPLES[row["sample"]], verdict, row["support"], figure))
    parts = [_table(("claim", "sample", "verdict", "support", "figure"), lines)]
    parts += [f"{mark} {caveat}" for caveat, mark in caveats.items()]
    for needs, claims in waiting.items():
        parts += [f"Not judged. {needs}", "\n".join(f"- {claim}" for claim in claims)]
    return "\n\n".join(parts)


def _slopes(cells):
    def line(variant, sample):
        rows = cells.filter(exhibit="Table 3", variant=variant, sample=sample).sort("position")
        slopes = (
            f"{b:.2f} ({se:.2f})" for b, se in rows.filter(row_label="beta")["estimate", "std_error"].rows()
        )
        yield f"`{variant}`, {_SAMPLES[sample]}", *(text.replace("-", "−") for text in slopes)
        if variant == "actual_days":
            for label, row in (("his test", "beta = 1"), ("the jackknife", "beta = 1, jackknife")):
                yield f"p of β = 1 by {label}", *(f"{p:.3f}" for p in rows.filter(row_label=row)["p_value"])
            joint = rows.filter(row_label="alpha = 0 and beta = 1")["p_value"]
            yield "p of α = 0 and β = 1 by his test", *(f"{p:.3f}" for p in joint)

    lines = [r for v in ("actual_days", "equal_months") for s in ("paper", "since") for r in line(v, s)]
    return _table(("months ahead", *range(7, 1, -1)), lines)


def current_blocks(tables):
    """By page and mark, the text that the tables give."""
    scores, conclusions = tables["studies.replication"], tables["studies.conclusions"]
    blocks = {
        f"docs/papers/{p}.md": {"conclusions": _conclusions(conclusions.filter(paper=p))} for p in PAPERS
    }
    blocks["docs/papers/asensio.md"]["slopes"] = _slopes(tables["studies.asensio"])
    blocks["docs/scoreboard.md"] = {
        "totals": _scoreboard(scores, "verdict"),
        "totals as stated": _scoreboard(scores, "verdict_as_stated"),
    }
    return blocks | {"README.md": {"research headlines": headlines(tables)}}


def refreshed(page, blocks):
    text = (ROOT / page).read_text(encoding="utf-8")
    for mark, block in blocks.items():
        start, end = f"<!-- {mark} -->\n", f"<!-- end of {mark} -->"
        (stale,) = re.findall(f"{start}.*?{end}", text, re.DOTALL)
        text = text.replace(stale, f"{start}\n{block}\n\n{end}")
    return text


if __name__ == "__main__":
    if not os.environ.get("VIXHOUSE_MARKET_DATA"):
        sys.exit("Set VIXHOUSE_MARKET_DATA to the folder that holds history/, chains/ and factors/.")
    with tempfile.TemporaryDirectory() as folder:
        for page, blocks in current_blocks(real_tables(folder)).items():
            (ROOT / page).write_text(refreshed(page, blocks), encoding="utf-8")
