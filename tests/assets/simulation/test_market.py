from datetime import date

import numpy as np
import polars as pl
import pytest

from analytics import calendars
from assets.errors import UsageError, UserError
from assets.simulation._listings import listings, spx_strikes, vix_strikes
from assets.simulation.market import simulate_market
from assets.simulation.state import FIRST_CHAIN_DAY, MODEL, market_state, opening, years_from_close

SMALL = {"days": 2, "quotes_per_day": 200, "history_days": 3}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    out = tmp_path_factory.mktemp("market")
    simulate_market(out, days=14, quotes_per_day=3000, history_days=40)
    return out


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}


def read(path):
    return pl.read_csv(path, try_parse_dates=path.parent.name != "series")


def test_every_row_of_every_file_says_that_it_is_simulated(market):
    for path in market.rglob("*.csv"):
        frame = pl.read_csv(path)
        assert frame.columns[-1] == "simulated"
        assert frame["simulated"].all()
        assert frame.null_count().sum_horizontal().item() == 0


def test_days_follow_the_exchange_calendar(market):
    chain_days = sorted(date.fromisoformat(path.stem) for path in (market / "chains").iterdir())
    assert chain_days == calendars.options_days(FIRST_CHAIN_DAY, date(2021, 1, 22))
    assert read(market / "history/series/VIX_History.csv").height == 54
    bars = read(market / "history/series/VIX_15m.csv")["date"]
    assert bars.filter(bars.str.starts_with("2020-12-24"))[-1] == "2020-12-24 18:00:00+00:00"
    assert bars.filter(bars.str.starts_with("2021-01-04")).len() == 27


def test_futures_settle_on_a_day_when_stocks_were_shut(tmp_path):
    simulate_market(tmp_path, days=1, quotes_per_day=200, history_days=530)
    assert "2018-12-05" in (tmp_path / "history/futures/VX_2018-12-19.csv").read_text()
    assert "12/05/2018" not in (tmp_path / "history/series/VIX_History.csv").read_text()


def test_nine_futures_are_always_listed_and_end_at_the_opening_vix(market):
    rows = pl.concat(
        read(path).with_columns(expiry=date.fromisoformat(path.stem[3:]))
        for path in (market / "history/futures").iterdir()
    )
    live = rows.filter(pl.col("Trade Date") < pl.col("expiry"))
    assert set(live.group_by("Trade Date").len()["len"]) == {9}
    assert live.select(pl.col("Close", "Open").is_between("Low", "High").all()).row(0) == (True, True)
    assert live["Total Volume"].min() > 0
    final = rows.filter(pl.col("Trade Date") == date(2021, 1, 20), expiry=date(2021, 1, 20))
    vix = read(market / "history/series/VIX_History.csv").filter(DATE="01/20/2021")
    assert final["Settle"].item() == vix["OPEN"].item()


def test_quotes_lie_on_ticks_with_zero_bids_far_from_the_money(market):
    quotes = read(market / "chains/2021-01-05.csv")
    assert quotes["option"].is_unique().all()
    assert (quotes["bid"] < quotes["ask"]).all()
    assert 0.01 < (quotes["bid"] == 0).mean() < 0.25
    cents = (100 * quotes.filter(ticker="_SPX")["ask"]).round()
    assert (cents % 5 == 0).all()
    assert (cents.filter(cents > 300) % 10 == 0).all()


def test_parity_at_the_published_rates_lies_inside_every_spread(market):
    day, state = FIRST_CHAIN_DAY, market_state(days=1, history_days=40, seed=0)
    quotes = read(market / f"chains/{day}.csv")
    for (ticker, expiry), chain in quotes.group_by("ticker", "expiry"):
        is_weekly = chain["option"][0].startswith("SPXW")
        years = years_from_close(day, calendars.stock_close(expiry) if is_weekly else opening(expiry))
        discount = np.exp(-state.rate(-1, years) * years)
        forward = 3700 / discount if ticker == "_SPX" else MODEL.future(state.variance[-1], years)
        calls, puts = chain.filter(right="C"), chain.filter(right="P")
        parity = discount * (forward - calls["strike"])
        assert (calls["bid"] - puts["ask"] <= parity).all()
        assert (parity <= calls["ask"] - puts["bid"]).all()


