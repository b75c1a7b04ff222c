"""What daily returns say of a rule, and how much of that may be luck. Figures are for a year of 252 days."""

import math
from statistics import NormalDist

import numpy as np

from analytics.futures_curve import Floats
from analytics.trading.market import Integers

DAYS_A_YEAR = 252
_EULER_GAMMA = 0.5772156649015329
_NO_RISK = 1e-14
_DAYS_A_MONTH, _MONTHS_A_BLOCK = 21, 3


def annual_return(returns: Floats) -> float:
    """Compounded. −1 once all is lost."""
    if returns.min() <= -1:
        return -1.0
    return float(np.expm1(min(np.log1p(returns).mean() * DAYS_A_YEAR, 700)))


def volatility(returns: Floats) -> float:
    return float(returns.std(ddof=1)) * math.sqrt(DAYS_A_YEAR) if len(returns) > 1 else math.nan


def sharpe_ratio(returns: Floats) -> float:
    """Of returns without interest. NaN if they never vary."""
    risk = volatility(returns)
    return float(returns.mean()) * DAYS_A_YEAR / risk if risk > _NO_RISK else math.nan


def sharpe_error(returns: Floats, rival: Floats | None = None) -> float:
    """The standard error of the Sharpe ratio, or of its lead over the rival's on the same days.

    By the delta method, a day with the standard score z moves the daily ratio S by z − S (z² − 1) / 2. That
    allows for skewness and fat tails, and takes the days as independent.
    """
    effects = _effects(returns) - (0 if rival is None else _effects(rival))
    return float(effects.std()) * math.sqrt(DAYS_A_YEAR / len(returns))


def _effects(returns: Floats) -> Floats:
    mean, deviation = returns.mean(), returns.std()
    if not deviation > _NO_RISK:
        return np.nan * returns
    z = (returns - mean) / deviation
    return z - mean / deviation / 2 * (z * z - 1)


def drawdowns(returns: Floats) -> Floats:
    """Each day's loss from the highest equity so far, the first day's included: 0 or below."""
    growth = (1 + returns).cumprod()
    return growth / np.maximum.accumulate(growth.clip(1)) - 1


def best_by_luck(tries: int, spread: float) -> float:
    """The expected highest of that many Sharpe ratios whose true value is zero, with that standard deviation.

    This is the hurdle of Bailey and López de Prado's deflated Sharpe ratio.
    """
    if tries < 2:
        return 0.0
    first, second = (NormalDist().inv_cdf(1 - 1 / n) for n in (tries, tries * math.e))
    return spread * ((1 - _EULER_GAMMA) * first + _EULER_GAMMA * second)


def confidence(estimate: float, error: float) -> float:
    """One less the one-sided p-value of an estimate, against zero."""
    return NormalDist().cdf(estimate / error) if error > 0 else math.nan


def chosen_from_the_past(returns: Floats, ruin: Integers, days: Integers) -> Integers:
    """For each of `days`, the row of `returns` with the highest Sharpe ratio before that day.

    A row that was ruined by then, or has never traded, is passed over. −1 if all are.
    """
    starts = np.append(0, days[:-1])
    past = returns[:, : days[-1]]
    mean, square = (np.add.reduceat(x, starts, axis=1).cumsum(axis=1) / days for x in (past, past**2))
    variance = square - mean**2
    is_candidate = (variance > _NO_RISK**2) & (ruin[:, None] >= days)
    ratios = np.where(is_candidate, mean / np.sqrt(np.where(is_candidate, variance, 1)), -np.inf)
    return np.where(is_candidate.any(axis=0), ratios.argmax(axis=0), -1)


def sharpe_interval(returns: Floats, level: float = 0.95) -> tuple[float, float]:
    """From a stationary bootstrap with blocks of a month, which allows for days that depend on each other."""
    from arch.bootstrap import StationaryBootstrap

    draws = StationaryBootstrap(_DAYS_A_MONTH, returns, seed=0).apply(sharpe_ratio, 1000)
    low, high = np.nanquantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def superior_ability(returns: Floats, rival: Floats | None = None) -> float:
    """The p-value of Hansen's test that no row of `returns` has a higher Sharpe ratio than the rival, or 0.

    Each is scaled to the same risk and summed by month, which keeps a thousand rows quick. NaN with under
    two years, or if no row differs from the rival.
    """
    from arch.bootstrap import SPA

    months, risk = returns.shape[1] // _DAYS_A_MONTH, returns.std(axis=1)
    leads = returns[risk > _NO_RISK] / risk[risk > _NO_RISK, None]
    if rival is not None and rival.std() > _NO_RISK:
        leads = leads - rival / rival.std()
    monthly = leads[:, leads.shape[1] - months * _DAYS_A_MONTH :]
    monthly = monthly.reshape(len(leads), months, _DAYS_A_MONTH).sum(axis=2)
    if months < 24 or not (differs := monthly.std(axis=1) > 1e-6).any():
        return math.nan
    test = SPA(np.zeros(months), -monthly[differs].T, block_size=_MONTHS_A_BLOCK, reps=1000, seed=0)
    test.compute()
    return float(test.pvalues["consistent"])
