"""Of two values that disagree, blames the one that fits worse with everything else."""

import polars as pl

from assets.raw.quality._comparisons import OTHER, PAST, SAME_SUBJECT, SAME_VALUES
from assets.raw.quality.findings import HELD_BACK, WARNING
from assets.raw.quality.standings import REPLACED
from assets.raw.quality.tolerances import LIMITS

_ID, _OTHER_ID, _GAP, _REFERENCE = map(pl.col, ("id", "other", "gap", "reference"))
_IS_BETWEEN_SUBJECTS = _OTHER_ID.is_not_null() & (_REFERENCE != SAME_SUBJECT)


def blamed(values: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    """For each value that is held back or doubted: `id`, `level`, its worst comparison, and two flags.

    `is_undecided`: nothing tells which of two values is right. `is_whole_file`: its whole history goes.
    """
    disputes = _disputes(values, _weighed(values, comparisons))
    lost = disputes.filter("is_blamed")
    # A file that is wrong throughout says nothing of any other.
    history, other_history = pl.col("history"), pl.col(f"history{OTHER}")
    wrong = _wrong_throughout(values, comparisons, lost)
    wrong = _wrong_throughout(values, comparisons, lost.filter(~other_history.is_in(wrong, nulls_equal=True)))
    disputes = disputes.filter(history.is_in(wrong) | ~other_history.is_in(wrong, nulls_equal=True))
    # A value at odds with a false one looks worse than it is. It is compared again once that one is gone.
    is_held = pl.col("is_blamed") & pl.col("is_false")
    held = disputes.filter(is_held)
    is_wronged = _ID.is_in(held.filter(_IS_BETWEEN_SUBJECTS)["other"].implode())
    is_wronged |= _OTHER_ID.is_in(held.filter(_OTHER_ID.is_null())["id"].implode())
    is_held &= ~(_IS_BETWEEN_SUBJECTS & is_wronged)
    is_explained = _OTHER_ID.is_in(disputes.filter(is_held)["id"].implode(), nulls_equal=True)
    rows = (
        disputes.filter(is_held | ((pl.col("is_blamed") | pl.col("is_undecided")) & ~is_explained))
        .with_columns(level=pl.when(is_held).then(pl.lit(HELD_BACK)).otherwise(pl.lit(WARNING)))
        .sort("id", "level", _REFERENCE != SAME_VALUES, "is_undecided", -_GAP, "reference", "other")
        .unique("id", keep="first", maintain_order=True)
        .select("id", "level", "is_undecided", "other", "reference", "says", "shown")
    )
    whole = values.filter(history.is_in(wrong), ~pl.col("is_accepted")).select("id", level=pl.lit(HELD_BACK))
    whole = whole.join(rows, on=["id", "level"], how="left").with_columns(is_whole_file=True)
    return pl.concat([rows.join(whole, on="id", how="anti").with_columns(is_whole_file=False), whole])


def _weighed(values: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    """The comparisons that count, of the values that have a gap over 1."""
    others = values.select("topic", "standing", "is_accepted", other="id")
    rows = comparisons.filter(_ID.is_in(_ID.filter(_GAP > 1).implode()))
    rows = rows.join(others, on="other", how="left").join(values.select("id", own="standing"), on="id")
    # An earlier version says nothing of a current file. What the user accepts is at odds with nothing.
    rows = rows.filter(
        pl.col("standing").ne_missing(REPLACED) | (pl.col("own") == REPLACED),
        pl.col("is_accepted").ne_missing(True),
        ~_ID.is_in(values.filter("is_accepted")["id"].implode()),
    )
    # Where the files of another subject differ, a value need only fit one of them.
    rows = rows.filter(~_IS_BETWEEN_SUBJECTS | (_GAP.min().over("id", "reference", "says", "topic") == _GAP))
    is_shared = (_REFERENCE == PAST) & (_GAP > 1) & (_GAP.filter(_IS_BETWEEN_SUBJECTS).max().over("id") <= 1)
    gap = _GAP / pl.when(is_shared).then(LIMITS.shared_jump).otherwise(1)
    is_false = pl.col("is_false") & (gap > LIMITS.holds_back).or_(gap == _GAP)
    return rows.select(comparisons.columns).with_columns(gap=gap, is_false=is_false)


def _disputes(values: pl.DataFrame, comparisons: pl.DataFrame) -> pl.DataFrame:
    """The gaps over 1. A value's score is the sum of its squared gaps to each reference."""
    weight = _GAP.max().clip(0, LIMITS.heaviest) ** 2 - LIMITS.agreement * _OTHER_ID.is_not_null().any()
    weights = comparisons.group_by("id", "reference").agg(weight=weight)
    # Rounded, since the order of a sum must not decide a tie.
    scores = weights.group_by("id").agg(score=pl.sum("weight").round(9))
    parties = values.select("id", "history", "is_official").join(scores, on="id")
    disputes = comparisons.filter(_GAP > 1).join(parties, on="id")
    disputes = disputes.join(parties, left_on="other", right_on="id", how="left", suffix=OTHER)
    lead, strong = pl.col("score") - pl.col(f"score{OTHER}"), LIMITS.strong_lead
    # Where one day does not tell, the two files' other disputes may.
    overall = _overall(lead).over("history", f"history{OTHER}")
    lead = pl.when(lead.abs() > strong).then(lead).otherwise(overall)
    official, other_official = pl.col("is_official"), pl.col(f"is_official{OTHER}")
    margin = pl.when((official != other_official) | (_REFERENCE == SAME_VALUES)).then(strong)
    is_open = (lead.abs() <= margin.otherwise(LIMITS.clear_lead)).fill_null(False)
    return disputes.with_columns(
        is_undecided=is_open & (other_official | ~official),
        is_blamed=pl.when(is_open).then(other_official & ~official).otherwise((lead > 0).fill_null(True)),
    )


def _overall(lead: pl.Expr) -> pl.Expr:
    """The mean of many days, unless one day alone outvotes all the others. That one is blamed first."""
    loudest = pl.when(lead.mean() > 0).then(lead.max()).otherwise(lead.min())
    rest = (lead.sum() - loudest) / (lead.count() - 1)
    is_outvoted = (rest * lead.mean() < 0) & (lead.count() > LIMITS.whole_file[1])
    return pl.when(is_outvoted).then(0.0).otherwise(lead.mean())


def _wrong_throughout(values: pl.DataFrame, comparisons: pl.DataFrame, lost: pl.DataFrame) -> pl.Series:
    """The histories that one reference contradicts often, and disputes in each quarter of its days."""
    share, fewest, enough = LIMITS.whole_file
    often = lost.filter("is_false").filter(_ID.n_unique().over("history") >= fewest)
    if often.is_empty():
        return often["history"].implode()
    suspects = values.select("id", "history", "is_accepted").filter(is_accepted=False)
    suspects = suspects.join(often, on="history", how="semi")
    # A file that is sound until it jumps keeps its start.
    jumps = lost.filter(_ID.min().over("history") == _ID, reference=PAST)["id"].implode()
    is_late_jump = _ID.is_in(jumps) & (_ID.min() + LIMITS.new_course <= _ID)
    suspects = suspects.filter(~is_late_jump.any().over("history"))
    days = (
        comparisons.select("id", "reference")
        .join(suspects.with_columns(size=pl.len().over("history")), on="id")
        .unique()
        .join(lost.group_by("id", "reference").agg(pl.any("is_false")), on=["id", "reference"], how="left")
    )
    quarter = ((_ID.rank("ordinal") - 1) * 4 // pl.len()).over("history", "reference")
    histories = (
        days.group_by("history", "reference", "size", quarter=quarter)
        .agg(share=pl.col("is_false").is_not_null().mean(), days=pl.sum("is_false"))
        .group_by("history", "reference", "size")
        .agg(pl.min("share"), pl.sum("days"))
    )
    is_enough = pl.col("days") >= (pl.col("size") / enough).clip(fewest, enough)
    return histories.filter(pl.col("share") >= share, is_enough)["history"].implode()
