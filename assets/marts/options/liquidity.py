"""What it costs to replicate each VIX future, and how much trades (Hülsbusch and Kraftschik, 3.3)."""

from datetime import timedelta

import polars as pl

from analytics.expiries import one_class_per_expiry
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.option_columns import GRIDS, first_reason
from assets.marts.options.chain_contracts import CONTRACT_KEY, with_calendar
from assets.marts.pricing.methods.papers import BKM, CBOE
from assets.marts.rules import INTEGRATION_ERROR, IS_OK, days_match
from assets.marts.series import daily_values
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Column, Table, count, number, points, text, variance
from expectations.rules import (
    between,
    holds,
    warn,
)

# The bond market has holidays of its own, but a series that has ended must not be carried on.
_TED_CARRIED = timedelta(days=5)
# A holiday moves the SPX expiry that a future settles on by a day.
_HOLIDAY_SHIFT = timedelta(days=2)


def _strip_columns(prefix: str, strip: str) -> tuple[Column, ...]:
    return (
        count(f"{prefix}_strikes_used", f"Strikes used of {strip}."),
        number(
            f"{prefix}_lowest_moneyness", f"The lowest strike used of {strip}, over its forward.", "ratio"
        ),
        number(
            f"{prefix}_highest_moneyness", f"The highest strike used of {strip}, over its forward.", "ratio"
        ),
        count(f"{prefix}_strip_volume", f"The day's volume of {strip}.", "contracts"),
        count(f"{prefix}_strip_open_interest", f"The open interest of {strip}.", "contracts"),
    )


_GRIDS = ("", "_smile")
_RULES = (
    days_match(fewest=1),
    between(
        "spreads_are_not_negative",
        "The weighted SPX and VIX spreads are not negative.",
        pl.min_horizontal(f"spread_{market}{grid}" for market in ("spx", "vix") for grid in _GRIDS),
        -INTEGRATION_ERROR,
    ),
    holds(
        "ok_rows_have_spreads",
        "A row that is ok has both weighted spreads.",
        ~IS_OK | (pl.col("spread_spx") + pl.col("spread_vix")).is_not_null(),
    ),
    holds(
        "strike_ranges_are_in_order",
        "The lowest strike is below the highest.",
        pl.all_horizontal(
            pl.col(f"{m}_lowest_moneyness").lt(pl.col(f"{m}_highest_moneyness")) for m in ("spx", "vix")
        ),
    ),
    warn(
        between(
            "volumes_are_not_negative",
            "Volumes and open interest are not negative.",
            pl.min_horizontal("volume", "open_interest", "spx_option_volume", "vix_option_volume"),
            0,
        )
    ),
)

TABLE = Table(
    "marts.liquidity_daily",
    "An unexpired VIX future on a day, with its own liquidity and that of the options that replicate it.",
    tuple(CONTRACT_KEY),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY),
        c.SNAPSHOT.described("close, or else when in the session one of the chains was quoted."),
        *(
            variance(name + grid, f"The ask less the bid of {what}, {where}.")
            for name, what in (
                ("spread_spx", "the forward variance by Cboe's formula"),
                ("spread_spx_bkm", "the forward variance by Bakshi, Kapadia and Madan's formula"),
                ("spread_vix", "the convexity correction"),
            )
            for grid, where in GRIDS.items()
        ),
        points("spread_future", "The future's ask less its bid, if its file has quotes."),
        c.VOLUME.described("The future's volume."),
        c.OPEN_INTEREST.described("The future's open interest."),
        *_strip_columns("spx", "the SPX expiry that the future settles on"),
        *_strip_columns("vix", "the future's own VIX options"),
        count("spx_option_volume", "The day's volume of all SPX options.", "contracts"),
        text(
            "spx_option_volume_source",
            "chain: the sum over the closing chain; series: SPX_OPTION_VOLUME, for want of that.",
        ),
        count("vix_option_volume", "The day's volume of all VIX options in the closing chain.", "contracts"),
        number(
            "ted",
            f"The TED spread, at most {_TED_CARRIED.days} days old. The series ended in 2022.",
            "percent",
        ),
        c.STATUS.described("ok, or the reason why a spread or the future's own figures are NULL."),
    ),
    rules=_RULES,
)


