"""Data quality: the findings of `vixhouse status`, the checks, and what became of the files."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import filterfalse

import polars as pl

from assets.finding import Finding
from assets.report._papers import whole_warehouse_note
from assets.report.blocks import Block, Cell, Fold, Grid, Missing, Page, Section, Tile, Tiles, grid
from assets.report.charts import Line, chart
from assets.report.findings import HELD_BACK, KNOWN, REFUSED, WARNING, all_findings
from assets.report.journal import split
from assets.report.source import Source
from assets.report.words import counted, day_name, fixed, sentence, sentences

_MOST_ROWS, _MOST_UNFOLDED = 100, 5
_LONGEST_TEXT = 400
_RECOMPUTED = "from marts.vol_indices_daily where difference is not null order by trade_date, index_name"
_SET_ASIDE = f"""
    select reason, count(*) as rows, count(distinct load_id) as files, min(file_name) as example
    from meta.rejected_rows group by reason order by rows desc, reason limit {_MOST_ROWS}
"""
_STALLED_REMEDY = (
    "Run vixhouse fetch, then vixhouse build. "
    "To stop watching a source, list it in never_stalled under [fetch]."
)
_GROUPS: tuple[tuple[str, str, Callable[[Finding], bool]], ...] = (
    ("Which files were refused?", "What could not be read is in no table.", lambda f: f.topic == REFUSED),
    (
        "What is held back?",
        "Other sources contradict these rows, so no result uses them.",
        lambda f: f.topic == HELD_BACK,
    ),
    (
        "What else needs attention?",
        "As vixhouse status listed them when this was written.",
        lambda f: f.needs_attention,
    ),
    ("Warnings", "The data is odd, and in use.", lambda f: f.topic == WARNING),
    (
        "Known oddities",
        "They are explained or accepted, and need nothing from you.",
        lambda f: f.topic == KNOWN,
    ),
    ("For the record", "Gaps, revisions and the like.", lambda _: True),
)


def quality_page(source: Source) -> Page:
    checks = source.rows("from meta.checks order by table_name, check_name")
    loads = source.rows("from meta.loads where status not in ('replaced', 'removed')")
    findings = all_findings(source)
    topics = Counter(finding.topic for finding in findings)
    urgent = sum(finding.needs_attention for finding in findings)
    tiles = [
        Tile("Refused files", f"{topics[REFUSED]:,}", f"wholly or in part, of {loads.height:,}"),
        Tile("Held back", f"{topics[HELD_BACK]:,}", "findings whose data reaches no result"),
        Tile("Warnings", f"{topics[WARNING]:,}", "odd, and in use"),
        Tile("Known oddities", f"{topics[KNOWN]:,}", "explained or accepted"),
    ]
    lead = (
        f"{counted(urgent, 'finding') if urgent else 'Nothing'} need{'s' * (urgent < 2)} attention. "
        f"The data was published on {day_name(source.published_at)} at {source.published_at:%H:%M} UTC."
    )
    sections = [*_findings(findings), _checks(checks), _recomputed(source), _files(loads), _set_aside(source)]
    opening = [Tiles(tiles), *whole_warehouse_note(source)]
    return Page("quality", "Data quality", "Can the data be trusted?", lead, sections, opening)


def _short(text: object) -> str:
    shown = "" if text is None else str(text)
    return shown if len(shown) <= _LONGEST_TEXT else f"{shown[:_LONGEST_TEXT]}…"


def _texts(values: pl.Series) -> list[str]:
    return [f"{value:,}" if isinstance(value, int) else _short(value) for value in values]


def _findings(findings: Sequence[Finding]) -> Iterator[Section]:
    """Each finding goes under the first heading that takes it."""
    for title, lead, takes in _GROUPS:
        own, findings = [*filter(takes, findings)], [*filterfalse(takes, findings)]
        if own:
            topics = dict.fromkeys(finding.topic for finding in own)
            blocks: list[Block] = [_topic_table([f for f in own if f.topic == topic]) for topic in topics]
            if len(own) > _MOST_UNFOLDED and not own[0].needs_attention and WARNING not in topics:
                blocks = [Fold(f"Show the {len(own):,}", blocks)]
            yield Section(title, f"{counted(len(own), 'finding')}. {lead}", blocks)


def _topic_table(findings: Sequence[Finding]) -> Grid:
    """No message is cut, since the remedy comes last."""
    topic, shown = findings[0].topic, findings[:_MOST_ROWS]
    columns: dict[str, list[Cell] | list[str]] = {
        "About": [Cell(finding.subject, "name") for finding in shown],
        "Finding and remedy": [finding.message for finding in shown],
    }
    notes = [_STALLED_REMEDY] if topic == "stalled" else []
    if more := len(findings) - len(shown):
        notes.append(f"vixhouse status --format json and meta.findings have the other {more:,}.")
    has_own_heading = topic in (REFUSED, HELD_BACK, WARNING, KNOWN)
    return grid(columns, "" if has_own_heading else topic.capitalize(), notes, list(columns))


def _checks(checks: pl.DataFrame) -> Section:
    failed = checks.filter(~pl.col("passed"))
    lead = (
        f"{checks.height - failed.height:,} of {counted(checks.height, 'check')} pass. "
        f"{'The others are among the findings above. ' * bool(failed.height)}"
        "A broken key, type or identity stops a publication."
    )
    totals = checks.group_by("table_name", maintain_order=True).agg(
        pl.len(), pl.col("passed").sum(), pl.col("rows_checked").max()
    )
    names = {"Table": "table_name", "Rows": "rows_checked", "Checks": "len", "Passed": "passed"}
    blocks = [Fold("The checks of every table", [grid({k: _texts(totals[v]) for k, v in names.items()})])]
    if failed.height:
        columns = {
            "Table": _texts(failed["table_name"]),
            "Expected": _texts(failed["description"]),
            "Odd rows": _texts(failed["rows_failed"]),
            "For example": map(_example, failed["examples"]),
        }
        table = grid(columns, notes=["meta.checks has more."], text_columns=["Expected", "For example"])
        blocks.insert(0, Fold("An example for each check that found something", [table]))
    return Section("What did the checks find?", lead, blocks)


def _example(examples: str | None) -> str:
    row: dict[str, object] = next(iter(json.loads(examples or "[]")), {})
    row.pop("load_id", None)
    shown = (f"{name} {f'{value:.5g}' if isinstance(value, float) else value}" for name, value in row.items())
    return _short(", ".join(shown))


def _recomputed(source: Source) -> Section:
    title, rows = "Do the chains give back the published indices?", source.rows(_RECOMPUTED)
    if rows.is_empty():
        return Section(
            title, "", [Missing("This needs closing SPX chains and the VIX history of the same days.")]
        )
    by_index = dict(sorted(split(rows, "index_name").items()))
    gap = pl.col("difference").abs()
    summary = (
        rows.group_by("index_name").agg(pl.len(), median=gap.median(), most=gap.max()).sort("index_name")
    )
    lead = sentences(
        *(
            f"On {counted(days, 'closing chain')}, the recomputed VIX is a median {fixed(median, 3)} points "
            f"from the published close, and {fixed(most, 3)} at worst."
            for _, days, median, most in summary.filter(index_name="VIX").rows()
        )
    )
    columns = {
        "Index": _texts(summary["index_name"]),
        "Days": _texts(summary["len"]),
        "Median gap, points": [fixed(value, 3) for value in summary["median"]],
        "Largest gap, points": [fixed(value, 3) for value in summary["most"]],
    }
    lines = [Line(name, part["trade_date"], part["difference"]) for name, part in by_index.items()]
    picture = chart("Recomputed less published", lines, "", "Index points", showlegend=True)
    return Section(title, lead, [grid(columns), picture])


def _files(loads: pl.DataFrame) -> Section:
    lead = f"{counted(int(loads['rows_loaded'].sum()), 'row')}, from {counted(loads.height, 'file')}."
    layouts = (
        loads.drop_nulls("layout")
        .group_by("layout")
        .agg(pl.len(), pl.col("rows_loaded", "rows_set_aside").sum())
        .sort("rows_loaded", "layout", descending=[True, False])
    )
    names = {"Layout": "layout", "Files": "len", "Rows loaded": "rows_loaded", "Set aside": "rows_set_aside"}
    return Section("What is loaded?", lead, [grid({k: _texts(layouts[v]) for k, v in names.items()})])


def _set_aside(source: Source) -> Section:
    title, rows = "Which rows were set aside?", source.rows(_SET_ASIDE)
    if rows.is_empty():
        return Section(title, "None.", [])
    lead = sentence(
        f"the commonest reason is “{_short(rows['reason'][0])}”, for {counted(rows['rows'][0], 'row')}"
    )
    columns: dict[str, list[Cell] | list[str]] = {
        "Reason": _texts(rows["reason"]),
        "Rows": _texts(rows["rows"]),
        "Files": _texts(rows["files"]),
        "For example in": [Cell(_short(name), "name") for name in rows["example"]],
    }
    note = "meta.rejected_rows has each row, with its file and line."
    return Section(title, lead, [grid(columns, notes=[note], text_columns=["For example in"])])
