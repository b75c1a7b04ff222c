import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad

from analytics.kernels.quotes import breaks_arbitrage
from analytics.surface.fit import GRID, HIGHEST_VIX, fit_surface
from tests.analytics.plain_strips import plain_black

FORWARD, RATE = 5003.0, 0.04
YEARS = [0.02, 0.06, 0.1, 0.2, 0.3, 0.5]


def mixture(strikes, years, is_call, forward=FORWARD, scale=1.0):
    """Three lognormal worlds, of which the rarer are wilder and lower. Its variance has a closed form."""
    return sum(
        chance * plain_black(forward * shift, strikes, years, scale * volatility, is_call, RATE)
        for chance, shift, volatility in worlds(years)
    )


def worlds(years):
    chances, falls = np.array([0.7, 0.25, 0.05]), np.exp(-np.array([0, 0.15, 0.5]) * np.sqrt(years))
    return list(zip(chances, falls / (chances @ falls), [0.12, 0.22, 0.5], strict=True))


def true_variance(years):
    return sum(
        chance * (volatility**2 * years - 2 * np.log(shift)) for chance, shift, volatility in worlds(years)
    )


def quoted(strikes, price, half_spread=0.01):
    """Rows of strikes, call bids, call asks, put bids and put asks, on a tick of 0.05."""
    sides = [
        (price(strikes, is_call) * (1 + side * half_spread), side)
        for is_call in (True, False)
        for side in (-1, 1)
    ]
    return np.array([strikes, *(side * np.ceil(side * 20 * value) / 20 for value, side in sides)])


def expiry(years, depth=14.0, scale=1.0, half_spread=0.01):
    strikes = FORWARD * np.exp(np.linspace(-depth, 6, 160) * 0.16 * np.sqrt(years))
    return quoted(strikes, lambda k, is_call: mixture(k, years, is_call, scale=scale), half_spread)


def fit(expiries, years=YEARS, is_vix=False):
    strips = pl.DataFrame({"years": years}).with_columns(
        chain=0, is_vix=is_vix, rate=RATE, clock_days=pl.col("years") * 260
    )
    strikes, *quotes = np.hstack(expiries)
    starts = np.cumsum([0] + [each.shape[1] for each in expiries[:-1]])
    return fit_surface(strips, starts, strikes, tuple(quotes))


def assert_no_arbitrage(surface):
    puts = (surface.prices + np.maximum(GRID - 1, 0))[(surface.expiries["status"] == "ok").to_numpy()]
    slopes = np.diff(puts, prepend=0) / np.diff(GRID, prepend=0)
    assert (slopes > -1e-9).all() and (slopes < 1 + 1e-9).all()
    assert (np.diff(slopes) > -1e-9).all()
    assert (np.diff(puts, axis=0) > -1e-12).all()


@pytest.fixture(scope="module")
def clean():
    return fit([expiry(years) for years in YEARS]).expiries


def test_a_skewed_smile_gives_its_closed_form(clean):
    assert clean["variance"].to_list() == pytest.approx([true_variance(years) for years in YEARS], rel=0.004)
    assert clean["forward"].to_list() == pytest.approx([FORWARD] * len(YEARS), abs=0.05)
    assert clean["quotes_left_out"].sum() == 0
    assert clean["share_in_spread"].min() > 0.95


def test_stale_quotes_are_counted_and_move_nothing(clean):
    expiries = [expiry(years) for years in YEARS]
    expiries[3][3:, [70, 95]] *= [2.5, 0.5]
    expiries[4][1:3, 113] *= 1.6  # the call next to the money, which parity leans on most
    found = fit(expiries).expiries
    assert found["quotes_left_out"].to_list() == [0, 0, 0, 2, 1, 0]
    assert found["variance"].to_list() == pytest.approx(clean["variance"].to_list(), rel=5e-4)
    assert found["forward"].to_list() == pytest.approx(clean["forward"].to_list(), abs=0.05)


