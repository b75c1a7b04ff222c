import polars as pl
import pytest
from polars.testing import assert_frame_equal

from assets.model import Inputs
from orchestration.loader.registry import all_models

INDICES = ["VIX", "VVIX", "SPX", "VIN", "VIF"]


@pytest.mark.parametrize(
    "name",
    [
        "marts.vol_indices_daily",
        "studies.asensio",
        "studies.daigler",
        "studies.huelsbusch",
        "studies.ranking",
    ],
)
def test_a_placeholder_for_a_missing_close_counts_as_no_row(simulated, name):
    model = all_models()[name]
    tables = dict(simulated.inputs(model).tables)
    series = tables["staging.series"]
    is_missing = pl.col("series").is_in(INDICES) & (pl.col("trade_date").dt.day() == 17)
    placeholder = pl.when(pl.col("trade_date").dt.month() % 2 == 0).then(0).otherwise(-999)
    filled = series.with_columns(value=pl.when(is_missing).then(placeholder).otherwise("value"))
    assert series.filter(is_missing).height > 10
    with_placeholders, without = (
        model.run(Inputs(tables | {"staging.series": rows}))[name]
        for rows in (filled, series.filter(~is_missing))
    )
    assert_frame_equal(with_placeholders, without)
