"""Verma (2004) on market data: the estimates of the VIX's dynamics, and how the bounds and prices fare."""

from datetime import date, timedelta

import polars as pl

from analytics.fair_value import arbitrage_payoffs, volvol_damping
from analytics.mean_reversion import fit_ar1, fit_elasticity
from assets.marts.daily_grid import vix_on_grid
from assets.marts.pricing.fair_value import ESTIMATORS, priced
from assets.marts.pricing.upper_bounds import SOURCES
from assets.model import Inputs
from assets.studies._maturities import MATURITIES
from assets.studies.framework import Exhibit, ExhibitWriter, Figure, Results, Sample, Study, StudyOptions
from assets.studies.framework.frames import complete_rows, split_by

# The paper says only "the last 10 years", and its data section dates from about May 2004.
PERIOD = date(1994, 5, 1), date(2004, 5, 1)
_KEY = ["trade_date", "expiry_date"]
_PRICED = [
    *("trade_date", "days_to_expiry", "estimator", "upper_bound_source", "upper_bound", "future"),
    *("fair_value", "mispricing", "lower_bound", "volvol", "implied_volvol"),
]
_TWO_YEARS = timedelta(days=731)
_VIX = "the VIX history"
_FUTURES = "VIX futures and the VIX history"
_CHAINS = "closing SPX chains on days with futures prices"
_CURVES = "VIX futures, with closing SPX chains, VIN and VIF, or the VIX with VIX3M or VIX6M"
_NEEDS_BY_SOURCE = {
    "chains": _CHAINS,
    "vin_vif": "VIN, VIF and VIX futures before October 2014, on days without chains",
    "indices": "VIX futures and the VIX with VIX3M or VIX6M, on days without chains",
}
_BOUND_COMPARISONS = {
    "rules, smooth transition": ("smooth", "chains", _CHAINS),
    "rules, jump transition": ("jump", "chains", _CHAINS),
    "VIN and VIF": ("vin_vif", "chains", "closing SPX chains, VIN and VIF before October 2014"),
    "indices": ("indices", "chains", "closing SPX chains, futures, and the VIX with VIX3M or VIX6M"),
    "indices, against VIN and VIF": ("indices", "vin_vif", "VIN, VIF, and the VIX with VIX3M or VIX6M"),
}


def _run(inputs: Inputs, options: StudyOptions, results: Results) -> None:
    cut = results.sample.cut
    _spot_dynamics(cut(vix_on_grid(inputs["staging.series"])), results)
    bounds, values = bounds_and_values(inputs, results.sample)
    _daily_estimates(values, results)
    _compare_bounds(bounds, results)
    by_source = split_by(values[_PRICED].drop_nulls(["future", "fair_value"]), "upper_bound_source")
    for source in SOURCES:
        _pricing(by_source[source], source, results)
    settlements = inputs["marts.futures_daily"].select("trade_date", "expiry_date", "realized_settlement")
    _arbitrage(bounds.join(settlements, on=["trade_date", "expiry_date"], maintain_order="left"), results)
    _plot_prices(values, results)


