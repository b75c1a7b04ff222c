"""Each option expiry's forward, variances and smile: the only pass over the quotes that the marts make."""

import polars as pl

from analytics.expiries import MINUTES_PER_YEAR, minutes_between, with_settlement
from analytics.kernel_smile import smooth_smiles
from analytics.strips import value_strips
from assets import columns as c
from assets.marts.option_columns import first_reason, variance_family
from assets.marts.options._option_rates import with_rates
from assets.marts.options._surface_fit import surface_tables
from assets.marts.options.strip_layout import STRIP_KEY, lay_out
from assets.marts.options.surface_tables import SURFACE_TABLES
from assets.marts.rules import INTEGRATION_ERROR, IS_OK, ROUNDING
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, count, flag, number, points, text, timestamp
from expectations.rules import (
    Rule,
    between,
    holds,
    one_of,
    ordered,
    warn,
)

_SMILE_DAYS = 45
# Past these limits the number would describe the file's strikes more than the market.
_MOST_MISSING_VARIANCE = 0.2
_WIDEST_GAP_DEVIATIONS = 3.0

_VARIANCES = (
    *variance_family("variance_cboe", "Annualised variance by Cboe's VIX formula"),
    *variance_family("variance_bkm", "Annualised variance of the log return (Bakshi, Kapadia and Madan)"),
)
_CORRECTIONS = variance_family(
    "convexity_correction", "VIX options only: the variance of the future's settlement"
)
_GRIDS = ("", "_smile")


def _sides_in_order(name: str, what: str, quantity: str) -> Rule:
    gaps = (
        pl.col(f"{quantity}{grid}{higher}") - pl.col(f"{quantity}{grid}{lower}")
        for grid in _GRIDS
        for lower, higher in (("_bid", ""), ("", "_ask"))
    )
    return between(name, f"{what} rises from bid to mid to ask.", pl.min_horizontal(gaps), -INTEGRATION_ERROR)


_SPX_MONTHLY_TOTAL = pl.when("is_monthly", underlying="SPX").then(
    pl.col("variance_cboe") * pl.col("minutes_to_expiry")
)
_EXPIRY_RULES = (
    holds(
        "status_matches_variance",
        "A strip has a variance if and only if it is ok.",
        IS_OK.eq_missing(pl.col("variance_cboe").is_not_null()),
    ),
    holds(
        "variances_are_positive",
        "Cboe's and BKM's variances are positive.",
        pl.min_horizontal("variance_cboe", "variance_bkm") > 0,
    ),
    _sides_in_order("variance_sides_in_order", "Cboe's variance", "variance_cboe"),
    _sides_in_order("correction_sides_in_order", "The convexity correction", "convexity_correction"),
    between(
        "k0_is_not_above_forward",
        "K0 is at or below the forward.",
        pl.col("forward") - pl.col("k0"),
        -2 * ROUNDING,
    ),
    ordered(
        "strikes_used_are_listed", "No more strikes are used than listed.", "strikes_used", "strikes_listed"
    ),
    one_of(
        "rate_source_is_known",
        "The rate's source is one of those described.",
        pl.col("rate_source"),
        ("treasury", "parity", "undiscounted"),
    ),
    warn(
        between(
            "total_variance_rises",
            "Total variance does not fall from one monthly SPX expiry to the next.",
            _SPX_MONTHLY_TOTAL
            / _SPX_MONTHLY_TOTAL.forward_fill().shift().over("trade_date", "underlying", "root"),
            1,
        )
    ),
    warn(
        between(
            "rates_are_fresh", "The Treasury curve is at most a week old.", pl.col("rate_age_days"), high=7
        )
    ),
    warn(
        holds(
            "rates_are_from_yields",
            "Rates come from Treasury yields. Without them, they are implied by put-call parity.",
            pl.col("rate_source").is_in(["treasury", "undiscounted"]).fill_null(False),
        )
    ),
    # These two pass over a strip's last day, when the few VIX strikes with a bid are no fault of the data.
    warn(
        holds(
            "monthly_strips_are_usable",
            "Unexpired monthly strips of the next seven months give a variance.",
            ~(pl.col("is_monthly") & pl.col("days_to_expiry").is_between(2, 215)) | IS_OK,
        )
    ),
    warn(
        between(
            "strips_reach_the_tails",
            "The strikes of a monthly strip within a year miss at most 5% of its variance.",
            pl.when(IS_OK, "is_monthly", pl.col("days_to_expiry").is_between(2, 365)).then(
                "missing_variance_share"
            ),
            high=0.05,
        )
    ),
    warn(
        between(
            "prices_fall_away_from_the_money",
            "No option used is bid above the ask next nearer the money, as a stale one would be.",
            pl.when(IS_OK).then("inverted_quotes"),
            high=0,
        )
    ),
)
_SMILE_RULES = (
    holds(
        "volatility_is_positive",
        "Each point has a positive volatility.",
        pl.col("implied_volatility").fill_null(0) > 0,
    ),
    holds("weight_is_positive", "Each point has a positive weight.", pl.col("weight").fill_null(0) > 0),
    holds("moneyness_is_on_the_grid", "Moneyness is a multiple of 0.5.", pl.col("moneyness") % 0.5 == 0),
)

