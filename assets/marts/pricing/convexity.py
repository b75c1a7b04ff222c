"""Each VIX future against the variance that options imply: bounds, convexity and the model-free price."""

import polars as pl

from assets.marts.doubts import DOUBTED, with_doubts
from assets.marts.option_columns import GRIDS, NOT_A_CLOSE, SIDES, first_reason
from assets.marts.options.chain_contracts import CONTRACT_KEY, chains_differ_in_time
from assets.marts.pricing.convexity_table import TABLE
from assets.marts.pricing.errors import with_errors
from assets.marts.pricing.method import ConvexityOptions, Market
from assets.marts.pricing.methods import BY_NAME, IS_BOUND_DOUBTED, inputs_of
from assets.marts.weekly import weekly
from assets.model import Inputs, Model


def _convexity(inputs: Inputs, options: ConvexityOptions) -> pl.DataFrame:
    market = Market(inputs, options)
    variances = pl.concat(
        (market.once(method.rows).with_columns(method=pl.lit(name)) for name, method in BY_NAME.items()),
        how="diagonal",
    )
    futures = inputs["marts.futures_daily"].select(*CONTRACT_KEY, "realized_variance", future="settle")
    rows = variances.join(futures, on=CONTRACT_KEY, how="left")
    rows = rows.with_columns(price for grid in GRIDS for price in _prices(grid)).with_columns(
        status=_status()
    )
    rows = with_doubts(rows, inputs, _USES)
    return with_errors(rows, is_sound=~IS_BOUND_DOUBTED)


def _prices(grid: str) -> list[pl.Expr]:
    """Daigler's equation 11, and Hülsbusch and Kraftschik's 4, 18 and 19."""
    mid, bid, ask = (pl.col(f"forward_variance{grid}{side}") for side in SIDES)
    correction, correction_ask = (
        pl.when(~chains_differ_in_time()).then(f"convexity_correction{grid}{side}") for side in ("", "_ask")
    )
    # The settlement price says nothing about quotes of another hour.
    future = pl.when(pl.col("spx_snapshot").fill_null("close") == "close").then("future")
    model_free, convexity = _root(mid - correction), mid - (future / 100) ** 2
    bound_bid, bound_ask = _root((bid - correction_ask).clip(0)), _root(ask)
    prices = {
        "upper_bound": _root(mid),
        "implied_convexity": convexity,
        "model_free_future": model_free,
        "model_free_error": pl.when(snapshot="close").then(model_free - future),
        "bound_bid": bound_bid,
        "bound_ask": bound_ask,
        "violates_upper_bound": convexity < 0,
        "is_below_bound_bid": pl.when(snapshot="close").then(future < bound_bid),
        "is_above_bound_ask": future > bound_ask,
    }
    return [price.alias(name + grid) for name, price in prices.items()]


def _root(squared: pl.Expr) -> pl.Expr:
    return pl.when(squared >= 0).then(100 * squared.sqrt())


def _status() -> pl.Expr:
    forward_variance, no_future = pl.col("forward_variance"), pl.col("future").is_null()
    no_correction = pl.col("why_no_correction")
    no_price = (
        pl.col(f"convexity_correction{grid}").is_not_null() & pl.col(f"model_free_future{grid}").is_null()
        for grid in GRIDS
    )
    return first_reason(
        (forward_variance.is_null(), pl.col("why_no_variance")),
        (pl.min_horizontal(forward_variance, "forward_variance_smile") < 0, "forward variance is negative"),
        (chains_differ_in_time(), "the SPX and VIX chains are of different times"),
        (pl.col("snapshot") != "close", NOT_A_CLOSE),
        (no_future & (no_correction == "no VIX option chain"), "no futures price and no VIX option chain"),
        (no_future, "no futures price"),
        (no_correction.is_not_null(), no_correction),
        (pl.any_horizontal(no_price), "the correction exceeds the forward variance"),
    )


_INPUTS = tuple(dict.fromkeys(table for method in BY_NAME.values() for table in method.tables))
_USES = inputs_of(bound=pl.col("method"), correction=pl.col("method")) | {"future": pl.lit(True)}
MODELS = (Model((TABLE,), (*_INPUTS, DOUBTED), _convexity, ConvexityOptions), weekly(TABLE, kind="whole"))
