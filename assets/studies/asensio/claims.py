"""What Asensio concludes: the four findings of his closing comments, and his account of why they persist."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import polars as pl

from analytics.expectations_hypothesis import overlap_weeks
from analytics.inference.block_jackknife import Fits, Floats
from analytics.regression import newey_west_lags
from assets.model import Inputs
from assets.studies.asensio._forecasts import equation_14
from assets.studies.asensio._inputs import (
    CRISIS,
    FUTURES_AND_VIX,
    LONGEST_TENOR,
    PERIOD,
    POST_CRISIS,
    AsensioOptions,
    with_outcomes,
)
from assets.studies.asensio._strategy import FOLLOWS_LAST_WEEK, calendar_trades
from assets.studies.asensio.study import STUDY as _TABLES
from assets.studies.claims import Claim, Specification
from assets.studies.claims.checking import FEWEST_MONTHS, STRESS_LEVEL
from assets.studies.framework import Sample
from assets.studies.framework.series import daily_closes, values_on

_OTHER_WEEKDAYS = {"Mondays": 1, "Tuesdays": 2, "Thursdays": 4, "Fridays": 5}
_WEIGHTINGS = ("actual_days", "equal_months", "actual_days_both_sides")
# The middle, the shortest and the longest. Those between them lie between in every table.
_TENORS = (4, 2, LONGEST_TENOR)
_FEWEST_WEEKS = 52
_DAY, _REALIZED, _SPREAD = pl.col("trade_date"), pl.col("realized"), pl.col("spread")
_IS_LATER = POST_CRISIS[0] <= _DAY
_LIKE_THE_CRISIS = "with the VIX over 30, as in the crisis"
_HIS_PREMIUM = {"weekday": "Wednesdays", "unit": "points"}
_HIS_TRADE = {"weekday": "Wednesdays", "returns": "log returns"}
# His curve cannot be rebuilt as printed, and his slopes lie between those of these two readings.
_HIS_CURVE: dict[str, str | tuple[str, ...]] = {"weekday": "Wednesdays", "weighting": _WEIGHTINGS[:2]}
_SIGN = (
    "This follows his words and equation 17; his table comes back only with that equation's sign reversed."
)


@dataclass(frozen=True)
class _Weeks:
    curves: dict[str, pl.DataFrame]
    #: Equation 14's sides, by weekday, weighting and tenor.
    forecasts: dict[tuple[str, str, int], pl.DataFrame]
    hedge_funds: pl.DataFrame

    def equations(self) -> Iterator[tuple[dict[str, str], int, pl.DataFrame]]:
        for (weekday, weighting, tenor), rows in self.forecasts.items():
            yield {"weekday": weekday, "weighting": weighting, "tenor": f"{tenor} months"}, tenor, rows

    def premia(self) -> Iterator[tuple[dict[str, str], int, pl.DataFrame, pl.Expr]]:
        for (weekday, rows), month in product(self.curves.items(), (1, 3, 6)):
            future = pl.col(f"f{month}_filled")
            premium = future - pl.col(f"vix_at_{month}")
            for unit, response in (("points", premium), ("percent", 100 * premium / future)):
                yield {"weekday": weekday, "future": f"future {month}", "unit": unit}, month, rows, response

    def trades(self) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
        for (weekday, rows), returns in product(self.curves.items(), ("log returns", "plain returns")):
            yield {"weekday": weekday, "returns": returns}, calendar_trades(rows, returns == "log returns")


def _prepare(inputs: Inputs) -> _Weeks:
    days = with_outcomes(inputs, inputs["marts.term_structure_daily"])
    curves = {"Wednesdays": with_outcomes(inputs, inputs["marts.term_structure_weekly"])}
    curves |= {name: days.filter(_DAY.dt.weekday() == number) for name, number in _OTHER_WEEKDAYS.items()}
    curves = {weekday: rows for weekday, rows in curves.items() if rows.height >= FEWEST_MONTHS}
    forecasts = {
        (weekday, weighting, tenor): equation_14(curves[weekday], weighting, tenor)
        for weekday, weighting, tenor in product(curves, _WEIGHTINGS, _TENORS)
    }
    # The claims cut these frames hundreds of times, which costs by the column.
    used = pl.col(r"^(trade_date|vix|total_open_interest|f\d_filled|vix_at_\d)$")
    curves = {weekday: rows.select(used) for weekday, rows in curves.items()}
    return _Weeks(curves, forecasts, daily_closes(inputs, AsensioOptions().capital_flow_series))


def _overpriced(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, month, rows, premium in weeks.premia():
        yield Specification(choices, sample.cut(rows), premium, memory_months=month)


def _overshoot(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    # The errors grow with the VIX, so equal weights let a few wild weeks decide the slope.
    scales = {"weeks weighted alike": None, "wild weeks weighted less": pl.col("vix") ** 2}
    for (choices, tenor, rows), (label, scale) in product(weeks.equations(), scales.items()):
        lags = overlap_weeks(tenor - 1)
        yield Specification(
            choices | {"weeks": label}, sample.cut(rows), _REALIZED, [_SPREAD], tenor - 1, lags, scale
        )


def _short_tenors(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    is_short = pl.col("is_short")
    for weekday, weighting, (short, long) in product(weeks.curves, _WEIGHTINGS, ((2, 7), (2, 4), (4, 7))):
        rows = pl.concat(
            sample.cut(weeks.forecasts[weekday, weighting, tenor]).with_columns(is_short=tenor == short)
            for tenor in (short, long)
        )
        choices = {"weekday": weekday, "weighting": weighting, "tenors": f"{short} months than at {long}"}
        yield Specification(choices, rows, _REALIZED, _two_slopes(is_short), long - 1)


def _extreme_volatility(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    high, higher = (pl.col("vix") >= level for level in (STRESS_LEVEL, 30))
    extremes = {_LIKE_THE_CRISIS: higher}
    if sample.name == "paper":
        extremes = {"in the crisis": _DAY.is_between(*CRISIS), "with the VIX over 30": higher}
    extremes[f"with the VIX over {STRESS_LEVEL}"] = high
    for (choices, tenor, rows), (label, is_extreme) in product(weeks.equations(), extremes.items()):
        # Without `vix` the rows are not split into calm and stressed again.
        marked = sample.cut(rows).select(_DAY, _REALIZED, _SPREAD, is_extreme=is_extreme)
        slopes = _two_slopes(pl.col("is_extreme"))
        yield Specification(choices | {"extreme": label}, marked, _REALIZED, slopes, tenor - 1)


def _after_the_crisis(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, tenor, rows in weeks.equations():
        weeks_used, period = _with_earlier(rows, sample)
        yield Specification(choices, weeks_used, _REALIZED, _two_slopes(_IS_LATER), tenor - 1, period=period)


def _premium_grew(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, month, rows, premium in weeks.premia():
        weeks_used, period = _with_earlier(rows, sample)
        yield Specification(choices, weeks_used, premium, [_IS_LATER], month, period=period)


def _calendar_trade(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, rows in weeks.trades():
        yield Specification(choices, sample.cut(rows), 100 * pl.col("profit"), memory_months=LONGEST_TENOR)


def _open_interest(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, rows in weeks.trades():
        yield _table_7(choices, rows.with_columns(factor="total_open_interest"), sample)


def _hedge_funds(weeks: _Weeks, sample: Sample) -> Iterator[Specification]:
    for choices, rows in weeks.trades():
        yield _table_7(
            choices, rows.with_columns(factor=values_on(weeks.hedge_funds, rows["trade_date"])), sample
        )


def _table_7(choices: dict[str, str], trades: pl.DataFrame, sample: Sample) -> Specification:
    period = sample.within(POST_CRISIS[0], sample.end)
    rows, change = period.cut(trades), pl.when(FOLLOWS_LAST_WEEK).then(pl.col("profit").diff())
    growth = pl.col("factor").cast(pl.Float64).log().diff()
    return Specification(
        choices, rows, change, [growth], papers_test=newey_west_lags(rows.height), period=period, caveat=_SIGN
    )


def _with_earlier(rows: pl.DataFrame, sample: Sample) -> tuple[pl.DataFrame, Sample]:
    """The sample's weeks after the crisis, with the paper's weeks until its end; none if either are few."""
    earlier = Sample("all", PERIOD[0], CRISIS[1]).cut(rows)
    later = sample.within(POST_CRISIS[0], sample.end).cut(rows)
    are_enough = min(earlier.height, later.height) >= _FEWEST_WEEKS
    return pl.concat([earlier, later]) if are_enough else rows.clear(), replace(sample, start=PERIOD[0])


def _two_slopes(is_marked: pl.Expr) -> list[pl.Expr]:
    """Equation 14 apart for the other rows and for the marked ones."""
    return [is_marked, _SPREAD * ~is_marked, _SPREAD * is_marked]


def _further_from_one(fits: Fits) -> Floats:
    """How much further from one the marked rows' slope is than that of the others."""
    others, marked = np.abs(fits.coefficients[:, -2:] - 1).T
    return marked - others


