"""The papers' methods, which add up the listed quotes of monthly or Friday expiries as they come."""

from functools import partial

import polars as pl

from analytics.convexity import forward_variances
from analytics.expiries import one_class_per_expiry
from assets import columns as c
from assets.marts.option_columns import GRIDS, SIDES
from assets.marts.options.chain_contracts import CONTRACT_KEY, with_stand_ins
from assets.marts.pricing import chains
from assets.marts.pricing.errors import in_quadrature
from assets.marts.pricing.method import Market, Method
from assets.marts.pricing.methods.surface import SURFACE

_SUFFIXES = [grid + side for grid in GRIDS for side in SIDES]
# The least relative error of each measure where the quotes are too poor for the surface to check it.
_UNCHECKED_ERRORS = {"forward_variance": 0.2, "convexity_correction": 1.0}


def _rows(formula: str, market: Market) -> pl.DataFrame:
    own = {f"forward_variance_{formula}{suffix}": f"forward_variance{suffix}" for suffix in _SUFFIXES}
    return _with_errors(market.once(_by_each_formula).rename(own), market.once(SURFACE.rows))


def _by_each_formula(market: Market) -> pl.DataFrame:
    contracts, expiries = market.once(chains.contracts), with_stand_ins(market[chains.EXPIRIES])
    spx = expiries.filter(underlying="SPX", status=c.OK).with_columns(minutes="minutes_to_expiry")
    # A weekly future settles on a weekly SPX expiry, which monthly ones would only approximate.
    uses_months = pl.col("is_monthly") & (market.options.spx_expiries == "monthly")
    by_month = _valued(contracts.filter(uses_months), spx.filter("is_monthly"), "monthly")
    by_month = by_month.drop_nulls("spx_expiries")
    # In a five-week month the front future outlives its monthly SPX expiry, and only weekly ones are left.
    rest = contracts.join(by_month, on=CONTRACT_KEY, how="anti")
    return chains.with_corrections(
        pl.concat([by_month, _valued(rest, spx.filter("is_end_of_week"), "fridays")]),
        one_class_per_expiry(expiries.filter(underlying="VIX")),
        *(f"convexity_correction{suffix}" for suffix in _SUFFIXES),
    )


def _valued(contracts: pl.DataFrame, strips: pl.DataFrame, label: str) -> pl.DataFrame:
    variances = [f"variance_{method.name}{grid}" for method in METHODS for grid in GRIDS]
    return forward_variances(contracts, one_class_per_expiry(strips), variances).with_columns(
        spx_expiries=pl.when(pl.col(f"forward_{variances[0]}").is_not_null()).then(pl.lit(label))
    )


def _with_errors(rows: pl.DataFrame, surface: pl.DataFrame) -> pl.DataFrame:
    """A measure's distance from the surface's is what taking the quotes as they come costs."""

    def error(name: str) -> pl.Expr:
        value, half_spread = pl.col(name), (pl.col(f"{name}_ask") - pl.col(f"{name}_bid")) / 2
        return pl.coalesce(
            in_quadrature(value - pl.col(f"best_{name}"), pl.col(f"best_{name}_se")),
            in_quadrature(half_spread, _UNCHECKED_ERRORS[name] * value),
        ).alias(f"{name}_se")

    best = [name + suffix for name in _UNCHECKED_ERRORS for suffix in ("", "_se")]
    checked = rows.join(
        surface.select(*CONTRACT_KEY, pl.col(best).name.prefix("best_")), CONTRACT_KEY, "left"
    )
    return checked.select(*rows.columns, *map(error, _UNCHECKED_ERRORS))


def _method(name: str, formula: str, preference: int | None) -> Method:
    description, rows = f"the SPX chain's quotes, by {formula}", partial(_rows, name)
    return Method(name, description, chains.CHAINS, rows, SURFACE.tables, chains.VIX_OPTIONS, preference)


# Last of all, since a chain that gives the surface no bound is a poor one.
CBOE = _method("cboe", "Cboe's formula", preference=90)
BKM = _method("bkm", "that of Bakshi, Kapadia and Madan", preference=None)
METHODS = (CBOE, BKM)
