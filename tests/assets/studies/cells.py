"""Made-up inputs for a study, and its cells by their labels."""

import polars as pl

from assets.model import Inputs
from orchestration.loader.registry import all_tables


def inputs_of(model, tables=None):
    """The given frames, with NULL in the columns that they lack; every other input is empty."""
    declared, given = all_tables(), tables or {}
    empty = {name: declared[name].empty() for name in model.inputs}
    return Inputs(
        {
            name: declared[name].conform(pl.concat([frame, given.get(name, frame)], how="diagonal_relaxed"))
            for name, frame in empty.items()
        }
    )


def series_rows(days, **series):
    return pl.concat(
        pl.DataFrame({"trade_date": days, "value": values}).with_columns(
            series=pl.lit(name), is_options_day=True
        )
        for name, values in series.items()
    )


def cell(cells, exhibit, row, column, sample="paper", **labels):
    found = cells.filter(sample=sample, exhibit=exhibit, row_label=row, column_label=column, **labels)
    assert found.height == 1, found
    return found.row(0, named=True)
