"""The convexity correction without VIX options: VVIX, carried to each expiry by the futures' past moves."""

import numpy as np
import polars as pl

from assets.marts.series import index_closes

_VVIX_YEARS = 30 / 365
_MONTH_DAYS = 365 / 12
_RANKS = range(1, 10)
_WINDOW_DAYS, _FEWEST_DAYS = 756, 60
_VVIX_CARRIED = "5d"
_DAYS_A_CLOSE = 365 / 252


def with_vvix_share(contracts: pl.DataFrame, series: pl.DataFrame, futures: pl.DataFrame) -> pl.DataFrame:
    """Add `vvix_share`, the correction over the forward variance, `vvix_date` and `why_no_vvix_share`.

    The settlement is taken as lognormal. The variance of its logarithm is VVIX's at 30 days, and grows with
    time as that of the futures did over the three years before the day. Beyond 30 days, VVIX returns to its
    level of those years, at the speed that it showed in them.
    """
    rows = (
        contracts.sort("trade_date")
        .join_asof(_vvix(series), on="trade_date", tolerance=_VVIX_CARRIED)
        .join_asof(_variance_by_month(futures), on="trade_date", allow_exact_matches=False)
    )
    by_month = rows.select(f"month_{rank}" for rank in _RANKS).to_numpy()
    growth = _at(by_month, rows["days_to_expiry"].to_numpy()) / _at(by_month, np.full(rows.height, 30))
    log_variance = _squared_vvix_to_expiry() * _VVIX_YEARS * pl.Series(growth, nan_to_null=True)
    return rows.select(
        *contracts.columns,
        "vvix_date",
        vvix_share=1 - (-log_variance).exp(),
        why_no_vvix_share=pl.when(pl.col("vvix").is_null())
        .then(pl.lit("no recent VVIX"))
        .when(log_variance.is_null())
        .then(pl.lit(f"under {_FEWEST_DAYS} earlier days of the first two futures")),
    )


def _vvix(series: pl.DataFrame) -> pl.DataFrame:
    """Each close, with the `level` and the `speed` of reversion, a calendar day, of the closes before it."""
    log = pl.col("vvix").log().shift()
    memory = pl.rolling_corr(log, log.shift(), window_size=_WINDOW_DAYS, min_samples=_FEWEST_DAYS)
    return index_closes(series, "VVIX", "vvix").with_columns(
        vvix_date="trade_date",
        level=log.rolling_mean(_WINDOW_DAYS, min_samples=_FEWEST_DAYS).exp(),
        speed=-memory.fill_nan(None).clip(0.01, 0.999).log() / _DAYS_A_CLOSE,
    )


def _squared_vvix_to_expiry() -> pl.Expr:
    """Today's excess over the level counts by its mean decay until expiry, over that until day 30."""

    def mean_decay(days: pl.Expr | int) -> pl.Expr:
        return (1 - (-pl.col("speed") * days).exp()) / days

    today, level = ((pl.col(name) / 100) ** 2 for name in ("vvix", "level"))
    kept = mean_decay(pl.col("days_to_expiry").clip(30)) / mean_decay(30)
    return pl.coalesce(level + kept * (today - level), today)


def _variance_by_month(futures: pl.DataFrame) -> pl.DataFrame:
    """As known on each day, the variance of a future over its last k months against that over its last."""
    change = pl.col("settle").log().diff().over("expiry_date")
    squares = (
        futures.filter(pl.col("contract_rank").is_not_null())
        .sort("trade_date")
        .with_columns(square=pl.when(days_missing_before=0).then(change**2))
        .group_by("trade_date", maintain_order=True)
        .agg(pl.col("square").filter(contract_rank=rank).first().alias(str(rank)) for rank in _RANKS)
    )

    def against_the_front(rank: int) -> pl.Expr:
        # Over common days only: one wild day that a contract missed would make it look calm.
        is_common = pl.col("1").is_not_null() & pl.col(str(rank)).is_not_null()
        own, front = (
            pl.when(is_common).then(name).rolling_sum(_WINDOW_DAYS, min_samples=_FEWEST_DAYS)
            for name in (str(rank), "1")
        )
        return pl.when(front > 0).then(own / front).alias(str(rank))

    ratios = squares.select("trade_date", *map(against_the_front, _RANKS)).drop_nulls("2")
    # A month that is too seldom listed moves like the one before it.
    months = [pl.coalesce(str(nearer) for nearer in range(rank, 0, -1)) for rank in _RANKS]
    return ratios.select(
        "trade_date", *(pl.sum_horizontal(months[:rank]).alias(f"month_{rank}") for rank in _RANKS)
    )


def _at(by_month: np.ndarray, days: np.ndarray) -> np.ndarray:
    """A power of time between two whole months, and likewise before the first and after the last."""
    months = days / _MONTH_DAYS
    before = np.floor(months).astype(int).clip(1, len(_RANKS) - 1)
    near, far = (by_month[np.arange(len(days)), month - 1] for month in (before, before + 1))
    return near * (far / near) ** (np.log(months / before) / np.log1p(1 / before))