def _liquidity(inputs: Inputs) -> pl.DataFrame:
    expiries, series = inputs["marts.option_expiries_daily"], inputs["staging.series"]
    futures = (
        inputs["marts.futures_daily"]
        .filter(pl.col("days_to_expiry") > 0)
        .select(
            *CONTRACT_KEY,
            "volume",
            "open_interest",
            spread_future=pl.col("ask") - pl.col("bid"),
            has_future=True,
        )
    )
    rows = futures.join(_spreads(inputs["marts.convexity_daily"]), on=CONTRACT_KEY, how="full", coalesce=True)
    rows = _with_strips(with_calendar(rows, inputs["staging.monthly_expiries"]), expiries)
    ted = daily_values(series, "TEDRATE").rename({"value": "ted"})
    rows = (
        _with_day_volumes(rows, expiries, series)
        .sort("trade_date")
        .join_asof(ted, on="trade_date", tolerance=_TED_CARRIED)
    )
    no_spx, no_vix = pl.col("has_spx_chain").is_null(), pl.col("has_vix_chain").is_null()
    return rows.with_columns(
        status=first_reason(
            (no_spx & no_vix, "no option chains: they would add spreads, strikes and option volumes"),
            (no_spx, "no SPX option chain: it would add the SPX spreads and strikes"),
            (no_vix, "no VIX option chain: it would add the VIX spreads and strikes"),
            (
                pl.col("spread_spx").is_null(),
                "no usable SPX expiries around the settlement and 30 days later",
            ),
            (pl.col("spread_vix").is_null(), "no usable VIX options of this expiry"),
            (pl.col("has_future").is_null(), "the future is not loaded"),
        )
    )


def _spreads(convexity: pl.DataFrame) -> pl.DataFrame:
    """Equations 15 and 16."""

    def spreads(name: str, quantity: str) -> list[pl.Expr]:
        return [(pl.col(f"{quantity}{g}_ask") - pl.col(f"{quantity}{g}_bid")).alias(name + g) for g in GRIDS]

    cboe = convexity.filter(method=CBOE.name).select(
        *CONTRACT_KEY,
        "snapshot",
        *spreads("spread_spx", "forward_variance"),
        *spreads("spread_vix", "convexity_correction"),
    )
    bkm = convexity.filter(method=BKM.name).select(
        *CONTRACT_KEY, *spreads("spread_spx_bkm", "forward_variance")
    )
    return cboe.join(bkm, on=CONTRACT_KEY, how="left")


def _with_strips(rows: pl.DataFrame, expiries: pl.DataFrame) -> pl.DataFrame:
    def figures(prefix: str, strips: pl.DataFrame) -> pl.DataFrame:
        sound = pl.when(status=c.OK)
        values = {
            "strikes_used": pl.col("strikes_used"),
            "lowest_moneyness": sound.then(pl.col("lowest_strike") / pl.col("forward")),
            "highest_moneyness": sound.then(pl.col("highest_strike") / pl.col("forward")),
            "strip_volume": pl.col("volume"),
            "strip_open_interest": pl.col("open_interest"),
        }
        return one_class_per_expiry(strips).select(
            *CONTRACT_KEY, **{f"{prefix}_{n}": v for n, v in values.items()}
        )

    spx = figures("spx", expiries.filter("is_end_of_week", underlying="SPX")).with_columns(
        pl.col("expiry_date") - timedelta(days=30)
    )
    return (
        rows.join(figures("vix", expiries.filter(underlying="VIX")), on=CONTRACT_KEY, how="left")
        .sort(CONTRACT_KEY)
        .join_asof(
            spx,
            on="expiry_date",
            by="trade_date",
            strategy="nearest",
            tolerance=_HOLIDAY_SHIFT,
            check_sortedness=False,
        )
    )


def _with_day_volumes(rows: pl.DataFrame, expiries: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    # A chain saved during the session has only part of the day's volume.
    volume = pl.when(snapshot="close").then("volume")
    for prefix in ("spx", "vix"):
        totals = (
            expiries.filter(underlying=prefix.upper())
            .group_by("trade_date")
            .agg(pl.when(volume.count() > 0).then(volume.sum()).alias(f"{prefix}_option_volume"))
        )
        rows = rows.join(
            totals.with_columns(pl.lit(True).alias(f"has_{prefix}_chain")), on="trade_date", how="left"
        )
    from_chain, published = pl.col("spx_option_volume"), pl.col("value").round().cast(pl.Int64, strict=False)
    return rows.join(daily_values(series, "SPX_OPTION_VOLUME"), on="trade_date", how="left").with_columns(
        spx_option_volume=pl.coalesce(from_chain, published),
        spx_option_volume_source=pl.when(from_chain.is_not_null())
        .then(pl.lit("chain"))
        .when(published.is_not_null())
        .then(pl.lit("series")),
    )


_INPUTS = (
    *("marts.convexity_daily", "marts.option_expiries_daily", "marts.futures_daily"),
    *("staging.series", "staging.monthly_expiries"),
)
MODELS = (
    doubting(Model((TABLE,), _INPUTS, _liquidity), "future", "SPX chain", "VIX chain"),
    weekly(TABLE, kind="whole"),
)
