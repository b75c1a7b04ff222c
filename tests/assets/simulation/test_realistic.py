import hashlib
from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics.calendars import options_days
from assets.errors import UsageError
from assets.simulation._realistic_chains import realistic_chain
from assets.simulation._realistic_state import realistic_state
from assets.simulation.market import simulate_market, true_prices
from assets.simulation.state import FIRST_CHAIN_DAY, opening, years_from_close
from tests.analytics.plain_strips import plain_black

SMALL = {"quotes_per_day": 200, "history_days": 3}


@pytest.fixture(scope="module")
def state():
    return realistic_state(days=1, history_days=2000, seed=0)


def chain_of(state, stale=0, cut=False):
    quotes = realistic_chain(state, len(state.days) - 1, 4000, stale=stale, cut=cut)
    return quotes.with_columns(pl.col("expiry").str.to_date())


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*.csv"))}


def test_the_calm_market_writes_the_files_of_the_first_release(tmp_path):
    simulate_market(tmp_path, days=2, **SMALL)
    assert hashlib.sha256(b"".join(contents(tmp_path).values())).hexdigest()[:16] == "0e27c3ebf2421181"


def test_it_has_the_real_markets_vvix_contango_and_premium(state):
    rows = range(0, len(state.days), 21)
    models = [(state.models[row], state.variance[row]) for row in rows]
    month = 30 / 365
    vix = np.array([model.vix(v) for model, v in models])
    curves = np.array([model.future(v, month * np.array([1, 2])) for model, v in models])
    vvix = 100 * np.sqrt(np.array([model.vix_log_contract(v, month) for model, v in models]) / month)
    assert 80 < np.median(vvix) < 100
    assert 0.7 < (curves[:, 1] > curves[:, 0]).mean() < 0.95
    assert 0.3 < (curves[:-1, 0] - vix[1:]).mean() < 1.5


def test_vix_calls_grow_dearer_with_the_strike_than_a_flat_smile_allows(state):
    expiry = date(2021, 2, 17)
    calls = chain_of(state).filter(ticker="_VIX", right="C", expiry=expiry)
    future = state.futures(slice(-1, None), state.variance[-1:, None], expiry).item()
    years, volatilities = years_from_close(FIRST_CHAIN_DAY, opening(expiry)), np.linspace(0.2, 3, 500)

    def implied(moneyness):
        quote = calls.sort((pl.col("strike") - moneyness * future).abs()).row(0, named=True)
        prices = plain_black(future, quote["strike"], years, volatilities, True, 0)
        return np.interp((quote["bid"] + quote["ask"]) / 2, prices, volatilities)

    assert implied(1) + 0.1 < implied(1.5) < implied(2)


def test_it_lists_daily_expiries_and_strikes_to_different_depths(state):
    whole, cut = (chain_of(state, cut=cut) for cut in (False, True))
    assert set(options_days(date(2021, 1, 5), date(2021, 1, 29))) <= set(whole["expiry"])
    lowest = whole.filter(ticker="_SPX").group_by("expiry").agg(pl.min("strike")).sort("expiry")["strike"]
    assert (lowest.diff() > 0).any()
    assert cut.filter(ticker="_VIX")["strike"].max() < whole.filter(ticker="_VIX")["strike"].max()
    assert cut.filter(ticker="_SPX")["strike"].min() > lowest.min()


def test_stale_quotes_change_only_their_share_of_strikes(state):
    fresh, stale = chain_of(state), chain_of(state, stale=0.1)
    assert stale["option"].equals(fresh["option"])
    # One of a strike's two options is old, and some old quotes happen to be today's.
    assert 0.03 < (stale["ask"] != fresh["ask"]).mean() < 0.06


def test_one_more_day_changes_nothing_earlier_and_settlements_are_the_true_prices(tmp_path):
    for days in (1, 2):
        simulate_market(tmp_path / str(days), days=days, market="realistic", stale_quotes=0.1, **SMALL)
    longer = contents(tmp_path / "2")
    assert all(longer[name].startswith(text) for name, text in contents(tmp_path / "1").items())
    truth = true_prices(days=2, history_days=3, market="realistic").filter(expiry_date=date(2021, 1, 20))
    written = pl.read_csv(tmp_path / "2/history/futures/VX_2021-01-20.csv")
    assert written["Settle"].to_list() == pytest.approx(truth["true_settlement"].to_list(), abs=1e-4)
    assert (truth["true_future"] < truth["true_bound"]).all()


@pytest.mark.parametrize("wrong", [{"stale_quotes": 0.1}, {"cut_strikes": True}, {"market": "wild"}])
def test_faults_need_the_realistic_market(tmp_path, wrong):
    with pytest.raises(UsageError, match="realistic"):
        simulate_market(tmp_path, days=1, **SMALL, **wrong)


def test_far_futures_too_move_between_their_settlement_and_the_close():
    truth = true_prices(days=60, history_days=0, market="realistic").sort("trade_date")
    moves = truth.filter((pl.col("expiry_date") - pl.col("trade_date")).dt.total_days() > 200).select(
        late=(pl.col("true_future") / pl.col("true_settlement")).log().std(),
        daily=pl.col("true_future").log().diff().over("expiry_date").std(),
    )
    # One of the session's 27 bars, which together hold 0.7 of a day's variance.
    assert moves["late"].item() / moves["daily"].item() == pytest.approx((0.7 / 27) ** 0.5, rel=0.35)
