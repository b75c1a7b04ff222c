"""The weekly twin of a daily mart."""

from dataclasses import replace

import polars as pl

from assets.model import Inputs, Model
from assets.schema import Table


def weekly(daily: Table, *, with_warnings: bool = False) -> Model:
    """The same identities hold in the twin. Its oddities are those of the daily table, and are told there."""

    def sample_weeks(inputs: Inputs) -> pl.DataFrame:
        sample_days = inputs["staging.trading_days"].filter("is_weekly_sample")
        return inputs[daily.name].join(sample_days, on="trade_date", how="semi")

    table = replace(
        daily,
        name=daily.name.removesuffix("_daily") + "_weekly",
        description=f"Wednesday's rows of {daily.name}; on a holiday, those of the trading day before.",
        rules=tuple(rule for rule in daily.rules if with_warnings or rule.severity == "block"),
    )
    return Model((table,), (daily.name, "staging.trading_days"), sample_weeks)
