from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad

from analytics.calendars import options_days, scheduled_calendar
from assets.marts.pricing.gap_parts import MODELS, TABLE
from assets.model import Inputs
from tests.analytics.plain_strips import plain_black
from tests.assets.marts import option_market
from tests.assets.marts.option_market import MONTHLY
from tests.assets.marts.ou_market import failed_rules, table


def parts(*contracts):
    """The price is √(25² − 15²) = 20, and a fifth of the correction comes from far calls."""
    usual = {"trade_date": date(2024, 8, 1), "expiry_date": date(2024, 8, 21), "is_monthly": True}
    usual |= {"method": "surface", "underlying": "VIX", "root": "VIX", "status": "ok", "upper_bound": 25.0}
    usual |= {
        "model_free_future": 20.0,
        "model_free_future_se": 0.1,
        "implied_convexity": 0.0,
        "model_free_error": 0.0,
    }
    usual |= {"forward_variance": 0.0625, "forward_variance_bid": 0.0615, "forward_variance_ask": 0.0635}
    usual |= {
        "convexity_correction": 0.0225,
        "convexity_correction_bid": 0.02,
        "convexity_correction_ask": 0.025,
    }
    usual |= {"far_call_share": 0.2, "tail_share": 0.1}
    rows = pl.DataFrame([usual | {"parity_future": contract["future"]} | contract for contract in contracts])
    tables = {name: table(name, rows) for name in MODELS[0].inputs if name.startswith("marts.")}
    result = MODELS[0].run(Inputs(tables))[TABLE.name]
    assert failed_rules(TABLE, result) == {}
    return result


def test_each_part_by_hand():
    row = parts({"future": 23.0, "parity_future": 22.8}).row(0, named=True)
    without_far_calls = np.sqrt(625 - 0.8 * 225)
    assert row["quote_timing"] == pytest.approx(0.2)
    assert row["calendar"] == pytest.approx(-0.3 * 23 * np.log(21 / 21.25) / 2)
    assert row["far_calls"] == pytest.approx(without_far_calls - 20)
    assert row["spreads"] == pytest.approx(np.sqrt(635 - 0.8 * 200) - without_far_calls)
    assert row["gap_after_spreads"] == pytest.approx(22.8 - 0.025 - np.sqrt(635 - 0.9 * 200))


@pytest.mark.parametrize(
    ("future", "parity_future", "is_tradable"),
    [(21.0, 21.0, False), (21.5, 21.5, False), (22.0, 22.0, True), (22.0, 21.0, False), (18.5, 18.5, True)],
)
def test_a_gap_is_tradable_only_well_beyond_the_quotes_at_their_own_time(future, parity_future, is_tradable):
    assert parts({"future": future, "parity_future": parity_future})["is_tradable"].item() is is_tradable


@pytest.mark.parametrize("response", [0.0, -0.6])
def test_the_calendars_part_follows_a_planted_response(response):
    expiries = [day for day in MONTHLY if day > date(2024, 8, 21)][:9]
    days = np.array(expiries, "datetime64[D]")
    planted = response * np.log(np.busday_count(days, days + 30, busdaycal=scheduled_calendar()) / 21.25) / 2
    rows = parts(
        *(
            {"trade_date": day, "expiry_date": expiry, "future": 20 * np.exp(effect)}
            for day in options_days(date(2023, 8, 1), date(2024, 8, 1))
            for expiry, effect in zip(expiries, planted, strict=True)
        )
    )
    assert rows["calendar"].tail(9).to_numpy() == pytest.approx(20 * planted, abs=0.03)


def test_the_far_calls_of_a_flat_smile_are_blacks():
    day, expiry, volatility = option_market.DAY, date(2024, 7, 17), 1.3
    marts = option_market.build(option_market.inputs_of(option_market.strip(day, "VIX", expiry, volatility)))
    years, future = option_market.years_to(day, expiry, "VIX"), option_market.FUTURE
    far, _ = quad(lambda strike: plain_black(future, strike, years, volatility, True, 0), 3 * future, 200)
    row = option_market.one(marts["marts.surface_expiries_daily"], underlying="VIX")
    assert row["far_call_share"] * row["convexity_correction"] == pytest.approx(2 * far / 1e4, rel=0.05)
