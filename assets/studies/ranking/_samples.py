"""The common samples: which methods meet, and on which contracts and days."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from assets.studies.framework import Sample
from assets.studies.ranking import _methods as m

WITH_PAST_FUTURES = ", with past futures"
_FROM_THE_VIX = (*m.DUPOYET.values(), m.LEAST_SQUARES, m.SPOT)
_INDEX_CURVE, _SURFACE = ((m.BOUND[name], m.VERMA_ON[m.BOUND[name]]) for name in ("indices", "surface"))
_RULES = (m.SMOOTH, m.JUMP)


@dataclass(frozen=True)
class _Design:
    needs: str
    #: The methods that define the sample: without them there is no ranking.
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    #: The bound under Verma's fair values and the usual ratio, if they take part.
    bound: str | None = None
    has_past_futures: bool = True


_DESIGNS = {
    "VIX only": _Design("VIX futures and two earlier years of the VIX", tuple(m.DUPOYET.values())),
    "no chains": _Design(
        "VIX futures, and the VIX with VIX3M or VIX6M", (m.INDICES,), _INDEX_CURVE, m.INDICES
    ),
    # VIX3M's file starts late, and would cost the sample above the crisis of 2008.
    "VIX3M": _Design(
        "VIX futures, the VIX and VIX3M",
        (m.INDICES, m.VIX3M),
        _INDEX_CURVE,
        m.INDICES,
        has_past_futures=False,
    ),
    "VIN and VIF": _Design(
        "VIX futures, VIN and VIF before October 2014", (m.VIN_VIF,), (m.INDICES, *_INDEX_CURVE), m.VIN_VIF
    ),
    "SPX chains": _Design(
        "more days with closing SPX chains and futures",
        (m.CBOE, m.BOUND["bkm"]),
        (*_SURFACE, *_RULES),
        m.CBOE,
    ),
    "all methods": _Design(
        "more days with closing SPX and VIX chains and futures",
        (m.CBOE, m.BOUND["bkm"], m.FREE["cboe"], m.FREE["bkm"]),
        (*_SURFACE, m.FREE["surface"], *_RULES, m.INDICES, *_INDEX_CURVE),
        m.CBOE,
    ),
}
_ENTERED = {label for design in _DESIGNS.values() for label in (*design.required, *design.optional)}
# Any other method gets a sample of its own, so that its gaps shorten none of those.
_DESIGNS |= {
    name: _Design(
        f"days on which the method {name} gives a bound",
        (bound,),
        (*([m.FREE[name]] if name in m.FREE else []), m.INDICES),
        bound,
    )
    for name, bound in m.BOUND.items()
    if bound not in _ENTERED
}


@dataclass(frozen=True)
class Comparison:
    name: str
    needs: str
    #: Monthly contracts and days with a settlement, and a column for each method that was entered.
    prices: pl.DataFrame
    entered: list[str]
    #: Those less the methods that have no price at all on the days of the required ones.
    ranked: list[str]
    #: Methods of the other kind, whose errors are shown without a rank.
    yardsticks: tuple[str, ...] = ()

    @cached_property
    def common(self) -> pl.DataFrame:
        return self.prices.drop_nulls(self.ranked) if self.ranked else self.prices.clear()


def comparisons(
    tables: Mapping[str, pl.DataFrame], sample: Sample, excluded: Collection[str]
) -> Iterator[Comparison]:
    """The baselines look back, so the prices are cut to the sample only once they are made."""
    shared = m.prices_side_by_side(tables)
    on_bound: dict[str | None, pl.DataFrame] = {None: sample.cut(shared)}
    for name, design in _DESIGNS.items():
        if design.bound and design.bound not in on_bound:
            prices = m.with_prices_on(design.bound, shared, tables["marts.fair_value_daily"])
            on_bound[design.bound] = sample.cut(prices)
        comparison = _without_past_futures(name, design, on_bound[design.bound], excluded)
        yield comparison
        if design.has_past_futures and comparison.common.height:
            yield _with_past_futures(
                comparison,
                m.FROM_PAST_FUTURES if design.bound else (m.MOVED, m.YESTERDAY),
                excluded,
            )


def _without_past_futures(
    name: str, design: _Design, prices: pl.DataFrame, excluded: Collection[str]
) -> Comparison:
    verma = [m.VERMA["ar1"]] if design.bound else []
    methods = dict.fromkeys([*design.required, *verma, *design.optional, *_FROM_THE_VIX])
    entered = [method for method in methods if method not in excluded]
    required = [method for method in design.required if method in entered]
    possible = prices.drop_nulls(required)
    ranked = [method for method in entered if method in required or possible[method].count()]
    return Comparison(name, design.needs, prices, entered, ranked)


def _with_past_futures(
    plain: Comparison, candidates: Collection[str], excluded: Collection[str]
) -> Comparison:
    """On the plain comparison's rows, so that the gaps of these methods cost that one nothing."""
    rows = plain.common
    entered = [method for method in candidates if method not in excluded]
    ranked = [method for method in entered if rows[method].count()]
    errors = rows.group_by("trade_date").agg((pl.col(plain.ranked) - pl.col("future")).abs().mean())
    best = min(plain.ranked, key=lambda method: errors[method].to_numpy().mean())
    yardsticks = tuple(method for method in plain.ranked if method in (best, m.VERMA["ar1"], m.SPOT))
    needs = f"{plain.needs}, on consecutive days"
    return Comparison(plain.name + WITH_PAST_FUTURES, needs, rows, entered, ranked, yardsticks)
