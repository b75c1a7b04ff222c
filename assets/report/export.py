"""Writes the studies' tables as files: tidy CSV at full precision, and LaTeX in the report's layout."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from assets.connection import SIMULATED_NOTICE
from assets.errors import UsageError
from assets.files import move_into_place, scratch_path
from assets.home import Home
from assets.report._latex import latex_table
from assets.report.journal import SAMPLES, journal_table, split
from assets.report.source import Source, open_source
from assets.report.words import slug
from assets.studies.framework import Exhibit, Study, all_studies

_LISTS = ("replication", "conclusions")
# What a spreadsheet would run as a formula. A label such as "-1 day" is none.
_FORMULA = r"^(\s*(?:[=@]|[+-].*[(|!]|[+-][A-Za-z]))"


def export_studies(
    home: Home, folder: Path, names: Collection[str] = (), formats: Collection[str] = ("csv", "latex")
) -> list[Path]:
    """Every study, or those named. Returns the files written."""
    studies = {study.name: study for study in all_studies()}
    known = [*studies, *_LISTS]
    if unknown := [name for name in names if name not in known]:
        raise UsageError(f"there is no study {unknown[0]!r}. Choose from {', '.join(known)}.")
    texts: dict[str, str] = {}
    with open_source(home) as source:
        for name in names or known:
            if "csv" in formats:
                texts |= _csv_files(source, name, studies.get(name))
            if "latex" in formats and name in studies:
                texts |= _latex_files(source, studies[name])
    if not texts:
        raise UsageError(f"{next(iter(names))} is a list and no journal table: export it as CSV")
    return [_write(folder / name, text) for name, text in texts.items()]


def _csv_files(source: Source, name: str, study: Study | None) -> Iterator[tuple[str, str]]:
    if study is None:
        yield f"{name}.csv", _csv(source.study_table(name).sort("paper", "position"))
        return
    cells = source.study_table(name)
    for exhibit in study.exhibits:
        rows = cells.filter(exhibit=exhibit.name).sort("sample", "position")
        yield f"{name}/{slug(exhibit.name)}.csv", _csv(rows)


def _csv(rows: pl.DataFrame) -> str:
    return rows.with_columns(pl.selectors.string().str.replace(_FORMULA, "'$1")).write_csv()


def _latex_files(source: Source, study: Study) -> Iterator[tuple[str, str]]:
    cells = source.study_table(study.name)
    for exhibit in study.exhibits:
        for sample, rows in split(cells.filter(exhibit=exhibit.name), "sample").items():
            heading = f"% From vixhouse, published {source.published_at} UTC. Needs booktabs and graphicx.\n"
            tables = _latex_tables(study, exhibit, rows, source.is_simulated)
            yield f"{study.name}/{slug(exhibit.name)}-{sample}.tex", heading + "\n".join(tables)


def _latex_tables(study: Study, exhibit: Exhibit, rows: pl.DataFrame, is_simulated: bool) -> Iterator[str]:
    sample = rows["sample"][0]
    mark, notice = ("SIMULATED DATA. ", [SIMULATED_NOTICE]) if is_simulated else ("", [])
    for (variant, panel), cells in rows.partition_by("variant", "panel", as_dict=True).items():
        table = journal_table(cells)
        scope = ", ".join(filter(None, (SAMPLES[sample].lower(), variant, panel)))
        # A sign can be all that tells two panels apart.
        words = f"{study.name} {exhibit.name} {sample} {variant} {panel}".replace("+", " plus ")
        notes = [*notice, exhibit.note, *table.notes]
        yield latex_table(replace(table, notes=notes), f"{mark}{exhibit.title} ({scope})", slug(words))


def _write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_path(path.parent) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
        move_into_place(draft, path)
    return path
