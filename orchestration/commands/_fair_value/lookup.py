"""Finds a contract, its bound and the day's estimates in the published warehouse."""

from dataclasses import replace
from datetime import date
from typing import Any

from assets.errors import UserError
from assets.home import Home
from assets.marts.pricing.gap_parts import PARTS
from assets.marts.pricing.gap_score import gap_scores
from assets.marts.pricing.methods.papers import CBOE
from assets.marts.pricing.verdict_columns import DOUBT
from assets.report.records import Records
from assets.report.source import Source, open_source
from orchestration.commands._fair_value.sheet import Contract, ModelFree, Volatility

# The latest day that can be priced; failing that, the latest with a bound, or the latest of all.
# A rule's bound is as uncertain as the best one, and as its distance from that.
_CONTRACT = """
WITH wanted AS (
    SELECT *, CASE $rule WHEN 'smooth' THEN upper_bound_smooth WHEN 'jump' THEN upper_bound_jump
        ELSE upper_bound END AS bound, sqrt(upper_bound_se ** 2 + (bound - upper_bound) ** 2) AS bound_se
    FROM marts.upper_bounds_daily
    WHERE trade_date = coalesce($day, trade_date) AND coalesce(expiry_date = $expiry, is_monthly)
    QUALIFY expiry_date = min(expiry_date) OVER (PARTITION BY trade_date)
), estimated AS (
    SELECT trade_date FROM marts.fair_value_daily WHERE kappa > 0 AND sigma IS NOT NULL
    UNION SELECT trade_date FROM marts.verdicts_daily WHERE model_free_future IS NOT NULL
)
SELECT * FROM wanted
ORDER BY bound IS NULL, $needs_future AND future IS NULL,
    $needs_estimates AND trade_date NOT IN (FROM estimated), trade_date DESC
LIMIT 1
"""
_MODEL_FREE = """
SELECT COLUMNS('^(method|model_free_.*|usual_.*|status)$') FROM marts.verdicts_daily
WHERE trade_date = $day AND expiry_date = $expiry
"""
# The rank's past year of closes, and the day itself at the price that is asked about.
_BOUNDS = """
SELECT trade_date, expiry_date, method, contract_rank, upper_bound, status,
    CASE WHEN trade_date = $day THEN $price ELSE future END AS future
FROM marts.convexity_daily
WHERE trade_date BETWEEN $day - 365 AND $day
    AND (implied_convexity IS NOT NULL OR trade_date = $day AND snapshot = $snapshot)
QUALIFY contract_rank = max(contract_rank) FILTER (trade_date = $day AND expiry_date = $expiry) OVER ()
"""
_PARTS = f"""
SELECT {", ".join(PARTS)}, price_bid, price_ask, gap_after_spreads, is_tradable FROM marts.gap_parts_daily
WHERE trade_date = $day AND expiry_date = $expiry
"""
_UNUSED_SETTLE = """
SELECT reported_settle, is_copied FROM marts.futures_daily
WHERE trade_date = $day AND expiry_date = $expiry AND (is_copied OR is_suspect)
"""
_ESTIMATES = """
SELECT estimator, kappa, sigma, status, variance_kappa FROM marts.fair_value_daily
WHERE trade_date = $day AND expiry_date = $expiry ORDER BY estimator
"""
_NEAREST = """
SELECT DISTINCT {column} FROM marts.upper_bounds_daily WHERE {condition}
ORDER BY abs({column} - coalesce($near, {column})), {column} LIMIT 3
"""


