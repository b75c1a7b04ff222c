import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.strips import value_strips
from analytics.vol_index import index_level
from tests.analytics.plain_strips import (
    grid_values,
    plain_black,
    plain_cboe_variance,
    plain_selection,
    plain_volatility,
)


def exact_strip(forward, strikes, years, volatility, rate=0.03):
    calls, puts = (plain_black(forward, strikes, years, volatility, side, rate) for side in (True, False))
    return [strikes, calls, calls.copy(), puts, puts.copy(), years, rate]


def ticked_strip(forward=4003.7, strikes=None, years=0.1, level=0.2, skew=-0.6):
    strikes = np.arange(2000.0, 5200, 25) if strikes is None else strikes
    volatility = np.maximum(level + skew * np.log(strikes / forward), level / 2)
    _, calls, _, puts, _, years, rate = exact_strip(forward, strikes, years, volatility)
    sides = [(np.floor(p * 0.99 * 20) / 20, np.ceil(p * 1.01 * 20 + 1e-6) / 20) for p in (calls, puts)]
    return [strikes, *sides[0], *sides[1], years, rate]


def value(*strip, **options):
    return value_strips(*strip, **options).expiries.row(0, named=True)


def white_paper_tables(folder):
    if folder.name == "2009":
        table = np.loadtxt(folder / "options.csv", delimiter=",", skiprows=1)
        return [table[table[:, 1] == days, 2:] for days in (9, 37)]
    return [np.loadtxt(folder / f"vix{term}term.dat") for term in ("near", "next")]


@pytest.mark.parametrize("edition", ["2009", "2014_2019", "2022"])
def test_white_paper_examples(market_data, edition):
    expected = json.loads((market_data / "white-paper/expected.json").read_text())[edition]
    near, following = white_paper_tables(market_data / "white-paper" / expected["tables"])
    years = np.array(expected["minutes"]) / 525_600
    found = value_strips(
        *np.vstack([near, following]).T, years, expected["rates"], starts=[0, len(near)]
    ).expiries
    assert found["forward"].to_list() == pytest.approx(expected["forwards"], abs=1e-5)
    assert found["k0"].to_list() == expected["k0"]
    assert found["strikes_used"].to_list() == expected["strikes_used"]
    assert found["variance_cboe"].to_list() == pytest.approx(expected["variances"], abs=1e-9)
    names = ["near_minutes", "next_minutes", "near_variance", "next_variance"]
    terms = pl.DataFrame([[*expected["minutes"], *found["variance_cboe"]]], names, orient="row")
    assert terms.select(index_level(30)).item() == pytest.approx(expected["vix"], abs=1e-6)


@pytest.mark.parametrize("forward", [20.3, 100.0, 5012.0])
@pytest.mark.parametrize(("years", "volatility"), [(0.02, 0.15), (1.0, 0.25), (0.3, 0.9)])
def test_a_flat_smile_gives_the_lognormal_closed_forms(forward, years, volatility):
    deviation = volatility * np.sqrt(years)
    expected = {
        "variance_cboe": volatility**2,
        "variance_bkm": volatility**2,
        "convexity_correction": (forward / 100) ** 2 * np.expm1(deviation**2),
    }
    fine = value(
        *exact_strip(forward, forward * np.exp(np.linspace(-7, 8, 2000) * deviation), years, volatility)
    )
    narrow = exact_strip(forward, forward * np.exp(np.linspace(-1, 1, 6) * deviation), years, volatility)
    extended = value(*narrow, extrapolate_to=(0, np.inf))
    for name, truth in expected.items():
        assert fine[name] == pytest.approx(truth, rel=1e-4)
        assert fine[f"{name}_smile"] == pytest.approx(truth, rel=1e-6)
        assert extended[f"{name}_smile"] == pytest.approx(truth, rel=1e-5)
    truncated = value(*narrow)
    missing = truncated["missing_below"] + truncated["missing_above"]
    assert truncated["variance_cboe_smile"] == pytest.approx((1 - missing) * volatility**2, rel=1e-5)
    assert truncated["atm_volatility"] == pytest.approx(volatility)


def test_extrapolating_to_a_range_equals_quoting_that_range():
    wide = value(*exact_strip(100, np.linspace(70, 130, 13), 0.5, 0.3))
    extended = value(*exact_strip(100, np.linspace(90, 110, 5), 0.5, 0.3), extrapolate_to=(0.7, 1.3))
    assert extended["variance_bkm_smile"] == pytest.approx(wide["variance_bkm_smile"], rel=1e-5)


@given(st.integers(0, 10_000))
def test_damaged_strips_agree_with_the_plain_loop(seed):
    random = np.random.default_rng(seed)
    strips = [ticked_strip(random.uniform(3900, 4100), years=random.uniform(0.05, 1)) for _ in range(3)]
    for strip in strips:
        for bid, ask in (strip[1:3], strip[3:5]):
            missing, unbid, empty, crossed = (random.random(len(bid)) < 0.02 for _ in range(4))
            bid[crossed] = ask[crossed] + 1
            bid[unbid | empty], ask[empty] = 0, 0
            bid[missing] = ask[missing] = np.nan
    joined = [np.hstack(parts) for parts in zip(*strips, strict=True)]
    found = value_strips(*joined, starts=np.arange(3) * len(strips[0][0]), smile=False).expiries
    for strip, row in zip(strips, found.iter_rows(named=True), strict=True):
        forward, k0, used = plain_selection(*strip)
        assert (row["forward"], row["k0"], row["strikes_used"]) == (pytest.approx(forward), k0, len(used))
        if len(used) >= 5:
            for side, share in (("_bid", 0), ("", 0.5), ("_ask", 1)):
                assert row[f"variance_cboe{side}"] == pytest.approx(
                    plain_cboe_variance(*strip, share), rel=1e-12
                )


