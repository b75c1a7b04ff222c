"""The tables of the fitted surface. marts.option_expiries_daily's pass over the quotes fills them."""

import polars as pl

from assets import columns as c
from assets.marts.options.strip_layout import STRIP_KEY
from assets.marts.rules import IS_OK, ROUNDING
from assets.schema import Table, count, day, flag, number, points, variance
from expectations.rules import between, holds, known, positive

CURVE_DAYS = 365
SMILE_DAYS = 400

QUOTES_LEFT_OUT = count(
    "quotes_left_out",
    "Out-of-the-money quotes left out because they are an arbitrage against their neighbours.",
)
SURFACE_EXPIRIES = Table(
    "marts.surface_expiries_daily",
    "An expiry of an SPX or VIX option class on a day, as the fitted surface values it.",
    STRIP_KEY,
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE, c.SNAPSHOT, c.DAYS_TO_EXPIRY),
        number("minutes_to_expiry", "Time to 09:30, or to the stock close if PM-settled.", "minutes"),
        number("clock_days", "That time on the trading clock, at its usual weights.", "trading days"),
        points("forward", "The forward by put-call parity, from the strikes that agree on it."),
        count("quotes_used", "Out-of-the-money quotes with a bid that the smile is fitted to."),
        QUOTES_LEFT_OUT,
        number("share_in_spread", "The share of the quotes used whose spread the smile meets.", "fraction"),
        points("lowest_strike", "The lowest strike used."),
        points("highest_strike", "The highest strike used."),
        points("atm_volatility", "The smile's implied volatility at the forward."),
        variance("variance", "SPX only: the annualised variance that the smile and its tails add up to."),
        variance("curve_variance", "SPX only: the same, read from marts.variance_curve_daily's curve."),
        flag("is_outlier", "SPX only: True if the curve all but ignores this expiry's variance."),
        variance("convexity_correction", "VIX only: the variance of the future's settlement."),
        number("tail_share", "The share of either variance that lies beyond the strikes used.", "fraction"),
        number("far_call_share", "VIX only: the share from strikes over 3 times the forward.", "fraction"),
        number("spread_share", "The quotes' half-spreads added up, as a share of that variance.", "fraction"),
        c.STATUS,
    ),
    rules=(
        holds(
            "status_matches_variance",
            "An expiry has a positive variance or correction if and only if it is ok.",
            IS_OK.eq_missing((pl.coalesce("variance", "convexity_correction") > 0).fill_null(False)),
        ),
        known(
            between(
                "smiles_meet_their_quotes",
                "A smile passes through the spreads of at least half of its quotes.",
                pl.col("share_in_spread"),
                0.5,
            )
        ),
    ),
)
SURFACE_SMILES = Table(
    "marts.surface_smiles_daily",
    f"A point of the fitted smile of an expiry that is at most {SMILE_DAYS} days away. "
    "The points are free of static arbitrage.",
    (*STRIP_KEY, "moneyness"),
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE),
        number("moneyness", "The strike over the forward. All expiries draw on the same values.", "ratio"),
        c.STRIKE.described("The strike of the point, which need not be listed."),
        points("implied_volatility", "Black's volatility, by the calendar."),
        flag("is_extrapolated", "True beyond the outermost strikes that the fit used."),
    ),
    rules=(
        positive("volatility_is_positive", "Each point has a positive volatility.", "implied_volatility"),
    ),
)
VARIANCE_CURVE = Table(
    "marts.variance_curve_daily",
    f"A horizon of up to {CURVE_DAYS} days on a day's fitted SPX variance curve, up to its last expiry.",
    ("trade_date", "days"),
    (
        c.TRADE_DATE,
        count("days", "The horizon.", "calendar days"),
        day("horizon_date", "The day at that horizon."),
        points("volatility", "The root of the annualised variance up to the horizon; at 30 days, a VIX."),
        variance("forward_variance", "The annualised variance of the 30 days from 09:30 on horizon_date."),
        variance("forward_variance_se", "Its standard error, from spreads, tails and interpolation."),
    ),
    rules=(
        between(
            "total_variance_rises",
            "Total variance does not fall with the horizon.",
            pl.when(pl.col("days") > 1).then(((pl.col("volatility") / 100) ** 2 * pl.col("days")).diff()),
            -ROUNDING,
        ),
    ),
)
SURFACE_PARAMETERS = Table(
    "marts.surface_parameters_daily",
    "A day with an SPX chain, and the parameters of its fitted variance curve.",
    ("trade_date",),
    (
        *(c.TRADE_DATE, c.SNAPSHOT),
        count("expiries_used", "The SPX expiries that the curve is fitted to."),
        QUOTES_LEFT_OUT,
        points("short_volatility", "Where the curve's mean-reverting backbone starts."),
        points("long_volatility", "The level that the backbone tends to."),
        number("speed", "How fast it gets there.", "a year"),
        number("night_weight", "The night's share of a trading day's variance.", "fraction"),
        number("closed_day_weight", "The variance of a weekend day or holiday.", "trading days"),
        number("drift", "How far the forward variance strays while the horizon grows e-fold.", "fraction"),
        number("event_size", "How far one day's variance lies from that of the days around it.", "fraction"),
        count("large_events", "Gaps between expiries that hold far more variance than those around them."),
        number("misfit", "The expiries' scatter around the curve, over that of a usual day."),
        c.STATUS,
    ),
    rules=(
        known(
            between(
                "curve_meets_its_expiries",
                "The expiries scatter around the curve at most twice as widely as usual.",
                pl.col("misfit"),
                high=2,
            )
        ),
    ),
)
SURFACE_TABLES = (SURFACE_EXPIRIES, SURFACE_SMILES, VARIANCE_CURVE, SURFACE_PARAMETERS)
