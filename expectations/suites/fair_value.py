"""Rules for the upper bounds and Verma's fair values."""

import polars as pl

from expectations.rules import between, equal, holds, one_of, warn

_SOURCES = ("chains", "vin_vif", "indices")
_bound, _source = pl.col("upper_bound"), pl.col("upper_bound_source")
_value, _lower, _future = pl.col("fair_value"), pl.col("lower_bound"), pl.col("future")
_is_ok = pl.col("status").eq_missing("ok")
_years = pl.col("days_to_expiry") / 365


def _price_at(volvol: str) -> pl.Expr:
    return _bound * (-(pl.col(volvol) ** 2) * _years / 2).exp()


_SHARED = (
    holds(
        "days_match_dates",
        "The contract has not expired, and days_to_expiry is the time to its expiry.",
        (_years > 0)
        & ((pl.col("expiry_date") - pl.col("trade_date")).dt.total_days() == pl.col("days_to_expiry")),
    ),
    holds("bound_is_positive", "An upper bound is above zero.", _bound > 0),
    one_of("source_is_known", "The bound's source is chains, vin_vif or indices.", _source, _SOURCES),
    holds("bound_has_source", "A bound and its source come together.", _bound.is_null() == _source.is_null()),
)

SUITES = {
    "marts.upper_bounds_daily": (
        *_SHARED,
        holds(
            "status_explains_nulls",
            "The status is ok just when there is a bound.",
            _is_ok == _bound.is_not_null(),
        ),
        holds(
            "bound_is_from_best_source",
            "The bound is that of the chains, else of VIN and VIF, else of the indices.",
            _bound.eq_missing(pl.coalesce(f"upper_bound_{source}" for source in _SOURCES)),
        ),
        warn(
            between(
                "bound_is_near_future",
                "The bound is within half and twice the future.",
                _bound / _future,
                0.5,
                2,
            )
        ),
    ),
    "marts.fair_value_daily": (
        *_SHARED,
        one_of(
            "estimator_is_known",
            "The estimator is one of Verma's.",
            pl.col("estimator"),
            ("ar1", "futures", "futures_weighted"),
        ),
        holds(
            "status_explains_nulls",
            "The status is ok just when there are a fair value and a lower bound.",
            _is_ok == (_value.is_not_null() & _lower.is_not_null()),
        ),
        holds(
            "prices_are_ordered",
            "0 <= lower bound <= fair value <= upper bound.",
            (_lower >= 0) & (_lower <= _value) & (_value <= _bound),
        ),
        equal(
            "lognormal_identity",
            "The fair value follows from the lognormal volvol.",
            _value,
            _price_at("volvol"),
        ),
        equal(
            "normal_identity",
            "The squared fair value is the squared bound less the variance of the VIX.",
            (_value**2 + pl.col("normal_volvol") ** 2 * _years) / _bound**2,
            pl.lit(1.0),
        ),
        equal(
            "implied_volvol_reprices",
            "The implied volvol gives back the future.",
            _future,
            _price_at("implied_volvol"),
        ),
        equal(
            "mispricing_identity",
            "The mispricing is the future less the fair value.",
            pl.col("mispricing"),
            _future - _value,
        ),
        warn(
            between(
                "kappa_is_plausible", "Mean reversion is between 0 and 50 a year.", pl.col("kappa"), 0, 50
            )
        ),
    ),
}
