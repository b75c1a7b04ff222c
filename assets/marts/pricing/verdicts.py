"""Each future against its usual distance from the bound, and against the best model-free price at hand."""

import polars as pl

from analytics.valuation.verdict import ERRORS, IN_LINE, modelled_price_error
from assets import columns as c
from assets.marts.doubts import DOUBTED, with_doubts
from assets.marts.option_columns import first_reason
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing import gap_score
from assets.marts.pricing.methods import inputs_of
from assets.marts.pricing.methods.indices import FROM_INDICES
from assets.marts.pricing.past import with_past
from assets.marts.pricing.upper_bounds import SNAPSHOT
from assets.marts.pricing.verdict_columns import is_doubted, verdict_column, verdict_on
from assets.marts.pricing.vvix import with_vvix_share
from assets.marts.weekly import weekly
from assets.model import Inputs, Model
from assets.schema import Table, points, text
from expectations.rules import equal, holds, positive

#: A gap is usual among contracts that have between the same two of these days left.
_MATURITY_EDGES = [7, 15, 30, 60, 90, 120, 150, 180, 240]
_USUAL_WINDOW, _FEWEST_DAYS = "730d", 20
_PRICE, _ERROR, _GAP = pl.col("model_free_future"), pl.col("model_free_future_se"), pl.col("gap")

TABLE = Table(
    "marts.verdicts_daily",
    "An unexpired VIX future on a day, against the best model-free price that the day's files give.",
    tuple(CONTRACT_KEY),
    (
        *(c.TRADE_DATE, c.EXPIRY_DATE, c.IS_MONTHLY, c.CONTRACT_RANK, c.DAYS_TO_EXPIRY, c.FUTURE),
        *gap_score.COLUMNS,
        text(
            "method",
            "The method of the bound in marts.upper_bounds_daily. With +vvix, as in surface+vvix, it had no "
            "correction of its own, and that of the method indices stands in.",
        ),
        SNAPSHOT,
        points("model_free_future", "The root of the forward variance less the convexity correction."),
        points("model_free_future_se", "The standard error of that price."),
        points("gap", "The future less that price."),
        verdict_column("verdict", "the price"),
        points(
            "usual_gap",
            "The price times the median gap, as a share of the price, of monthly contracts of like maturity "
            f"and the same method over two earlier years. It needs {_FEWEST_DAYS} days of them.",
        ),
        verdict_column("verdict_against_usual", "the price plus the usual gap"),
        points(
            "usual_miss", "As usual_gap, of the gaps' sizes: how far this price usually is from the future."
        ),
        c.STATUS.described("ok, or the reason why there is no verdict."),
    ),
    rules=(
        positive("error_is_positive", "No price is exact.", "model_free_future_se"),
        equal("gap_adds_up", "The gap is the future less the price.", _GAP, pl.col("future") - _PRICE),
        holds(
            "verdict_respects_the_error",
            "A future is in line just when its gap is within two standard errors.",
            (pl.col("verdict") == IN_LINE) == (_GAP.abs() <= ERRORS * _ERROR),
        ),
        holds(
            "status_explains_nulls",
            "The status is ok just when there is a verdict.",
            pl.col("verdict").is_not_null() == (pl.col("status") == c.OK),
        ),
    ),
)


def _verdicts(inputs: Inputs) -> pl.DataFrame:
    own = inputs["marts.convexity_daily"].select(
        *CONTRACT_KEY,
        "snapshot",
        upper_bound_method="method",
        own_price="model_free_future",
        own_error="model_free_future_se",
    )
    rows = inputs["marts.upper_bounds_daily"].join(
        own, on=[*CONTRACT_KEY, "upper_bound_method", "snapshot"], how="left"
    )
    ranks = inputs["marts.futures_daily"].select(*CONTRACT_KEY, "contract_rank")
    ranks = pl.concat([ranks, inputs["marts.convexity_daily"].select(ranks.columns)]).unique(
        CONTRACT_KEY, keep="first"
    )
    rows = rows.join(ranks, on=CONTRACT_KEY, how="left")
    rows = _with_prices(with_vvix_share(rows, inputs["staging.series"], inputs["marts.futures_daily"]))
    # The bound's doubts came with its status.
    rows = with_doubts(rows, inputs, inputs_of(correction=pl.col("corrected_by")))
    rows = _with_usual_gap(rows.with_columns(gap=pl.col("future") - _PRICE))
    # Implied convexity is there just when the bound is of the close, whatever the VIX chain's hour.
    scores = gap_score.gap_scores(inputs["marts.convexity_daily"].drop_nulls("implied_convexity"))
    rows = rows.join(scores, on=CONTRACT_KEY, how="left")
    error = pl.when(~is_doubted("status")).then(_ERROR)
    return rows.with_columns(
        verdict=verdict_on(_GAP, error),
        verdict_against_usual=verdict_on(_GAP - pl.col("usual_gap"), error),
        status=first_reason(
            (pl.col("status") != c.OK, pl.col("status")),
            (_PRICE.is_null(), "no usable VIX options, and " + pl.col("why_no_vvix_share")),
            (pl.col("future").is_null(), "no futures price"),
            (_ERROR.is_null(), "the price has no standard error"),
        ),
    )


def _with_prices(rows: pl.DataFrame) -> pl.DataFrame:
    bound, bound_error, method = map(pl.col, ("upper_bound", "upper_bound_se", "upper_bound_method"))
    has_own, by_vvix = pl.col("own_price").is_not_null(), bound * (1 - pl.col("vvix_share")).sqrt()
    return rows.with_columns(
        method=pl.when(has_own | by_vvix.is_null()).then(method).otherwise(method + "+vvix"),
        corrected_by=pl.when(has_own)
        .then(method)
        .when(by_vvix.is_not_null())
        .then(pl.lit(FROM_INDICES.name)),
        model_free_future=pl.coalesce("own_price", by_vvix),
        model_free_future_se=pl.when(has_own)
        .then("own_error")
        .otherwise(modelled_price_error(by_vvix, bound, bound_error)),
    )


def _with_usual_gap(rows: pl.DataFrame) -> pl.DataFrame:
    peers = ["method", "maturity"]
    maturity = pl.Series(_MATURITY_EDGES).search_sorted(rows["days_to_expiry"])
    rows = rows.with_columns(maturity=maturity).sort(CONTRACT_KEY)
    days = (
        rows.filter("is_monthly", _GAP.is_not_null(), ~is_doubted("status"))
        .group_by("trade_date", *peers, maintain_order=True)
        .agg(usual_gap=(_GAP / _PRICE).median(), usual_miss=(_GAP / _PRICE).abs().median())
    )
    medians = {
        name: pl.col(name).rolling_median_by("trade_date", _USUAL_WINDOW, min_samples=_FEWEST_DAYS)
        for name in ("usual_gap", "usual_miss")
    }
    return with_past(rows, days, peers, **medians).with_columns(pl.col(*medians) * _PRICE)


_INPUTS = (
    "marts.upper_bounds_daily",
    "marts.convexity_daily",
    "marts.futures_daily",
    "staging.series",
    DOUBTED,
)
MODELS = (Model((TABLE,), _INPUTS, _verdicts), weekly(TABLE))
