"""Single cases in a small made-up market, where the right verdict is plain."""

from datetime import date, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from analytics.calendars import options_close, options_days
from assets.model import Inputs
from assets.raw import parsed, tables
from assets.raw.quality._measures import MEASURES, measure_chains
from assets.raw.quality.tolerances import GOLD
from orchestration.loader.registry import all_models
from tests.assets.raw.quality.markets import judge, rows_of
from tests.made_up import SPX_EXPIRIES, chain_quotes

DAYS = options_days(date(2024, 1, 2), date(2024, 2, 29))
DAY = DAYS[20]
EXPIRY = date(2024, 3, 20)
VIX = np.round(15 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.02, len(DAYS)))), 2)


def closes(file, name, values, days=DAYS):
    return rows_of(tables.SERIES, trade_date=days, value=values, series=name, load_id=file)


def with_value(values, value, place=20):
    return np.concatenate([values[:place], [value], values[place + 1 :]])


def judged(*series, futures=None, chains=None, bars=None, decisions=None, layouts=(), replaced=(), count=2):
    frames = [
        pl.concat([tables.SERIES.empty(), *series]),
        tables.FUTURES.empty() if futures is None else futures,
        tables.INTRADAY_SERIES.empty() if bars is None else bars,
        MEASURES.empty() if chains is None else chains,
    ]
    names = sorted({name for frame in frames for name in frame["load_id"]})
    files = [(name, 0, name, dict(layouts).get(name, "any"), name in replaced) for name in names]
    files = pl.DataFrame(files, parsed.FILES.schema, orient="row")
    return judge(frames[0], frames[1], frames[3], files, frames[2], decisions)[:count]


def staged(name, rows, **options):
    """The findings, and the table of that name in staging."""
    series, futures = ([rows], None) if name == "series" else ([], rows)
    findings, doubted, standings = judged(*series, futures=futures, count=3, **options)
    given = {f"raw.{name}": rows, "raw.doubted_rows": doubted, "raw.file_standings": standings}
    given |= calendars()
    return findings, all_models()[f"staging.{name}"].run(Inputs(given))[f"staging.{name}"]


@cache
def calendars():
    names = ("staging.monthly_expiries", "staging.trading_days")
    return {name: all_models()[name].run(Inputs({}))[name] for name in names}


def summary(findings):
    return sorted(findings.select("level", "file_name", "row_count").rows())


def test_an_empty_home_has_no_finding():
    assert [frame.height for frame in judged()] == [0, 0]


@pytest.mark.parametrize("place", [0, 20, len(DAYS) - 1])
def test_a_close_ten_times_too_high_goes_alone(place):
    findings, doubted = judged(closes("vix.csv", "VIX", with_value(VIX, 10 * VIX[place], place)))
    assert summary(findings) == [("held back", "vix.csv", 1)]
    assert doubted["trade_date"].to_list() == [DAYS[place]]


def test_a_crash_that_the_indices_share_passes():
    crash = np.where(np.arange(len(DAYS)) >= 20, 2.3, 1)
    findings, _ = judged(closes("a", "VIX", VIX * crash), closes("b", "VIX3M", (VIX + 2) * crash**0.65))
    assert findings.is_empty()


@pytest.mark.parametrize("yields", [[0.0], [-0.02, 0.0, 0.01], [-0.55, -0.6]])
def test_zero_and_negative_yields_pass(yields):
    values = np.resize(yields, len(DAYS))
    assert judged(closes("a", "DGS1MO", values), closes("b", "DGS3MO", values))[0].is_empty()


def test_yields_as_fractions_need_no_second_source():
    findings, _ = judged(closes("a", "DGS3MO", np.full(len(DAYS), 0.0537)))
    assert summary(findings) == [("held back", "a", len(DAYS))]


@pytest.mark.parametrize("other", ["0.csv", "z.csv"])
def test_the_publishers_file_is_preferred_where_nothing_tells(other):
    findings, _ = judged(closes("VIX_History.csv", "VIX", VIX), closes(other, "VIX", VIX + 2))
    assert summary(findings) == [("held back", other, len(DAYS))]
    assert "nothing tells which is right, so the publisher's own file" in findings["message"].item()


def test_two_other_files_are_both_doubted():
    findings, doubted = judged(closes("a", "VIX", VIX), closes("b", "VIX", with_value(VIX, VIX[21] + 1, 21)))
    assert summary(findings) == [("warning", "a", 1), ("warning", "b", 1)]
    assert set(doubted["effect"]) == {"doubted"}


def test_evidence_overrules_the_publishers_file():
    findings, _ = judged(closes("VIX_History.csv", "VIX", with_value(VIX, 150)), closes("b", "VIX", VIX))
    assert summary(findings) == [("held back", "VIX_History.csv", 1)]


