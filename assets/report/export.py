"""Writes the studies' tables as files: tidy CSV at full precision, and LaTeX in the report's layout."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from assets.connection import SIMULATED_NOTICE
from assets.errors import UsageError
from assets.files import move_into_place, scratch_path
from assets.home import Home
from assets.model import CUSTOM_SCHEMA
from assets.report._conclusions import METHOD
from assets.report._latex import latex_table
from assets.report._studies import Published, users_studies
from assets.report.blocks import Cell, Grid, Row
from assets.report.journal import SAMPLES, journal_table, split
from assets.report.source import open_source
from assets.report.words import significant, slug
from assets.studies.framework import Exhibit, Figure, Study, all_studies

_CLAIMS, _SPECIFICATIONS = "claims", "specifications"
_LISTS = ("replication", "conclusions")
# What a spreadsheet would run as a formula. A label such as "-1 day" is none.
_FORMULA = r"^(\s*(?:[=@]|[+-].*[(|!]|[+-][A-Za-z]))"


def export_studies(
    home: Home,
    folder: Path,
    names: Collection[str] = (),
    formats: Collection[str] = ("csv", "latex"),
    warn: Callable[[str], object] = print,
) -> list[Path]:
    """Every study, ours and the user's, or those named. Returns the files written."""
    ours = {study.name: study for study in all_studies()}
    if not home.database.exists():
        _refuse_unknown(names, [*ours, *_LISTS])
    texts: dict[str, str] = {}
    with open_source(home) as source:
        studies = {name: Published(source, study) for name, study in ours.items()}
        for users in users_studies(source):
            name = users.study.name
            studies[f"{CUSTOM_SCHEMA}.{name}" if name in (*ours, *_LISTS) else name] = users
        chosen = [name if name in studies else name.removeprefix(f"{CUSTOM_SCHEMA}.") for name in names]
        _refuse_unknown(chosen, [*studies, *_LISTS])
        for name in chosen or [*studies, *_LISTS]:
            if name in _LISTS:
                rows = source.study_table(name).sort("paper", "position")
                texts |= {f"{name}.csv": _csv(rows)} if "csv" in formats else {}
                continue
            for warning in studies[name].warnings():
                warn(f"{name}: {warning}")
            for kind, write in (("csv", _csv_files), ("latex", _latex_files)):
                texts |= (
                    {f"{name}/{file}": text for file, text in write(studies[name])} if kind in formats else {}
                )
    if not texts:
        raise UsageError(f"{next(iter(names))} is a list and no journal table: export it as CSV")
    return [_write(folder / name, text) for name, text in texts.items()]


def _refuse_unknown(names: Collection[str], known: list[str]) -> None:
    for name in (name for name in names if name not in known):
        raise UsageError(f"there is no study {name!r}. Choose from {', '.join(known)}.")


def _file_names(study: Study) -> dict[Exhibit | Figure, str]:
    """Two parts whose names differ only in signs or in another script each keep a file."""
    names: dict[Exhibit | Figure, str] = {}
    parts: list[Exhibit | Figure] = [*study.exhibits, *study.figures]
    for place, part in enumerate(parts, start=1):
        name = slug(part.name)
        names[part] = (
            name if name not in ("", _CLAIMS, _SPECIFICATIONS, *names.values()) else f"{name}_{place}"
        )
    return names


def _csv_files(published: Published) -> Iterator[tuple[str, str]]:
    study, names = published.study, _file_names(published.study)
    cells = published.cells.sort("sample", "position")
    for exhibit in study.exhibits:
        yield f"{names[exhibit]}.csv", _csv(cells.filter(exhibit=exhibit.name))
    if study.figures:
        points = published.points.sort("sample", "position")
        yield from (
            (f"{names[figure]}.csv", _csv(points.filter(figure=figure.name))) for figure in study.figures
        )
    if (conclusions := published.conclusions).height:
        yield f"{_CLAIMS}.csv", _csv(conclusions)
        yield f"{_SPECIFICATIONS}.csv", _csv(published.specifications)


def _csv(rows: pl.DataFrame) -> str:
    return rows.with_columns(pl.selectors.string().str.replace(_FORMULA, "'$1")).write_csv()


def _latex_files(published: Published) -> Iterator[tuple[str, str]]:
    study, source, cells = published.study, published.source, published.cells
    names = _file_names(study)
    heading = f"% From vixhouse, published {source.published_at} UTC. Needs booktabs and graphicx.\n"
    for exhibit in study.exhibits:
        for sample, rows in split(cells.filter(exhibit=exhibit.name), "sample").items():
            tables = _latex_tables(study, exhibit, rows, source.is_simulated)
            yield f"{names[exhibit]}-{sample}.tex", heading + "\n".join(tables)
    if (conclusions := published.conclusions).height:
        caption = f"{'SIMULATED DATA. ' * source.is_simulated}{study.title}: the claims"
        yield (
            f"{_CLAIMS}.tex",
            heading + latex_table(_verdicts(conclusions), caption, slug(f"{study.name} claims")),
        )


def _verdicts(conclusions: pl.DataFrame) -> Grid:
    """The claims are numbered and stand in the notes, since a cell does not wrap."""
    rows, notes = [], []
    for number, judged in enumerate(split(conclusions, "claim_name").values(), start=1):
        notes.append(f"({number}) {judged['claim'][0]}")
        for row in judged.iter_rows(named=True):
            estimate = "" if row["estimate"] is None else significant(row["estimate"])
            words = (row["verdict"], row["support"] if row["robustness"] else "")
            counts = (str(row[name]) for name in ("specifications", "agreeing", "contradicting"))
            rows.append(Row([*map(Cell, (f"({number})", SAMPLES[row["sample"]], estimate, *words, *counts))]))
    columns = ["Claim", "Sample", "Estimate", "Verdict", "Support", "Specifications", "Agree", "Contradict"]
    return Grid(columns, rows, notes=[*notes, METHOD])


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
