"""Sets each printed number beside the cell that it names."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from operator import itemgetter
from typing import Any

import polars as pl

from assets.columns import OK
from assets.studies._scoreboard.published import Printed
from assets.studies._scoreboard.rule import DIFFERS, NEEDS_DATA, NOT_COMPARABLE, REPRODUCED, verdict_of
from assets.studies.framework.results import LEAST_COVERAGE
from assets.studies.framework.tables import CELL_KEY

NO_SUCH_CELL = "the study wrote no such number from the data loaded"
_SIMULATED = "the data is simulated, and says nothing about the real market"
_FIELD_NAMES = {
    "std_error": "standard error",
    "t_stat": "t",
    "p_value": "p",
    "n_obs": "N",
    "r_squared": "R²",
}

_LABELS = itemgetter(*CELL_KEY[1:])

_Cell = dict[str, Any]
_Labels = tuple[str, ...]


class PaperCells:
    """The cells of all the studies of one paper."""

    def __init__(self, results: Mapping[str, pl.DataFrame]) -> None:
        self._own: dict[_Labels, _Cell] = {}
        self._since: dict[_Labels, _Cell] = {}
        for study, cells in results.items():
            wanted = cells.filter(pl.col("sample").is_in(["paper", "model", "since"]))
            for cell in wanted.with_columns(study=pl.lit(study)).iter_rows(named=True):
                kept = self._since if cell["sample"] == "since" else self._own
                kept[_LABELS(cell)] = cell
        self._reasons = {
            labels: (labels.count(""), place, cell)
            for place, (labels, cell) in enumerate(self._own.items())
            if cell["status"] != OK
        }
        self._computed_panels = {labels[:3] for labels in self._own if labels not in self._reasons}

    def find(self, labels: _Labels) -> _Cell | None:
        """The cell, or else the narrowest row that says why it is missing."""
        if labels in self._own:
            return self._own[labels]
        # A reason given for another panel cannot excuse a gap in a panel that was computed.
        exact = 3 if labels[:3] in self._computed_panels else 1
        choices = [(label,) if place < exact else (label, "") for place, label in enumerate(labels)]
        reasons = [self._reasons[given] for given in product(*choices) if given in self._reasons]
        return min(reasons, key=lambda found: found[:2])[2] if reasons else None

    def since(self, printed: Printed) -> float | None:
        cell = self._since.get(printed.labels)
        return cell[printed.field] if cell and cell["status"] == OK else None


def score(printed: Printed, cells: PaperCells, is_simulated: bool) -> dict[str, Any]:
    """A row of the scoreboard, but for its key. A reading found by comparing is scored beside the stated."""
    stated = _score(printed, cells, is_simulated)
    if printed.reading == printed.variant != "" and stated["verdict"] != NEEDS_DATA:
        without = {"verdict_as_stated": NOT_COMPARABLE, "computed_as_stated": None}
    else:
        without = {"verdict_as_stated": stated["verdict"], "computed_as_stated": stated["computed"]}
    read = (
        _score(replace(printed, variant=printed.reading), cells, is_simulated) if printed.reading else stated
    )
    return read | without | {"is_found_by_comparing": bool(printed.reading)}


def _score(printed: Printed, cells: PaperCells, is_simulated: bool) -> dict[str, Any]:
    cell = cells.find(printed.labels) or {}
    is_withheld = is_simulated and cell.get("sample") != "model"
    computed = cell[printed.field] if cell.get("status") == OK and not is_withheld else None
    verdict, note = _judge(printed, cell, computed, is_withheld)
    parts = (*printed.labels[1:], _FIELD_NAMES.get(printed.field))
    return dict(zip(CELL_KEY[1:], printed.labels, strict=True)) | {
        "statistic": ", ".join(part for part in parts if part),
        "published": printed.number,
        "computed": computed,
        "verdict": verdict,
        "note": note,
        "computed_since": None if is_simulated else cells.since(printed),
        "published_text": printed.published,
        "published_std_error": float(printed.published_std_error) if printed.published_std_error else None,
        "field": printed.field,
        "study": cell.get("study"),
        "sample": cell.get("sample"),
        "coverage": None if is_withheld else cell.get("coverage"),
    }


def _judge(printed: Printed, cell: _Cell, computed: float | None, is_withheld: bool) -> tuple[str, str]:
    needs = f"; needs {cell['needs']}" if cell else ""
    if is_withheld:
        return NEEDS_DATA, _SIMULATED + needs
    if cell and cell["status"] != OK:
        return NEEDS_DATA, cell["status"] + ("" if "needs" in cell["status"] else needs)
    if computed is None:
        return NEEDS_DATA, NO_SUCH_CELL + needs
    if cell["coverage"] is not None and cell["coverage"] < LEAST_COVERAGE:
        return NEEDS_DATA, f"only {int(100 * cell['coverage'])}% of the sample's months have data{needs}"
    if printed.doubt:
        return NOT_COMPARABLE, printed.doubt
    # A printed standard error belongs to the estimate, and excuses nothing else.
    error = printed.published_std_error if printed.field == "estimate" else ""
    verdict = verdict_of(printed.published, computed, error)
    if verdict == REPRODUCED:
        return verdict, ""
    return verdict, printed.cause or ("cause not found" if verdict == DIFFERS else "")