STUDY = replace(
    _TABLES,
    claim_inputs=("marts.term_structure_daily", "marts.term_structure_weekly", "staging.series"),
    prepare=_prepare,
    claims=(
        Claim(
            "overpriced",
            "VIX futures cost more than the VIX that follows.",
            "above",
            0,
            "The nearest future exceeds the VIX at its expiry by {estimate:.2f} points on average",
            FUTURES_AND_VIX,
            _overpriced,
            as_stated=_HIS_PREMIUM,
        ),
        Claim(
            "overshoot",
            "The VIX moves less than the futures curve predicts: the slope is below one.",
            "below",
            1,
            "The slope at {tenor} is {estimate:.2f}",
            FUTURES_AND_VIX,
            _overshoot,
            as_stated=_HIS_CURVE | {"tenor": ("4 months", "2 months"), "weeks": "weeks weighted alike"},
        ),
        Claim(
            "short_tenors",
            "The bias is greater at shorter horizons.",
            "above",
            0,
            "The slope is {estimate:.2f} further from one at {tenors}",
            FUTURES_AND_VIX,
            _short_tenors,
            _further_from_one,
            as_stated=_HIS_CURVE | {"tenors": "2 months than at 7"},
        ),
        Claim(
            "extreme_volatility",
            "The bias is smaller when volatility is extreme, as in the crisis of 2008.",
            "below",
            0,
            "The slope's distance from one at {tenor} changes by {estimate:+.2f} {extreme}",
            FUTURES_AND_VIX,
            _extreme_volatility,
            _further_from_one,
            as_stated=_HIS_CURVE | {"extreme": ("in the crisis", _LIKE_THE_CRISIS)},
        ),
        Claim(
            "after_the_crisis",
            "The slope is further from one after the crisis than in January 2006 to March 2009.",
            "above",
            0,
            "Its distance from one at {tenor} changes by {estimate:+.2f}",
            f"{FUTURES_AND_VIX}, from 2006",
            _after_the_crisis,
            _further_from_one,
            as_stated=_HIS_CURVE,
        ),
        Claim(
            "premium_grew",
            "The overpricing is greater after the crisis than in January 2006 to March 2009.",
            "above",
            0,
            "That of the nearest future changes by {estimate:+.2f} points",
            f"{FUTURES_AND_VIX}, from 2006",
            _premium_grew,
            as_stated=_HIS_PREMIUM,
        ),
        Claim(
            "calendar_trade",
            "Selling the two nearest futures against all seven makes money.",
            "above",
            0,
            "The trade returns {estimate:+.1f}% on average, before costs",
            FUTURES_AND_VIX,
            _calendar_trade,
            as_stated=_HIS_TRADE,
        ),
        Claim(
            "open_interest",
            "After the crisis, money flowing into the futures raises that trade's profit.",
            "above",
            0,
            "The slope of the profit on the growth of open interest is {estimate:.2f}",
            f"{FUTURES_AND_VIX}, with open interest",
            _open_interest,
            as_stated=_HIS_TRADE,
        ),
        Claim(
            "hedge_funds",
            "After the crisis, the growth of hedge funds raises that trade's profit.",
            "above",
            0,
            "The slope of the profit on the growth of the HFRX index is {estimate:.2f}",
            "the HFRX Global Hedge Fund Index as the series HFRXGL, which is not free",
            _hedge_funds,
            as_stated=_HIS_TRADE,
        ),
    ),
)