def test_a_shallow_expiry_takes_its_tail_from_its_neighbours():
    found = fit([expiry(years, depth=2.5 if years == 0.2 else 14) for years in YEARS]).expiries.row(
        3, named=True
    )
    assert found["tail"] > 0.08 * found["variance"]
    assert found["variance"] == pytest.approx(true_variance(0.2), rel=0.01)


@pytest.mark.parametrize("scale", [0.4, 2.2])
def test_a_stale_expiry_with_tight_quotes_is_refused_and_drags_no_other(clean, scale):
    surface = fit([expiry(y, scale=scale, half_spread=0.002) if y == 0.1 else expiry(y) for y in YEARS])
    assert surface.expiries["status"][2] == "its prices are an arbitrage against other expiries"
    others = [0, 1, 3, 4, 5]
    assert list(surface.expiries["variance"][others]) == pytest.approx(
        list(clean["variance"][others]), rel=0.005
    )


def test_the_variance_of_a_vix_settlement_is_the_integral_of_its_options():
    def price(strikes, is_call):
        parts = ((0.8, 18.0, 0.6), (0.2, 28.0, 1.1))
        return sum(
            chance * plain_black(f, strikes, 0.25, volatility, is_call, RATE)
            for chance, f, volatility in parts
        )

    strikes = np.array([*range(8, 40), *range(40, 155, 5)], float)
    calls, puts = price(strikes, True), price(strikes, False)
    quotes = np.array([strikes, 0.98 * calls, 1.02 * calls, 0.98 * puts, 1.02 * puts])
    found = fit([quotes], [0.25], is_vix=True).expiries.row(0, named=True)
    area = quad(price, 0.1, 20, args=(False,))[0] + quad(price, 20, HIGHEST_VIX, args=(True,))[0]
    assert found["variance"] * 20**2 == pytest.approx(2 * area * np.exp(RATE * 0.25), rel=0.004)


@pytest.mark.parametrize("seed", range(25))
def test_no_quotes_however_bad_give_an_arbitrage_or_a_value_without_status(seed):
    rng = np.random.default_rng(seed)
    expiries = []
    for years in YEARS:
        rows = expiry(years, rng.uniform(0.5, 20), rng.lognormal(0, 0.2))
        rows = rows[:, rng.random(rows.shape[1]) < rng.choice([0.02, 0.2, 1, 1])]
        is_bad = rng.random(rows[1:].shape) < rng.choice([0, 0.02, 0.3])
        rows[1:][is_bad] *= rng.choice([0, np.nan, 0.5, 2, -1, 1e9], is_bad.sum())
        expiries.append(rows)
    surface = fit(expiries)
    assert_no_arbitrage(surface)
    assert (surface.expiries["variance"] > 0).fill_null(False).equals(surface.expiries["status"] == "ok")


@pytest.mark.parametrize("seed", range(5))
def test_the_quotes_kept_make_no_spread_or_butterfly_an_arbitrage(seed):
    rng = np.random.default_rng(seed)
    strikes = np.linspace(0.7, 1.2, 60)
    mids = plain_black(1, strikes, 0.3, 0.25, strikes > 1, 0) * rng.lognormal(0, 0.08, 60)
    bids, asks = 0.97 * mids, 1.03 * mids
    is_kept = ~breaks_arbitrage(np.array([0, 60]), strikes, bids, asks, rng.random(60))
    assert 20 < is_kept.sum() < 60
    k = strikes[is_kept]
    bid, ask = (side[is_kept] + np.maximum(k - 1, 0) for side in (bids, asks))
    assert (ask[1:] >= bid[:-1]).all() and (bid[1:] - ask[:-1] <= np.diff(k)).all()
    assert all(
        bid[i] <= np.interp(k[i], k[[i - 1, i + 1]], ask[[i - 1, i + 1]]) for i in range(1, len(k) - 1)
    )