def test_an_id_and_its_acceptance_outlast_a_new_download():
    wrong = with_value(VIX, 150)
    finding_id = judged(closes("old.csv", "VIX", wrong[:21], DAYS[:21]))[0]["finding_id"].item()
    later = closes("new.csv", "VIX", wrong), closes("more.csv", "VIX3M", VIX + 2)
    findings, doubted = judged(*later, decisions={finding_id: ("accepted", None)})
    assert findings.select("finding_id", "level", "is_accepted").rows() == [(finding_id, "known", True)]
    assert doubted["effect"].to_list() == ["accepted"]


def test_a_false_bid_costs_the_quotes_and_not_the_settle():
    bids = with_value(VIX + 0.95, 998)
    futures = rows_of(
        tables.FUTURES, trade_date=DAYS, expiry_date=EXPIRY, settle=VIX + 1, bid=bids, ask=bids + 0.1
    ).with_columns(price_scale=1.0, load_id=pl.lit("vx.csv"))
    assert staged("futures", futures)[1].filter(pl.col("bid").is_null()).select(
        "trade_date", "settle"
    ).rows() == [(DAY, VIX[20] + 1)]


def test_a_curve_that_is_only_laid_out_as_the_treasurys_gives_way_to_it():
    files = {"daily-treasury-rates_2024.csv": VIX / 20 + 4.5, "yields.csv": VIX / 20 + 4}
    rows = [closes(file, "DGS3MO", values) for file, values in files.items()]
    findings, _ = judged(*rows, layouts=dict.fromkeys(files, "treasury_yields"))
    assert summary(findings) == [("held back", "yields.csv", len(DAYS))]


def test_a_false_bar_costs_its_day():
    times = [datetime(2024, 1, day, hour) for day in (30, 31) for hour in (10, 11, 12)]
    bars = rows_of(
        tables.INTRADAY_SERIES, bar_time=times, value=[15, 150, 15, 15, 16, 15], series="VIX", load_id="a"
    )
    assert judged(bars=bars)[1].select("trade_date", "effect").rows() == [(date(2024, 1, 30), "held back")]


@pytest.mark.parametrize(
    ("stock_miss", "vix_miss", "levels"),
    [
        pytest.param(0.0005, -1.2, [], id="honest, of 16:00"),
        pytest.param(0.008, 0.02, [], id="honest, of 16:15"),
        pytest.param(0.008, -1.2, ["held back"], id="of midday"),
        pytest.param(-0.58, 0.1, ["held back"], id="of another index"),
    ],
)
def test_a_chain_on_a_fast_day_must_fit_one_of_the_closes(stock_miss, vix_miss, levels):
    vix = with_value(VIX, VIX[19] + 3)
    spx = 4800 - 20 * vix
    chain = rows_of(
        MEASURES,
        trade_date=[DAY],
        underlying="SPX",
        load_id="chain.csv",
        snapshot="close",
        level=spx[20] * (1 + stock_miss),
        level_expiry=date(2024, 2, 16),
        volatility=vix[20] + vix_miss,
        parity_slope=0.995,
        parity_rate=0.05,
    )
    findings, _ = judged(closes("a", "VIX", vix), closes("b", "SPX", spx), chains=chain)
    assert summary(findings) == [(level, "chain.csv", 1) for level in levels]


def made_up_chain(day=DAY, file="a", **options):
    quotes = pl.DataFrame(
        list(chain_quotes(day, **options)),
        ["expiry_date", "option_type", "strike", "bid", "ask"],
        orient="row",
    )
    about = {"trade_date": day, "underlying": "SPX", "load_id": file}
    quotes = quotes.with_columns(pl.col("strike").cast(float), root=pl.lit("SPX"), part=pl.lit(0, pl.Int64))
    quotes = quotes.with_columns(pl.lit(value).alias(name) for name, value in about.items())
    chain = about | {"layout": "any", "snapshot": "close", "quote_time": options_close(day), "live_quotes": 1}
    chain |= {
        "part": 0,
        "expired_quotes": 0,
        "is_derived": False,
        "is_time_stated": True,
        "sides": " ".join(options.get("types", "CP")),
    }
    return quotes.with_columns(volume=0, open_interest=0), pl.DataFrame([chain])


def measured(*chains):
    return measure_chains(*(pl.concat(frames) for frames in zip(*chains, strict=True)))


def test_a_flat_smile_is_measured_at_its_own_volatility_even_if_calls_and_puts_come_apart():
    measures = measured(made_up_chain(file="calls", types="C"), made_up_chain(file="puts", types="P"))
    for row in measures.select("level", "volatility", "parity_slope", "parity_rate").rows():
        assert row == pytest.approx((4800, 18, 1, 0), rel=0.01, abs=0.002)
    assert measures.height == 2