EXPIRIES = Table(
    "marts.option_expiries_daily",
    "An expiry of an SPX or VIX option class on a day, with its forward and its model-free variances.",
    STRIP_KEY,
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE, c.SNAPSHOT, c.IS_MONTHLY),
        flag("is_end_of_week", "True if the options expire on a Friday, or the day before a Friday holiday."),
        c.DAYS_TO_EXPIRY,
        timestamp("valuation_time", "Where time to expiry starts: the options close for a closing chain."),
        number("minutes_to_expiry", "Time to 09:30, or to the stock close if PM-settled.", "minutes"),
        number("rate", "The continuously compounded rate to expiry.", "decimal a year"),
        text(
            "rate_source",
            "treasury: the latest yield curve; parity: implied by the quotes, for want of one; "
            "undiscounted: 0, for prices that were derived from implied volatilities.",
        ),
        count("rate_age_days", "Time since the day of that yield curve.", "calendar days"),
        points(
            "forward",
            "The forward by put-call parity, at the strike where call and put are closest. "
            "Unless status is ok, it may rest on one stale pair.",
        ),
        points("k0", "The highest strike at or below the forward with both a call and a put quote."),
        count("strikes_listed", "Strikes in the chain."),
        count("strikes_used", "Strikes in Cboe's sum: outward from k0, up to two zero bids in a row."),
        count("inverted_quotes", "Options used that are bid above the ask of the next one nearer the money."),
        points("lowest_strike", "The lowest strike used."),
        points("highest_strike", "The highest strike used."),
        points("atm_volatility", "Black's implied volatility at the forward, at the mid."),
        points(
            "put_25_delta_volatility", "The mid implied volatility of the put with a forward delta of −0.25."
        ),
        number(
            "missing_variance_share",
            "The share of Cboe's variance that a flat smile puts beyond the strikes used; "
            "for VIX options, above them.",
            "fraction",
        ),
        *_VARIANCES,
        number(
            "skewness", "Risk-neutral skewness of the log return to expiry, on listed strikes at the mid."
        ),
        number("kurtosis", "Its kurtosis; 3 for a normal one. It leaves out the tails beyond the strikes."),
        *_CORRECTIONS,
        *(c.VOLUME, c.OPEN_INTEREST, c.STATUS),
    ),
    rules=_EXPIRY_RULES,
)
SMILES = Table(
    "marts.option_smiles_daily",
    f"A point of the kernel-smoothed smile of a monthly expiry that is at most {_SMILE_DAYS} days away.",
    (*STRIP_KEY, "moneyness"),
    (
        *(c.TRADE_DATE, c.UNDERLYING, c.ROOT, c.EXPIRY_DATE, c.SNAPSHOT, c.DAYS_TO_EXPIRY),
        number(
            "moneyness", "ln(strike / forward) / (at-the-money volatility × √years).", "standard deviations"
        ),
        points("implied_volatility", "The kernel-weighted mean of the mid implied volatilities nearby."),
        number("weight", "The sum of the kernel weights. Pool days by a mean with this weight."),
    ),
    rules=_SMILE_RULES,
)
_TABLES = (EXPIRIES, SMILES, *SURFACE_TABLES)


