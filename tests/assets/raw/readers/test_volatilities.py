from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from tests.assets.raw.samples import DAY, Parsed, table

EXPIRIES, STRIKES, FORWARD = (date(2021, 3, 26), date(2021, 4, 23)), (3800.0, 3950.0, 4100.0), 3948.5
BID, ASK = 0.19123, 0.20456


def black(expiry, strike, side, volatility, year):
    width = volatility * np.sqrt((expiry - DAY).days / year)
    up = np.log(FORWARD / strike) / width + width / 2
    call = FORWARD * norm.cdf(up) - strike * norm.cdf(up - width)
    return call if side == "C" else call - FORWARD + strike


def surface(header, row):
    return table(header, [row(expiry, strike) for expiry in EXPIRIES for strike in STRIKES])


@pytest.mark.parametrize(
    ("name", "text", "year"),
    [
        (
            "spxVols.csv",
            surface(
                "Expiry,Texp,Strike,Bid,Ask,Fwd,CallMid",
                lambda e, k: (f"{e:%Y%m%d}", (e - DAY).days / 365.25, k, BID, ASK, FORWARD, 9),
            ),
            365.25,
        ),
        (
            "spx_20210316.csv",
            surface("expiry,K,iv_bid,iv_ask,F", lambda e, k: (e, k, 100 * BID, 100 * ASK, FORWARD)),
            365,
        ),
        (
            "spx.csv",
            surface(
                "date,expiry,T,K,BidVol,AskVol,forward",
                lambda e, k: (DAY, e, (e - DAY).days, k, BID, ASK, FORWARD),
            ),
            365,
        ),
    ],
    ids=["years", "percent", "days"],
)
def test_volatilities_are_priced_by_blacks_formula(name, text, year):
    result = Parsed(text, name)
    assert result.chains.select("trade_date", "underlying", "layout", "is_derived").rows() == [
        (DAY, "SPX", "implied_volatilities", True)
    ]
    prices = [
        [black(e, k, side, v, year) for v in (BID, ASK)] for e in EXPIRIES for k in STRIKES for side in "CP"
    ]
    np.testing.assert_allclose(result.quotes.select("bid", "ask").to_numpy(), prices, rtol=1e-8)


def test_no_bid_is_the_intrinsic_value_and_no_ask_is_no_quote():
    rows = [(DAY, EXPIRIES[0], 3000, "NA", 0.61234, FORWARD), (DAY, EXPIRIES[0], 3100, "NA", "NA", FORWARD)]
    result = Parsed(table("date,expiry,strike,bid,ask,forward", rows), "spx.csv")
    assert result.quotes["bid"].to_list() == [948.5, 0] and list(result.reasons) == [3]


def test_prices_beside_a_forward_stay_prices():
    text = surface(
        "date,expiry,strike,bid,ask,forward,iv_bid,iv_ask",
        lambda e, k: (DAY, e, k, 0.15, 0.2, FORWARD, BID, ASK),
    )
    result = Parsed(text, "spx_puts.csv")
    assert set(result.quotes["ask"]) == {0.2} and not result.chains["is_derived"].any()


def test_volatilities_need_their_forward():
    text = surface("date,expiry,strike,iv_bid,iv_ask", lambda e, k: (DAY, e, k, BID, ASK))
    assert "no column gives forward" in Parsed(text, "spx.csv").error
