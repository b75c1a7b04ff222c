from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from analytics.calendars import options_days
from assets.marts.options.chain_contracts import CONTRACT_KEY, listed_contracts
from assets.marts.pricing.method import ConvexityOptions, Market
from assets.marts.pricing.methods.indices import FROM_INDICES
from assets.model import Inputs
from tests.assets.marts.option_market import MONTHLY, series_of

DAYS = options_days(date(2023, 1, 3), date(2023, 6, 30))
EXPIRIES = pl.DataFrame({"expiry_date": MONTHLY})
FLAT = {"VIX": 20, "VIX3M": 20, "VIX6M": 20, "VVIX": 90}


def futures_with(move):
    """Each day every contract moves by `move(rank)` times one shock."""
    days = pl.DataFrame({"trade_date": DAYS})
    shocks = days.with_columns(shock=np.random.default_rng(0).normal(0, 0.03, len(DAYS)))
    nothing = pl.DataFrame(schema=dict.fromkeys(CONTRACT_KEY, pl.Date))
    rows = listed_contracts(days, nothing, EXPIRIES).join(shocks, on="trade_date").sort(CONTRACT_KEY)
    path = (pl.col("shock") * move(pl.col("contract_rank"))).cum_sum().over("expiry_date")
    return rows.with_columns(settle=20 * path.exp(), days_missing_before=0)


def rows_of(futures, day=DAYS[-1], **closes):
    return rows_from(series_of(day, **closes), futures)


def rows_from(series, futures):
    tables = dict(zip(FROM_INDICES.tables, (series, futures, EXPIRIES), strict=True))
    return FROM_INDICES.rows(Market(Inputs(tables), ConvexityOptions())).sort("expiry_date")


@pytest.mark.parametrize("power", [1.0, 0.6])
def test_the_correction_grows_as_the_variance_of_the_futures_did(power):
    rows = rows_of(futures_with(lambda rank: (rank**power - (rank - 1) ** power).sqrt()), **FLAT).head(5)
    log_variance = 0.9**2 * 30 / 365 * (rows["days_to_expiry"].to_numpy() / 30) ** power
    share = rows["convexity_correction"] / rows["forward_variance"]
    assert share.to_numpy() == pytest.approx(1 - np.exp(-log_variance))


def test_a_spike_of_vvix_fades_beyond_thirty_days_at_the_speed_of_its_past():
    days = options_days(date(2020, 1, 2), DAYS[-2])
    memory = 0.9
    logs = lfilter([1], [1, -memory], np.random.default_rng(1).normal(0, 0.03, len(days)))
    past = (
        series_of(DAYS[0], VVIX=0)
        .drop("trade_date", "value")
        .join(pl.DataFrame({"trade_date": days, "value": 90 * np.exp(logs)}), how="cross")
    )
    series = pl.concat([past, series_of(DAYS[-1], **FLAT | {"VVIX": 180})], how="diagonal")
    rows = rows_from(series, futures_with(lambda rank: rank**0)).head(5)
    left = rows["days_to_expiry"].to_numpy()
    vvix_squared = (
        -np.log1p(-(rows["convexity_correction"] / rows["forward_variance"]).to_numpy()) * 365 / left
    )
    path = memory ** (np.arange(0.5, 200) * 252 / 365)
    kept = np.array([path[: max(days, 30)].mean() for days in left]) / path[:30].mean()
    assert vvix_squared == pytest.approx(0.9**2 + kept * (1.8**2 - 0.9**2), rel=0.04)
    assert vvix_squared[0] == pytest.approx(1.8**2)


def test_real_prices_are_near_the_futures_also_when_vvix_is_high(real):
    vvix = real["staging.series"].filter(series="VVIX").select("trade_date", "value")
    rows = real["marts.convexity_daily"].filter("is_monthly", method="indices").join(vvix, on="trade_date")
    assert rows["model_free_error"].abs().mean() < 0.70
    assert rows.filter(pl.col("value") > 130)["model_free_error"].abs().mean() < 1.4


def test_the_days_own_settlements_do_not_enter():
    futures = futures_with(lambda rank: 1 / rank)
    moved = pl.when(trade_date=DAYS[-1]).then(30.0 + pl.col("contract_rank")).otherwise("settle")
    assert rows_of(futures, **FLAT).equals(rows_of(futures.with_columns(settle=moved), **FLAT))


def test_what_is_missing_is_named():
    futures = futures_with(lambda rank: 1 / rank)
    assert rows_of(futures, VIX=20, VVIX=90).is_empty()
    assert rows_of(futures, VIX=20, VIX3M=20)["why_no_correction"][0] == "no recent VVIX"
    assert "earlier days" in rows_of(futures, DAYS[30], **FLAT)["why_no_correction"][0]
    assert "reaches 30 days past" in rows_of(futures, **FLAT)["why_no_variance"][-1]
    second = rows_of(futures, **FLAT | {"VIX": 40}).row(1, named=True)
    assert second["forward_variance"] is None
    assert "from zero" in second["why_no_variance"]


def test_every_real_day_from_2008_has_a_front_price(real):
    front = real["marts.convexity_daily"].filter(method="indices", contract_rank=1)
    priced = front.drop_nulls(["model_free_future", "model_free_future_se"]).filter(
        pl.col("trade_date").dt.year() >= 2008
    )
    assert priced["trade_date"].to_list() == options_days(date(2008, 1, 2), date(2026, 8, 20))


def test_real_bounds_agree_with_vin_and_vif(real):
    bounds = real["marts.convexity_daily"].drop_nulls("upper_bound")
    rows = bounds.filter(method="indices").join(bounds.filter(method="vin_vif"), on=CONTRACT_KEY)
    rows = rows.with_columns(miss=(pl.col("upper_bound") - pl.col("upper_bound_right")).abs())
    with_vix3m = rows.filter(pl.col("trade_date") >= date(2009, 9, 18))
    assert with_vix3m.height > 1200
    assert with_vix3m["miss"].mean() < 0.4
    assert 0.9 < (rows["miss"] < 2 * rows["upper_bound_se"]).mean() < 0.99
