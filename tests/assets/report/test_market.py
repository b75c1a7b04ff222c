import random
import re
from datetime import date, timedelta

import duckdb
import polars as pl
import pytest
from scipy.stats import percentileofscore

from analytics.valuation.verdict import score_in_words
from assets.marts.pricing.methods import BY_NAME
from assets.report._contracts import Contracts
from assets.report.charts import Line, chart
from assets.report.site import write_site
from assets.report.source import open_source
from assets.studies.track_record.table import JUDGED
from assets.studies.track_record.verdict import EARNED
from tests.assets.report.made_up import DAY, contract_rows, copy_of, page_text, published_home


def first_page(folder, *contracts):
    home = published_home(folder, contract_rows(*contracts))
    write_site(home)
    return page_text(home)


def valued(gap, verdict, **more):
    return {"future": 20 + gap, "model_free_future": 20.0, "gap": gap, "verdict": verdict} | more


def test_only_a_gap_beyond_the_margin_is_called_anything(tmp_path):
    text = first_page(
        tmp_path,
        valued(0.5, "above", usual_gap=0.45, verdict_against_usual="in line"),
        valued(-3.0, "in line", days_to_expiry=43, model_free_future_se=2.0, method="surface+vvix"),
    )
    assert (
        "Mar 2024 is above it; the other is in line. The gap of Mar 2024 is +0.50 ± 0.20 points, or +$500"
        in text
    )
    assert "That is no more than usual." in text
    assert "Mar 2024 15 20.50 20.00 +0.50 ±0.20 above +0.45 in line surface" in text
    assert "Apr 2024 43 17.00 20.00 −3.00 ±4.00 in line surface+vvix" in text
    assert "Track record of the gap, by surface and surface+vvix. Too few earlier" in text
    assert "$3,000" not in text
    assert not re.search(r"\b(rich|cheap)", text)
    assert "Above is no advice to sell" in text


def test_the_score_leads_and_each_price_says_how_far_off_it_usually_is(tmp_path):
    score = {"gap_score_method": "indices", "usual_gap": 0.1, "usual_miss": 0.44}
    text = first_page(
        tmp_path,
        valued(
            0.1, "in line", gap_score=0.3, gap_in_words=score_in_words(61.9, 250), contract_rank=1, **score
        ),
        valued(
            -0.1, "in line", gap_score=-2.4, gap_in_words=score_in_words(1.2, 250), days_to_expiry=43, **score
        ),
    )
    assert (
        "value? On 5 March 2024, against its upper bound from the published indices, Mar 2024 is dearer than "
        "on 61% of the past year's days. The most unusual is Apr 2024, cheaper than on 98% of"
    ) in text
    assert "drifts upward as it nears expiry" in text
    assert "in line +0.10 surface 0.44" in text


def test_a_future_beyond_a_bound_is_never_inside(tmp_path):
    text = first_page(
        tmp_path, {"future": 22.28, "lower_bound": 24.91, "fair_value_se": 1.5, "upper_bound": 26.0}
    )
    assert "24.91 ±3.00 22.28 26.00 ±0.20 2.63 below the model's lower bound, within its margin" in text


def test_a_gap_inside_the_options_spreads_gets_no_dollars(tmp_path):
    quoted = {"bound_bid": 18.0, "bound_ask": 25.0, "is_above_bound_ask": False, "is_below_bound_bid": False}
    text = first_page(tmp_path, valued(3.0, "above", upper_bound=24.0, **quoted))
    assert "No clear gap is left after the options' spreads. Such a gap may be the usual one" in text
    assert "$3,000" not in text


@pytest.mark.parametrize(
    ("expiry", "method", "is_told"),
    [
        (date(2024, 6, 18), "surface", True),  # Juneteenth and the Fourth of July
        (date(2024, 6, 18), "indices", False),
        (date(2024, 8, 21), "surface", False),  # Labor Day alone
    ],
)
def test_a_gap_that_holidays_may_explain_says_so(tmp_path, expiry, method, is_told):
    source = BY_NAME[method].source.name
    text = first_page(
        tmp_path,
        valued(3.0, "above", days_to_expiry=(expiry - DAY).days, method=method, upper_bound_source=source),
    )
    assert (f"The gap of {expiry:%b %Y} may come in part from the calendar" in text) == is_told


