"""Checks against other sources of the same day: related indices, the curve, other tenors and other files."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from analytics.convexity import vin_vif_forward_variances
from analytics.vol_index import WEEKLY_VIX_START
from assets.raw.quality import _comparisons as c
from assets.raw.quality._comparisons import OTHER, OTHER_VALUE, OTHER_X, VALUE, X, compared, mutual, paired
from assets.raw.quality.standings import PROVISIONAL, PUBLISHER, REPLACED
from assets.raw.quality.tolerances import LIMITS, PAIRS

_KIND, _SUBJECT, _OTHER_SUBJECT = pl.col("kind"), pl.col("subject"), pl.col(f"subject{OTHER}")
_SLACK = pl.max_horizontal("slack", f"slack{OTHER}")
_LINES = ["line", f"line{OTHER}"]
_SPREAD, _PANIC = X - pl.col("beta") * OTHER_X, 1 + pl.min_horizontal(X, OTHER_X).clip(0, 1)
_COMMON_MOVE = LIMITS.common_move * pl.min_horizontal(X.diff().abs(), pl.col("beta") * OTHER_X.diff().abs())
_PAIRS = pl.DataFrame(
    [(*pair.split(), *map(float, row), LIMITS.steady_move.get(pair)) for pair, row in PAIRS.items()],
    ["subject", "partner", "beta", "level", "move", "steady"],
    orient="row",
).cast({pl.String: pl.Categorical})
_VIN_START = date(2008, 1, 1)


def other_subjects(values: pl.DataFrame) -> Iterator[pl.DataFrame]:
    indices, futures = values.filter(kind="index"), values.filter(kind="future")
    vix, names = indices.filter(subject="VIX"), (_OTHER_SUBJECT, _SUBJECT)
    width = (pl.min_horizontal(VALUE, OTHER_VALUE) / LIMITS.high_rates[0]).clip(1, LIMITS.high_rates[1])
    timed = []
    off, level, move = _SPREAD.abs(), pl.col("level"), pl.col("move")
    for pairs, references, tolerance, gap in (
        (_related(indices), names, move * _PANIC, pl.max_horizontal(off / level, _out_of_step())),
        (_related(values.filter(kind="rate")), names, move * width, off / level / width),
        (_futures_and_vix(futures, vix), ("VIX", "futures"), move * _PANIC, off / level),
        (_curve(futures), ("nearer future", "further future"), move * _PANIC, off / level),
    ):
        pairs = c.with_jumps(pairs.sort(*_LINES, "trade_date"), _LINES, _SPREAD, tolerance + _COMMON_MOVE)
        yield mutual(pairs, references, pl.max_horizontal(gap, pl.col("jump").fill_nan(0)))
        timed.append(pairs.select(*_LINES, "id", f"id{OTHER}", X, OTHER_X))
    yield from _a_day_apart(pl.concat(timed))
    yield _twins(indices)
    yield _vin_and_vif(indices, vix)
    named = values.with_columns(partner="subject")
    closes = named.filter(_KIND.is_in(["index", "SPX"]))
    pairs = paired(named.filter(kind="bars"), closes, "partner", keep=("low",))
    gap = (pl.col("low") / OTHER_VALUE).log().abs() / c.by("subject", LIMITS.bars_to_close)
    yield mutual(pairs, ("close", "bars"), gap)


def other_files(values: pl.DataFrame) -> pl.DataFrame:
    """Each value beside every number that the files give for its day, but for those that it supersedes."""
    standing, its_standing = pl.col("standing"), pl.col(f"standing{OTHER}")
    rivals = values.filter("has_rivals", ~_KIND.is_in(["chain", "quote", "bars"]), standing != REPLACED)
    columns = ["topic", "trade_date", "id", "value", "reach", "is_official", "standing"]
    distinct = rivals.filter("is_distinct").select(columns)
    pairs = rivals.select(*columns, "kind", "subject").join(distinct, on=columns[:2], suffix=OTHER)
    is_superseded = pl.all_horizontal((standing == x) | (its_standing == x) for x in (PUBLISHER, PROVISIONAL))
    limits = LIMITS.other_file
    tolerance = pl.when(subject="VVIX").then(limits["VVIX"]).otherwise(c.by("kind", limits))
    tolerance *= pl.when(_KIND.is_in(["SPX", "factor"]) | (_SUBJECT == "VVIX")).then(OTHER_VALUE).otherwise(1)
    day, reaches = pl.col("trade_date"), ("reach", f"reach{OTHER}")
    is_early = (day == pl.min_horizontal(reaches)) & (day < pl.max_horizontal(reaches))
    gap = (VALUE - OTHER_VALUE).abs() / tolerance / pl.when(is_early).then(LIMITS.last_row).otherwise(1)
    holds_back = pl.when("is_official", f"is_official{OTHER}").then(LIMITS.both_official).otherwise(1)
    return compared(pairs.filter(~is_superseded), c.SAME_SUBJECT, gap, "it differs from", None, holds_back)


def _related(series: pl.DataFrame) -> pl.DataFrame:
    others, limits = series.with_columns(partner="subject"), tuple(_PAIRS.columns[2:])
    return paired(series.join(_PAIRS, on="subject"), others, "partner", keep=limits)


def _out_of_step() -> pl.Expr:
    """A finer gap than a jump, and so for its own day alone: from the nearest of the last few days."""
    times, rows = LIMITS.noise
    noise = times * _SPREAD.diff().abs().median().over(_LINES)
    stale = pl.when((X.diff() == 0) | (OTHER_X.diff() == 0)).then(LIMITS.stale).otherwise(1)
    tolerance = pl.max_horizontal(noise, "steady") * stale * _PANIC + _COMMON_MOVE
    wait = pl.col("trade_date").diff().dt.total_days()
    is_next = pl.all_horizontal(pl.col(_LINES).diff(rows) == 0, wait.is_between(1, LIMITS.days_apart[0]))
    change = pl.min_horizontal(_SPREAD.diff(n + 1).abs() for n in range(rows))
    return pl.when(is_next, pl.col("steady").is_not_null()).then(change / tolerance)


def _a_day_apart(pairs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Two files whose daily moves agree far better once one of them is moved by a day.

    If just one of the two keeps step with a third source, the other is the one that was moved.
    """
    days, well, better, in_step = LIMITS.timing
    other, is_run = pl.col("other"), pl.all_horizontal(pl.col(_LINES).diff() == 0)
    agreement = (
        pairs.with_columns(own=X.diff(), other=OTHER_X.diff())
        .with_columns(before=other.shift(), after=other.shift(-1))
        .filter(is_run & is_run.shift() & is_run.shift(-1))
        .group_by(_LINES)
        .agg(pl.len(), *(pl.corr("own", name).alias(name) for name in ("before", "other", "after")))
        .filter(pl.col("len") >= days)
        .fill_nan(None)
    )
    shifted = pl.max_horizontal("before", "after")
    pairs = pairs.join(agreement.filter(shifted > well, shifted > other + better), on=_LINES)
    steady = pl.concat(agreement.filter(other > in_step)[name] for name in _LINES).implode()
    is_steady, is_other_steady = (pl.col(name).is_in(steady) for name in _LINES)
    says = "it seems dated {} day off (Asian time zones give 1), since its moves match those of"
    late = pl.when(pl.col("before") > pl.col("after")).then(1).otherwise(-1)
    yield compared(pairs.filter(~is_steady | is_other_steady), c.TIMING, c.FALSE, says, late)
    back = compared(pairs.filter(is_steady | ~is_other_steady), c.TIMING, c.FALSE, says, -late)
    yield back.with_columns(id="other", other="id")


