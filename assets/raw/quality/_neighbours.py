"""Witnesses from other sources of the same day: related indices, the curve, other tenors and other files.

Each tolerance is about a fifth above the most that Cboe's and FRED's histories show.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from analytics.convexity import vin_vif_forward_variances
from analytics.vol_index import WEEKLY_VIX_START
from assets.raw.quality._testimony import OTHER, mutual, paired, testimony, with_jumps

#: Witnesses that should give the very same number, or never should.
SAME_SUBJECT, SAME_VALUES = "another file", "same values"

_X, _OTHER_X = pl.col("x"), pl.col(f"x{OTHER}")
_VALUE, _OTHER_VALUE = pl.col("value"), pl.col(f"value{OTHER}")
_SUBJECT, _OTHER_SUBJECT = pl.col("subject"), pl.col(f"subject{OTHER}")
_SLACK = pl.max_horizontal("slack", f"slack{OTHER}")
_LINES = ["line", f"line{OTHER}"]
_TIMED = [*_LINES, "trade_date", "id", f"id{OTHER}", "x", f"x{OTHER}"]
# The first follows the second by `beta`. What is left stays within `level`, and changes by `move` a day.
_RELATED = pl.DataFrame(
    [
        ("VIX", "VIX9D", 0.75, 0.36, 0.3),
        ("VIX9D", "VIX1D", 0.5, 0.8, 0.6),
        ("VIX3M", "VIX", 0.7, 0.42, 0.18),
        ("VIX6M", "VIX", 0.55, 0.55, 0.16),
        ("VIX6M", "VIX3M", 0.8, 0.26, 0.16),
        ("VIX1Y", "VIX6M", 0.8, 0.36, 0.3),
        ("VVIX", "VIX", 0.4, 0.9, 0.33),
        ("VIN", "VIX", 1.05, 0.42, 0.32),
        ("VIF", "VIX", 0.95, 0.28, 0.2),
        ("DGS1MO", "DGS3MO", 1.0, 2.2, 1.3),
        ("DGS2MO", "DGS3MO", 1.0, 1.5, 0.9),
        ("DGS4MO", "DGS3MO", 1.0, 1.2, 0.7),
        ("DGS3MO", "DGS6MO", 1.0, 1.3, 0.7),
        ("DGS6MO", "DGS1", 1.0, 1.1, 0.5),
        ("DGS1MO", "DGS6MO", 1.0, 2.2, 1.3),
        ("DGS3MO", "DGS1", 1.0, 2.0, 0.8),
        ("DGS1", "DGS2", 1.0, 1.4, 0.5),
        ("DGS2", "DGS3", 1.0, 1.0, 0.5),
        ("DGS3", "DGS5", 1.0, 1.3, 0.5),
        ("DGS5", "DGS7", 1.0, 1.0, 0.5),
        ("DGS7", "DGS10", 1.0, 1.0, 0.5),
        ("DGS20", "DGS10", 1.0, 1.4, 0.5),
        ("DGS30", "DGS10", 1.0, 1.9, 0.5),
        ("DSWP1", "DGS1", 1.0, 2.4, 0.6),
    ],
    ["subject", "partner", "beta", "level", "move"],
    orient="row",
)
_VIN_AND_VIF = "VIN and VIF"
_TWIN_DAYS = 5
_FEWEST_DAYS_FOR_A_LAG = 30
_VIN_START = date(2008, 1, 1)


def neighbours(claims: pl.DataFrame) -> Iterator[pl.DataFrame]:
    series = claims.filter(pl.col("kind").is_in(["index", "rate"]))
    vix, futures = series.filter(subject="VIX"), claims.filter(kind="future")
    related = paired(series.join(_RELATED, on="subject"), series.with_columns(partner="subject"), "partner")
    # When rates stood at 15%, the tenors lay much further apart.
    width = pl.when(kind="rate").then((pl.min_horizontal(_VALUE, _OTHER_VALUE) / 3.5).clip(1, 4)).otherwise(1)
    names = (_OTHER_SUBJECT, _SUBJECT.replace(dict.fromkeys(("VIN", "VIF"), _VIN_AND_VIF)))
    relations = (
        (related.with_columns(pl.col("level", "move") * width), names),
        (_futures_and_vix(futures, vix), ("VIX", "futures")),
        (_curve(futures), ("nearer future", "further future")),
    )
    for pairs, witnesses in relations:
        yield _related(pairs, witnesses)
    yield _a_day_apart(pl.concat(pairs.select(_TIMED) for pairs, _ in relations))
    yield _twins(series.filter(kind="index"))
    yield _vin_and_vif(series, vix)
    closes = claims.filter(pl.col("kind").is_in(["index", "SPX"])).with_columns(partner="subject")
    bars = paired(claims.filter(kind="bars").with_columns(partner="subject"), closes, "partner")
    strain = (pl.col("low") / _OTHER_VALUE).log().abs() / pl.when(subject="SPX").then(0.1).otherwise(0.75)
    yield mutual(bars, ("close", "bars"), strain, "it is out of line with")


def other_files(claims: pl.DataFrame) -> pl.DataFrame:
    """Each claim beside every value that the files give for its day."""
    day = ["topic", "trade_date"]
    rivals = claims.filter(~pl.col("kind").is_in(["chain", "quote", "bars"]), pl.col("has_rivals"))
    values = rivals.filter("leads").select(*day, "id", "value", "reach", "is_vouched_for")
    pairs = rivals.join(values, on=day, suffix=OTHER)
    share = pl.when(kind="SPX").then(0.005).when(kind="factor").then(0.1).when(subject="VVIX").then(0.025)
    tolerance = pl.coalesce(share * _OTHER_VALUE, pl.when(kind="rate").then(0.25).otherwise(0.5))
    # A file's newest row may be from before the close, and is revised later.
    reaches = ("reach", f"reach{OTHER}")
    is_early = (pl.col("trade_date") == pl.min_horizontal(reaches)) & (
        pl.col("trade_date") < pl.max_horizontal(reaches)
    )
    strain = (_VALUE - _OTHER_VALUE).abs() / tolerance / pl.when(is_early).then(6).otherwise(1)
    # The publisher's own files differ a little on a few days.
    contradicts_at = pl.when("is_vouched_for", f"is_vouched_for{OTHER}").then(3).otherwise(1)
    return testimony(pairs, SAME_SUBJECT, strain, "it differs from", None, contradicts_at)


def _related(pairs: pl.DataFrame, witnesses: tuple[str | pl.Expr, str | pl.Expr]) -> pl.DataFrame:
    """`pairs` has `beta`, `level` and `move`. When both are high, or move far, they part further."""
    beta = pl.col("beta")
    spread = _X - beta * _OTHER_X
    common_move = pl.min_horizontal(_X.diff().abs(), beta * _OTHER_X.diff().abs())
    panic = pl.when(kind="rate").then(0).otherwise(pl.min_horizontal(_X, _OTHER_X).clip(0, 1))
    pairs = with_jumps(pairs, _LINES, spread, pl.col("move") * (1 + panic) + 0.7 * common_move)
    strain = pl.max_horizontal(spread.abs() / pl.col("level"), pl.col("jump").fill_nan(0))
    return mutual(pairs, witnesses, strain, "it is out of line with")


def _a_day_apart(pairs: pl.DataFrame) -> pl.DataFrame:
    """Two files whose daily moves agree far better once one of them is moved by a day.

    If just one of the two keeps step with a third source, the other is the one that was moved.
    """
    pairs = pairs.sort(*_LINES, "trade_date")
    moves = pairs.select(
        *_LINES, own=_X.diff(), other=_OTHER_X.diff(), is_run=pl.struct(_LINES).rle_id().diff() == 0
    )
    other = pl.col("other")
    agreement = (
        moves.with_columns(before=other.shift(), after=other.shift(-1))
        .filter(pl.col("is_run") & pl.col("is_run").shift() & pl.col("is_run").shift(-1))
        .group_by(_LINES)
        .agg(pl.len(), *(pl.corr("own", name).alias(name) for name in ("before", "other", "after")))
        .fill_nan(None)
    )
    shifted = pl.max_horizontal("before", "after")
    apart = agreement.filter(pl.col("len") >= _FEWEST_DAYS_FOR_A_LAG, shifted > 0.7, shifted > other + 0.3)
    in_step = agreement.filter(pl.col("len") >= _FEWEST_DAYS_FOR_A_LAG, other > 0.6)
    steady = pl.concat(in_step[name] for name in _LINES).implode()
    pairs = pairs.join(apart, on=_LINES, how="semi")
    is_steady, is_other_steady = (pl.col(name).is_in(steady) for name in _LINES)
    says = "its moves come a day before or after those of"
    forth = testimony(pairs.filter(~is_steady | is_other_steady), "timing", pl.lit(2.0), says)
    back = testimony(pairs.filter(is_steady | ~is_other_steady), "timing", pl.lit(2.0), says)
    return pl.concat([forth, back.with_columns(id="against", against="id")])


def _response(days: pl.Expr) -> pl.Expr:
    """How much of a move in the log of the VIX reaches a future."""
    return 0.2 + 0.6 * (-days / 70).exp()


def _futures_and_vix(futures: pl.DataFrame, vix: pl.DataFrame) -> pl.DataFrame:
    days = pl.col("days")
    is_final = days == 0
    return paired(futures, vix).with_columns(
        beta=_response(days),
        level=pl.lit(0.75),
        move=pl.when(is_final).then(0.55).otherwise(0.12 + 0.14 * (-days / 40).exp()) * _SLACK,
    )


def _curve(futures: pl.DataFrame) -> pl.DataFrame:
    """Each future with the nearest monthly one that expires before it, and a weekly with the next one too."""
    live = futures.filter(pl.col("days") > 0)
    monthly = live.filter("is_monthly").with_columns(partner="expiry_date")
    listed = monthly.select("trade_date", "partner").unique().sort("partner")
    live = live.sort("expiry_date")
    partnered = pl.concat(
        rows.join_asof(
            listed,
            left_on="expiry_date",
            right_on="partner",
            by="trade_date",
            strategy="backward" if is_back else "forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        for rows, is_back in ((live, True), (live.filter(~pl.col("is_monthly")), False))
    )
    days, other_days = pl.col("days"), pl.col(f"days{OTHER}")
    front = (-pl.min_horizontal(days, other_days) / 40).exp()
    months_apart = ((days - other_days).abs() / 35).clip(1).sqrt()
    return paired(partnered, monthly, "partner").with_columns(
        beta=(_response(days) / _response(other_days)).sqrt(),
        level=(0.2 + 0.2 * front) * months_apart * _SLACK,
        move=(0.1 + 0.1 * front) * months_apart * _SLACK,
    )


def _twins(indices: pl.DataFrame) -> pl.DataFrame:
    """One index saved under the name of another. Two may meet by chance, but not for a week."""
    numbered = indices.with_columns(place=pl.int_range(pl.len()).over("line"), same=_VALUE)
    pairs = paired(numbered, numbered, "same").filter(_SUBJECT < _OTHER_SUBJECT).sort(*_LINES, "trade_date")
    run = pl.struct(*_LINES, run=pl.col("place") - pl.int_range(pl.len())).rle_id()
    pairs = pairs.with_columns(run=run).filter(pl.len().over("run") >= _TWIN_DAYS)
    return mutual(pairs, (SAME_VALUES, SAME_VALUES), pl.lit(2.0), "day after day it equals")


def _vin_and_vif(series: pl.DataFrame, vix: pl.DataFrame) -> pl.DataFrame:
    """While the VIX used monthly options alone, it followed from these two. Now it lies between them."""
    terms = series.filter(_SUBJECT.is_in(["VIN", "VIF"]), pl.col("trade_date") >= _VIN_START, "stands")
    vin, vif = (
        terms.filter(subject=name).select("trade_date", _VALUE.alias(name.lower())) for name in ("VIN", "VIF")
    )
    both = vin.join(vif, on="trade_date")
    monthly = vin_vif_forward_variances(both.filter(pl.col("trade_date") < WEEKLY_VIX_START))
    both = both.join(monthly.select("trade_date", "implied_vix"), on="trade_date", how="left")
    between = _OTHER_VALUE.clip(pl.min_horizontal("vin", "vif"), pl.max_horizontal("vin", "vif"))
    tolerance = pl.when(pl.col("implied_vix").is_null()).then(1.05).otherwise(0.7)
    strain = (pl.coalesce("implied_vix", between) - _OTHER_VALUE).abs() / tolerance
    pairs = paired(terms.join(both, on="trade_date"), vix)
    return mutual(pairs, ("VIX", _VIN_AND_VIF), strain, "VIN and VIF together do not fit the VIX; see")
