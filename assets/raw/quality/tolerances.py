# ruff: noqa: E501
"""Every number by which sources are judged, with its unit and reason. docs/quality.md is made from these."""

from types import SimpleNamespace
from typing import Any

GOLD = "GOLDAMGBD228NLBM"
# fmt: off
#: By section: a name, and its value, unit and reason.
TOLERANCES: dict[str, dict[str, tuple[Any, str, str]]] = {
    "Blame": {
        "holds_back": (1.5, "tolerances", "A gap over 1 draws a warning; this one is beyond doubt."),
        "heaviest": (2.0, "tolerances", "One reference counts for no more, so that two outweigh it."),
        "agreement": (0.2, "score", "Each source that agrees lowers the score."),
        "chain_prior": (0.65, "tolerances", "A chain is misdated more often than a close."),
        "clear_lead": (0.15, "score", "Closer scores do not tell which is wrong."),
        "strong_lead": (0.75, "score", "Needed to blame a publisher's file."),
        "shared_jump": (1.6, "times", "A crash may break records if related sources share it."),
        "whole_file": ((0.2, 3, 20), "share; days", "Wrong this often in each quarter of a file, and on 3 to 20 days by its length."),
    },
    "A value alone": {
        "usual_level": ({"VIX": 20.0, "VVIX": 95.0}, "points", "Long-run means, from which logs are taken."),
        "spx_trend": ((850.0, 0.075, 10), "points in 2000; growth; times", "Only helps to share out blame."),
        "lowest": ({"short": 4, "other": 7}, "points", "Below any close. VIX1D, VIX9D and VIN are short."),
        "highest": ({"short": 160, "VVIX": 285, "other": 120, "rate": 22}, "points; percent", "Above any close."),
        "level_holds_back": ({"volatility": 1.65, "median": 1.2, "rate": 1.3}, "tolerances", "Gaps in level are squared."),
        "lasting_level": ((15, 1.6, 3), "days; times under the highest; times the median", "No panic has lasted."),
        "range": ({"SPX": 0.005, "index": 0.025, "future": 0.1, "untraded": 0.3}, "log", "A close outside the day's range."),
        "quote": ((0.1, 0.5), "log", "A bid, ask or close off its settle: looked at; doubted."),
        "bar": ({"SPX": 0.2, "other": 1.0}, "log", "A bar off the day's median."),
        "daily_move": ({"VIX1D": 1.5, "VIX9D": 1.35, "VIN": 1.0, "VIX": 0.95, "VIF": 0.95, "VIX3M": 0.65, "VIX6M": 0.45, "VIX1Y": 0.35, "VVIX": 0.6, "SPX": 0.28, GOLD: 0.25}, "log", "Above 1987 and 2018."),
        "future_move": ((0.3, 0.75, 90), "log, by maturity", "The front future doubled on 2018-02-05."),
        "rate_move": ((1.3, 0.06), "points; share of the rate", "The bill moved 1.69 on 1982-02-01."),
        "days_apart": ((4, 14), "days", "Moves may grow after a weekend; after two weeks they are free."),
        "way_back": ((0.6, 20), "share; rows", "A jump ends by this move back, or by drifting for as long."),
        "towards_usual": (0.75, "share", "Such a jump blames the rows before it."),
        "new_course": (5, "rows", "Then a doubted jump stands; and a file's start is sound."),
        "frozen": ({"index": 6, "SPX": 6, "factor": 10, "future": 10, "rate": 25}, "rows", "The longest real runs are 4, 4, 4, 6 and 21."),
        "flat_file": (60, "rows", "A short file of one rate or settle may be meant so."),
        "repeat": ((0.7, 1.02), "tolerances; high over low", "One repeat tips the blame; a bar this wide repeats only in a stale copy."),
        "fraction": (0.2, "percent", "Smaller yields with four decimals are fractions, unless rates were zero."),
    },
    "Two sources": {
        "other_file": ({"SPX": 0.005, "VVIX": 0.025, "factor": 0.1, "rate": 0.25, "other": 0.5}, "three shares; points", "Vendors' closes differ by less."),
        "last_row": (6, "times", "A file's newest row may be from before the close."),
        "both_official": (3, "tolerances", "Cboe's own files differ a little."),
        "steady_move": ({"VIX3M VIX": 0.09, "VIX6M VIX": 0.085, "VIX6M VIX3M": 0.045, "VIX1Y VIX6M": 0.095}, "log", "Long indices keep close step."),
        "noise": ((8, 2), "median moves; rows", "Noisier files get this much, from the nearest of the last rows."),
        "stale": (0.6, "times", "Less room for an index that repeats its close."),
        "common_move": (0.7, "share", "Pairs part when both move, and twice as far in a panic."),
        "high_rates": ((3.5, 4), "percent; times at most", "Tenors part in proportion above it."),
        "future_beta": ((0.2, 0.6, 70), "share, by maturity", "How a future follows the VIX."),
        "future_to_vix": (0.75, "log", "Above the basis of 2008."),
        "future_to_vix_move": ((0.12, 0.14, 40), "log, by maturity", "Above 2018 and 2020."),
        "final_settlement": (0.55, "log", "It is set at the open."),
        "curve": ((0.2, 0.2, 40), "log, by maturity", "Between neighbours a month apart; half for a move."),
        "lagging_settle": ((180, 1.55, 2.4), "days; times", "Far settles lag, and untraded or weekly ones more."),
        "bars_to_close": ({"SPX": 0.1, "other": 0.75}, "log", "The median bar may precede a crash."),
        "vin_and_vif": ((0.7, 1.05), "points", "From the VIX that they imply; since 2014, enclose."),
        "twins": (5, "rows", "Two indices never match for a week."),
        "timing": ((30, 0.7, 0.3, 0.6), "days; correlations", "Moves a day apart agree this well, and this much better; in step."),
    },
    "Chains": {
        "parity_slope": ((0.99, 0.05), "discount factor; gap", "Prices and strikes share a unit."),
        "rate_days": (20, "days", "A tick swamps the rate of a nearer expiry."),
        "parity_rate": ((0.5, 3.0, 2.0, 0.5), "percent; last, a share", "The least that tells; off a yield; off one in another unit, which it then fits."),
        "unknown": ({"VIX": 40.0, "carry": 0.05, "pace": 0.1}, "points; a year; share", "Wide stand-ins for missing series."),
        "chain_to_spx": ({"close": (1, 0.1), "other": (3, 1)}, "daily deviations, pace", "Pace is the day's move or range."),
        "chain_to_vix": ({"close": (0.5, 0.45), "other": (0.25, 1)}, "points or share, pace", "Quotes of 16:00 miss the VIX."),
        "both_closes": ((0.3, 0.03, 0.3), "daily deviations; pace; points", "A close fits 16:00 or 16:15."),
        "chain_to_future": ({"close": (0.25, 0.4), "other": (0.15, 1)}, "points or share, pace", "They settle at different times."),
        "two_chains": ({"SPX": 0.04, "VIX": 0.4, "volatility": 0.25}, "log", "The most that 15 minutes bring."),
        "earlier_level": ((0.2, 0.06, 0.55, 730), "log; a root day; at most; days", "Tells another index from the S&P 500."),
        "old_chain": (5, "trading days", "How far back a chain's true day is sought."),
        "expired": (10, "live quotes", "A few stale ones prove nothing."),
        "time_value": (0.15, "daily deviations", "At expiry: a day is worth 0.4, and the last 15 minutes 0.08."),
    },
}
#: The first follows the second by `beta`. What is left stays within `level`, and changes by `move` a day.
PAIRS = {
    "VIX VIX9D": (0.75, 0.36, 0.3), "VIX9D VIX1D": (0.5, 0.8, 0.6), "VIX3M VIX": (0.7, 0.42, 0.18),
    "VIX6M VIX": (0.55, 0.55, 0.16), "VIX6M VIX3M": (0.8, 0.26, 0.16), "VIX1Y VIX6M": (0.8, 0.36, 0.3),
    "VVIX VIX": (0.4, 0.9, 0.33), "VIN VIX": (1.05, 0.42, 0.32), "VIF VIX": (0.95, 0.28, 0.2),
    "DGS1MO DGS3MO": (1, 2.2, 1.3), "DGS2MO DGS3MO": (1, 1.5, 0.9), "DGS4MO DGS3MO": (1, 1.2, 0.7),
    "DGS3MO DGS6MO": (1, 1.3, 0.7), "DGS6MO DGS1": (1, 1.1, 0.5), "DGS1MO DGS6MO": (1, 2.2, 1.3),
    "DGS3MO DGS1": (1, 2.0, 0.8), "DGS1 DGS2": (1, 1.4, 0.5), "DGS2 DGS3": (1, 1.0, 0.5),
    "DGS3 DGS5": (1, 1.3, 0.5), "DGS5 DGS7": (1, 1.0, 0.5), "DGS7 DGS10": (1, 1.0, 0.5),
    "DGS20 DGS10": (1, 1.4, 0.5), "DGS30 DGS10": (1, 1.9, 0.5), "DSWP1 DGS1": (1, 2.4, 0.6),
}
# fmt: on
LIMITS = SimpleNamespace(**{name: row[0] for rows in TOLERANCES.values() for name, row in rows.items()})
