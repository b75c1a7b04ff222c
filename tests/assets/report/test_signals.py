import json

import polars as pl
import pytest

from assets.report.records import Records
from assets.report.site import write_site
from assets.report.source import open_source
from assets.studies import premium
from assets.studies.track_record import MODEL
from tests.assets.report.made_up import page_text, published_home
from tests.assets.studies.cells import inputs_of
from tests.assets.studies.signal_market import DAYS, NOISE, REGIME, market

GAP = "fair_value_ar1"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The gap foresees the drift when it comes from chains, as in the first five years, and then is wrong."""
    tables = market(NOISE - 0.1 * REGIME, REGIME)
    is_early = pl.col("trade_date") < DAYS[1250]
    tables["marts.fair_value_daily"] = tables["marts.futures_daily"].with_columns(
        estimator=pl.lit("ar1"),
        mispricing=pl.when(is_early).then("premium").otherwise(-pl.col("premium")),
        upper_bound_source=pl.when(is_early).then(pl.lit("chains")).otherwise(pl.lit("indices")),
    )
    tables["marts.term_structure_daily"] = tables["marts.term_structure_daily"].with_columns(-pl.col("basis"))
    tables = {name: rows.with_columns(status=pl.lit("ok")) for name, rows in tables.items()}
    for model in (MODEL, premium.MODEL):
        tables |= model.run(inputs_of(model, tables))
    return published_home(
        tmp_path_factory.mktemp("signals"), {n: rows.to_dicts() for n, rows in tables.items()}
    )


def read(home, day=None):
    with open_source(home, day) as source:
        return Records.read(source, [GAP])


def test_a_word_is_earned_by_one_kind_of_data_and_lent_to_no_other(home):
    records = read(home)
    assert [records.word(GAP, gap, "chains") for gap in (1, -1, 0, None)] == ["rich", "cheap", None, None]
    assert records.word(GAP, 1, "indices") is records.word(GAP, 1, "vin_vif") is None
    assert "Too few earlier signals from this kind of data" in records.sentence(GAP, "vin_vif")


def test_a_losing_record_says_so_with_its_costs_and_its_yardstick(home):
    records = read(home)
    row, text = records.row("basis"), records.sentence("basis")
    assert f"lost {-row['profit']:.2f} points a trade" in text
    assert "from 2019 to 2024" in text and "costs of 0.05" in text and "Always selling" in text
    summary = json.loads(json.dumps(records.summary("basis")))
    assert (summary["periods"]["all"]["profit"], summary["earned_words"]) == (row["profit"], [])


def test_a_past_day_knows_only_the_trades_that_had_ended(home):
    early = read(home, DAYS[300])
    assert early.row(GAP, horizon="5 days")["last_date"] == DAYS[300 - 5 - 1]
    assert early.word(GAP, 1, "chains") is None
    assert early.summary(GAP, "chains")["periods"] == {}


def test_the_days_premium_is_shown_with_any_doubt_about_it(tmp_path):
    day = {"trade_date": DAYS[0], "vix": 15.0, "status": "doubtful input: VIX"}
    contract = {"expiry_date": DAYS[10], "is_monthly": True, "future": 16.0, "premium": -0.4}
    rows = {"marts.premium_daily": [day | contract], "marts.variance_premium_daily": [day]}
    home = published_home(tmp_path, rows)
    write_site(home)
    text = page_text(home, "signals")
    assert "Jan 2019 stood 0.40 points below a forecast" in text
    assert "Doubtful input: VIX." in text


def test_the_page_names_what_passed_and_what_has_no_record(home):
    write_site(home)
    text = page_text(home, "signals")
    passed = text.partition("with a record")[2].partition("always selling")[0]
    assert "VIX premium" in passed and "Basis" not in passed
    assert "too few trades for a record of" in text
    assert "Not earned: it made no money." in text
    assert "the slope factor clearly beat the mean of past returns" in text
