from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from assets.model import Inputs
from orchestration.loader.registry import all_models

DATES = ("bar_time", "trade_date", "first_date", "report_date")


def marts_known_on(warehouse, last_day):
    """Staging and the marts, from the raw rows up to that day."""
    tables = {}
    for model in all_models().values():
        layer = model.tables[0].layer
        if layer == "raw":
            for table in model.tables:
                day = next((name for name in DATES if name in table.schema), None)
                tables[table.name] = warehouse[table.name].filter(
                    pl.col(day).dt.date() <= last_day if day else True
                )
        elif layer != "studies":
            tables |= model.run(Inputs(tables))
    return {name: rows for name, rows in tables.items() if name.startswith("marts.")}


def assert_no_look_ahead(warehouse, last_day):
    compared = 0
    for name, rows in marts_known_on(warehouse, last_day).items():
        day = next(name for name in DATES if name in rows.columns)
        earlier = [
            frame.filter(pl.col(day) <= last_day).select(pl.exclude("^realized_.*$"))
            for frame in (rows, warehouse[name])
        ]
        assert_frame_equal(*earlier, rel_tol=1e-12, abs_tol=1e-14)
        compared += earlier[0].height
    assert compared > 10_000


# A Tuesday before a holiday Wednesday, and the day of a false settle that only later prices would give away.
@pytest.mark.parametrize("last_day", [date(2007, 7, 3), date(2008, 10, 30)])
def test_cutting_off_real_data_changes_no_earlier_row(real, last_day):
    assert_no_look_ahead(real, last_day)


def test_cutting_off_chains_changes_no_earlier_row(simulated):
    assert_no_look_ahead(simulated, date(2021, 2, 9))
