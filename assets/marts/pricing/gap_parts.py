"""What a future's gap to the price from both chains is made of, and whether anyone could trade it."""

import numpy as np
import polars as pl

from analytics.calendars import scheduled_calendar
from analytics.expiries import one_class_per_expiry
from analytics.surface.fit import FAR_STRIKE
from analytics.valuation.verdict import ERRORS
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.option_columns import first_reason
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing.methods import IS_BOUND_DOUBTED, inputs_of
from assets.marts.pricing.methods.surface import SURFACE
from assets.model import Inputs, Model
from assets.schema import Table, flag, points
from expectations.rules import equal

PARTS = {
    "quote_timing": "The settlement less the future that the VIX options imply: the move in between.",
    "calendar": "The effect of holidays in the 30 days after expiry, for which futures allow too little.",
    "far_calls": f"What VIX calls struck above {FAR_STRIKE:g} times the future take off the price.",
    "spreads": "As much of what is left as the SPX and VIX options' bids and asks leave room for.",
    "rest": "What is left after that.",
}
_HALF_TICK = 0.025
_USUAL_TRADING_DAYS = 21.25
# The gap's response to the calendar on nine real closes, and what those count for against a home's own days.
_USUAL_RESPONSE, _USUAL_WEIGHT = -0.3, 0.045
_FUTURE, _PRICE, _GAP = pl.col("future"), pl.col("model_free_future"), pl.col("gap")

TABLE = Table(
    "marts.gap_parts_daily",
    "A VIX future on a day with closing SPX and VIX chains, with its gap to the model-free price split up.",
    tuple(CONTRACT_KEY),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY, c.FUTURE),
        points("model_free_future", f"The price of the method {SURFACE.name}."),
        points("gap", "The future less that price. The next five columns add up to it."),
        *(points(name, description) for name, description in PARTS.items()),
        points("price_bid", "That price with SPX options sold at the bid and VIX options bought; or 0."),
        points(
            "price_ask",
            "That price with SPX options bought at the ask, and the VIX options that have bids sold.",
        ),
        points(
            "gap_after_spreads",
            "The future's distance beyond those two prices, less half a tick; 0 between them. The future is "
            "the less favourable of its settlement and that which the VIX options imply.",
        ),
        flag(
            "is_tradable",
            "True if that distance exceeds two standard errors of the price. Fees, margin and the quotes' "
            "sizes are not counted. NULL unless status is ok.",
        ),
        c.STATUS,
    ),
    rules=(equal("parts_add_up", "The parts add up to the gap.", pl.sum_horizontal(*PARTS), _GAP),),
)


def _gap_parts(inputs: Inputs) -> pl.DataFrame:
    bounds = inputs["marts.convexity_daily"].filter(method=SURFACE.name).drop_nulls("implied_convexity")
    options = inputs["marts.surface_expiries_daily"].filter(underlying="VIX")
    shares = one_class_per_expiry(options).select(*CONTRACT_KEY, "far_call_share", "tail_share")
    rows = _with_calendar_part(bounds).drop_nulls("model_free_error").join(shares, on=CONTRACT_KEY)

    # Each later part is measured with the far calls left out, so that nothing counts twice.
    near = 1 - pl.col("far_call_share")
    mid, lowest, highest = _price("", "", near), _price("_bid", "_ask", near), _price("_ask", "_bid", near)
    left = _GAP - pl.col("quote_timing") - pl.col("calendar") - pl.col("far_calls")
    is_derived = pl.col("is_derived").fill_null(False)
    futures = _FUTURE, pl.col("parity_future")
    too_dear = pl.min_horizontal(futures) - _HALF_TICK - pl.col("price_ask")
    too_cheap = pl.max_horizontal(futures) + _HALF_TICK - pl.col("price_bid")
    return (
        rows.with_columns(
            gap=_FUTURE - _PRICE,
            quote_timing=_FUTURE - pl.col("parity_future"),
            far_calls=mid - _PRICE,
            price_bid=_price("_bid", "_ask", pl.lit(1)),
            price_ask=_price("_ask", "_bid", 1 - pl.col("tail_share")),
        )
        .with_columns(
            spreads=left.clip(lowest - mid, highest - mid),
            gap_after_spreads=too_dear.clip(0) + too_cheap.clip(None, 0),
        )
        .with_columns(
            rest=left - pl.col("spreads"),
            is_tradable=pl.when(~is_derived).then(
                pl.col("gap_after_spreads").abs() > ERRORS * pl.col("model_free_future_se")
            ),
            status=first_reason((is_derived, "the bids and asks were derived from implied volatilities")),
        )
    )


def _price(variance_side: str, correction_side: str, share: pl.Expr) -> pl.Expr:
    correction = share * pl.col(f"convexity_correction{correction_side}").clip(0)
    return 100 * (pl.col(f"forward_variance{variance_side}") - correction).clip(0).sqrt()


def _with_calendar_part(bounds: pl.DataFrame) -> pl.DataFrame:
    """Its size comes from how the gap zigzagged with the trading days along earlier days' curves."""
    expiries = bounds["expiry_date"].to_numpy()
    trading_days = np.busday_count(expiries, expiries + 30, busdaycal=scheduled_calendar())
    # What a price would do if variance came on trading days alone.
    bounds = bounds.with_columns(clock=np.log(trading_days / _USUAL_TRADING_DAYS) / 2).sort(CONTRACT_KEY)
    clock, gap = pl.col("clock"), pl.col("log_gap")
    past = (
        bounds.filter("is_monthly", ~IS_BOUND_DOUBTED)
        .select("trade_date", clock, log_gap=(_FUTURE / pl.col("upper_bound")).log())
        .with_columns((x - (x.shift(1) + x.shift(-1)) / 2).over("trade_date") for x in (clock, gap))
        .drop_nulls()
        .group_by("trade_date", maintain_order=True)
        .agg(products=(clock * gap).sum(), squares=(clock**2).sum())
        .select(
            "trade_date",
            response=(_USUAL_RESPONSE * _USUAL_WEIGHT + pl.col("products").cum_sum())
            / (_USUAL_WEIGHT + pl.col("squares").cum_sum()),
        )
    )
    return bounds.join_asof(past, on="trade_date", allow_exact_matches=False).with_columns(
        calendar=pl.col("response").fill_null(_USUAL_RESPONSE) * clock * _FUTURE
    )


_MODEL = Model((TABLE,), ("marts.convexity_daily", "marts.surface_expiries_daily"), _gap_parts)
_USES = inputs_of(bound=pl.col("method"), correction=pl.col("method"))
MODELS = (doubting(_MODEL, "future", where=_USES, withholds="is_tradable"),)