def _option_expiries(inputs: Inputs) -> dict[str, pl.DataFrame]:
    quotes = inputs["staging.option_quotes"]
    if quotes.is_empty():
        return {table.name: table.empty() for table in _TABLES}
    layout = lay_out(quotes)
    strips = _with_times(
        layout.strips.with_columns(strip=pl.int_range(pl.len())), inputs["staging.option_chains"]
    )
    strips = with_rates(strips, layout, inputs["staging.treasury_curve"])
    strike, call_bid, call_ask, put_bid, put_ask = layout.arrays.values()
    years, rate = strips["years"].to_numpy(), strips["rate"].to_numpy()
    values = value_strips(
        strike, call_bid, call_ask, put_bid, put_ask, years, rate, starts=layout.starts, moments=True
    )
    expiries = _trusted(strips.hstack(values.expiries))
    return {EXPIRIES.name: expiries, SMILES.name: _smiles(expiries, values.smiles)} | surface_tables(
        strips, layout
    )


def _with_times(strips: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    chains = chains.select("trade_date", "underlying", "snapshot", "valuation_time", "is_derived")
    minutes = minutes_between(pl.col("valuation_time"), pl.col("settlement_time"))
    return (
        with_settlement(strips)
        .join(chains, on=["trade_date", "underlying"], how="left", maintain_order="left")
        .with_columns(
            days_to_expiry=(pl.col("expiry_date") - pl.col("trade_date")).dt.total_days(),
            minutes_to_expiry=minutes,
            years=minutes / MINUTES_PER_YEAR,
        )
    )


def _trusted(expiries: pl.DataFrame) -> pl.DataFrame:
    """Take the values from strips that can be summed but do not describe the market."""
    status, is_vix = pl.col("status"), pl.col("underlying") == "VIX"
    # The VIX has a floor, so its puts die out much sooner than a flat smile says.
    missing = pl.col("missing_above") + pl.when(is_vix).then(0).otherwise("missing_below")
    deviation = pl.col("forward") * pl.col("atm_volatility") * pl.col("years").sqrt()
    expiries = expiries.with_columns(
        missing_variance_share=missing,
        status=first_reason(
            (status != c.OK, status),
            (missing > _MOST_MISSING_VARIANCE, "the quotes stop too near the money"),
            (pl.col("atm_strike_gap") > _WIDEST_GAP_DEVIATIONS * deviation, "no quotes near the money"),
        ),
    )
    return expiries.with_columns(
        pl.when(status == c.OK).then(pl.col([column.name for column in _VARIANCES])),
        pl.when(status == c.OK).then(pl.col("skewness", "kurtosis")),
        pl.when(status == c.OK, is_vix).then(pl.col([column.name for column in _CORRECTIONS])),
        pl.when(status == c.OK).then(pl.col("atm_volatility", "put_25_delta_volatility") * 100),
        pl.when(status != "expired").then(pl.col("forward", "k0")),
    )


def _smiles(expiries: pl.DataFrame, smiles: pl.DataFrame) -> pl.DataFrame:
    shown = expiries.filter("is_monthly", pl.col("days_to_expiry") <= _SMILE_DAYS, status=c.OK)
    scales = shown.select(
        "forward", expiry="strip", deviation=pl.col("atm_volatility") / 100 * pl.col("years").sqrt()
    )
    quotes = smiles.join(scales, on="expiry", maintain_order="left").select(
        pl.col("implied_volatility") * 100,
        strip="expiry",
        moneyness=(pl.col("strike") / pl.col("forward")).log() / pl.col("deviation"),
    )
    return smooth_smiles(quotes, by="strip").join(shown, on="strip")


_INPUTS = ("staging.option_quotes", "staging.option_chains", "staging.treasury_curve")
MODELS = (Model(_TABLES, _INPUTS, _option_expiries, by_month=True), weekly(EXPIRIES))