def bounds_and_values(inputs: Inputs, sample: Sample) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The paper's own bound for each contract and day, and each estimator's fair value under it."""
    bounds = _own_bounds(sample.cut(inputs["marts.upper_bounds_daily"]), inputs["marts.futures_daily"])
    estimates = inputs["marts.fair_value_daily"].select(
        *_KEY, "estimator", "kappa", "sigma", "variance_kappa"
    )
    own = bounds[[*_KEY, "days_to_expiry", "future", "upper_bound", "upper_bound_source"]]
    return bounds, priced(estimates.join(own, on=_KEY, maintain_order="left"))


def _own_bounds(bounds: pl.DataFrame, futures: pl.DataFrame) -> pl.DataFrame:
    """The loaded monthly futures, with the paper's linear bound in the place of the marts' best one."""
    own = {source: pl.col(f"upper_bound_{source}") for source in SOURCES}
    loaded = bounds.filter("is_monthly").join(futures, on=_KEY, how="semi", maintain_order="left")
    return loaded.with_columns(
        upper_bound=pl.coalesce(own.values()),
        upper_bound_source=pl.coalesce(pl.when(b.is_not_null()).then(pl.lit(s)) for s, b in own.items()),
    )


def _spot_dynamics(grid: pl.DataFrame, results: Results) -> None:
    with results.exhibit("Section 3", needs=_VIX) as table:
        table.uses(grid.drop_nulls())
        beta, n_obs = fit_elasticity(grid["vix"].to_numpy())
        table.cell("beta", "VIX", beta, n_obs=n_obs)
    with results.exhibit("Section 3.2", needs=_VIX, panel="whole sample") as table:
        _ar1(table, grid, "VIX", power=1)
    closes = grid.drop_nulls()["trade_date"]
    end = PERIOD[1] if results.sample.name == "paper" or closes.is_empty() else closes[-1]
    recent = results.sample.within(end - _TWO_YEARS, end)
    with results.exhibit("Section 3.2", needs=_VIX, panel="last two years", period=recent) as table:
        _ar1(table, recent.cut(grid), "VIX", power=1)
    with results.exhibit("Appendix B.2", needs=_VIX) as table:
        kappa = _ar1(table, grid, "squared VIX", power=2)
        table.cell("F", "squared VIX", float(volvol_damping(kappa)))


def _ar1(table: ExhibitWriter, grid: pl.DataFrame, column: str, power: int) -> float:
    table.uses(grid.drop_nulls())
    fit = fit_ar1(grid["vix"].to_numpy() ** power)
    for name, estimate in fit.estimates.items():
        table.cell(
            name, column, estimate, std_error=fit.std_errors[name], n_obs=fit.n_obs, r_squared=fit.r_squared
        )
    return fit.estimates["kappa"]


def _daily_estimates(values: pl.DataFrame, results: Results) -> None:
    days = split_by(complete_rows(values, "estimator", "kappa", "sigma"), "estimator")
    summary = {
        f"{name}, {label}": pl.col(name).quantile(share, "linear")
        for name in ("kappa", "sigma")
        for label, share in {"median": 0.5, "5th percentile": 0.05, "95th percentile": 0.95}.items()
    }
    for estimator in ESTIMATORS:
        fits = days[estimator].unique("trade_date", maintain_order=True)
        with results.exhibit("Daily estimates", needs=_FUTURES) as table, table.attempt(row=estimator) as row:
            _summarise(row, estimator, fits, summary)
        weekly = fits.filter(pl.col("trade_date").dt.truncate("1w").is_last_distinct())
        for name in ("kappa", "sigma"):
            results.plot(f"Daily {name}", estimator, weekly["trade_date"], weekly[name])


def _compare_bounds(bounds: pl.DataFrame, results: Results) -> None:
    gap = pl.col("gap")
    summary = {
        "mean difference": gap.mean(),
        "mean absolute difference": gap.abs().mean(),
        "95th percentile of absolute difference": gap.abs().quantile(0.95, "linear"),
    }
    for label, (tried, reference, needs) in _BOUND_COMPARISONS.items():
        gaps = bounds.select(
            "trade_date", gap=pl.col(f"upper_bound_{tried}") - pl.col(f"upper_bound_{reference}")
        )
        with results.exhibit("Upper bounds", needs=needs) as table, table.attempt(row=label) as row:
            _summarise(row, label, complete_rows(gaps, "gap"), summary)


def _pricing(values: pl.DataFrame, source: str, results: Results) -> None:
    future, bound = pl.col("future"), pl.col("upper_bound")
    summary = {
        "mean mispricing": pl.col("mispricing").mean(),
        "mean absolute mispricing": pl.col("mispricing").abs().mean(),
        "mean absolute gap to the bound": (future - bound).abs().mean(),
        "share above the upper bound": (future > bound).mean(),
        "share below the lower bound": (future < pl.col("lower_bound")).mean(),
        "median volvol": pl.col("volvol").median(),
        # A future above its bound ranks below every volvol. Dropping it would raise the median.
        "median implied volvol": pl.col("implied_volvol").fill_null(0).median(),
    }
    by_estimator = split_by(values, "estimator")
    for estimator in ESTIMATORS:
        rows = by_estimator[estimator]
        with results.exhibit(
            "Pricing", needs=_NEEDS_BY_SOURCE[source], variant=source, panel=estimator
        ) as table:
            table.uses(rows)
            for label, in_bucket in MATURITIES.items():
                with table.attempt(row=label) as row:
                    _summarise(row, label, rows.filter(in_bucket), summary)


def _arbitrage(bounds: pl.DataFrame, results: Results) -> None:
    """Only a bound from options is a price at which the variance swap could have been bought."""
    payoff = pl.col("payoff")
    summary = {"mean payoff": payoff.mean(), "median payoff": payoff.median(), "least payoff": payoff.min()}
    for source in ("chains", "vin_vif"):
        bound = f"upper_bound_{source}"
        trades = bounds.filter(pl.col("future") > pl.col(bound)).drop_nulls("realized_settlement")
        payoffs = arbitrage_payoffs(*trades.select(bound, "future", "realized_settlement").to_numpy().T)
        needs = f"a settled future that was above its bound from {source}"
        with results.exhibit("Appendix A", needs=needs, variant=source) as table:
            for label, values in zip(("short 2F futures", "short 2UB futures"), payoffs, strict=True):
                _summarise(table, label, trades.with_columns(payoff=values), summary)


def _summarise(table: ExhibitWriter, row: str, frame: pl.DataFrame, summary: dict[str, pl.Expr]) -> None:
    for column, value in table.uses(frame).select(**summary).row(0, named=True).items():
        if value is None:
            table.cell(row, column, None, n_obs=0, status="no row has this value")
        else:
            table.cell(row, column, value, n_obs=frame.height)


def _plot_prices(values: pl.DataFrame, results: Results) -> None:
    front = values[_PRICED].filter(estimator="ar1").unique("trade_date", keep="first", maintain_order=True)
    front = front.drop_nulls(["future", "fair_value"])
    for name in ("upper_bound", "fair_value", "lower_bound"):
        results.plot(
            "Front contract", name.replace("_", " "), front["trade_date"], front[name] - front["future"]
        )


STUDY = Study(
    name="verma",
    paper="verma",
    title="Verma (2004): fair value and upper bound",
    summary=(
        "A VIX future is worth the root of the forward variance, less a correction for the "
        "variance of the VIX. "
        "The paper estimates that variance from a mean-reverting model of the VIX, or from the "
        "futures themselves. "
        "It does not compare its prices with the market's; the tables without a section number do."
    ),
    period=PERIOD,
    since_is_all_from=PERIOD[1] + timedelta(days=1),
    inputs=("staging.series", "marts.futures_daily", "marts.upper_bounds_daily", "marts.fair_value_daily"),
    run=_run,
    exhibits=(
        Exhibit(
            "Section 3",
            "How the VIX's volatility grows with its level",
            "β of σ·VIX^β, by Gaussian maximum likelihood.",
        ),
        Exhibit(
            "Section 3.2",
            "An AR(1) on the VIX",
            "κ a year, θ in index points, σ in index points a year. Newey-West errors by the delta method.",
        ),
        Exhibit(
            "Appendix B.2",
            "An AR(1) on the squared VIX",
            "As section 3.2, in squared points; F is for 30 days.",
        ),
        Exhibit(
            "Daily estimates",
            "The three estimators from day to day",
            "κ a year, σ in index points a year; N is days.",
        ),
        Exhibit(
            "Upper bounds",
            "Other bounds less the interpolated bound of the chains",
            "Index points; N is contract-days. The last row has VIN and VIF in the chains' place.",
        ),
        Exhibit(
            "Pricing",
            "The future against its fair value and bounds, by the bound's source",
            "Mispricing is the future less the fair value, in index points; N is contract-days. "
            "Volvols are lognormal and decimal, and a future above its bound counts as an "
            "implied volvol of 0.",
        ),
        Exhibit(
            "Appendix A",
            "The two arbitrages, opened on every day that a future was above its bound",
            "Squared index points for one variance swap, held to final settlement, at mid prices "
            "and with no costs.",
        ),
    ),
    figures=(
        Figure(
            "Daily kappa", "Mean reversion of the VIX, as known on each day", "Date", "κ (a year)", _FUTURES
        ),
        Figure(
            "Daily sigma",
            "Volatility of the VIX, as known on each day",
            "Date",
            "σ (index points a year)",
            _FUTURES,
        ),
        Figure(
            "Front contract",
            "Bounds and AR(1) fair value less the front future",
            "Date",
            "Index points",
            _CURVES,
        ),
    ),
)
