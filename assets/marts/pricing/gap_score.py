"""How unusual a future's distance from its upper bound is, against the past year of the same rank.

Van Tassel (2020) finds that this distance predicts returns. The recipe here is ours.
"""

import polars as pl

from analytics.valuation.verdict import score_in_words
from assets.marts.options.chain_contracts import CONTRACT_KEY
from assets.marts.pricing.methods import IS_BOUND_DOUBTED, PREFERRED
from assets.marts.pricing.past import YEAR
from assets.schema import count, number, text

FEWEST_DAYS = 100
_METHODS = [name for name, method in PREFERRED.items() if method.is_scored]
_PEERS = ("method", "contract_rank")
_LEAST_DEVIATION = 1e-6

COLUMNS = (
    text("gap_in_words", "gap_percentile in words, as in: dearer than on 96% of the past year's days."),
    number(
        "gap_score",
        "The log of the future over its upper bound, against the same rank's earlier days within a year. "
        f"Above 0 the future is dearer than usual. It needs a monthly contract, {FEWEST_DAYS} such days, "
        "and a closing bound and a future that are not in doubt.",
        "standard deviations",
    ),
    number("gap_percentile", "The share of those days on which the future was cheaper.", "percent"),
    count("gap_score_days", "How many such days there are.", "trading days"),
    text(
        "gap_score_method",
        f"The bound behind the score: the first with enough days, of {', '.join(_METHODS)}.",
    ),
)


def gap_scores(bounds: pl.DataFrame) -> pl.DataFrame:
    """For rows of marts.convexity_daily whose bound and future are of the same hour.

    A method is compared with its own past alone, since each has its own lasting distance.
    """
    rows = (
        bounds.filter(pl.col("method").is_in(_METHODS), pl.col("upper_bound") > 0, ~IS_BOUND_DOUBTED)
        .select(*CONTRACT_KEY, *_PEERS, gap=(pl.col("future") / pl.col("upper_bound")).log())
        .drop_nulls()
    )
    gap, days = pl.col("gap"), pl.col("gap_score_days")
    past = {
        "mean": gap.rolling_mean_by("trade_date", YEAR, closed="left"),
        "deviation": gap.rolling_std_by("trade_date", YEAR, closed="left"),
        "gap_score_days": gap.is_not_null().cast(pl.Int64).rolling_sum_by("trade_date", YEAR, closed="left"),
        "cheaper_days": gap.rolling_rank_by("trade_date", YEAR, closed="both") - 1,
    }
    scores = (
        rows.sort("trade_date")
        .with_columns(value.over(_PEERS).alias(name) for name, value in past.items())
        .filter(days >= FEWEST_DAYS, pl.col("deviation") > _LEAST_DEVIATION)
        .sort(pl.col("method").cast(pl.Enum(_METHODS)))
        .unique(CONTRACT_KEY, keep="first")
        .select(
            *CONTRACT_KEY,
            days,
            gap_score=(gap - pl.col("mean")) / pl.col("deviation"),
            gap_percentile=100 * pl.col("cheaper_days") / days,
            gap_score_method="method",
        )
    )
    words = [score_in_words(*row) for row in scores["gap_percentile", "gap_score_days"].iter_rows()]
    return scores.with_columns(gap_in_words=pl.Series(words, dtype=pl.String))
