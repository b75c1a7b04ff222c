"""Works out from the flags which contract to price, and refuses flags that contradict each other."""

import sys
from argparse import Namespace
from dataclasses import replace

import numpy as np

from analytics.upper_bound import VarianceCurves, interpolated_bound, rule_bound
from assets.errors import UsageError
from orchestration.commands._fair_value.curve import file_curve, inline_curve
from orchestration.commands._fair_value.sheet import OWN, Contract, Volatility

_OWN_BOUND = "--upper-bound, --curve or --curve-file"
_LOWEST_LIKELY_POINTS = 2


def contract_from(args: Namespace) -> Contract:
    own = _own_volatility(args)
    if args.date and args.expiry and args.expiry < args.date:
        raise UsageError(f"--expiry {args.expiry} is before --date {args.date}")
    if any(flag is not None for flag in (args.upper_bound, args.curve, args.curve_file)):
        contract = _own_contract(args, has_volatility=own is not None)
    elif args.days is not None:
        raise UsageError(f"--days goes with {_OWN_BOUND}; name a contract of the warehouse with --expiry")
    else:
        from orchestration.commands._fair_value.lookup import look_up

        contract = look_up(
            args.home, args.date, args.expiry, args.rule, args.price, needs_estimates=own is None
        )
    return replace(
        contract,
        future=args.price or contract.future,
        why_no_future=None if args.price else contract.why_no_future,
        variance_kappa=contract.variance_kappa if args.variance_kappa is None else args.variance_kappa,
        volatilities=(own,) if own else contract.volatilities,
    )


def _own_volatility(args: Namespace) -> Volatility | None:
    if (args.kappa is None) != (args.sigma is None):
        raise UsageError("--kappa and --sigma go together")
    if args.approximate and args.volvol is not None:
        raise UsageError("--approximate has nothing to convert, since --volvol is lognormal already")
    for flag, points in (("--sigma", args.sigma), ("--normal-volvol", args.normal_volvol)):
        if points and points < _LOWEST_LIKELY_POINTS:
            print(
                f"Warning: {flag} is in index points a year, such as 20, and {points:g} looks like a "
                "decimal. A lognormal volatility goes in --volvol.",
                file=sys.stderr,
            )
    given = Volatility(OWN, args.volvol, args.normal_volvol, args.kappa, args.sigma)
    return None if given == Volatility() else given


def _own_contract(args: Namespace, has_volatility: bool) -> Contract:
    days = _days(args)
    if args.upper_bound is None:
        curve = inline_curve(args.curve) if args.curve_file is None else file_curve(args.curve_file)
        contract = _from_curve(curve, days, args.rule)
    elif args.rule != "interpolation":
        raise UsageError("--rule makes a bound from a curve, so it does not go with --upper-bound")
    elif not has_volatility and args.price is None:
        raise UsageError(
            "nothing to work out: add --volvol, --normal-volvol, --kappa with --sigma, or --price"
        )
    else:
        contract = Contract(days, args.upper_bound, OWN)
    return replace(contract, trade_date=args.date, expiry_date=args.expiry)


def _days(args: Namespace) -> float:
    if args.days is None and args.date and args.expiry:
        return (args.expiry - args.date).days
    if args.days is None or args.date or args.expiry:
        raise UsageError(f"with {_OWN_BOUND}, give either --days, or both --date and --expiry")
    return args.days


def _from_curve(curve: dict[float, float], days: float, rule: str) -> Contract:
    curves = VarianceCurves(np.array([list(curve)]), np.array([list(curve.values())]))
    if rule == "interpolation":
        bound, regime = interpolated_bound(curves, [days])[0], None
    else:
        result = rule_bound(curves, [days], "smooth" if rule == "smooth" else "jump")
        bound, regime = result.upper_bound[0], str(result.regime[0])
    if np.isfinite(bound):
        return Contract(days, float(bound), "curve", rule, regime)
    if max(curve) < days + 30:
        raise UsageError(
            f"the curve ends at {max(curve):g} days, and must reach {days + 30:g}: 30 days past expiry"
        )
    raise UsageError(f"this curve gives no positive forward variance by --rule {rule}")
