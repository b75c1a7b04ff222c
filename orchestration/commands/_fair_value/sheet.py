"""Prices a contract under each view of the VIX's volatility, and judges the future against each price."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from analytics import fair_value as verma
from analytics.valuation.verdict import ABOVE, fair_value_error, modelled_price_error, verdict
from assets.errors import UsageError

OWN = "own"


@dataclass(frozen=True)
class ModelFree:
    """Columns of marts.verdicts_daily."""

    method: str
    model_free_future: float | None
    model_free_future_se: float | None
    usual_gap: float | None
    status: str
    usual_miss: float | None = None


@dataclass(frozen=True)
class Volatility:
    """One of: a lognormal volvol, a normal one, or κ with σ. `status` is the mart's."""

    estimator: str = OWN
    volvol: float | None = None
    normal_volvol: float | None = None
    kappa: float | None = None
    sigma: float | None = None
    status: str = ""
    is_doubted: bool = False


@dataclass(frozen=True)
class Contract:
    days_to_expiry: float
    upper_bound: float
    upper_bound_source: str
    rule: str | None = None
    rule_regime: str | None = None
    trade_date: date | None = None
    expiry_date: date | None = None
    future: float | None = None
    #: Why a settlement that the files do have is not used.
    why_no_future: str | None = None
    variance_kappa: float | None = None
    is_simulated: bool = False
    volatilities: tuple[Volatility, ...] = ()
    upper_bound_method: str | None = None
    #: None for the user's own bound, which is taken as exact.
    upper_bound_se: float | None = None
    snapshot: str | None = None
    #: The status of a row with a doubtful input, which gets no verdict.
    doubt: str | None = None
    #: False if that input is only the correction's.
    is_bound_doubted: bool = False
    model_free: ModelFree | None = None
    contract_rank: int | None = None
    upper_bound_coverage: float | None = None
    #: The columns `gap_score` to `gap_score_method` of marts.verdicts_daily, at this price of the future.
    score: dict[str, Any] | None = None
    #: Columns of marts.gap_parts_daily, at the future's settlement.
    gap_parts: dict[str, Any] | None = None
    track_records: dict[str, dict[str, Any]] = field(default_factory=dict)

    def verdict_on(self, value: float | None, error: float | None) -> str | None:
        if self.future is None or value is None or self.doubt:
            return None
        return verdict(self.future - value, error)


def price_sheet(contract: Contract, approximate: bool) -> dict[str, Any]:
    future, bound = contract.future, contract.upper_bound
    years = contract.days_to_expiry / verma.DAYS_PER_YEAR
    facts = {name: value for name, value in vars(contract).items() if name != "volatilities"}
    side = (
        None
        if future is None or contract.is_bound_doubted
        else verdict(future - bound, contract.upper_bound_se or 0)
    )
    return facts | {
        "model_free": contract.model_free and _model_free(contract, contract.model_free),
        "violates_upper_bound": side and side == ABOVE,
        "implied_volvol": _finite(verma.implied_volvol(bound, _or_nan(future), years)),
        "estimates": [_estimate(contract, view, years, approximate) for view in contract.volatilities],
    }


def _model_free(contract: Contract, priced: ModelFree) -> dict[str, Any]:
    price, error = priced.model_free_future, priced.model_free_future_se
    usual_price = _finite(_or_nan(price) + _or_nan(priced.usual_gap))
    side = contract.verdict_on(price, error)
    return vars(priced) | {
        "gap": _finite(_or_nan(contract.future) - _or_nan(price)),
        "verdict": side,
        "verdict_against_usual": contract.verdict_on(usual_price, error),
        "status": "ok" if side else priced.status,
    }


def _estimate(contract: Contract, view: Volatility, years: float, approximate: bool) -> dict[str, Any]:
    bound = contract.upper_bound
    volvol, status = _volvol(view, bound, years, approximate)
    # At expiry the volvol is undefined, and any volvol gives the bound.
    pricing_volvol = volvol if years else 0
    value = verma.fair_value(bound, pricing_volvol, years)
    error = _error(contract, view, value)
    numbers = {
        "fair_value": value,
        "fair_value_se": error,
        "lower_bound": verma.lower_bound(bound, pricing_volvol, years, _or_nan(contract.variance_kappa)),
        "mispricing": _or_nan(contract.future) - value,
        "volvol": volvol,
        "normal_volvol": verma.normal_volvol(bound, volvol, years),
        "kappa": _or_nan(view.kappa),
        "sigma": _or_nan(view.sigma),
    }
    if status == "ok" and contract.variance_kappa is None:
        status = "no lower bound without --variance-kappa"
    # An estimator rests on the VIX too, so it may be in doubt where the bound is not.
    doubt = view.status if view.is_doubted else contract.doubt
    return {
        "estimator": view.estimator,
        **{name: _finite(x) for name, x in numbers.items()},
        "verdict": None if doubt else contract.verdict_on(_finite(value), _finite(error)),
        "status": doubt or status,
    }


def _error(contract: Contract, view: Volatility, value: Any) -> float:
    known = value, contract.upper_bound, _or_nan(contract.upper_bound_se)
    if view.estimator == OWN:
        # The user's own volatility is an assumption, and has no error.
        return modelled_price_error(*known, model_error=0)
    model_free = contract.model_free and contract.model_free.model_free_future
    return fair_value_error(*known, value - model_free if model_free else 0)


def _volvol(view: Volatility, bound: float, years: float, approximate: bool) -> tuple[float, str]:
    if view.volvol is not None:
        return view.volvol, "ok"
    if view.normal_volvol is not None:
        variance = view.normal_volvol**2 * years
    elif view.kappa is None or view.sigma is None or (view.kappa <= 0 and view.estimator != OWN):
        return math.nan, view.status
    else:
        variance = float(verma.settlement_variance(view.kappa, view.sigma, years))
    if variance >= bound**2 and not approximate:
        reason = f"the variance of the VIX, {variance:.1f}, reaches the squared bound; see --approximate"
        if view.estimator == OWN:
            raise UsageError(f"no fair value: {reason}")
        return math.nan, reason
    convert = verma.approximate_volvol if approximate else verma.volvol_from_variance
    return float(convert(bound, variance, years)), "ok"


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
