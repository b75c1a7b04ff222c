"""Each contract's upper bound from the best method at hand, beside Verma's from every source."""

import numpy as np
import polars as pl

from analytics.expiries import MINUTES_PER_DAY, OPEN_TO_CLOSE_MINUTES, one_class_per_expiry
from analytics.upper_bound import VarianceCurves, interpolated_bound, rule_bound
from analytics.valuation.verdict import ERRORS
from assets import columns as c
from assets.marts.doubts import doubting
from assets.marts.options.chain_contracts import CONTRACT_KEY, with_stand_ins
from assets.marts.pricing import methods
from assets.marts.pricing.chains import CHAINS
from assets.marts.pricing.convexity_table import COVERAGE
from assets.marts.pricing.methods import PREFERRED, inputs_of, source_of
from assets.marts.pricing.methods.indices import FROM_INDICES
from assets.marts.pricing.methods.papers import CBOE
from assets.marts.pricing.methods.vin_vif import VIN_VIF
from assets.marts.rules import IS_OK, days_match
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, flag, points, text
from expectations.rules import between, holds, one_of, positive, warn

_INDEX_DAYS = {"VIX9D": 9, "VIX": 30, "VIX3M": 93, "VIX6M": 184}
_OPEN_TO_CLOSE_DAYS = OPEN_TO_CLOSE_MINUTES / MINUTES_PER_DAY
#: In Verma's order of preference; each has a column `upper_bound_<source>` with his linear interpolation.
SOURCES = tuple(method.source.name for method in (CBOE, VIN_VIF, FROM_INDICES))

SNAPSHOT = c.SNAPSHOT.described("close; or, on a day without settlements, when the SPX chain was quoted.")
BOUND_COLUMNS = (
    points("upper_bound", "The root of the forward variance over the 30 days after expiry."),
    text(
        "upper_bound_source",
        f"The data behind it. {'; '.join(f'{name}: {s.label}' for name, s in methods.SOURCES.items())}. "
        "Nobody can trade at a bound from the indices.",
    ),
    text(
        "upper_bound_method",
        f"The first method of marts.convexity_daily that gives a bound, of {', '.join(PREFERRED)}.",
    ),
    points("upper_bound_se", "The bound's standard error."),
    flag(
        "violates_upper_bound",
        "True if the future is over two standard errors above the bound. NULL if an input is in doubt.",
    ),
)
_BOUND, _SOURCE = pl.col("upper_bound"), pl.col("upper_bound_source")
BOUND_RULES = (
    days_match(fewest=1),
    positive("bound_is_positive", "An upper bound is above zero.", "upper_bound"),
    one_of(
        "source_is_known", "The bound's source is one of those described.", _SOURCE, tuple(methods.SOURCES)
    ),
    holds("bound_has_source", "A bound and its source come together.", _BOUND.is_null() == _SOURCE.is_null()),
)
_FUTURE = pl.col("future")
_RULES = (
    *BOUND_RULES,
    holds(
        "status_explains_nulls",
        "The status is ok just when there is a bound.",
        _BOUND.is_not_null() == IS_OK.fill_null(False),
    ),
    holds(
        "bound_is_from_best_source",
        "Where the chains or VIN and VIF give a bound there is one, and its source is its method's.",
        _SOURCE.eq_missing(source_of(pl.col("upper_bound_method")))
        & (_BOUND.is_not_null() | pl.coalesce("upper_bound_chains", "upper_bound_vin_vif").is_null()),
    ),
    warn(
        between(
            "bound_is_near_future", "The bound is within half and twice the future.", _BOUND / _FUTURE, 0.5, 2
        )
    ),
)

TABLE = Table(
    "marts.upper_bounds_daily",
    "An unexpired VIX future on a day, with its best upper bound, and Verma's from each source and rule.",
    tuple(CONTRACT_KEY),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.DAYS_TO_EXPIRY, c.FUTURE),
        *(*BOUND_COLUMNS, COVERAGE, SNAPSHOT),
        points(
            "upper_bound_chains", "The bound of marts.convexity_daily, method cboe, from a closing chain."
        ),
        points("upper_bound_vin_vif", "The bound of marts.convexity_daily, method vin_vif."),
        points("upper_bound_indices", "The bound by straight lines between the indices' total variances."),
        points(
            "upper_bound_smooth", "Verma's rules on the closing chain's monthly expiries, smooth transition."
        ),
        points(
            "upper_bound_jump",
            "The same with the jump transition; it differs only under four days from expiry.",
        ),
        text(
            "rule_regime",
            "The case of Verma's rules that applied: four_week, five_week, four_week_near, "
            "five_week_near or far.",
        ),
        c.STATUS.described("ok, or the reason why no source gives a bound."),
    ),
    rules=_RULES,
)