def _futures_and_vix(futures: pl.DataFrame, vix: pl.DataFrame) -> pl.DataFrame:
    days = pl.col("days")
    move = pl.when(days == 0).then(LIMITS.final_settlement)
    return paired(futures, vix).with_columns(
        beta=c.by_maturity(LIMITS.future_beta, days),
        level=pl.lit(LIMITS.future_to_vix),
        move=move.otherwise(c.by_maturity(LIMITS.future_to_vix_move, days)) * _SLACK,
    )


def _curve(futures: pl.DataFrame) -> pl.DataFrame:
    """Each future with the nearest monthly one that expires before it, and a weekly with the next one too."""
    live = futures.filter(pl.col("days") > 0).sort("expiry_date")
    monthly = live.filter("is_monthly").with_columns(partner="expiry_date")
    listed = monthly.select("trade_date", "partner").unique().sort("partner")
    how: dict[str, Any] = {"left_on": "expiry_date", "right_on": "partner", "by": "trade_date"}
    how |= {"allow_exact_matches": False, "check_sortedness": False}
    weekly = live.filter(~pl.col("is_monthly")).join_asof(listed, strategy="forward", **how)
    partnered = pl.concat([live.join_asof(listed, **how), weekly])
    days, other_days = pl.col("days"), pl.col(f"days{OTHER}")
    months_apart = ((days - other_days).abs() / 35).clip(1).sqrt()
    level = c.by_maturity(LIMITS.curve, pl.min_horizontal(days, other_days)) * months_apart * _SLACK
    beta = (c.by_maturity(LIMITS.future_beta, days) / c.by_maturity(LIMITS.future_beta, other_days)).sqrt()
    return paired(partnered, monthly, "partner").with_columns(beta=beta, level=level, move=level / 2)


