"""Every monthly contract on every day up to the report's, with all that values it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from assets.marts.pricing.chains import CHAINS
from assets.marts.pricing.gap_parts import PARTS
from assets.marts.pricing.methods import PREFERRED
from assets.marts.pricing.verdict_columns import DOUBT
from assets.report.source import Source

FUTURES_FILES = "the VIX futures files and the VIX history, which vixhouse fetch downloads"
SPX_CHAINS = "a closing SPX option chain, on a day with futures prices"
BOTH_CHAINS = "closing SPX and VIX option chains of one day, with that day's futures prices"
ESTIMATORS = {
    "ar1": "an AR(1) fit to the VIX's past",
    "futures_weighted": "the futures' recent volatilities",
    "futures": "the recent volatilities of neighbouring futures",
}
_PEER_DAYS = 7
_FEWEST_PEERS = 30
PERCENTILE_METHOD = (
    f"A percentile ranks the figure among earlier days' monthly contracts within {_PEER_DAYS} days of the "
    f"same time to expiry, valued from the same kind of data. It needs {_FEWEST_PEERS} of them."
)

_BY_CHAINS = [name for name, method in PREFERRED.items() if method.source is CHAINS]
# A spread in variance becomes one in price through the slope of the square root at the bound.
_CONTRACTS = f"""
    with chains as (
            from marts.convexity_daily where method in {_BY_CHAINS}
            qualify row_number() over (
                partition by trade_date, expiry_date
                order by upper_bound is null, list_position({_BY_CHAINS}, method)
            ) = 1
        ),
        fair as (from marts.fair_value_daily where estimator = $estimator)
    select trade_date, expiry_date, strftime(expiry_date, '%b %Y') as contract,
        l.days_to_expiry, l.contract_rank, f.settle as future, l.volume, l.open_interest,
        u.upper_bound, u.upper_bound_se, u.upper_bound_source, u.upper_bound_method, u.violates_upper_bound,
        fair.fair_value, fair.fair_value_se, fair.lower_bound, fair.mispricing,
        fair.verdict as fair_value_verdict,
        v.method, v.model_free_future, v.model_free_future_se, v.gap as model_free_gap, v.usual_gap,
        v.verdict, v.verdict_against_usual, v.usual_miss, u.upper_bound_coverage,
        v.gap_score, v.gap_percentile, v.gap_score_days, v.gap_score_method, v.gap_in_words,
        {", ".join(f"g.{name}" for name in PARTS)},
        g.price_bid, g.price_ask, g.gap_after_spreads, g.is_tradable,
        case when starts_with(v.status, '{DOUBT}') then v.status end as doubt,
        c.snapshot, c.upper_bound as chain_bound, c.model_free_future as chain_price, c.parity_future,
        case when c.method = u.upper_bound_method and c.is_below_bound_bid is not null then c.bound_bid end
            as bound_bid,
        case when c.method = u.upper_bound_method and c.is_above_bound_ask is not null then c.bound_ask end
            as bound_ask,
        1e4 * l.spread_spx / (2 * nullif(c.upper_bound, 0)) as spx_spread,
        1e4 * l.spread_vix / (2 * nullif(coalesce(c.upper_bound, c.parity_future), 0)) as vix_spread,
        l.spx_strikes_used, l.vix_strikes_used
    from marts.liquidity_daily as l
    left join marts.futures_daily as f using (trade_date, expiry_date)
    left join marts.upper_bounds_daily as u using (trade_date, expiry_date)
    left join marts.verdicts_daily as v using (trade_date, expiry_date)
    left join marts.gap_parts_daily as g using (trade_date, expiry_date)
    left join chains as c using (trade_date, expiry_date)
    left join fair using (trade_date, expiry_date)
    where l.is_monthly and trade_date <= $until
    order by trade_date, expiry_date
"""
_LATEST_ESTIMATORS = """
    select distinct estimator from marts.fair_value_daily
    where is_monthly and mispricing is not null and trade_date <= $until
    qualify trade_date = max(trade_date) over ()
"""


@dataclass(frozen=True)
class Contracts:
    rows: pl.DataFrame
    #: The estimator behind the fair values: the first of ESTIMATORS that prices the latest day.
    estimator: str

    @classmethod
    def read(cls, source: Source) -> "Contracts":
        usable = source.rows(_LATEST_ESTIMATORS)["estimator"]
        estimator = next((name for name in ESTIMATORS if name in usable), "ar1")
        return cls(source.rows(_CONTRACTS, estimator=estimator), estimator)

    def latest_day(self, *columns: str) -> date | None:
        """The last day on which some contract has all these figures."""
        days = self.rows.select("trade_date", *columns).drop_nulls()["trade_date"]
        return days[-1] if len(days) else None

    def on(self, day: date) -> pl.DataFrame:
        return self.rows.filter(trade_date=day)

    def percentile(self, row: dict[str, Any], column: str, alike: str) -> tuple[float | None, int]:
        """The row's percentile (ties count half) among its earlier peers, and how many those are."""
        peers = self.rows.filter(
            pl.col("trade_date") < row["trade_date"],
            (pl.col("days_to_expiry") - row["days_to_expiry"]).abs() <= _PEER_DAYS,
            pl.col(alike).eq_missing(row[alike]),
        )[column].drop_nulls()
        if row[column] is None or len(peers) < _FEWEST_PEERS:
            return None, len(peers)
        return 50 * ((peers < row[column]).sum() + (peers <= row[column]).sum()) / len(peers), len(peers)
