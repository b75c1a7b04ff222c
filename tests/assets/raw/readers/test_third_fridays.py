import random
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from analytics.calendars import options_days
from tests.assets.raw import samples
from tests.assets.raw.samples import DAY, Parsed, Quote

THIRD_FRIDAY = date(2021, 4, 16)


def strip(root, expiry, days, strikes, day=DAY):
    """Black's prices at 20% volatility, on a tick of 0.05."""
    quotes, width = [], 0.2 * np.sqrt(days / 365)
    for strike in map(float, strikes):
        up = np.log(3950 / strike) / width + width / 2
        call = 3950 * norm.cdf(up) - strike * norm.cdf(up - width)
        for side, price in (("C", call), ("P", call - 3950 + strike)):
            bid = round(max(price - 0.1, 0) * 20) / 20
            quotes.append(Quote(day, "SPX", root, expiry, strike, side, bid, round(bid + 0.2, 2)))
    return quotes


AM = strip("SPX", THIRD_FRIDAY, 30.7, range(3500, 4400, 10))
PM = strip("SPXW", THIRD_FRIDAY, 31, range(3500, 4400, 20))
WEEKLY = strip("SPXW", date(2021, 4, 23), 38, range(3500, 4400, 50))


def read(*strips, arrange=lambda rows: rows):
    header = samples.optionsdx([]).strip()
    rows = [row for quotes in strips for row in samples.optionsdx(quotes).splitlines()[1:]]
    return Parsed("\n".join([header, *arrange(rows)]) + "\n", "spx_eod_202103.txt")


def by_strike(rows):
    return sorted(rows, key=lambda row: float(row.split(", ")[10]))


def prices(quotes):
    return sorted(quote.prices for quote in quotes)


@pytest.mark.parametrize(
    "arrange",
    [
        *(list, reversed, by_strike),
        lambda rows: by_strike(reversed(rows)),
        lambda rows: random.Random(1).sample(rows, len(rows)),
        lambda rows: by_strike(rows * 2),
    ],
)
def test_the_two_classes_are_told_apart_in_any_order_of_rows(arrange):
    result = read(AM, PM, WEEKLY, arrange=arrange)
    assert result.prices == prices(AM + PM + WEEKLY)
    assert "PM-settled" in result.note


def test_a_monthly_written_as_thursday_beside_the_pm_class_of_its_time():
    day, friday = date(2015, 3, 16), date(2015, 4, 17)
    am, pm = (
        strip(root, friday, days, range(3500, 4400, 20), day) for root, days in (("SPX", 31.7), ("SPXPM", 32))
    )
    assert read([replace(q, expiry_date=date(2015, 4, 16)) for q in am], pm).prices == prices(am + pm)


def test_blocks_of_rows_outweigh_a_few_strikes_at_which_the_prices_mislead():
    cheap = [replace(q, bid=q.bid - 1, ask=q.ask - 1) if 3900 <= q.strike <= 4000 else q for q in PM]
    assert read(cheap, AM).prices == prices(AM + cheap)


def test_few_shared_strikes_with_noisy_deep_options_still_show_the_order():
    def noisy(quote):
        depth = (3950 - quote.strike) * (1 if quote.option_type == "C" else -1)
        return replace(quote, bid=quote.bid - 3, ask=quote.ask - 3) if depth > 200 else quote

    am, pm = (
        strip(root, THIRD_FRIDAY, days, range(3000, 4400, 100))
        for root, days in (("SPX", 30.7), ("SPXW", 31))
    )
    pm = list(map(noisy, pm))
    assert read(am, pm, arrange=by_strike).prices == prices(am + pm)


def test_two_snapshots_are_not_taken_for_two_classes():
    later = [replace(quote, bid=quote.bid + 1, ask=quote.ask + 1) for quote in AM + WEEKLY]
    assert "more than once" in read(AM, WEEKLY, later).error


def test_rows_that_only_repeat_make_no_second_class():
    assert read(AM, AM).prices == prices(AM)


def test_cboes_own_monthlies_come_back_without_their_root(market_data):
    quotes = Parsed(market_data / "more/chains/2024-01-05/spx_quotedata.csv.gz").quotes
    quotes = quotes.filter(pl.col("root").n_unique().over("expiry_date") == 2)
    key = ["trade_date", "expiry_date", "strike", "root"]
    rows = quotes.filter(option_type="C").join(quotes.filter(option_type="P"), on=key).sort(key)
    names = {"trade_date": "QUOTE_DATE", "expiry_date": "EXPIRE_DATE", "strike": "STRIKE"}
    names |= {"bid": "C_BID", "ask": "C_ASK", "bid_right": "P_BID", "ask_right": "P_ASK"}
    result = Parsed(rows.select(*names).rename(names).write_csv(), "spx_eod_202401.txt")
    monthlies = quotes.filter(root="SPX").drop("part", "volume", "open_interest").rows()
    assert len(monthlies) > 2000 and set(monthlies) <= set(result.prices)


def calendar_days(expiry):
    return (expiry - DAY).days


def trading_days(expiry):
    return len(options_days(DAY, expiry)) - 1


@pytest.mark.parametrize(
    ("clock", "days", "early", "root"),
    [
        (trading_days, (14, 19), 0.1, "SPXW"),
        (trading_days, (14, 19), 0.65, "SPX"),
        (trading_days, (14, 19), 0.37, None),
        (trading_days, (9, 23), 0.1, None),
        (calendar_days, (8, 9, 12, 14, 19), 0, "SPXW"),
        (calendar_days, (8, 9, 12, 14, 19), 0.27, "SPX"),
    ],
)
def test_a_lone_set_of_quotes_is_classed_by_its_neighbours(clock, days, early, root):
    strikes, neighbours = range(3900, 4000, 10), [date(2021, 4, day) for day in days]
    friday = strip("SPX", THIRD_FRIDAY, clock(THIRD_FRIDAY) - early, strikes)
    result = read(friday, *(strip("SPXW", expiry, clock(expiry), strikes) for expiry in neighbours))
    assert set(result.quotes.filter(expiry_date=THIRD_FRIDAY)["root"]) == {root or "SPX"}
    assert result.chains["unclassed_expiries"].to_list() == ["" if root else str(THIRD_FRIDAY)]


def test_a_class_is_not_in_doubt_where_both_are_quoted():
    assert read(AM, PM, WEEKLY).chains["unclassed_expiries"].to_list() == [""]
