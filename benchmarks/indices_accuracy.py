"""Prints the figures of docs/indices.md and docs/verdicts.md: python -m benchmarks.indices_accuracy."""

import numpy as np
import polars as pl

from analytics.surface.index_curve import INDICES, index_levels
from analytics.vol_index import VolIndex
from assets.marts.pricing.methods.indices import index_table
from assets.marts.series import index_closes
from benchmarks.measure import WORK, market_data
from tests.homes import Tables

_KEY = ["trade_date", "expiry_date"]
_MISS, _LINEAR_MISS = (pl.col(name) - pl.col("true") for name in ("upper_bound", "upper_bound_indices"))
_MISSES = {
    "rows": pl.len(),
    "mean": _MISS.mean(),
    "mean_absolute": _MISS.abs().mean(),
    "median_se": pl.median("upper_bound_se"),
    "within_two_se": (_MISS.abs() <= 2 * pl.col("upper_bound_se")).mean(),
    "within_two_of_both": (4 * (pl.col("upper_bound_se") ** 2 + pl.col("true_se") ** 2) >= _MISS**2).mean(),
    "linear_mean": _LINEAR_MISS.mean(),
    "linear_mean_absolute": _LINEAR_MISS.abs().mean(),
}


def _bounds(tables: Tables) -> None:
    rows = tables["marts.convexity_daily"].filter("is_monthly", snapshot="close").drop_nulls("upper_bound")
    ours = (
        rows.filter(method="indices")
        .join(tables["marts.upper_bounds_daily"].select(*_KEY, "upper_bound_indices"), on=_KEY)
        .join(index_table(tables["staging.series"]), on="trade_date")
    )

    def against(method: str) -> pl.DataFrame:
        return ours.join(
            rows.filter(method=method).select(*_KEY, true="upper_bound", true_se="upper_bound_se"), on=_KEY
        )

    by_vin_vif = against("vin_vif").with_columns(has_vix3m=pl.col("VIX3M").is_not_null())
    print(
        "Against VIN and VIF", by_vin_vif.group_by("has_vix3m").agg(**_MISSES), by_vin_vif.select(**_MISSES)
    )
    by_surface = against("surface")
    by_rank = by_surface.group_by("contract_rank").agg(**_MISSES).sort("contract_rank")
    print("Against surface", by_rank, by_surface.select(**_MISSES))
    corrections = rows.pivot("method", index=_KEY, values="convexity_correction")
    print("Corrections", corrections.select(*_KEY, share=pl.col("indices") / pl.col("surface")).drop_nulls())
    miss = pl.col("model_free_error")
    priced = ours.join(index_closes(tables["staging.series"], "VVIX", "vvix"), on="trade_date", how="left")
    sizes = {"absolute": miss.abs().mean(), "vvix_over_130": miss.abs().filter(pl.col("vvix") > 130).mean()}
    print("Against the futures", priced.select(rows=miss.count(), mean=miss.mean(), **sizes))
    print("Daily changes in bound less future", daily_changes(ours))


def daily_changes(rows: pl.DataFrame) -> pl.DataFrame:
    error, change = pl.col("upper_bound_se"), (pl.col("upper_bound") - pl.col("future")).diff()
    is_beyond = change.abs() > 2 * (error**2 + error.shift() ** 2).sqrt()
    return (
        rows.drop_nulls(["future", "upper_bound"])
        .sort(_KEY)
        .with_columns(change=change.over("expiry_date"), is_beyond=is_beyond.over("expiry_date"))
        .group_by("contract_rank")
        .agg(noise=pl.std("change") / 2**0.5, median_se=error.median(), beyond_two=pl.mean("is_beyond"))
        .sort("contract_rank")
    )


def _scores(tables: Tables) -> None:
    rows = tables["marts.verdicts_daily"].filter("is_monthly", pl.col("trade_date").dt.year() >= 2009)
    rows, score = rows.drop_nulls("future"), pl.col("gap_score")
    shares = {"scored": score.is_not_null().mean(), "beyond_two": (score.abs() > 2).mean()}
    print("Since 2009", rows.select(**shares, in_line=(pl.col("verdict") == "in line").mean()))
    weeks = rows.filter(contract_rank=1).group_by(weeks_left=pl.col("days_to_expiry") // 7)
    print("The front contract's score", weeks.agg(score.mean()).sort("weeks_left"))


def _two_months(tables: Tables) -> None:
    reference = pl.read_csv(market_data() / "reference/vixts.csv", infer_schema_length=None).select(
        trade_date=pl.col("Date").cast(pl.String).str.to_date("%Y%m%d"), true=100 * pl.col("VIX_2^2").sqrt()
    )
    rows = index_table(tables["staging.series"]).join(reference, on="trade_date").drop_nulls()
    closes = rows.select(index.name for index in INDICES).to_numpy()
    two_months = VolIndex("VIX2M", "SPX", 61, roll_days=5, widest_gap_days=37, weeklies="none")
    misses = index_levels(rows["trade_date"].to_numpy(), closes, two_months) - rows["true"].to_numpy()
    print(f"Two months, {len(misses)} days: mean {misses.mean():.3f}, absolute {np.abs(misses).mean():.3f}")


if __name__ == "__main__":
    pl.Config.set_tbl_rows(20).set_tbl_cols(10).set_float_precision(3).set_tbl_hide_column_data_types()
    real = Tables(WORK / "surface-real", [market_data() / n for n in ("history", "chains", "more")])
    _bounds(real)
    _scores(real)
    _two_months(real)
