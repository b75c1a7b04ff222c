"""The columns and checks of studies.track_record."""

import polars as pl

from assets import columns as c
from assets.schema import Table, count, day, number, points, text
from expectations.rules import between, equal, holds

ALL, BOTH = "all", "both"
#: The horizon by which a record is judged.
JUDGED = "21 days"

TABLE = Table(
    "studies.track_record",
    "What trading a signal earned, on average for each trade: in monthly futures, entered at the settlement "
    "of the day after the signal, and after costs.",
    ("signal", "source", "side", "horizon", "period"),
    (
        text("signal", "The signal, such as fair_value_ar1, basis or premium."),
        text("source", "all; or, for a gap, the kind of data that gave it."),
        text("side", "sell: when the signal was above zero; buy: when it was below; both: all trades."),
        text(
            "horizon",
            "1 day, 5 days or 21 days: the trading days held, or fewer if the contract expired; to expiry.",
        ),
        text("period", "all, 2004-2011, 2012-2019 or since 2020, by the signal's day; custom: the user's."),
        day("first_date", "The day of the first signal traded."),
        day("last_date", "The day of the last signal whose trade has ended."),
        count("trades", "One for each contract and day with a signal. They overlap."),
        count(
            "spells", "Stretches of one holding time with a trade: about the number of independent results."
        ),
        points(
            "cost", "What a trade is charged for getting in and out; half, if it ends in a final settlement."
        ),
        points("profit", "The mean profit of a trade, after costs."),
        points("profit_se", "Its standard error, allowing for overlap and for contracts that move together."),
        number("profit_p_value", "Two-sided, against no profit."),
        points(
            "always_short",
            "The mean profit of selling whatever the signal said, on all days that had its value, "
            "at the same mix of maturities and after the same costs.",
        ),
        points("advantage", "The profit less that of being always short."),
        points("advantage_se", "Its standard error."),
        number("advantage_p_value", "Two-sided, against no advantage."),
        number("share_won", "The share of trades with a profit.", "decimal"),
        points("worst_trade", "The lowest profit of one trade."),
        text(
            "verdict",
            "For 21 days and the period all: earned, not earned, or too short to judge. A side that has "
            "earned it may be called rich or cheap.",
        ),
        text("reason", "Why the verdict is what it is."),
        c.STATUS.described("ok, or the reason why the row has no standard errors or no figures."),
    ),
    rules=(
        equal(
            "advantage_is_profit_less_yardstick",
            "The advantage is the profit less that of being always short.",
            pl.col("advantage"),
            pl.col("profit") - pl.col("always_short"),
        ),
        between("share_won_is_a_share", "The share of trades won is from 0 to 1.", pl.col("share_won"), 0, 1),
        between("p_value_is_a_probability", "A p-value is from 0 to 1.", pl.col("advantage_p_value"), 0, 1),
        holds(
            "earned_made_money",
            "A record that has earned its word made money, and more than being always short.",
            (pl.col("verdict") != "earned") | ((pl.col("profit") > 0) & (pl.col("advantage") > 0)),
        ),
    ),
)
