"""The simulated market's true state on every day, from which all of its files follow."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from analytics import calendars
from analytics.svjj import Svjj

MODEL = Svjj()
FIRST_CHAIN_DAY = date(2021, 1, 4)
BAR = timedelta(minutes=15)
YEAR = timedelta(days=365)
#: FRED's names for the Treasury yields, and their maturities in years.
TENORS = {"DGS1MO": 1 / 12, "DGS3MO": 0.25, "DGS6MO": 0.5, "DGS1": 1.0, "DGS2": 2.0}

_BARS_PER_DAY = 27
_SPX_ON_FIRST_CHAIN_DAY = 3700.0


@dataclass(frozen=True)
class MarketState:
    """Arrays have one row for each of `days`, the days on which futures settle."""

    seed: int
    days: list[date]
    #: V at 09:30 and at the end of each bar. After an early close it stands still.
    intraday_variance: NDArray[np.float64]
    spx: NDArray[np.float64]
    #: Bond-equivalent yields in percent, as published, a column for each of TENORS.
    yields: NDArray[np.float64]
    ted: NDArray[np.float64]
    #: Multiplies the options' spreads; about 1 on an ordinary day.
    illiquidity: NDArray[np.float64]

    @property
    def variance(self) -> NDArray[np.float64]:
        """V at the close."""
        return self.intraday_variance[:, -1]

    @property
    def settlement_variance(self) -> NDArray[np.float64]:
        """V when the futures settle for the day."""
        return self.variance

    @property
    def stress(self) -> NDArray[np.float64]:
        """Volatility over its usual level."""
        return np.sqrt(self.variance / MODEL.long_run_variance)

    def futures(self, rows: slice, variances: NDArray[np.float64], expiry: date) -> NDArray[np.float64]:
        """A future's price on the days of `rows`, each at several values of V."""
        years = [max(years_from_close(day, opening(expiry)), 0) for day in self.days[rows]]
        return MODEL.future(variances, np.array(years)[:, None])

    def settlements(self, rows: slice, expiry: date) -> NDArray[np.float64]:
        """A future's price on the days of `rows`, when it settles for the day."""
        return self.futures(rows, self.settlement_variance[rows, None], expiry)[:, 0]

    def upper_bound(self, row: int, expiry: date) -> float:
        return float(MODEL.upper_bound(self.variance[row], years_from_close(self.days[row], opening(expiry))))

    def index(self, horizon_days: int, variances: NDArray[np.float64]) -> NDArray[np.float64]:
        """The VIX or one of its kin on every day, each at several values of V."""
        return MODEL.vix(variances, horizon_days / 365)

    def vix_log_contracts(self, expiries: list[list[date]]) -> NDArray[np.float64]:
        """The total variance of the VIX at each close, to that day's expiries."""
        years = [
            [years_from_close(day, opening(expiry)) for expiry in own]
            for day, own in zip(self.days, expiries, strict=True)
        ]
        return MODEL.vix_log_contract(self.variance[:, None], np.array(years))

    def rate(self, row: int, years: float) -> float:
        """The continuously compounded rate that the day's published yields give."""
        return float(np.interp(years, list(TENORS.values()), 2 * np.log1p(self.yields[row] / 200)))


def random_source(seed: int, purpose: str, day: date = FIRST_CHAIN_DAY) -> np.random.Generator:
    """A stream of its own for each use, so that drawing more of one thing changes nothing else."""
    return np.random.default_rng([day.toordinal(), *purpose.encode(), seed])


def opening(day: date) -> datetime:
    """When trading starts, and AM-settled contracts expire."""
    return datetime.combine(day, calendars.OPTIONS_OPEN)


def years_from_close(day: date, moment: datetime) -> float:
    return (moment - calendars.options_close(day)) / YEAR


def market_state(*, days: int, history_days: int, seed: int) -> MarketState:
    first, last = np.busday_offset(
        [FIRST_CHAIN_DAY], [-history_days, days - 1], busdaycal=calendars.options_calendar()
    ).tolist()
    dates = calendars.futures_days(first, last)
    steps = _time_steps(dates)
    variance, log_price = (
        values.reshape(steps.shape)
        for values in MODEL.path(MODEL.long_run_variance, steps.ravel(), random_source(seed, "path"))
    )
    level, slope, funding, spreads = _slow_factors(len(dates), random_source(seed, "factors"))
    tenors = np.array(list(TENORS.values()))
    yields = np.round(2 * np.exp(0.4 * level)[:, None] + np.outer(0.2 + 0.1 * slope, tenors), 2)
    log_spx = log_price[:, -1] + np.cumsum(2 * np.log1p(yields[:, 0] / 200) * steps.sum(axis=1))
    stress = np.sqrt(variance[:, -1] / MODEL.long_run_variance)
    return MarketState(
        seed=seed,
        days=dates,
        intraday_variance=variance,
        spx=_SPX_ON_FIRST_CHAIN_DAY * np.exp(log_spx - log_spx[dates.index(FIRST_CHAIN_DAY)]),
        yields=yields,
        ted=0.3 * stress * np.exp(0.3 * funding),
        illiquidity=stress * np.exp(0.25 * spreads),
    )


def _time_steps(days: list[date]) -> NDArray[np.float64]:
    """Calendar years from the last close to the open, and then in each bar."""
    opens = np.array([opening(day) for day in days], dtype="datetime64[m]")
    closes = np.array([calendars.options_close(day) for day in days], dtype="datetime64[m]")
    moments = np.minimum(opens[:, None] + np.timedelta64(BAR) * np.arange(_BARS_PER_DAY + 1), closes[:, None])
    return np.diff(moments.ravel(), prepend=moments[0, 0]).reshape(moments.shape) / np.timedelta64(YEAR)


def _slow_factors(days: int, generator: np.random.Generator) -> NDArray[np.float64]:
    """Autoregressions of unit variance: the rates' level and slope, funding stress, and spreads."""
    persistence = np.array([0.999, 0.995, 0.98, 0.85])
    factors = generator.standard_normal((days, len(persistence))) * np.sqrt(1 - persistence**2)
    for row in range(1, days):
        factors[row] += persistence * factors[row - 1]
    return factors.T