def _twins(indices: pl.DataFrame) -> pl.DataFrame:
    """One index saved under the name of another."""
    numbered = indices.with_columns(place=pl.int_range(pl.len()).over("line"), same=VALUE)
    numbered = numbered.filter((pl.col("topic").min() < pl.col("topic").max()).over("trade_date", "same"))
    pairs = paired(numbered, numbered, "same", keep=("place",))
    pairs = pairs.filter(_SUBJECT < _OTHER_SUBJECT).sort(*_LINES, "trade_date")
    run = pl.struct(*_LINES, run=pl.col("place") - pl.int_range(pl.len())).rle_id()
    pairs = pairs.with_columns(run=run).filter(pl.len().over("run") >= LIMITS.twins)
    return mutual(pairs, (c.SAME_VALUES, c.SAME_VALUES), c.FALSE, "day after day it equals")


def _vin_and_vif(indices: pl.DataFrame, vix: pl.DataFrame) -> pl.DataFrame:
    """While the VIX used monthly options alone, it followed from these two. Now it lies between them."""
    terms = indices.filter(_SUBJECT.is_in(["VIN", "VIF"]), pl.col("trade_date") >= _VIN_START, "is_best")
    vin, vif = (terms.filter(subject=x).select("trade_date", VALUE.alias(x.lower())) for x in ("VIN", "VIF"))
    both = vin.join(vif, on="trade_date")
    monthly = vin_vif_forward_variances(both.filter(pl.col("trade_date") < WEEKLY_VIX_START))
    both = both.join(monthly.select("trade_date", "implied_vix"), on="trade_date", how="left")
    between = OTHER_VALUE.clip(pl.min_horizontal("vin", "vif"), pl.max_horizontal("vin", "vif"))
    implied, (exact, loose) = pl.col("implied_vix"), LIMITS.vin_and_vif
    gap = pl.coalesce((implied - OTHER_VALUE) / exact, (between - OTHER_VALUE) / loose).abs()
    pairs = paired(terms, vix).join(both, on="trade_date").sort("trade_date")
    # A term that has moved with the VIX has no part in the gap. If neither has, the VIX is against two.
    pairs = pairs.with_columns(parting=(X - OTHER_X).diff().over(_LINES).abs())
    has_part = (2 * pl.col("parting") >= pl.col("parting").max().over(f"id{OTHER}")).fill_null(True)
    says = "VIN and VIF together do not fit the VIX; see"
    return mutual(pairs.filter(has_part | (gap <= 1)), ("VIX", _SUBJECT), gap, says)