def test_a_word_that_the_record_has_earned_is_used_on_its_side_only(tmp_path):
    record = {"signal": "verdict", "source": "surface", "side": "sell", "horizon": JUDGED, "period": "all"}
    rows = contract_rows(valued(0.5, "above"), valued(-0.5, "below", days_to_expiry=43))
    home = published_home(
        tmp_path, rows | {"studies.track_record": [record | {"trades": 99, "verdict": EARNED}]}
    )
    write_site(home)
    assert "+0.50 ±0.20 above: rich surface" in page_text(home)
    assert "−0.50 ±0.20 below surface" in page_text(home)


def test_a_doubtful_input_is_named_and_nothing_is_judged(tmp_path):
    text = first_page(tmp_path, valued(5.0, None, upper_bound=21.0, status="doubtful input: SPX chain"))
    assert "Mar 2024 is not judged (doubtful input: SPX chain)" in text
    assert "+5.00 ±0.20 in doubt" in text
    assert "above the upper bound" not in text


def test_the_chart_has_a_band_of_two_errors():
    line = Line("Price", pl.Series([10, 40]), pl.Series([20.0, 21.0]), margin=pl.Series([0.5, 1.0]))
    band, _ = chart("", [line], "", "").figure["data"]
    assert (band["x"], band["y"]) == ([10, 40, 40, 10], [20.5, 22, 20, 19.5])


def test_each_figure_names_its_own_day(tmp_path):
    old = valued(1.0, "above", trade_date=date(2023, 10, 3))
    text = first_page(
        tmp_path, old, {"future": 15.0, "fair_value": 14.0, "mispricing": 1.0, "verdict": "above"}
    )
    assert "Against the fair value of 5 March 2024" in text
    assert "Against the model-free price of 3 October 2023" in text


def test_broken_bounds_are_named_and_sized(tmp_path):
    quoted = {"is_above_bound_ask": False, "is_below_bound_bid": False}
    bounds = quoted | {"bound_bid": 18.0, "upper_bound": 20.0, "bound_ask": 21.0}
    text = first_page(
        tmp_path,
        bounds | {"future": 21.5},
        bounds | {"future": 20.19, "days_to_expiry": 43},
        bounds | {"future": 17.0, "days_to_expiry": 78},
    )
    assert "Mar 2024 is above the ask bound; May 2024 is below the bid bound." in text
    assert "0.50 above the ask bound; 1.50 above the upper bound" in text
    assert (
        "43 18.00 ±0.20 20.19 20.00 ±0.20 21.00 ±0.20 0.19 above the upper bound, within its margin" in text
    )


def test_an_estimate_from_the_indices_is_not_called_broken(tmp_path):
    text = first_page(
        tmp_path, {"future": 21.0, "upper_bound": 20.0, "upper_bound_source": "indices", "mispricing": 0.2}
    )
    assert "give only estimates of the bounds" in text
    assert "1.00 above the estimate of the upper bound" in text


def test_a_verdict_covers_only_the_contracts_that_have_the_figure(tmp_path):
    bounded = {"future": 19.0, "upper_bound": 20.0, "mispricing": 0.1, "verdict": "in line"}
    text = first_page(
        tmp_path,
        bounded | {"upper_bound_source": "vin_vif"},
        bounded | {"upper_bound_source": "indices", "days_to_expiry": 43},
        {"future": 25.0, "days_to_expiry": 78},
    )
    assert "Mar 2024 and Apr 2024 are in line" in text
    assert (
        "by VIN and VIF, Mar 2024 is inside the arbitrage bounds, or in line with them. For the other" in text
    )
    assert "estimates of the bounds: Apr 2024 is below them" in text


def test_a_breach_inside_the_spreads_is_no_gain(tmp_path):
    quoted = {"is_above_bound_ask": False, "upper_bound": 20.0, "bound_ask": 21.0}
    text = first_page(tmp_path, quoted | {"future": 20.5, "violates_upper_bound": True})
    assert "at mid prices: for Mar 2024, no clear breach is left at the options' asks" in text


