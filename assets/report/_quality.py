"""Data quality: what the checks found, and what became of the files."""

import json

import polars as pl

from assets.report._papers import whole_warehouse_note
from assets.report.blocks import Block, Cell, Fold, Grid, Missing, Page, Section, Tile, Tiles, grid
from assets.report.charts import Line, chart
from assets.report.journal import split
from assets.report.source import Source
from assets.report.words import counted, day_name, fixed, sentence, sentences

_MOST_ROWS = 100
_LONGEST_TEXT = 400
_RECOMPUTED = "from marts.vol_indices_daily where difference is not null order by trade_date, index_name"
_SET_ASIDE = f"""
    select reason, count(*) as rows, count(distinct load_id) as files, min(file_name) as example
    from meta.rejected_rows group by reason order by rows desc, reason limit {_MOST_ROWS}
"""


def quality_page(source: Source) -> Page:
    checks = source.rows("from meta.checks order by table_name, check_name")
    loads = source.rows(
        "from meta.loads where status not in ('replaced', 'removed') order by file_name, load_id"
    )
    warnings = checks.filter(~pl.col("passed"))
    findings = source.rows("from meta.findings")
    levels = findings["level"]
    tiles = [
        Tile("Checks passed", f"{checks.height - warnings.height:,}", f"of {checks.height:,}"),
        Tile("Held back", f"{(levels == 'held back').sum():,}", "findings whose data reaches no result"),
        Tile(
            "Warnings",
            f"{(levels == 'warning').sum():,}",
            f"and {(levels == 'known').sum():,} known oddities",
        ),
        Tile("Rows loaded", f"{loads['rows_loaded'].sum():,}", f"from {counted(loads.height, 'file')}"),
        Tile("Rows set aside", f"{loads['rows_set_aside'].sum():,}", "each kept with its reason"),
    ]
    lead = (
        f"The data was published on {day_name(source.published_at)} at {source.published_at:%H:%M} UTC. "
        "A broken key, type or identity stops a publication, and what other sources contradict is held back."
    )
    sections = [
        _findings(findings),
        _checks(checks, warnings),
        _recomputed(source),
        _files(loads),
        _set_aside(source),
    ]
    opening = [Tiles(tiles), *whole_warehouse_note(source)]
    return Page("quality", "Data quality", "Can the data be trusted?", lead, sections, opening)


def _short(text: object) -> str:
    shown = "" if text is None else str(text)
    return shown if len(shown) <= _LONGEST_TEXT else f"{shown[:_LONGEST_TEXT]}…"


def _texts(values: pl.Series) -> list[str]:
    return [f"{value:,}" if isinstance(value, int) else _short(value) for value in values]


def _findings(findings: pl.DataFrame) -> Section:
    title = "What speaks against the files?"
    # Failed checks have no file, and the next section has them.
    findings = findings.drop_nulls("file_name")
    if findings.is_empty():
        return Section(title, "Nothing: no source contradicts another.", [])
    names = {"Level": "level", "File": "file_name", "Finding": "message", "Remedy": "remedy"}
    columns = {heading: _texts(findings[name].head(_MOST_ROWS)) for heading, name in names.items()}
    lead = f"{counted(findings.height, 'finding')}, the gravest first. meta.findings has them all."
    return Section(title, lead, [grid(columns, text_columns=list(names))])


def _checks(checks: pl.DataFrame, warnings: pl.DataFrame) -> Section:
    lead = (
        f"{counted(warnings.height, 'check')} found something odd, in "
        f"{counted(warnings['table_name'].n_unique(), 'table')}."
        if warnings.height
        else "Nothing: every check passes."
    )
    blocks: list[Block] = [_warnings(warnings)] if warnings.height else []
    totals = checks.group_by("table_name", maintain_order=True).agg(
        pl.len(), pl.col("passed").sum(), pl.col("rows_checked").max()
    )
    names = {"Table": "table_name", "Rows": "rows_checked", "Checks": "len", "Passed": "passed"}
    blocks.append(Fold("The checks of every table", [grid({k: _texts(totals[v]) for k, v in names.items()})]))
    return Section("What did the checks find?", lead, blocks)


def _warnings(warnings: pl.DataFrame) -> Grid:
    daily_name = pl.col("table_name").str.replace("_weekly$", "_daily")
    warnings = warnings.filter(pl.struct(daily_name, "check_name").is_first_distinct())
    columns = {
        "Table": _texts(warnings["table_name"]),
        "Expected": _texts(warnings["description"]),
        "Odd rows": _texts(warnings["rows_failed"]),
        "Rows in table": _texts(warnings["rows_checked"]),
        "For example": [_example(examples) for examples in warnings["examples"]],
    }
    return grid(
        columns,
        notes=[
            "A weekly table's repeat of a daily warning is left out. meta.checks has all, with more examples."
        ],
        text_columns=["Expected", "For example"],
    )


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
    failed = loads.filter(pl.col("error").is_not_null())
    lead = (
        f"Of {counted(loads.height, 'file')}, {failed.height:,} could not be read in full."
        if failed.height
        else f"Yes: {counted(loads.height, 'file')}, and none refused."
    )
    layouts = (
        loads.drop_nulls("layout")
        .group_by("layout")
        .agg(pl.len(), pl.col("rows_loaded", "rows_set_aside").sum())
        .sort("rows_loaded", "layout", descending=[True, False])
    )
    names = {"Layout": "layout", "Files": "len", "Rows loaded": "rows_loaded", "Set aside": "rows_set_aside"}
    blocks = [grid({label: _texts(layouts[name]) for label, name in names.items()}, "Files by layout")]
    if failed.height:
        shown = failed.head(_MOST_ROWS)
        columns: dict[str, list[Cell] | list[str]] = {
            "File": [Cell(_short(name), "name") for name in shown["file_name"]],
            "Outcome": [Cell(status, "bad") for status in shown["status"]],
            "Cause": _texts(shown["error"]),
        }
        notes = [f"meta.loads has the other {failed.height - shown.height:,}."] * (
            failed.height > shown.height
        )
        blocks.insert(0, grid(columns, "Refused", notes, ["Outcome", "Cause"]))
    return Section("Did every file load?", lead, blocks)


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
