from datetime import date

import numpy as np
import polars as pl
import pytest

from assets.studies.framework import StudyOptions
from assets.studies.premium import MODEL
from tests.assets.studies.cells import cell, inputs_of
from tests.assets.studies.signal_market import NOISE, REGIME, market

LATER, AT_ONCE = "entered a day later", "entered at the signal's close"


def run(tables, **options):
    cells = MODEL.run(inputs_of(MODEL, tables), StudyOptions(**options))[MODEL.name]
    assert not cells.select(MODEL.tables[0].key).is_duplicated().any()
    return cells


def found(cells, exhibit, horizon="1 day", variant=LATER, sample="all"):
    return cell(cells, exhibit, "slope factor", horizon, sample, variant=variant, panel="all years")


def test_a_planted_predictor_has_its_slope_and_its_r_squared():
    signal = np.random.default_rng(1).normal(size=len(NOISE))
    cells = run(market(NOISE - 0.1 * np.roll(signal, 2), signal))
    # Prices stay near 100, so a point is about a percent. The signal is 0.1² of a variance of 0.1² + 0.2².
    assert found(cells, "In sample")["estimate"] == pytest.approx(-0.1, rel=0.15)
    assert found(cells, "Out of sample")["estimate"] == pytest.approx(20, abs=5)
    assert found(cells, "Out of sample")["p_value"] < 0.001
    assert found(cells, "Out of sample", variant=AT_ONCE)["estimate"] < 0.5


def test_a_useless_predictor_gains_nothing_however_the_trades_overlap():
    cells = run(market(NOISE, REGIME))
    for horizon in ("1 day", "5 days", "21 days", "to expiry"):
        assert found(cells, "Out of sample", horizon)["estimate"] < 1
        clark_west = found(cells, "Clark-West", horizon)
        assert clark_west["estimate"] < 2 * clark_west["std_error"]


def test_later_data_changes_no_earlier_forecast():
    tables, end = market(NOISE - 0.1 * REGIME, REGIME), date(2022, 12, 30)
    cut = {name: rows.filter(pl.col("trade_date") <= date(2023, 3, 15)) for name, rows in tables.items()}
    known, whole = (run(given, end=end).filter(sample="custom") for given in (cut, tables))
    assert found(known, "Out of sample", "to expiry", sample="custom")["estimate"] > 0
    assert known.equals(whole)


def test_no_data_gives_reasons():
    cells = run({})
    assert cells.height == 5
    assert cells["status"].str.contains("; needs ").all()