def _upper_bounds(inputs: Inputs) -> pl.DataFrame:
    futures = inputs["marts.futures_daily"].filter(pl.col("days_to_expiry") > 0)
    spx = with_stand_ins(inputs["marts.option_expiries_daily"].filter(underlying="SPX"))
    closing, convexity = spx.filter(snapshot="close"), inputs["marts.convexity_daily"]
    best = _best_bounds(convexity, spx, futures)
    calendar = [*CONTRACT_KEY, "is_monthly", "days_to_expiry"]
    contracts = pl.concat([futures.select(calendar), best.select(calendar)]).unique(
        CONTRACT_KEY, keep="first"
    )
    from_chains = convexity.filter(method=CBOE.name).join(closing, on="trade_date", how="semi")
    for bounds in (
        futures.select(*CONTRACT_KEY, future="settle"),
        best.drop("is_monthly", "days_to_expiry"),
        from_chains.select(*CONTRACT_KEY, upper_bound_chains="upper_bound"),
        convexity.filter(method=VIN_VIF.name).select(*CONTRACT_KEY, upper_bound_vin_vif="upper_bound"),
        _from_indices(contracts, inputs["staging.series"]),
        _by_rules(contracts.filter("is_monthly"), closing),
    ):
        contracts = contracts.join(bounds, on=CONTRACT_KEY, how="left")
    return contracts.with_columns(
        violates_upper_bound=ERRORS * pl.col("upper_bound_se") < _FUTURE - _BOUND,
        status=pl.when(_BOUND.is_null())
        .then(pl.lit("no rising variance curve reaches 30 days past expiry"))
        .otherwise(pl.lit(c.OK)),
    )


def _best_bounds(convexity: pl.DataFrame, spx: pl.DataFrame, futures: pl.DataFrame) -> pl.DataFrame:
    method, is_close = pl.col("method"), pl.col("snapshot") == "close"
    chains = spx.select("trade_date", spx_snapshot="snapshot").unique()
    # A settlement price says nothing about quotes of another hour.
    is_settled = pl.col("trade_date").is_in(futures.drop_nulls("settle")["trade_date"].unique().implode())
    return (
        convexity.filter(method.is_in(list(PREFERRED)), _BOUND > 0)
        .join(chains, on="trade_date", how="left")
        .with_columns(
            snapshot=pl.when(source_of(method) == CHAINS.name).then("spx_snapshot").otherwise(pl.lit("close"))
        )
        .filter(is_close | ~is_settled)
        .sort(~is_close, method.cast(pl.Enum(list(PREFERRED))))
        .unique(CONTRACT_KEY, keep="first")
        .select(
            *(*CONTRACT_KEY, "is_monthly", "days_to_expiry", "snapshot", "upper_bound", "upper_bound_se"),
            COVERAGE.name,
            upper_bound_method=method,
            upper_bound_source=source_of(method),
        )
    )


def _from_indices(contracts: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    curve = series.filter(pl.col("series").is_in(list(_INDEX_DAYS)), pl.col("value") > 0, "is_options_day")
    curve = curve.select(
        "trade_date",
        days=pl.col("series").replace_strict(_INDEX_DAYS, return_dtype=pl.Float64),
        variance=(pl.col("value") / 100) ** 2,
    )
    # Without the VIX itself, the short end would be a guess from the three-month index.
    curve = curve.filter((pl.col("days") == _INDEX_DAYS["VIX"]).any().over("trade_date"))
    rows, curves = _with_curves(contracts, curve)
    bounds = interpolated_bound(curves, rows["days_to_expiry"].to_numpy())
    return rows.select(*CONTRACT_KEY, upper_bound_indices=pl.Series(bounds, nan_to_null=True))


def _by_rules(contracts: pl.DataFrame, closing: pl.DataFrame) -> pl.DataFrame:
    curve = one_class_per_expiry(closing.filter("is_monthly", status=c.OK)).select(
        "trade_date", days=pl.col("minutes_to_expiry") / MINUTES_PER_DAY, variance="variance_cboe"
    )
    rows, curves = _with_curves(contracts, curve)
    days = rows["days_to_expiry"].to_numpy() - _OPEN_TO_CLOSE_DAYS
    smooth, jump = rule_bound(curves, days, "smooth"), rule_bound(curves, days, "jump")
    return rows.select(
        *CONTRACT_KEY,
        upper_bound_smooth=pl.Series(smooth.upper_bound, nan_to_null=True),
        upper_bound_jump=pl.Series(jump.upper_bound, nan_to_null=True),
        rule_regime=pl.Series(smooth.regime, dtype=pl.String),
    )


def _with_curves(contracts: pl.DataFrame, curve: pl.DataFrame) -> tuple[pl.DataFrame, VarianceCurves]:
    """The contracts whose day has a curve, and that curve for each."""
    curve = curve.with_columns(
        day=pl.col("trade_date").rank("dense").cast(pl.Int64) - 1,
        place=pl.int_range(pl.len()).over("trade_date"),
    )
    day, place = curve["day"].to_numpy(), curve["place"].to_numpy()
    grids = np.full((2, day.max(initial=0) + 1, place.max(initial=0) + 1), np.nan)
    grids[:, day, place] = curve.select("days", "variance").to_numpy().T
    rows = contracts.join(curve.select("trade_date", "day").unique(), on="trade_date")
    return rows, VarianceCurves(*grids[:, rows["day"].to_numpy()])


_INPUTS = ("marts.futures_daily", "marts.convexity_daily", "marts.option_expiries_daily", "staging.series")
_USES = inputs_of(bound=pl.col("upper_bound_method"))
MODELS = (
    doubting(
        Model((TABLE,), _INPUTS, _upper_bounds), "future", where=_USES, withholds="violates_upper_bound"
    ),
    weekly(TABLE),
)
