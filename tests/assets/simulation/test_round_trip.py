"""The simulated files, through the real readers and marts, give back the model."""

import polars as pl
import pytest

from assets.simulation.state import FIRST_CHAIN_DAY, MODEL, market_state, opening, years_from_close


@pytest.fixture(scope="module")
def truth(simulated):
    """The cboe rows of the convexity mart, beside the model's own prices."""
    rows = simulated["marts.convexity_daily"].filter(method="cboe", status="ok")
    state = market_state(days=rows["trade_date"].n_unique(), history_days=756, seed=0)
    variances = dict(zip(state.days, state.variance, strict=True))
    variance = [variances[day] for day in rows["trade_date"]]
    years = [
        years_from_close(day, opening(end)) for day, end in rows["trade_date", "expiry_date"].iter_rows()
    ]
    return rows.with_columns(
        true_future=MODEL.future(variance, years), true_bound=MODEL.upper_bound(variance, years)
    )


def largest_gap(frame, first, second):
    assert frame[first].null_count() == frame[second].null_count() == 0
    return (frame[first] - frame[second]).abs().max()


@pytest.mark.parametrize(
    ("index", "tolerance"), [("VIX", 0.05), ("VIX9D", 0.1), ("VIX3M", 0.05), ("VIX6M", 0.05), ("VVIX", 0.5)]
)
def test_recomputed_indices_match_the_simulated_histories(simulated, index, tolerance):
    days = simulated["marts.vol_indices_daily"].filter(index_name=index).drop_nulls("computed")
    assert days.height == 60
    assert largest_gap(days, "computed", "published") < tolerance


def test_six_futures_a_day_come_back(simulated, truth):
    # In a future's last week its options may have too few bids.
    wanted = (pl.col("contract_rank") <= 6) & (pl.col("days_to_expiry") > 7)
    listed = simulated["marts.futures_daily"].filter(wanted, pl.col("trade_date") >= FIRST_CHAIN_DAY)
    assert truth.filter(wanted).height == listed.height > 300
    assert largest_gap(truth, "future", "true_future") < 1e-4
    assert largest_gap(truth, "parity_future", "true_future") < 0.03


def test_options_replicate_the_futures(truth):
    assert largest_gap(truth, "upper_bound_smile", "true_bound") < 0.1
    assert largest_gap(truth, "model_free_future_smile", "true_future") < 0.1
    assert (truth["model_free_future_smile"] - truth["true_future"]).abs().mean() < 0.02
