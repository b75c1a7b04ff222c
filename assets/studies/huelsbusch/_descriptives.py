"""Hülsbusch's Tables 3 to 5, the figures on his sample in the text, and Figures 1 to 4."""

from itertools import combinations

import numpy as np
import polars as pl

from analytics.descriptive import describe
from analytics.regression import INTERCEPT, InsufficientData, newey_west_lags, regress
from assets.studies.framework import ExhibitWriter, Results
from assets.studies.framework.frames import at_least, complete_rows, split_by
from assets.studies.huelsbusch._panel import (
    BOUNDS,
    BUCKETS,
    CHAINS,
    FUTURES,
    METHODS,
    POST_CRISIS,
    SHOWN_BUCKETS,
    VARIABLES,
)

_IN_PERCENT = (
    "squared_future",
    "forward_variance",
    "correction",
    "squared_error",
    "spread_spx",
    "spread_vix",
)
_FEWEST_PAIRS = 10


def moments(rows: pl.DataFrame, results: Results) -> None:
    """Table 3. Free data fills some columns of the first panel; the others select days by option prices."""
    front = rows.filter(bucket="T1").with_columns(pl.col(_IN_PERCENT) * 100)
    late = results.sample.within(POST_CRISIS, results.sample.end)
    panels = [("all days", front, results.sample)]
    for name, (flag, _) in BOUNDS.items():
        broken = front.filter(f"{flag}_bkm")
        panels.append((name, broken, results.sample))
        if results.sample.start < POST_CRISIS <= results.sample.end:
            panels.append((f"{name}, from 2010", late.cut(broken), late))
    for panel, days, period in panels:
        for label, (column, needs) in VARIABLES.items():
            needs = needs if panel == "all days" else f"{CHAINS}, with days on which the bound is broken"
            with (
                results.exhibit("Table 3", needs=needs, panel=panel, period=period) as table,
                table.attempt(column=label) as part,
            ):
                _moments(part, label, part.uses(complete_rows(days, column))[column].to_numpy())


def _moments(table: ExhibitWriter, column: str, values: np.ndarray) -> None:
    found = describe(values)
    statistics = {
        "mean": found.mean,
        "standard deviation": found.std_dev,
        "skewness": found.skewness,
        "kurtosis": found.excess_kurtosis + 3,
        "autocorrelation": _correlation(values[:-1], values[1:]),
    }
    for row, value in statistics.items():
        table.cell(row, column, value, n_obs=found.n_obs)


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else np.nan


def correlations(rows: pl.DataFrame, results: Results) -> None:
    """Table 5, each pair on the days that have both."""
    front = rows.filter(bucket="T1")
    for row, column in combinations([name for name in VARIABLES if name != "squared-price error"], 2):
        (first, first_needs), (second, second_needs) = VARIABLES[row], VARIABLES[column]
        needs = "; ".join(dict.fromkeys(part for part in (first_needs, second_needs) if part != FUTURES))
        with results.exhibit("Table 5", needs=needs) as table, table.attempt(row=row, column=column) as part:
            pairs = at_least(_FEWEST_PAIRS, part.uses(complete_rows(front, first, second)), "observations")
            part.cell(
                row,
                column,
                _correlation(pairs[first].to_numpy(), pairs[second].to_numpy()),
                n_obs=pairs.height,
            )


def pricing_errors(rows: pl.DataFrame, results: Results) -> None:
    """Table 4."""
    for method in METHODS:
        gap = pl.col(f"model_free_future_{method}") - pl.col("future")
        for panel, error in {
            "relative error": 100 * gap / pl.col("future"),
            "absolute error": gap / 100,
        }.items():
            errors = split_by(rows.select("trade_date", "bucket", error=error).drop_nulls(), "bucket")
            with results.exhibit("Table 4", needs=CHAINS, variant=method, panel=panel) as table:
                for bucket in BUCKETS:
                    with table.attempt(row=bucket) as part:
                        _distribution(part, bucket, part.uses(errors[bucket])["error"].to_numpy())


def _distribution(table: ExhibitWriter, row: str, errors: np.ndarray) -> None:
    found = describe(errors)
    statistics = {
        "mean": found.mean,
        "median": found.median,
        "standard deviation": found.std_dev,
        "95% quantile": np.quantile(errors, 0.95),
        "5% quantile": np.quantile(errors, 0.05),
        "skewness": found.skewness,
    }
    for column, value in statistics.items():
        table.cell(row, column, value, n_obs=found.n_obs)