@pytest.mark.parametrize(
    "is_kept", [pl.col("option_type") == "C", pl.col("strike") == 4800, pl.col("bid") == 0]
)
def test_a_chain_that_cannot_be_measured_passes(is_kept):
    quotes, chain = made_up_chain()
    assert judged(chains=measured((quotes.filter(is_kept), chain)))[0].is_empty()


def test_chains_alone_speak_against_one_another():
    later = DAYS[22]
    quotes, _ = first = made_up_chain()
    copy = quotes.with_columns(trade_date=later, load_id=pl.lit("copy")), made_up_chain(later, "copy")[1]
    other_index = made_up_chain(DAYS[21], "russell")
    other_index = other_index[0].with_columns(pl.col("strike", "bid", "ask") * 0.4), other_index[1]
    findings, _ = judged(chains=measured(made_up_chain(DAYS[19], "earlier"), first, other_index, copy))
    assert summary(findings) == [("held back", "copy", 1), ("held back", "russell", 1)]


def test_two_chains_of_a_day_are_both_doubted_where_nothing_tells():
    findings, _ = judged(chains=measured(made_up_chain(), made_up_chain(file="b", volatility=0.3)))
    assert summary(findings) == [("warning", "a", 1), ("warning", "b", 1)]


def test_chains_of_years_ago_say_nothing_of_todays_level():
    days = [date(2021, 1, 20), date(2021, 1, 21), DAYS[10], DAY]
    chains = rows_of(
        MEASURES, trade_date=days, level=[2500.0, 2510, 4800, 4810], underlying="SPX", load_id="a"
    )
    assert judged(chains=chains)[0].is_empty()


def walk(level, seed, step=0.02):
    return np.round(level * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, step, len(DAYS)))), 2)


def settles(file, values, days=DAYS):
    rows = rows_of(tables.FUTURES, trade_date=days, expiry_date=EXPIRY, settle=values, load_id=file)
    return rows.with_columns(price_scale=1.0)


def covering(finding_id, doubted, decision):
    rows = doubted.filter(finding_id=finding_id).with_columns(pl.col("trade_date").cast(str), file="load_id")
    return {finding_id: (decision, rows.to_dicts())}


TERMS = closes("terms", "VIN", VIX - 0.3), closes("terms", "VIF", with_value(VIX + 0.1, VIX[20]))


@pytest.mark.parametrize("sound", [[], [closes("VIX_History.csv", "VIX", VIX)]])
def test_one_false_close_drags_no_series_that_agrees_with_the_rest(sound):
    findings, _ = judged(*TERMS, *sound, closes("^VIX.csv", "VIX", [VIX[25] + 2.8], [DAYS[25]]))
    assert summary(findings) == [("held back", "^VIX.csv", 1)]


def test_one_false_term_drags_neither_the_other_nor_the_vix():
    vin = closes("vin", "VIN", with_value(VIX - 0.3, VIX[25] * 1.9, 25))
    assert summary(judged(vin, TERMS[1], closes("a", "VIX", VIX))[0]) == [("held back", "vin", 1)]


def test_a_stale_close_is_blamed_when_its_neighbours_move():
    vix = with_value(VIX, VIX[20] * 1.35)
    three, six = (np.round(20 * (vix / 20) ** beta, 2) for beta in (0.7, 0.55))
    stale = closes("VIX3M_History.csv", "VIX3M", with_value(three, three[19]))
    findings, doubted = judged(closes("a", "VIX", vix), stale, closes("c", "VIX6M", six))
    assert summary(findings) == [("held back", "VIX3M_History.csv", 1)]
    assert doubted["leaves_gap"].item()


def test_noisy_files_are_held_to_no_more_than_their_own_steadiness():
    assert judged(closes("a", "VIX3M", walk(18, 2)), closes("b", "VIX6M", walk(19, 3)))[0].is_empty()


@pytest.mark.parametrize(("name", "level", "rows"), [("DGS3MO", 5.1, 25), ("VIX", 15, 6), (GOLD, 1900, 10)])
def test_a_frozen_series_is_doubted(name, level, rows):
    for length, expected in ((rows - 1, []), (rows, [("warning", "a", rows - 1)])):
        values = np.round(level + 0.02 * np.minimum(np.arange(len(DAYS)), len(DAYS) - length), 2)
        assert summary(judged(closes("a", name, values))[0]) == expected


