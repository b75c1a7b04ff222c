"""What must hold of the cleaned tables, and what is odd in the sources."""

import polars as pl

from expectations.rules import Rule, between, equal, holds, warn

_SERIES, _VALUE = pl.col("series"), pl.col("value")
_IS_INDEX = _SERIES.is_in(["VIX", "VIX9D", "VIX3M", "VIX6M", "VVIX", "VIN", "VIF", "SPX"])
_USUAL_RANGE = {"VIX": (5, 200), "VVIX": (50, 300)}
# The longest closure since 1990 lasted from 2001-09-10 to 09-17.
_LONGEST_CLOSURE_DAYS = 7
_MID = (pl.col("bid") + pl.col("ask")) / 2

SUITES: dict[str, tuple[Rule, ...]] = {
    "staging.futures": (
        holds(
            "zeros_are_null", "A price is positive or NULL.", pl.min_horizontal("settle", "close", "open") > 0
        ),
        holds("range_is_ordered", "The high is not below the low.", pl.col("high") >= pl.col("low")),
    ),
    "staging.series": (
        holds(
            "name_is_upper_case", "A series' name is in upper case.", _SERIES.str.to_uppercase() == _SERIES
        ),
        warn(
            holds(
                "on_trading_days", "Indices have no rows on holidays.", ~_IS_INDEX | pl.col("is_options_day")
            )
        ),
        warn(
            holds(
                "range_holds_open_and_close",
                "Open and close lie within the day's range.",
                ~pl.col("has_odd_range"),
            )
        ),
        *(
            warn(
                between(
                    f"{name.lower()}_is_plausible",
                    f"{name} is {low} to {high}.",
                    pl.when(name == _SERIES).then(_VALUE),
                    low,
                    high,
                )
            )
            for name, (low, high) in _USUAL_RANGE.items()
        ),
        warn(
            between(
                "no_long_gaps",
                "An index has no gap of more than a week since 1990.",
                pl.when(_IS_INDEX, pl.col("trade_date").dt.year() >= 1990).then(
                    pl.col("trade_date").diff().over("series").dt.total_days()
                ),
                high=_LONGEST_CLOSURE_DAYS,
            )
        ),
    ),
    "staging.intraday_series": (
        holds(
            "day_is_the_bars",
            "A bar belongs to its own day.",
            pl.col("bar_time").dt.date() == pl.col("trade_date"),
        ),
        warn(holds("index_is_positive", "An index is positive.", ~_IS_INDEX | (_VALUE > 0))),
    ),
    "staging.treasury_curve": (
        equal(
            "rate_is_continuous",
            "The rate is 2 ln(1 + y/2).",
            pl.col("rate"),
            2 * (pl.col("bond_yield") / 2).log1p(),
        ),
        warn(
            between(
                "yield_is_plausible", "A yield is between -2% and 25%.", pl.col("bond_yield"), -0.02, 0.25
            )
        ),
    ),
    "staging.option_chains": (
        holds(
            "live_quotes_are_quotes",
            "Live quotes are among the quotes.",
            pl.col("live_quotes") <= pl.col("quotes"),
        ),
        warn(holds("is_a_close", "The day's chain is a closing one.", pl.col("snapshot") == "close")),
        warn(
            between(
                "is_mostly_live",
                "Half of the quotes are live.",
                pl.col("live_quotes") / pl.col("quotes"),
                low=0.5,
            )
        ),
    ),
    "staging.option_quotes": (
        holds(
            "mid_is_halfway", "The mid is halfway between bid and ask.", (pl.col("mid") - _MID).abs() < 1e-9
        ),
        warn(holds("not_crossed", "No bid is above its ask.", pl.col("bid") <= pl.col("ask"))),
    ),
    "staging.trading_days": (
        between("is_a_weekday", "Markets are shut at weekends.", pl.col("trade_date").dt.weekday(), high=5),
    ),
    "staging.monthly_expiries": (
        between(
            "is_midweek",
            "VIX contracts settle on a Tuesday or Wednesday.",
            pl.col("expiry_date").dt.weekday(),
            2,
            3,
        ),
    ),
}