def method_difference(rows: pl.DataFrame, lags: int | None, results: Results) -> None:
    """Section 3.2: the paired test that the two methods have the same mean error."""
    gap = 100 * (pl.col("model_free_future_bkm") - pl.col("model_free_future_cboe")) / pl.col("future")
    gaps = rows.select("trade_date", "bucket", gap=gap).drop_nulls()
    by_bucket = split_by(gaps, "bucket")
    with results.exhibit("Method difference", needs=CHAINS) as table:
        plain_t = []
        for bucket in BUCKETS:
            with table.attempt(row=bucket) as part:
                values = part.uses(by_bucket[bucket])["gap"]
                write_mean(part, bucket, "Newey-West", values, lags)
                plain_t.append(write_mean(part, bucket, "no lags", values, 0))
        with table.attempt(row="smallest t") as part:
            part.uses(gaps)
            if len(plain_t) < len(BUCKETS):
                raise InsufficientData("a maturity has too few observations")
            part.cell("smallest t", "no lags", min(plain_t))


def write_mean(table: ExhibitWriter, row: str, column: str, values: pl.Series, lags: int | None) -> float:
    """Write a mean with its Newey-West error, and return its t. `lags` defaults to the rule of thumb."""
    fit = regress(values, {}, newey_west_lags(len(values)) if lags is None else lags)
    mean, std_error = fit.estimate(INTERCEPT), fit.std_error(INTERCEPT)
    table.cell(row, column, mean, std_error=std_error, p_value=fit.p_value(INTERCEPT), n_obs=fit.n_obs)
    return mean / std_error


def sample_facts(rows: pl.DataFrame, results: Results) -> None:
    """What sections 2.3 to 3.3 say about the sample."""
    replicated = rows.drop_nulls("squared_error")
    correction, squared_future = pl.col("correction"), pl.col("squared_future")
    facts = {
        "days": pl.col("trade_date").n_unique(),
        "futures prices": pl.len(),
        **{
            f"no real price by {method}": pl.col(f"model_free_future_{method}").null_count()
            for method in METHODS
        },
        "correction over squared future, mean": 100 * correction.mean() / squared_future.mean(),
        "correction over squared future, largest": 100 * (correction / squared_future).max(),
        "SPX spread over forward variance": 100
        * pl.col("spread_spx").mean()
        / pl.col("forward_variance").mean(),
        "VIX spread over correction": 100 * pl.col("spread_vix").mean() / correction.mean(),
        **{
            f"{end} {market} moneyness": pl.col(f"{market.lower()}_{end}_moneyness").mean()
            for market in ("SPX", "VIX")
            for end in ("lowest", "highest")
        },
    }
    with results.exhibit("Sample", needs=CHAINS) as table:
        for column in ("all", *SHOWN_BUCKETS):
            with table.attempt(column=column) as part:
                chosen = part.uses(replicated if column == "all" else replicated.filter(bucket=column))
                for row, value in chosen.select(**facts).row(0, named=True).items():
                    part.cell(row, column, np.nan if value is None else value, n_obs=chosen.height)


def plot_history(rows: pl.DataFrame, results: Results) -> None:
    """Figures 1 to 4."""
    month = pl.col("trade_date").dt.month_start()
    volumes = split_by(rows.group_by("bucket", month, maintain_order=True).agg(pl.mean("volume")), "bucket")
    # A bucket can hold two contracts for a day or two; a line takes the nearer one.
    nearer = rows.drop_nulls("squared_error").unique(
        ["bucket", "trade_date"], keep="first", maintain_order=True
    )
    lines = split_by(nearer, "bucket")
    for bucket in BUCKETS:
        results.plot("Figure 1", bucket, volumes[bucket]["trade_date"], volumes[bucket]["volume"])
        daily = lines[bucket]
        days = daily["trade_date"]
        if bucket in ("T1", "T6"):
            results.plot("Figure 2a", bucket, days, daily["correction"])
            results.plot("Figure 2b", bucket, days, 100 * daily["correction"] / daily["squared_future"])
        if bucket in SHOWN_BUCKETS:
            for figure, method in zip(("Figure 3", "Figure 4"), METHODS, strict=True):
                price = daily[f"model_free_future_{method}"]
                results.plot(f"{figure}a", "future", days, daily["future"], panel=bucket)
                results.plot(f"{figure}a", "model-free", days, price, panel=bucket)
                results.plot(f"{figure}b", "error", days, price - daily["future"], panel=bucket)
