"""Out-of-sample futures prices from the four models of Dupoyet, Daigler and Chen (2011)."""

import polars as pl

from analytics.cev import futures_price
from assets import columns as c
from assets.marts._weekly import weekly
from assets.marts.model_fits import FITS, MODEL_NAME, priced_futures, vix_closes
from assets.model import Inputs, Model
from assets.schema import Table, flag, number, points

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
    Model((PRICES,), (FITS.name, "marts.futures_daily", "staging.series"), _price_futures),
    weekly(PRICES),
)