@pytest.mark.parametrize(
    ("strip", "step", "names"),
    [
        (ticked_strip(), 1, ["variance_cboe", "variance_bkm"]),
        (
            ticked_strip(strikes=np.arange(1000.0, 6000, 200), years=0.5, skew=-0.2),
            1,
            ["variance_cboe", "variance_bkm"],
        ),
        (ticked_strip(21.05, np.arange(10.0, 80, 2.5), 0.25, 0.9, 0.5), 0.1, ["convexity_correction"]),
    ],
)
@pytest.mark.parametrize(("side", "ask_share"), [("_bid", 0), ("", 0.5), ("_ask", 1)])
def test_the_smile_agrees_with_the_papers_literal_grid(strip, step, names, side, ask_share):
    forward, k0, used = plain_selection(*strip)
    strikes, _, _, put_bid, put_ask, years, rate = strip
    used[k0] = (put_bid[strikes == k0][0], put_ask[strikes == k0][0])
    volatilities = [
        plain_volatility(bid + ask_share * (ask - bid), forward, k, years, k > forward, rate)
        for k, (bid, ask) in used.items()
    ]
    found = value(*strip)
    for grid_step, tolerance in ((step, 2e-4), (step / 20, 2e-5)):
        literal = grid_values(list(used), volatilities, forward, years, rate, grid_step)
        for name in names:
            assert found[f"{name}_smile{side}"] == pytest.approx(literal[name], rel=tolerance)


def test_the_25_delta_put_of_a_known_smile():
    strikes = np.arange(60.0, 130, 0.5)
    found = value(*exact_strip(100, strikes, 0.25, 0.2 - 0.4 * np.log(strikes / 100)))[
        "put_25_delta_volatility"
    ]
    strike = 100 * np.exp((0.2 - found) / 0.4)
    up, down = (plain_black(forward, strike, 0.25, found, False) for forward in (100.01, 99.99))
    assert (up - down) / 0.02 == pytest.approx(-0.25, abs=1e-4)


def test_a_negative_skew_puts_bkm_above_cboe():
    found = value(*ticked_strip())
    assert found["variance_bkm"] > 1.02 * found["variance_cboe"]


def changed(strip, **changes):
    names = ["strikes", "call_bid", "call_ask", "put_bid", "put_ask", "years", "rate"]
    return [changes.get(name, part) for name, part in zip(names, strip, strict=True)]


def test_broken_strips_have_a_reason_and_no_values():
    strip = ticked_strip()
    zeros, stale = np.zeros_like(strip[0]), np.where(strip[0] == 4300, 900, 0)
    broken = {
        "expired": changed(strip, years=0),
        "no rate": changed(strip, rate=np.nan),
        "no strike has both a call and a put quote": changed(strip, put_bid=zeros, put_ask=zeros),
        "no quoted strike below the forward": ticked_strip(strikes=np.arange(4100.0, 4500, 25)),
        "fewer than 5 usable strikes": ticked_strip(strikes=np.arange(3950.0, 4050, 25)),
        "a wing option costs more than the straddle": changed(
            strip, call_bid=strip[1] + stale, call_ask=strip[2] + stale
        ),
    }
    for reason, arguments in broken.items():
        found = value(*arguments)
        assert (found["status"], found["variance_cboe"], found["variance_bkm_smile"]) == (reason, None, None)


def test_a_mildly_stale_quote_is_counted():
    strip = ticked_strip()
    stale = np.where(strip[0] == 4300, 20, 0)
    assert value(*strip)["inverted_quotes"] == 0
    assert (
        value(*changed(strip, call_bid=strip[1] + stale, call_ask=strip[2] + stale))["inverted_quotes"] == 1
    )


def test_empty_expiries_leave_their_neighbours_alone():
    strip = ticked_strip()
    found = value_strips(*strip, starts=[0, 0, len(strip[0])], extrapolate_to=(0.1, 2)).expiries
    assert found["strikes_used"][[0, 2]].to_list() == [0, 0]
    assert found.row(1, named=True) == value(*strip, extrapolate_to=(0.1, 2))
    assert value([], [], [], [], [], 1, 0)["variance_cboe"] is None


@pytest.mark.parametrize(
    ("strikes", "starts", "message"),
    [
        ([1, 2], [0], "for each strike"),
        ([1, 3, 2], [0], "rise"),
        ([0, 1, 2], [0], "positive"),
        ([1, 2, 3], [0, 4], "starts"),
    ],
)
def test_wrong_layouts_are_refused(strikes, starts, message):
    with pytest.raises(ValueError, match=message):
        value_strips(strikes, *np.ones((4, 3)), 1, 0, starts=starts)
