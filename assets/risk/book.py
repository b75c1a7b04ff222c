"""A position on every trading day: its value, carry, exposures and profit, in dollars."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from analytics.inference.tail_risk import Floats
from analytics.trading.market import DOLLARS_A_POINT, RANKS, SPX
from assets.risk.position import Position, is_in_dollars

CARRY, INDICES, SERIES = "marts.carry_daily", "marts.futures_indices_daily", "staging.series"
TRADING_DAYS, MONTHLIES = "staging.trading_days", "staging.monthly_expiries"
INPUTS = (CARRY, INDICES, SERIES, TRADING_DAYS, MONTHLIES)
CLOSES = ("VIX", "VVIX", SPX)

#: The columns of marts.carry_daily, and what each is called for a position.
SENSITIVITIES = {"roll_down": "carry", "beta_vix": "exposure_vix", "beta_spx": "exposure_spx"}
# Cboe's first VVIX closes, of 2006, go down to 16. No later one is under 59.
_LOWEST_VVIX = 50
_DAYS_CARRIED = 5
_BETA_HALF_LIFE = 63


@dataclass(frozen=True)
class Leg:
    instrument: str | date
    amount: float
    #: For each day: `expiry_date`, `price`, the sensitivities, and `next_pnl` until the next trading day.
    daily: pl.DataFrame
    #: For each day and asset of the factors, the dollars that move with it. NaN on a day without a price.
    exposures: Floats


class Factors:
    """The assets whose past returns stand for a position's: the VIX, each rank, the S&P 500 and indices.

    The arrays have a row for each trading day, and a column for each asset. Column n is the n-th contract.
    """

    def __init__(self, tables: Mapping[str, pl.DataFrame], position: Position) -> None:
        contracts = tables[CARRY].drop_nulls("settle")
        days = tables[TRADING_DAYS].filter(
            "is_futures_day",
            pl.col("trade_date").is_between(contracts["trade_date"].min(), contracts["trade_date"].max()),
        )
        self._grid = days.select("trade_date", "is_options_day").with_row_index("day")
        self.days = self._grid["trade_date"]
        # A change is NULL unless the row before is that of the trading day before.
        self._contracts = (
            contracts.with_columns(next_change=pl.col("change").shift(-1).over("expiry_date"))
            .filter(pl.col("days_to_expiry") > 0)
            .join(self._grid, on="trade_date")
        )
        self._indices, self._monthlies = tables[INDICES], tables[MONTHLIES]["expiry_date"].to_numpy()
        series = tables[SERIES].filter("is_options_day", pl.col("value") > 0)
        self.vix, vvix, self.spx = (self._on_grid(series.filter(series=name))["value"] for name in CLOSES)
        self.vvix = vvix.set(vvix < _LOWEST_VVIX, None).fill_null(strategy="forward", limit=_DAYS_CARRIED)

        indices = [name for name in position if is_in_dollars(name) and name != SPX]
        ranks = max(len(RANKS), int(self._contracts["contract_rank"].fill_null(0).to_numpy().max(initial=0)))
        self.assets = ["VIX", *(f"M{rank}" for rank in range(1, ranks + 1)), SPX, *indices]
        self.is_dollars = np.arange(len(self.assets)) > ranks
        #: The dollars in one contract, or 1; and the return until the next trading day.
        self.values, self.returns = np.full((2, len(self.days), len(self.assets)), np.nan)
        self.values[:, 0], self.returns[:, 0] = DOLLARS_A_POINT * self.vix, self.vix.shift(-1) / self.vix - 1
        ranked = self._contracts.drop_nulls("contract_rank")
        cells = ranked["day"].to_numpy(), ranked["contract_rank"].to_numpy()
        self.values[cells] = DOLLARS_A_POINT * ranked["settle"]
        self.returns[cells] = ranked["next_change"] / ranked["settle"]
        self._a_dollar = {name: self._dollar_of(str(name)) for name in (SPX, *indices)}
        for name, rows in self._a_dollar.items():
            self.values[rows["price"].is_not_null().to_numpy(), self.assets.index(name)] = 1
            self.returns[:, self.assets.index(name)] = rows["next_pnl"]

    @property
    def scales(self) -> Floats:
        """The size of each asset's moves: the VIX measures it for stocks, and VVIX for all else."""
        is_stocks = np.array([name == SPX for name in self.assets])
        vix = self.vix.fill_null(strategy="forward", limit=_DAYS_CARRIED)
        return np.where(is_stocks, vix.to_numpy()[:, None], self.vvix.to_numpy()[:, None])

    def leg(self, instrument: str | date, amount: float) -> Leg:
        if is_in_dollars(instrument):
            rows, place = self._a_dollar[instrument], np.full(len(self.days), self.assets.index(instrument))
            value = np.where(rows["price"].is_null(), np.nan, amount)
        else:
            rows = self._contract(instrument)
            place, value = (
                self._place(rows["expiry_date"]),
                DOLLARS_A_POINT * amount * rows["price"].to_numpy(),
            )
        shares = np.maximum(1 - np.abs(place[:, None] - np.arange(len(self.assets))), 0)
        daily = rows.select("expiry_date", "price", pl.col(*SENSITIVITIES.values(), "next_pnl") * amount)
        return Leg(instrument, amount, daily, shares * value[:, None])

    def _on_grid(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self._grid.select("trade_date").join(rows, on="trade_date", how="left", maintain_order="left")

    def _contract(self, instrument: str | date) -> pl.DataFrame:
        is_it = (
            pl.col("expiry_date") == instrument
            if isinstance(instrument, date)
            else pl.col("contract_rank") == RANKS[instrument]
        )
        in_dollars = SENSITIVITIES | {"next_change": "next_pnl"}
        return self._on_grid(self._contracts.filter(is_it)).select(
            "expiry_date",
            *((pl.col(column) * DOLLARS_A_POINT).alias(name) for column, name in in_dollars.items()),
            price="settle",
        )

    def _place(self, expiries: pl.Series) -> Floats:
        """The rank. A weekly contract lies between two ranks, or between the VIX and the first."""
        day, expiry = self.days.to_numpy(), expiries.fill_null(self.days).to_numpy()
        month = np.searchsorted(self._monthlies, expiry)
        later, earlier = self._monthlies[month], np.maximum(self._monthlies[month - 1], day)
        rank = month - np.searchsorted(self._monthlies, day, "right") + 1
        place = rank - (later - expiry) / np.maximum(later - earlier, np.timedelta64(1, "D"))
        return np.minimum(place, (~self.is_dollars).sum() - 1)

    def _dollar_of(self, name: str) -> pl.DataFrame:
        rows = self._stocks() if name == SPX else self._index(name)
        # While stocks are shut and futures trade, the index stands still.
        is_open = self._grid["is_options_day"]
        return rows.select(
            *(
                pl.when(is_open).then(name).otherwise(pl.col(name).shift())
                for name in ("price", *SENSITIVITIES.values())
            ),
            expiry_date=pl.lit(None, pl.Date),
            next_pnl=pl.when(is_open).then("gain").otherwise(0).shift(-1),
        )

    def _stocks(self) -> pl.DataFrame:
        closes = self._grid.with_columns(price=self.spx, vix=self.vix).filter("is_options_day")
        gain, move = (pl.col(name) / pl.col(name).shift() - 1 for name in ("price", "vix"))
        together, alone = (
            product.ewm_mean(half_life=_BETA_HALF_LIFE, min_samples=15).forward_fill().shift()
            for product in (gain * move, gain * 0 + move**2)
        )
        beta = (together / alone / pl.col("vix")).fill_nan(None)
        return self._on_grid(closes.with_columns(gain=gain, carry=0.0, exposure_vix=beta, exposure_spx=0.01))

    def _index(self, name: str) -> pl.DataFrame:
        """Its sensitivities are those of the contracts that it holds."""
        rows = self._indices.filter(index_name=name)
        parts = pl.concat(
            rows.select("trade_date", "leverage", expiry_date=f"expiry_{n}", weight=f"weight_{n}")
            for n in range(1, 5)
        ).filter(pl.col("weight") > 0)

        def total(column: str) -> pl.Expr:
            return pl.when(pl.col(column).null_count() == 0).then((pl.col("weight") * pl.col(column)).sum())

        sensitivities = (
            parts.join(self._contracts, on=["trade_date", "expiry_date"], how="left", maintain_order="left")
            .group_by("trade_date")
            .agg(
                (pl.first("leverage") * total(column) / total("settle")).alias(name)
                for column, name in SENSITIVITIES.items()
            )
        )
        levels = rows.select("trade_date", price="excess_return_index", gain="excess_return")
        return self._on_grid(levels.join(sensitivities, on="trade_date", how="left"))


def totals(legs: list[Leg]) -> pl.DataFrame:
    """The legs' sensitivities and `next_pnl`, added up for each day. NULL if one leg's is."""
    figures = [leg.daily.select(*SENSITIVITIES.values(), "next_pnl") for leg in legs]
    return sum(figures[1:], figures[0])