def look_up(
    home: Home,
    day: date | None,
    expiry: date | None,
    rule: str,
    price: float | None,
    *,
    needs_estimates: bool,
) -> Contract:
    with open_source(home) as source:
        needs = {"needs_estimates": needs_estimates, "needs_future": price is None}
        found = _rows(source, _CONTRACT, day=day, expiry=expiry, rule=rule, **needs)
        if not found:
            raise UserError(_why_missing(source, day, expiry))
        row = found[0]
        if row["bound"] is None:
            raise UserError(_why_unbounded(row, rule))
        key = {"day": row["trade_date"], "expiry": row["expiry_date"]}
        estimates, [priced] = _rows(source, _ESTIMATES, **key), _rows(source, _MODEL_FREE, **key)
        by_rules = rule != "interpolation"
        bounds = source.rows(_BOUNDS, **key, price=price or row["future"], snapshot=row["snapshot"])
        scores = gap_scores(bounds).filter(trade_date=row["trade_date"]).drop("trade_date", "expiry_date")
        # A home that an earlier release published has neither the coverage nor the parts.
        has_parts = price is None and "upper_bound_coverage" in row
        contract = Contract(
            days_to_expiry=row["days_to_expiry"],
            upper_bound=row["bound"],
            upper_bound_source=CBOE.source.name if by_rules else row["upper_bound_source"],
            rule=rule,
            rule_regime=row["rule_regime"] if by_rules else None,
            upper_bound_method=CBOE.name if by_rules else row["upper_bound_method"],
            upper_bound_se=row["bound_se"],
            snapshot=row["snapshot"],
            doubt=priced["status"] if priced["status"].startswith(DOUBT) else None,
            is_bound_doubted=row["status"].startswith(DOUBT),
            trade_date=row["trade_date"],
            expiry_date=row["expiry_date"],
            future=row["future"],
            why_no_future=next(map(_why_unused, _rows(source, _UNUSED_SETTLE, **key)), None),
            variance_kappa=estimates[0]["variance_kappa"],
            is_simulated=source.is_simulated,
            model_free=ModelFree(**priced),
            contract_rank=next(iter(bounds["contract_rank"]), None),
            upper_bound_coverage=None if by_rules else row.get("upper_bound_coverage"),
            score=next(scores.iter_rows(named=True), None),
            gap_parts=next(iter(_rows(source, _PARTS, **key)), None) if has_parts else None,
            volatilities=tuple(
                Volatility(
                    e["estimator"],
                    kappa=e["kappa"],
                    sigma=e["sigma"],
                    status=e["status"],
                    is_doubted=e["status"].startswith(DOUBT),
                )
                for e in estimates
            ),
        )
        kinds = dict.fromkeys(("verdict", "verdict_against_usual"), priced["method"])
        if not by_rules:
            signals = ("upper_bound", *(f"fair_value_{e['estimator']}" for e in estimates))
            kinds |= dict.fromkeys(signals, row["upper_bound_source"])
        records = Records.read(replace(source, until=row["trade_date"]), kinds)
        return replace(contract, track_records={s: records.summary(s, kind) for s, kind in kinds.items()})


def _why_unused(row: dict[str, Any]) -> str:
    fault = "an untraded copy of a monthly contract's" if row["is_copied"] else "suspect"
    return f"its settlement of {row['reported_settle']:g} is {fault}"


def _why_missing(source: Source, day: date | None, expiry: date | None) -> str:
    def nearest(column: str, near: date | None, condition: str = "true", **values: date) -> list[date]:
        query = _NEAREST.format(column=column, condition=condition)
        return sorted(row[column] for row in _rows(source, query, near=near, **values))

    expiries = nearest("expiry_date", expiry)
    if not expiries:
        return (
            "the warehouse holds no VIX futures, chains or indices to price from. Load some, or give "
            "--upper-bound or --curve with --days."
        )
    if expiry and expiry not in expiries:
        return f"no contract expires on {expiry}; the nearest expiries are {_listed(expiries)}."
    if expiry:
        days = nearest("trade_date", day, "expiry_date = $expiry", expiry=expiry)
        return f"the contract of {expiry} cannot be priced on {day}; the nearest days are {_listed(days)}."
    if days := nearest("trade_date", day, "is_monthly"):
        return f"no monthly contract can be priced on {day}; the nearest days are {_listed(days)}."
    return f"only weekly futures are loaded; name one with --expiry, such as {expiries[-1]}."


def _why_unbounded(row: dict[str, Any], rule: str) -> str:
    subject = f"the contract of {row['expiry_date']} has no upper bound on {row['trade_date']}"
    if rule != "interpolation":
        return f"{subject} by --rule {rule}, which needs a monthly contract and the day's closing SPX chain."
    return f"{subject}: {row['status']}. Load SPX chains, VIX3M or VIX6M, or give --upper-bound or --curve."


def _listed(days: list[date]) -> str:
    return ", ".join(map(str, days))


def _rows(source: Source, query: str, **values: Any) -> list[dict[str, Any]]:
    return source.rows(query, **values).to_dicts()