@pytest.mark.parametrize("quotes", [200, 333, 1000, 20_000, 100_000])
def test_a_day_has_the_quotes_asked_for(tmp_path, quotes):
    simulate_market(tmp_path, days=1, quotes_per_day=quotes, history_days=0)
    assert read(tmp_path / "chains/2021-01-04.csv")["option"].n_unique() == quotes // 2 * 2


def test_a_thousand_quotes_straddle_every_index_and_six_futures():
    for day in calendars.options_days(date(2024, 1, 1), date(2025, 6, 30)):
        listed = listings(day, 1000)
        spx = [listing.expires_at for listing in listed if listing.root != "VIX"]
        vix = [listing.expires_at for listing in listed if listing.root == "VIX"]
        assert len(vix) == 6
        assert (min(spx).date() - day).days <= 9
        assert (max(spx).date() - day).days >= 184
        assert (max(spx) - max(vix)).days >= 30
        assert sum(23 <= (expiry.date() - day).days <= 37 for expiry in spx) >= 2


@pytest.mark.parametrize("level", [30, 700, 3700, 90_000])
@pytest.mark.parametrize("count", [15, 1300])
def test_strikes_surround_the_forward_wherever_the_index_wanders(level, count):
    strikes = spx_strikes(level, 0.005, count)
    assert len(set(strikes)) == count
    assert 0 < strikes[0] < 0.9 * level
    assert strikes[-1] > 1.03 * level


@pytest.mark.parametrize("future", [15, 25, 80])
def test_vix_strikes_surround_the_future(future):
    strikes = vix_strikes(future, 10)
    assert strikes[0] < future < strikes[-1]


def test_one_more_day_changes_nothing_earlier(market, tmp_path):
    simulate_market(tmp_path, days=11, quotes_per_day=3000, history_days=40)
    longer = contents(market)
    for name, text in contents(tmp_path).items():
        assert longer[name] == text if name.startswith("chains") else longer[name].startswith(text)


def test_a_new_seed_replaces_the_earlier_market_whole(tmp_path):
    simulate_market(tmp_path / "reused", days=4, quotes_per_day=200, history_days=60)
    before = contents(tmp_path / "reused")
    for name in ("reused", "fresh"):
        simulate_market(tmp_path / name, seed=1, **SMALL)
    after = contents(tmp_path / "reused")
    assert after == contents(tmp_path / "fresh")
    assert after["chains/2021-01-04.csv"] != before["chains/2021-01-04.csv"]


@pytest.mark.parametrize("name", ["notes.txt", "chains/2021-01-04.csv", "history/series/VIX_History.csv"])
def test_a_folder_with_other_files_is_left_alone(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("DATE,CLOSE\n")
    with pytest.raises(UsageError, match=name):
        simulate_market(tmp_path, **SMALL)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["DATE,CLOSE\n"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UsageError, match="is a file"):
        simulate_market(tmp_path / "file", **SMALL)
    with pytest.raises(UserError, match=r"cannot write .*below"):
        simulate_market(tmp_path / "file/below", **SMALL)


@pytest.mark.parametrize(
    "wrong", [{"days": 0}, {"days": 10**6}, {"quotes_per_day": 10}, {"seed": -1}, {"history_days": 5000}]
)
def test_arguments_out_of_range_write_nothing(tmp_path, wrong):
    with pytest.raises(UsageError, match="must be from"):
        simulate_market(tmp_path / "out", **SMALL | wrong)
    assert not (tmp_path / "out").exists()


def test_progress_counts_chain_days(tmp_path):
    calls = []
    simulate_market(tmp_path, progress=lambda *call: calls.append(call), **SMALL)
    assert calls == [(1, 2), (2, 2)]
