"""marts.position_daily: the position that is saved in the settings."""

from datetime import date

import numpy as np
import polars as pl
from pydantic import Field, field_validator

from analytics.inference.tail_risk import tail_losses
from assets import columns as c
from assets.errors import UsageError
from assets.marts.doubts import doubting
from assets.marts.option_columns import first_reason
from assets.model import Inputs, Model, Options
from assets.risk import book
from assets.risk.position import as_text, read_position
from assets.schema import Table, number, text
from expectations.rules import ordered, warn


class PositionOptions(Options):
    position: str | None = Field(
        None, description='What you hold, as `vixhouse risk` takes it: "M1=-1 M2=1", or "short_term=-50000".'
    )
    since: date | None = Field(None, description="The day at whose settlement you took it.")

    @field_validator("position", mode="before")
    @classmethod
    def _check(cls, given: str | dict[str, float] | None) -> str | None:
        try:
            return None if given is None else as_text(read_position(given))
        except UsageError as error:
            raise ValueError(str(error).rstrip(".")) from None


TABLE = Table(
    "marts.position_daily",
    "The position of the settings on a trading day. Without one, the table is empty.",
    ("trade_date",),
    (
        c.TRADE_DATE,
        text("position", "What is held. Ranks and dollars are restored at each settlement."),
        number("pnl", "The profit since the trading day before, without costs.", "dollars"),
        number(
            "total_pnl", "The profit from the setting `since`; NULL without it, or after a gap.", "dollars"
        ),
        number("carry", "The profit of a trading day if the curve keeps its shape.", "dollars"),
        number("exposure_vix", "The usual profit when the VIX rises by one point.", "dollars"),
        number("exposure_spx", "The usual profit when the S&P 500 rises by 1%.", "dollars"),
        number("value_at_risk", "The loss until the next trading day that 1% of days exceed.", "dollars"),
        number("expected_shortfall", "The mean loss on those days.", "dollars"),
        c.STATUS,
    ),
    rules=(
        warn(
            ordered(
                "shortfall_covers_risk",
                "The expected shortfall is at least the value at risk.",
                "value_at_risk",
                "expected_shortfall",
            )
        ),
    ),
)


def _position(inputs: Inputs, options: PositionOptions) -> pl.DataFrame:
    if options.position is None or inputs[book.CARRY].is_empty():
        return TABLE.empty()
    position = read_position(options.position)
    factors = book.Factors(inputs.tables, position)
    legs = [factors.leg(instrument, amount) for instrument, amount in position.items()]
    exposures = np.sum([leg.exposures for leg in legs], axis=0)
    day, pnl = pl.col("trade_date"), pl.col("pnl")
    exposures[(factors.days < (options.since or date.min)).to_numpy()] = np.nan
    at_risk, shortfall = tail_losses(exposures, factors.returns, factors.scales)
    rows = book.totals(legs).with_columns(
        factors.days,
        position=pl.lit(options.position),
        pnl=pl.col("next_pnl").shift(),
        value_at_risk=at_risk,
        expected_shortfall=shortfall,
        is_priced=np.isfinite(exposures).all(axis=1),
    )
    if options.since:
        rows = rows.filter(day >= options.since).with_columns(
            pnl=pl.when(day == day.min()).then(0).otherwise(pnl)
        )
    expiries = [instrument for instrument in position if isinstance(instrument, date)]
    has_no_gap = pnl.is_null().cum_sum() == 0
    return rows.fill_nan(None).with_columns(
        total_pnl=pl.when(has_no_gap, options.since is not None).then(pnl.cum_sum()),
        status=first_reason(
            (day >= min(expiries, default=date.max), "a contract has expired"),
            (~pl.col("is_priced"), "a price is missing"),
            (pnl.is_null(), "a price of the day before is missing"),
            (pl.any_horizontal(pl.col(*book.SENSITIVITIES.values()).is_null()), "no carry or beta"),
            (pl.col("value_at_risk").is_null(), "too few earlier days for a value at risk"),
        ),
    )


MODEL = doubting(Model((TABLE,), book.INPUTS, _position, PositionOptions), "futures", *book.CLOSES)