@pytest.mark.parametrize("rate", [0.2, 0.006])
def test_a_chain_whose_rate_is_off_is_blamed_and_not_the_yields(rate):
    yields = [closes(name, name, walk(5, 4, 0.003)) for name in ("DGS1MO", "DGS3MO", "DGS6MO")]
    chain = rows_of(MEASURES, trade_date=[DAY], underlying="SPX", load_id="c", level=4800.0, parity_rate=rate)
    assert summary(judged(*yields, chains=chain)[0]) == [("warning", "c", 1)]


def test_an_expiry_three_days_off_gives_no_rate():
    quotes, chain = made_up_chain(SPX_EXPIRIES[0] - timedelta(days=3))
    assert measured((quotes.filter(expiry_date=SPX_EXPIRIES[0]), chain))["parity_rate"].item() is None


def test_an_old_chain_is_held_back_by_its_own_quotes():
    quotes, chain = made_up_chain()
    findings, _ = judged(chains=measured((quotes, chain.with_columns(expired_quotes=200))))
    assert "200 live quotes on options that had expired" in findings["message"].item()
    quotes, chain = made_up_chain(SPX_EXPIRIES[0] - timedelta(days=3))
    day = SPX_EXPIRIES[0] - timedelta(days=1)
    today = quotes.filter(expiry_date=SPX_EXPIRIES[0]).with_columns(expiry_date=day, root=pl.lit("SPXW"))
    quotes = pl.concat([quotes, today]).with_columns(trade_date=day)
    more, _ = judged(
        chains=measured((quotes, chain.with_columns(trade_date=day, quote_time=options_close(day))))
    )
    assert "still have a time value" in more["message"].item()
    assert summary(findings) == summary(more) == [("held back", "a", 1)]


def test_an_acceptance_covers_the_values_that_were_shown_and_no_other():
    cboe, small = closes("VIX_History.csv", "VIX", VIX), with_value(VIX, VIX[20] + 0.7)
    findings, doubted = judged(cboe, closes("mine", "VIX", small))
    decisions = covering(findings["finding_id"].item(), doubted, "accepted")
    for place in (20, 22):
        rows = pl.concat([cboe, closes("mine", "VIX", with_value(small, 123.9, place))])
        findings, series = staged("series", rows, decisions=decisions)
        assert summary(findings.filter(~pl.col("is_accepted"))) == [("held back", "mine", 1)]
        assert series["value"].to_list() == pytest.approx(VIX if place == 20 else small)


def test_an_accepted_jump_sets_the_course_for_later_days():
    spx = np.where(np.arange(len(DAYS)) >= 20, 0.5, 1) * walk(4800, 5, 0.01)
    findings, doubted = judged(closes("a", "SPX", spx[:21], DAYS[:21]))
    decisions = covering(findings["finding_id"].item(), doubted, "accepted")
    assert summary(judged(closes("a", "SPX", spx), decisions=decisions)[0]) == [("known", "a", 1)]


def test_setting_one_of_two_doubted_values_aside_clears_the_other():
    rows = pl.concat([closes("a", "VIX", with_value(VIX, VIX[21] + 1, 21)), closes("b", "VIX", VIX)])
    findings, doubted = judged(rows)
    decisions = covering(findings.filter(file_name="a")["finding_id"].item(), doubted, "set aside")
    findings, series = staged("series", rows, decisions=decisions)
    assert summary(findings) == [("known", "a", 1)]
    assert series["value"].to_list() == list(VIX)


def test_an_earlier_version_serves_only_where_the_newest_is_held_back():
    revised = with_value(VIX, VIX[5] + 0.8, 5)
    rows = pl.concat([closes("a old", "VIX", VIX), closes("new", "VIX", with_value(revised, 150))])
    findings, series = staged("series", rows, replaced=["a old"])
    assert summary(findings) == [("held back", "new", 1)]
    assert series["value"].to_list() == list(revised)


def test_a_days_settlements_give_way_to_the_contracts_file_in_silence():
    own, listed = settles("own", VIX[:22] + 1, DAYS[:22]), settles("day", VIX[20:23] + 1.6, DAYS[20:23])
    layouts = {"own": "cboe_futures", "day": "cboe_settlements"}
    findings, futures = staged("futures", pl.concat([own, listed]), layouts=layouts)
    assert findings.is_empty()
    assert futures["load_id"].to_list() == ["own"] * 22 + ["day"]


def test_one_false_close_does_not_turn_the_blame_from_a_tripled_file_to_the_sound_one():
    days, vix = DAYS[:12], np.round(17 + np.cos(np.arange(12)), 2)
    findings, _ = judged(
        closes("VIX_History.csv", "VIX", with_value(vix, 123.9, 4), days),
        closes("VIX6M_History.csv", "VIX6M", 3 * (vix + 3), days),
    )
    assert summary(findings.filter(level="held back", subject="VIX")) == [("held back", "VIX_History.csv", 1)]
    assert "VIX6M" in findings["subject"]
