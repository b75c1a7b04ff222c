"""The figures of a backtest, all of which follow from its daily rows and the rival's returns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from analytics.futures_curve import Floats
from analytics.trading import performance
from analytics.trading.market import CRASHES

RULE, RIVAL, RUINED = "rule", "always selling", "ruined"
_WORST_DAYS = 5


def figures(excess: Floats, total: Floats) -> dict[str, float]:
    """From daily returns without and with interest."""
    return {
        "annual_return": performance.annual_return(total),
        "volatility": performance.volatility(excess),
        "sharpe": performance.sharpe_ratio(excess),
        "sharpe_se": performance.sharpe_error(excess),
        "max_drawdown": float(performance.drawdowns(total).min()),
        "worst_day": float(total.min()),
    }


class Record:
    """What a rule made, beside always selling at the same volatility. Returns are decimal: 0.1 is 10%."""

    name: str
    is_simulated: bool
    #: How it was traded, in a sentence.
    terms: str
    daily: pl.DataFrame
    #: The rival's return without interest, for each row of `daily`.
    rival_returns: Floats
    next: pl.DataFrame
    notes: Sequence[str]
    #: How the rule uses what was not known on its day, if `allow_peeking` let it.
    peeks: str | None = None

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row for the rule and one for its rival. `turnover` and `cost_rate` are in equities a year."""
        days = self.while_alive
        opening, a_year = pl.col("equity") - pl.col("pnl"), performance.DAYS_A_YEAR
        own = days.select(
            turnover=(pl.col("traded") / opening).mean() * a_year,
            cost_rate=(pl.col("cost") / opening).mean() * a_year,
            costs=pl.col("cost").sum(),
            pnl=pl.col("pnl").sum(),
        ).row(0, named=True)
        excess, total, rival, rival_total = (
            days[name].to_numpy()
            for name in ("excess_return", "total_return", "rival_excess", "rival_return")
        )
        rows = [{"who": RULE} | figures(excess, total) | own, {"who": RIVAL} | figures(rival, rival_total)]
        return pl.DataFrame(rows).fill_nan(None)

    @property
    def sharpe(self) -> float:
        """For a year, after costs and without interest. NaN if nothing was ever held."""
        return performance.sharpe_ratio(self._excess)

    @property
    def sharpe_se(self) -> float:
        return performance.sharpe_error(self._excess)

    @property
    def lead(self) -> tuple[float, float]:
        """The Sharpe ratio less the rival's, and the standard error of that."""
        rival = self.while_alive["rival_excess"].to_numpy()
        return self.sharpe - performance.sharpe_ratio(rival), performance.sharpe_error(self._excess, rival)

    def sharpe_interval(self, level: float = 0.95) -> tuple[float, float]:
        """From a bootstrap of whole months, for returns that depend on those before them."""
        return performance.sharpe_interval(self._excess, level)

    @property
    def by_year(self) -> pl.DataFrame:
        return self.while_alive.group_by(year=pl.col("trade_date").dt.year(), maintain_order=True).agg(
            *_OVER_A_PERIOD,
            sharpe=pl.col("excess_return").mean()
            / pl.col("excess_return").std().replace(0, None)
            * np.sqrt(performance.DAYS_A_YEAR),
        )

    @property
    def crashes(self) -> pl.DataFrame:
        """Those of the known crashes that the record reaches into. A simulated market has none."""
        crash = pl.coalesce(
            pl.when(pl.col("trade_date").is_between(*days), not self.is_simulated).then(pl.lit(name))
            for name, days in CRASHES.items()
        )
        days = self.while_alive.with_columns(crash=crash).drop_nulls("crash")
        return days.group_by("crash", maintain_order=True).agg(*_OVER_A_PERIOD)

    @property
    def worst_days(self) -> pl.DataFrame:
        days = self.while_alive.filter(pl.col("pnl") < 0).sort("total_return").head(_WORST_DAYS)
        return days.select("trade_date", "pnl", "total_return", "rival_return")

    @cached_property
    def while_alive(self) -> pl.DataFrame:
        """The daily rows up to any ruin, with the rival's returns."""
        rival = pl.Series("rival_excess", self.rival_returns)
        return (
            self.daily.with_columns(rival)
            .with_columns(rival_return=pl.col(rival.name) + pl.col("total_return") - pl.col("excess_return"))
            .drop_nulls("total_return")
        )

    @property
    def _excess(self) -> Floats:
        return self.daily["excess_return"].drop_nulls().to_numpy()


_OVER_A_PERIOD = (
    pl.col("trade_date").first().alias("first_date"),
    pl.col("trade_date").last().alias("last_date"),
    pl.col("pnl").sum(),
    (pl.col("total_return", "rival_return") + 1).product() - 1,
    pl.col("total_return").min().alias("worst_day"),
)
