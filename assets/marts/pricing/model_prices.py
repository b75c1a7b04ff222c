"""Out-of-sample futures prices from the four models of Dupoyet, Daigler and Chen (2011)."""

import polars as pl

from analytics.cev import futures_price
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.pricing.model_fits import FITS, KNOWN_MODEL, MODEL_NAME, priced_futures, vix_closes
from assets.marts.rules import IS_OK, days_match
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, flag, number, points
from expectations.rules import between, equal, holds, known, positive

_RULES = (
    KNOWN_MODEL,
    holds(
        "price_matches_status",
        "A row has a model price if, and only if, its status is ok.",
        pl.col("model_price").is_not_null() == IS_OK,
    ),
    positive("price_is_positive", "A model price is above zero.", "model_price"),
    days_match(fewest=1),
    equal(
        "error_is_the_difference",
        "The error is the future less the model price.",
        pl.col("model_error"),
        pl.col("future") - pl.col("model_price"),
    ),
    equal(
        "error_share_is_of_the_model_price",
        "The error's share is the error over the model price.",
        pl.col("model_error_share") * pl.col("model_price"),
        pl.col("model_error"),
    ),
    known(
        between(
            "price_is_near_the_market",
            "A model price is between a fifth of the future and five times it.",
            pl.col("model_price") / pl.col("future"),
            0.2,
            5,
        )
    ),
)

PRICES = Table(
    "marts.model_prices_daily",
    "A VIX future on a day, priced by one model from that day's VIX and a fit to earlier days only.",
    ("trade_date", "expiry_date", "model"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE),
        MODEL_NAME,
        *(c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY, c.VIX, c.FUTURE),
        points("model_price", "The VIX that the model expects on the expiry date, with no risk premium."),
        points("model_error", "The future less the model price."),
        number("model_error_share", "The future less the model price, over the model price.", "decimal"),
        flag("is_on_bound", "True if a parameter of the day's fit ended on one of its bounds."),
        c.STATUS,
    ),
    rules=_RULES,
)


def _price_futures(inputs: Inputs) -> pl.DataFrame:
    rows = (
        priced_futures(inputs)
        .select("trade_date", "expiry_date", "is_monthly", "contract_rank", "days_to_expiry", future="settle")
        .join(inputs[FITS.name], on="trade_date")
        .join(vix_closes(inputs), on="trade_date", how="left")
    )
    # The fits hold a long-run mean only where they are sound, so no other fit gives a price.
    price = futures_price(rows["vix"], rows["beta"], rows["long_run_mean"], rows["days_to_expiry"] / 365)
    error = pl.col("future") - pl.col("model_price")
    return rows.with_columns(model_price=pl.Series(price, dtype=pl.Float64).fill_nan(None)).with_columns(
        model_error=error,
        model_error_share=error / pl.col("model_price"),
        status=pl.when(pl.col("vix").is_null()).then(pl.lit("no VIX close")).otherwise("status"),
    )


MODELS = (
    doubting(
        Model((PRICES,), (FITS.name, "marts.futures_daily", "staging.series"), _price_futures),
        "future",
        "VIX",
    ),
    weekly(PRICES, with_warnings=True),
)
