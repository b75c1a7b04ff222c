"""Lays a study's cells out as a journal would, for the site and for LaTeX alike."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import polars as pl

from assets.columns import OK
from assets.report.blocks import Cell, Grid, Row
from assets.report.words import fixed, sentence, short_day, significant

SAMPLES = {
    "paper": "The paper's sample",
    "since": "The years since",
    "all": "All data",
    "custom": "Your dates",
    "model": "No market data",
}
_STARS = {0.01: "***", 0.05: "**", 0.1: "*"}
_STARS_NOTE = "*, ** and *** mark p below 0.10, 0.05 and 0.01."
_MOST_PLACES_NAMED = 6

_Result = dict[str, Any]


def split(rows: pl.DataFrame, column: str) -> dict[str, pl.DataFrame]:
    """The rows of each label, in the order in which the labels first appear."""
    return {label: part for (label,), part in rows.partition_by(column, as_dict=True).items()}


def has_results(cells: pl.DataFrame) -> bool:
    return bool((cells["status"] == OK).any())


def journal_table(cells: pl.DataFrame, title: str = "") -> Grid:
    """One panel on one sample. Without any result it has no rows, and its notes say why."""
    results = cells.filter(status=OK).rows(named=True)
    if not results:
        return Grid([], [], title, reasons(cells))
    by_row, by_column = _grouped(results, "row_label"), _grouped(results, "column_label")
    by_row, by_column = _merged(by_row, by_column, "row_label"), _merged(by_column, by_row, "column_label")
    # A count or a rank is shown without decimals, but not a statistic that happens to be whole.
    whole_rows, whole_columns = _whole(by_row), _whole(by_column)
    beside, beneath = _statistics(by_row, by_column)
    rows = []
    for label, line in by_row.items():
        placed = [next((r for r in line if r["column_label"] == column), None) for column in by_column]
        estimates = [
            _estimate(r, label in whole_rows or r["column_label"] in whole_columns) if r else Cell()
            for r in placed
        ]
        rows.append(Row([Cell(label), *estimates, *(Cell(values[label]) for values in beside.values())]))
        errors = [Cell(_uncertainty(r) if r else "") for r in placed]
        if any(cell.text for cell in errors):
            rows.append(Row([Cell(), *errors, *(Cell() for _ in beside)], "under"))
    for index, (name, values) in enumerate(beneath.items()):
        summary = [Cell(name), *map(Cell, values.values()), *(Cell() for _ in beside)]
        rows.append(Row(summary, "" if index else "rule"))
    return Grid(["", *by_column, *beside], rows, title, [*_legend(results), *reasons(cells)])


def reasons(cells: pl.DataFrame) -> list[str]:
    """Why cells are missing: each reason once, with the places that it applies to."""
    notes = []
    for status, failed in split(cells.filter(pl.col("status") != OK), "status").items():
        labels = failed.select("row_label", "column_label").unique(maintain_order=True).rows()
        places = [", ".join(filter(None, pair)) for pair in labels if any(pair)]
        where = "; ".join(places) if len(places) <= _MOST_PLACES_NAMED else f"{len(places)} places"
        notes.append(
            f"No result for {where}: {status}." if places and has_results(cells) else sentence(status)
        )
    return notes


def _grouped(results: Iterable[_Result], key: str) -> dict[str, list[_Result]]:
    groups: dict[str, list[_Result]] = {}
    for result in results:
        groups.setdefault(result[key], []).append(result)
    return groups


def _merged(
    groups: dict[str, list[_Result]], across: dict[str, list[_Result]], key: str
) -> dict[str, list[_Result]]:
    """Orders the groups, so that a term that only a later column has still precedes its last rows."""
    order: list[str] = []
    for results in across.values():
        place = len(order)
        for label in (result[key] for result in reversed(results)):
            if label in order:
                place = order.index(label)
            else:
                order.insert(place, label)
    return {label: groups[label] for label in order}


def _whole(groups: dict[str, list[_Result]]) -> set[str]:
    return {
        label
        for label, results in groups.items()
        if all(r["std_error"] is None and float(r["estimate"] or 0).is_integer() for r in results)
    }


def _estimate(result: _Result, is_whole: bool) -> Cell:
    value, p_value = result["estimate"], result["p_value"]
    if value is None:
        return Cell()
    stars = next((s for level, s in _STARS.items() if p_value is not None and p_value < level), "")
    details = {"t": result["t_stat"], "p": p_value, "R²": result["r_squared"]}
    hints = [f"{name} = {significant(number)}" for name, number in details.items() if number is not None]
    hints += [f"N = {result['n_obs']:,}"] if result["n_obs"] is not None else []
    return Cell((fixed(value, 0) if is_whole else significant(value)) + stars, hint=", ".join(hints))


def _uncertainty(result: _Result) -> str:
    if result["std_error"] is not None:
        return f"({significant(result['std_error'])})"
    return "" if result["p_value"] is None else f"[{fixed(result['p_value'], 3)}]"


def _statistics(
    by_row: dict[str, list[_Result]], by_column: dict[str, list[_Result]]
) -> tuple[dict[str, dict[str, str]], dict[str, dict[str, str]]]:
    """R² and N, beside the rows if each row has its own, and otherwise beneath the columns."""
    beside: dict[str, dict[str, str]] = {}
    beneath: dict[str, dict[str, str]] = {}
    for name, field, decimals in (("R²", "r_squared", 3), ("N", "n_obs", 0)):
        of_rows, of_columns = (
            {label: sorted({r[field] for r in results} - {None}) for label, results in groups.items()}
            for groups in (by_row, by_column)
        )
        if any(of_columns.values()):
            is_beside = max(map(len, of_rows.values())) < max(map(len, of_columns.values()))
            chosen = of_rows if is_beside else of_columns
            spans = {
                label: _span(values, lambda v, d=decimals: fixed(v, d)) for label, values in chosen.items()
            }
            (beside if is_beside else beneath)[name] = spans
    return beside, beneath


def _span(ordered: Sequence[Any], show: Callable[..., str]) -> str:
    return " to ".join(dict.fromkeys(show(value) for value in (*ordered[:1], *ordered[-1:])))


def _legend(results: Sequence[_Result]) -> list[str]:
    days = sorted({r[end] for r in results for end in ("sample_start", "sample_end")} - {None})
    tested = [r for r in results if r["p_value"] is not None]
    parts = {
        f"Data: {_span(days, short_day)}.": days,
        "Standard errors in parentheses.": any(r["std_error"] is not None for r in results),
        "p-values in brackets.": any(r["std_error"] is None for r in tested),
        _STARS_NOTE: tested,
    }
    legend = " ".join(text for text, applies in parts.items() if applies)
    return [legend] if legend else []