def test_a_day_with_a_chain_and_no_futures(tmp_path):
    later = DAY + timedelta(days=2)
    rows = contract_rows(
        {"future": 20.0},
        {"future": None, "days_to_expiry": 43, "is_suspect": True},
        {"trade_date": later, "days_to_expiry": 13, "future": None, "upper_bound": 21.0},
    )
    home = published_home(tmp_path, rows | {"marts.term_structure_daily": [{"trade_date": DAY}]})
    write_site(home, later)
    text = page_text(home)
    assert "the last day with futures prices up to 7 March 2024" in text
    assert "The SPX chain of 7 March 2024 is newer than the futures" in text
    assert "leaves out 1 suspect settlement price" in text
    assert "not loaded" not in text
    assert "Data after 7 March 2024 is left out" in page_text(home, "history")


def test_stale_data_is_counted_in_trading_days(tmp_path):
    home = published_home(tmp_path, contract_rows({"future": 20.0}))
    # From Tuesday 5 March to the Monday after Good Friday.
    write_site(home, date(2024, 4, 1))
    assert "VIX futures 5 Mar 2024 5 Mar 2024 1 18 trading days behind" in page_text(home)


def test_a_spread_in_points_is_close_to_the_difference_of_the_roots(tmp_path):
    strip = {"future": 20.0, "upper_bound": 20.0, "spread_spx": 0.205**2 - 0.195**2}
    assert "was 1.00 points wide ($1,000)" in first_page(tmp_path, strip)


def test_percentiles_agree_with_scipy_on_earlier_peers(tmp_path):
    draw = random.Random(1)
    history = [
        {
            "trade_date": DAY + timedelta(days=offset),
            "days_to_expiry": draw.randint(1, 40) if offset else 15,
            "upper_bound_source": draw.choice(["chains", "indices"]) if offset else "chains",
            "future": 20.0,
            "mispricing": draw.randint(-5, 5) / 10,
        }
        for offset in range(-400, 50)
    ]
    peers = [
        row["mispricing"]
        for row in history[:400]
        if 8 <= row["days_to_expiry"] <= 22 and row["upper_bound_source"] == "chains"
    ]
    with open_source(published_home(tmp_path, contract_rows(*history))) as source:
        contracts = Contracts.read(source)
    today, early = (contracts.rows.row(index, named=True) for index in (400, 20))
    expected = percentileofscore(peers, today["mispricing"], kind="mean")
    assert contracts.percentile(today, "mispricing", "upper_bound_source") == pytest.approx(
        (expected, len(peers))
    )
    assert contracts.percentile(early, "mispricing", "upper_bound_source")[0] is None


def test_later_data_changes_nothing_on_a_dated_page(real, tmp_path):
    day = date(2023, 10, 27)
    whole, cut = (copy_of(real.published(), tmp_path / name) for name in ("whole", "cut"))
    with duckdb.connect(cut.database) as db:
        dated = """select distinct schema_name || '.' || table_name from duckdb_columns()
            semi join duckdb_tables() using (table_oid) where column_name = 'trade_date'"""
        for (table,) in db.sql(dated).fetchall():
            db.execute(f"delete from {table} where trade_date > ?", [day])
        db.execute("delete from meta.checks; update meta.warehouse set published_at = '2023-10-27'")
        db.execute("update marts.futures_daily set realized_settlement = null, realized_variance = null")
        # The stored track record is of all days, and only a later row tells the report to work it out anew.
        db.execute("insert into marts.futures_daily (trade_date) values ('2030-01-02')")
    for home in (whole, cut):
        write_site(home, day)
    for page in ("index.html", "market.html", "history.html"):
        assert (whole.report / page).read_text() == (cut.report / page).read_text()
    text = page_text(whole)
    assert "VIX futures on Friday 27 October 2023" in text
    # Stale quotes put June's bound by Cboe's formula below the future.
    assert re.search(r"Jun 2024 235 [\d. ±]+ 22.32 2[345]\.\d\d ±[\d. ±]+ (inside|below the model)", text)
    assert "also what came after 27 October 2023" in page_text(whole, "asensio")
