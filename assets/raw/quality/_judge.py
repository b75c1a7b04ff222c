"""The order of the judging: from raw frames to findings, with no files and no database."""

import polars as pl

from assets.raw.quality import _own_checks as own
from assets.raw.quality._blame import blamed
from assets.raw.quality._chain_checks import chain_checks
from assets.raw.quality._comparisons import SAME_SUBJECT
from assets.raw.quality._cross_checks import other_files, other_subjects
from assets.raw.quality._decisions import Decisions, decided_rows
from assets.raw.quality._values import SOURCE, with_ranks
from assets.raw.quality.findings import ACCEPTED, HELD_BACK, ODDITY, findings_of, with_finding_ids
from assets.raw.quality.standings import REPLACED

_IS_HELD, _KIND, _DECISION = pl.col("level") == HELD_BACK, pl.col("kind"), pl.col("decision")
_MOST_ROUNDS = 5


def judge(values: pl.DataFrame, chains: pl.DataFrame, decisions: Decisions) -> tuple[pl.DataFrame, ...]:
    """The rows of FINDINGS and of DOUBTED, from those of `values_of` and of raw.chain_measures."""
    decided = decided_rows(values, decisions)
    rows = _judged(values, chains, decided)
    # An acceptance that names no rows yet covers the finding that starts with its value.
    unpinned = [finding_id for finding_id, (_, covers) in decisions.items() if covers is None]
    found = rows.filter(pl.col("first_id").is_in(unpinned), _DECISION.ne_missing(ACCEPTED))
    if found.height:
        says = findings_of(found, values).select("finding_id", says=pl.col("evidence").cast(pl.Categorical))
        found = found.drop("says").join(says, on="finding_id")
        found = found.with_columns(decision=pl.lit(ACCEPTED), finding_id="first_id").select(decided.columns)
        rows = _judged(values, chains, pl.concat([found, decided]).unique("id", keep="first"))
    is_accepted = _DECISION.eq_missing(ACCEPTED)
    doubted = rows.filter(_DECISION.ne_missing(ODDITY)).with_columns(
        effect=pl.when(is_accepted).then(_DECISION).when(_IS_HELD).then("level").otherwise(pl.lit("doubted")),
        is_whole_file=pl.col("is_whole_file") & ~is_accepted,
        leaves_gap=_IS_HELD & ~is_accepted & pl.col("is_alone") & ~pl.col("is_whole_file"),
    )
    return findings_of(rows, values), doubted


def _judged(values: pl.DataFrame, chains: pl.DataFrame, decided: pl.DataFrame) -> pl.DataFrame:
    """The first round follows each file on its own, so that a wrong file sets no course for a right one.

    The next follow each subject across its files, without what is held back. Warnings come from the last.
    """
    is_used = _DECISION.is_in([ACCEPTED, ODDITY])
    pool = values.filter(~pl.col("id").is_in(decided.filter(~is_used)["id"].implode()))
    pool = with_ranks(pool.with_columns(is_accepted=pl.col("id").is_in(decided["id"].implode())))
    alone = pl.concat([*own.levels(pool), *own.ranges(pool)])
    found = [decided.with_columns(level=pl.lit(HELD_BACK))]
    is_same_again = False
    for number in range(_MOST_ROUNDS):
        if number == 0:
            checked = pool.filter(~_KIND.is_in(["quote", "chain"])).with_columns(line="history")
            more = [other_files(checked)]
        else:
            checked = pool.filter(pl.col("is_best") | _KIND.is_in(["quote", "chain"]))
            checked = checked.with_columns(line="topic").sort("line", "trade_date")
            # A quote is measured by its settle, and so only once that has passed.
            settles = pool.filter(kind="future").select("subject", "trade_date", *SOURCE)
            orphans = checked.filter(kind="quote").join(settles, on=settles.columns, how="anti")
            checked = checked.filter(~pl.col("id").is_in(orphans["id"].implode()))
            more = list(chain_checks(checked, chains))
        own_rows = alone.filter(pl.col("id").is_in(checked["id"].implode()))
        if not is_same_again:
            along_lines = [*own.past(checked), *other_subjects(checked)]
        rows = blamed(pool, pl.concat([own_rows, *along_lines, *more]))
        gone = rows.filter(_IS_HELD)["id"]
        # Where each subject has one file, following the subjects is following the files.
        is_same_again = gone.is_empty() and checked["topic"].n_unique() == checked["history"].n_unique()
        is_last = number == _MOST_ROUNDS - 1 or (number > 0 and gone.is_empty())
        found.append(rows if is_last else rows.filter(_IS_HELD | (pl.col("reference") == SAME_SUBJECT)))
        if gone.len():
            pool = with_ranks(pool.filter(~pl.col("id").is_in(gone.implode())))
        if is_last:
            break
    rows = pl.concat(found, how="diagonal").sort("level", maintain_order=True).unique("id", keep="first")
    day = ["topic", "trade_date"]
    rows = rows.join(values, on="id").join(pool.select("id", "is_best"), on="id", how="left")
    rows = with_finding_ids(rows.filter(_IS_HELD | pl.col("is_best") | (pl.col("standing") != REPLACED)))
    # A day is served by any value that stands, unless it is of the same finding.
    standing = pool.select("id", *day).join(rows.select("id", rival="finding_id"), on="id", how="left")
    served = rows.join(standing, on=day).filter(pl.col("finding_id").ne_missing(pl.col("rival")))["id"]
    return rows.with_columns(is_alone=~pl.col("id").is_in(served.implode()))
