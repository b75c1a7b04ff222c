"""The standard errors of bounds and model-free prices. docs/surface.md says how each part was measured.

A method states the error of its own measurement, which may last for weeks. To that comes the noise that
passes in a day. Its size starts from what real quotes showed, and then follows the method's own past year.
"""

from datetime import date

import polars as pl

from analytics.valuation.verdict import ERRORS
from assets.marts.pricing.past import YEAR, with_past

#: From this day futures settle at 16:00 New York time, 15 minutes before the options and the indices close.
_EARLY_SETTLEMENT_START, _EARLY_MINUTES = date(2020, 10, 26), 15
# A future's daily log change has the deviation _DAILY_MOVE / √(1 + days to expiry / _DAMPING_DAYS).
_DAILY_MOVE, _DAMPING_DAYS = 0.075, 14
# The deviation of the VIX's move in those 15 minutes, over that of a whole day.
_LAST_QUARTER_HOUR = 0.125
#: The noise that is left between quotes and settlements of the same minute, as a share of the price.
_NOISE = 0.0067
_COVERED = 0.95
#: The past counts once it has this many daily changes, and the usual noise then counts as _USUAL_WEIGHT more.
FEWEST_CHANGES, _USUAL_WEIGHT = 20, 10
_LONGEST_WEEKEND_DAYS, _MONTH_DAYS = 4, 365 / 12
_PEERS = ("method", "month")
_BOUND = pl.col("upper_bound")


def in_quadrature(*errors: pl.Expr) -> pl.Expr:
    """The error of a sum of independent parts; NULL if any part is."""
    return sum((error**2 for error in errors), pl.lit(0.0)).sqrt()


def with_errors(rows: pl.DataFrame, is_sound: pl.Expr) -> pl.DataFrame:
    """Add `upper_bound_se`, `model_free_future_se` and `upper_bound_coverage` to the methods' priced rows.

    Only rows where `is_sound` holds teach anything about later days.
    """
    variance, correction = pl.col("forward_variance_se"), pl.col("convexity_correction_se")
    rows = rows.with_columns(
        month=pl.coalesce("contract_rank", (pl.col("days_to_expiry") / _MONTH_DAYS).ceil().cast(pl.Int64)),
        is_sound=is_sound,
        own_error=_in_points(variance, _BOUND),
        usual_noise=_usual_noise() * _BOUND,
    )
    rows = _with_noise_scale(rows)
    price, noise = pl.col("model_free_future"), pl.col("noise_scale") * _usual_noise()
    rows = rows.with_columns(
        upper_bound_se=in_quadrature(pl.col("own_error"), noise * _BOUND),
        model_free_future_se=in_quadrature(
            _in_points(in_quadrature(variance, correction), price), noise * price
        ),
    )
    is_covered = (pl.col("change").abs() <= ERRORS * pl.col("upper_bound_se")).cast(pl.Float64)
    coverage = is_covered.rolling_mean_by("trade_date", YEAR, min_samples=FEWEST_CHANGES)
    return with_past(rows, _daily_changes(rows, "upper_bound_se"), _PEERS, upper_bound_coverage=coverage)


def _in_points(variance_error: pl.Expr, price: pl.Expr) -> pl.Expr:
    return 100**2 * variance_error / (2 * price)


def _usual_noise() -> pl.Expr:
    """As a share of the price. It holds the market's move between the quotes and the future's settlement."""
    settled_early = _EARLY_MINUTES * (pl.col("trade_date") >= _EARLY_SETTLEMENT_START).cast(pl.Int64)
    apart = (pl.col("minutes_before_close").fill_null(0) - settled_early).abs() * (
        pl.col("snapshot") == "close"
    )
    daily_move = _DAILY_MOVE / (1 + pl.col("days_to_expiry") / _DAMPING_DAYS).sqrt()
    return in_quadrature(_LAST_QUARTER_HOUR * (apart / _EARLY_MINUTES).sqrt() * daily_move, pl.lit(_NOISE))


def _with_noise_scale(rows: pl.DataFrame) -> pl.DataFrame:
    """The multiple of the usual noise that puts 95% of the past year's changes within two errors."""
    unexplained = ((pl.col("change") / ERRORS) ** 2 - pl.col("own_error") ** 2).clip(0)
    needed = unexplained / pl.col("usual_noise") ** 2
    rows = with_past(
        rows,
        _daily_changes(rows, "own_error", "usual_noise").with_columns(needed=needed, one=1),
        _PEERS,
        needed=pl.col("needed").rolling_quantile_by(
            "trade_date", YEAR, quantile=_COVERED, interpolation="linear", min_samples=FEWEST_CHANGES
        ),
        changes=pl.col("one").rolling_sum_by("trade_date", YEAR),
    )
    squared = (_USUAL_WEIGHT + pl.col("changes") * pl.col("needed")) / (_USUAL_WEIGHT + pl.col("changes"))
    return rows.with_columns(noise_scale=squared.sqrt().fill_null(1))


def _daily_changes(rows: pl.DataFrame, *errors: str) -> pl.DataFrame:
    """Each monthly contract's `change` in bound less future since the day before, and its errors."""
    days = (
        rows.filter("is_sound", "is_monthly", _BOUND > 0, snapshot="close")
        .select("trade_date", "expiry_date", *_PEERS, *errors, distance=_BOUND - pl.col("future"))
        .drop_nulls()
        .sort("method", "expiry_date", "trade_date")
    )
    is_same = (pl.col("method") == pl.col("method").shift()) & (
        pl.col("expiry_date").diff().dt.total_days() == 0
    )
    return days.with_columns(
        *(in_quadrature(pl.col(name), pl.col(name).shift()).alias(name) for name in errors),
        change=pl.when(is_same, pl.col("trade_date").diff().dt.total_days() <= _LONGEST_WEEKEND_DAYS).then(
            pl.col("distance").diff()
        ),
    ).drop_nulls("change")
