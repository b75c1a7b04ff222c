"""The weekly twin of a daily mart."""

from dataclasses import replace

import polars as pl

from assets.connection import sql_name
from assets.model import Inputs, Kind, Model
from assets.schema import Table

_DAYS = "staging.trading_days"


def weekly(daily: Table, *, with_warnings: bool = False, kind: Kind = "view") -> Model:
    """The same identities hold in the twin. Its oddities are those of the daily table, and are told there."""

    def sample_weeks(inputs: Inputs) -> pl.DataFrame:
        return inputs[daily.name].join(inputs[_DAYS].filter("is_weekly_sample"), on="trade_date", how="semi")

    table = replace(
        daily,
        name=daily.name.removesuffix("_daily") + "_weekly",
        description=f"Wednesday's rows of {daily.name}; on a holiday, those of the trading day before.",
        rules=tuple(rule for rule in daily.rules if with_warnings or rule.severity == "block"),
    )
    days = f"select trade_date from {sql_name(_DAYS)} where is_weekly_sample"
    sql = f"select * from {sql_name(daily.name)} where trade_date in ({days})"
    return Model((table,), (daily.name, _DAYS), sample_weeks, kind=kind, sql=sql)
