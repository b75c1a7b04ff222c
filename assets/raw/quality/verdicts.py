"""Weighs the testimony: which claims are held back, and which are only doubted."""

import polars as pl

from assets.raw.quality._neighbours import SAME_SUBJECT, SAME_VALUES
from assets.raw.quality._testimony import OTHER

HELD_BACK, WARNING, KNOWN = "held back", "warning", "known"

# One witness, however loud, counts for no more than this strain.
_LOUDEST = 2.0
# A second source that has no complaint speaks for a claim, by this much.
_CREDIT = 0.2
# The lead in suspicion that settles a dispute, and the one that overrules the publisher's own file.
_CLEAR_LEAD, _STRONG_LEAD = 0.15, 0.75
_EASING = 1.6
_PERVASIVE_SHARE = 0.2
# A file falls as a whole on a month of false days, or a short one on three.
_ENOUGH_DAYS, _FEWEST_DAYS = 20, 3
_STRAIN = pl.col("strain")
_IS_CONTRADICTED = pl.col("contradicts_at") < _STRAIN


def verdicts(claims: pl.DataFrame, testimony: pl.DataFrame) -> pl.DataFrame:
    """For each claim that is held back or doubted: `id`, `level`, its strongest testimony, and two flags.

    `is_undecided`: nothing tells which of two claims is right. `is_whole_file`: its whole track goes.
    """
    testimony = _with_shared_jumps_eased(testimony)
    disputes = _with_blame(claims, testimony)
    blamed = disputes.filter("is_blamed")
    # A file that is wrong throughout is no witness against anything.
    other_track = pl.col(f"track{OTHER}")
    tracks = _pervasive(claims, testimony, blamed)
    tracks = _pervasive(claims, testimony, blamed.filter(~other_track.is_in(tracks, nulls_equal=True)))
    disputes = disputes.filter(pl.col("track").is_in(tracks) | ~other_track.is_in(tracks, nulls_equal=True))
    is_held = pl.col("is_blamed") & _IS_CONTRADICTED
    # A claim at odds with a false one looks worse than it is. It is heard again once that one is gone.
    is_between_sources = pl.col("against").is_not_null() & (pl.col("witness") != SAME_SUBJECT)
    wronged = disputes.filter(is_held, is_between_sources)["against"].implode()
    is_held &= ~(is_between_sources & pl.col("id").is_in(wronged))
    gone = disputes.filter(is_held)["id"].implode()
    is_doubted = (pl.col("is_blamed") | pl.col("is_undecided")) & ~pl.col("against").is_in(gone).fill_null(
        False
    )
    rows = (
        disputes.filter(is_held | is_doubted)
        .with_columns(level=pl.when(is_held).then(pl.lit(HELD_BACK)).otherwise(pl.lit(WARNING)))
        .sort("id", "level", "is_undecided", -_STRAIN, "witness", "against")
        .unique("id", keep="first", maintain_order=True)
        .select("id", "level", "is_undecided", "against", "witness", "says", "shown")
    )
    whole = claims.filter(pl.col("track").is_in(tracks)).select("id", level=pl.lit(HELD_BACK))
    whole = whole.join(rows, on=["id", "level"], how="left")
    return pl.concat(
        [
            rows.join(whole, on="id", how="anti").with_columns(is_whole_file=False),
            whole.with_columns(is_whole_file=True),
        ]
    )


def _with_shared_jumps_eased(testimony: pl.DataFrame) -> pl.DataFrame:
    """A crash may be larger than any before, if every related source moves with it."""
    is_jump = (pl.col("witness") == "past") & (_STRAIN > 1)
    others = testimony.filter(
        pl.col("id").is_in(testimony.filter(is_jump)["id"].implode()),
        pl.col("against").is_not_null(),
        pl.col("witness") != SAME_SUBJECT,
    )
    shared = others.group_by("id").agg(_STRAIN.max()).filter(_STRAIN <= 1)["id"].implode()
    return testimony.with_columns(
        strain=_STRAIN / pl.when(is_jump, pl.col("id").is_in(shared)).then(_EASING).otherwise(1)
    )


def _with_blame(claims: pl.DataFrame, testimony: pl.DataFrame) -> pl.DataFrame:
    """Of two claims at odds, the wrong one is that which fits worse with everything else."""
    disputes = testimony.filter(_STRAIN > 1)
    is_second_source = pl.col("against").is_not_null().any()
    suspicion = (
        testimony.filter(pl.col("id").is_in(disputes["id"].implode()))
        .group_by("id", "witness")
        .agg(weight=_STRAIN.max().clip(0, _LOUDEST) ** 2 - _CREDIT * is_second_source)
        .group_by("id")
        # Rounded, since the order of a sum must not decide a tie.
        .agg(suspicion=pl.sum("weight").round(9))
    )
    parties = claims.select("id", "track", "is_vouched_for").join(suspicion, on="id")
    disputes = disputes.join(parties, on="id").join(
        parties, left_on="against", right_on="id", how="left", suffix=OTHER
    )
    lead = pl.col("suspicion") - pl.col(f"suspicion{OTHER}")
    # Where one day does not tell, the two files' other disputes may.
    lead = pl.when(lead.abs() > _STRONG_LEAD).then(lead).otherwise(lead.mean().over("track", f"track{OTHER}"))
    vouched, other_vouched = pl.col("is_vouched_for"), pl.col(f"is_vouched_for{OTHER}")
    is_by_publisher = pl.col("witness").is_in([SAME_SUBJECT, SAME_VALUES]) & (vouched != other_vouched)
    needs_a_strong_lead = is_by_publisher | (pl.col("witness") == SAME_VALUES)
    margin = pl.when(needs_a_strong_lead).then(_STRONG_LEAD).otherwise(_CLEAR_LEAD)
    is_open = (lead.abs() <= margin).fill_null(False)
    return disputes.with_columns(
        is_undecided=is_open & ~(is_by_publisher & vouched),
        is_blamed=pl.when(is_open)
        .then(is_by_publisher & other_vouched)
        .otherwise((lead > 0).fill_null(True)),
    )


def _pervasive(claims: pl.DataFrame, testimony: pl.DataFrame, blamed: pl.DataFrame) -> pl.Series:
    """The tracks that one witness contradicts often, and disputes in each quarter of its days."""
    often = blamed.filter(_IS_CONTRADICTED).filter(pl.col("id").n_unique().over("track") >= _FEWEST_DAYS)
    if often.is_empty():
        return often["track"].implode()
    suspects = claims.select("id", "track").join(often, on="track", how="semi")
    lost = blamed.group_by("id", "witness").agg(is_held=_IS_CONTRADICTED.any())
    heard = (
        testimony.join(suspects.with_columns(size=pl.len().over("track")), on="id")
        .select("track", "size", "witness", "id")
        .unique()
        .join(lost, on=["id", "witness"], how="left")
    )
    quarter = ((pl.col("id").rank("ordinal") - 1) * 4 // pl.len()).over("track", "witness")
    tracks = (
        heard.group_by("track", "witness", "size", quarter=quarter)
        .agg(share=pl.col("is_held").is_not_null().mean(), days=pl.sum("is_held"))
        .group_by("track", "witness", "size")
        .agg(pl.min("share"), pl.sum("days"))
    )
    enough = (pl.col("size") / _ENOUGH_DAYS).clip(_FEWEST_DAYS, _ENOUGH_DAYS)
    return tracks.filter(pl.col("share") >= _PERVASIVE_SHARE, pl.col("days") >= enough)["track"].implode()
