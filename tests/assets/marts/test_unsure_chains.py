"""Chains whose file leaves something open: the discounting, or the class of a third Friday."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.assets.marts.option_market import CONVEXITY, EXPIRIES, RATE, build, inputs_of, one, quotes_of

MAY, JUNE, JUNE_FRIDAY = date(2024, 5, 22), date(2024, 6, 18), date(2024, 6, 21)


@pytest.fixture(scope="module")
def usual():
    return build(inputs_of(quotes_of()))


def marts_of(quotes, **marks):
    inputs = inputs_of(quotes)
    return build(inputs | {"staging.option_chains": inputs["staging.option_chains"].with_columns(**marks)})


def test_undiscounted_prices_give_the_same_bound(usual):
    years = usual[EXPIRIES].select("root", "expiry_date", years=pl.col("minutes_to_expiry") / 525_600)
    quotes = quotes_of().join(years, on=["root", "expiry_date"])
    marts = marts_of(
        quotes.with_columns(pl.col("bid", "ask") * (RATE * pl.col("years")).exp()), is_derived=True
    )
    assert set(marts[EXPIRIES]["rate_source"]) == {"undiscounted"}
    derived, quoted = (one(m[CONVEXITY], method="surface", expiry_date=JUNE) for m in (marts, usual))
    assert derived["model_free_future"] == pytest.approx(quoted["model_free_future"])
    assert (derived["is_derived"], quoted["is_derived"]) == (True, False)


def test_an_unknown_class_widens_the_error_of_the_future_that_ends_on_it(usual):
    marts = marts_of(quotes_of(), unclassed_expiries=pl.lit(f"{JUNE_FRIDAY} 2025-01-17"))
    for expiry, share in {MAY: 0.00625, JUNE: 0}.items():
        wide, plain = (one(m[CONVEXITY], method="surface", expiry_date=expiry) for m in (marts, usual))
        added = np.sqrt(wide["upper_bound_se"] ** 2 - plain["upper_bound_se"] ** 2)
        assert (added, wide["is_unclassed"]) == (pytest.approx(share * plain["upper_bound"]), share > 0)


def test_a_third_friday_with_only_the_pm_class_stands_in_for_the_monthly_one():
    root = pl.when(expiry_date=JUNE_FRIDAY).then(pl.lit("SPXW")).otherwise("root")
    row = one(marts_of(quotes_of().with_columns(root=root))[CONVEXITY], method="cboe", expiry_date=MAY)
    assert row["spx_expiries"] == "monthly"
    assert row["spx_gap_days"] == pytest.approx(5)
