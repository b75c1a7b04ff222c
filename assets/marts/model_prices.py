"""Out-of-sample futures prices from the four models of Dupoyet, Daigler and Chen (2011)."""

import polars as pl

from assets import columns as c
from assets.marts._weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, flag, number, points, text

PRICES = Table(
    "marts.model_prices_daily",
    "A VIX future on a day, priced by one model from that day's VIX and a fit to earlier days only.",
    ("trade_date", "expiry_date", "model"),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE),
        text("model", "The process fitted to the VIX: CEVJ, CEV, CIRJ or CIR. J means with jumps."),
        *(c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY, c.VIX, c.FUTURE),
        points("model_price", "The VIX that the model expects on the expiry date, with no risk premium."),
        points("model_error", "The future less the model price."),
        number("model_error_share", "The future less the model price, over the model price.", "decimal"),
        flag("is_on_bound", "True if a parameter of the day's fit ended on one of its bounds."),
        c.STATUS,
    ),
)


def _price_futures(inputs: Inputs) -> pl.DataFrame:
    return PRICES.empty()


MODELS = (Model((PRICES,), ("marts.futures_daily", "staging.series"), _price_futures), weekly(PRICES))
