"""The order of the judging: from raw frames to findings, with no files and no database."""

from collections.abc import Collection

import polars as pl

from assets.raw.quality._chain_evidence import chain_evidence
from assets.raw.quality._claims import SOURCE, claims_of
from assets.raw.quality._neighbours import SAME_SUBJECT, neighbours, other_files
from assets.raw.quality._own_evidence import own_evidence
from assets.raw.quality.findings import DOUBTED, findings_of, with_finding_ids
from assets.raw.quality.verdicts import HELD_BACK, verdicts

_IS_HELD = pl.col("level") == HELD_BACK
_IS_QUOTE = pl.col("kind") == "quote"
_IS_IN_FORCE = ~pl.col("is_accepted") & (~pl.col("is_known") | pl.col("is_withheld"))
_MOST_HEARINGS = 5


def judge(
    series: pl.DataFrame,
    futures: pl.DataFrame,
    bars: pl.DataFrame,
    chains: pl.DataFrame,
    files: pl.DataFrame,
    accepted: Collection[str] = (),
    *,
    is_simulated: bool = False,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of FINDINGS and of DOUBTED.

    The first hearing follows each file on its own, so that a wrong file sets no course for a right one.
    The next follows each subject across its files, without what was held back. Warnings come from the last.
    """
    if is_simulated:
        # The calm model's VVIX is a third of the real one, and falls as the VIX rises.
        series = series.filter(pl.col("series") != "VVIX")
    claims = claims_of(series, futures, bars, chains, files)
    pool, decided = claims, []
    spared = pl.Series(dtype=pl.UInt32)
    for hearing in range(_MOST_HEARINGS):
        pool = _with_standing(pool)
        heard = _first_testimony(pool) if hearing == 0 else _later_testimony(pool, chains)
        # What the user has accepted is not tried again, and is no longer at odds with anything.
        heard = heard.filter(
            ~pl.any_horizontal(pl.col("id", "against").is_in(spared.implode(), nulls_equal=True))
        )
        rows = with_finding_ids(verdicts(pool, heard), claims, accepted)
        gone = rows.filter(_IS_HELD, _IS_IN_FORCE)
        if hearing == _MOST_HEARINGS - 1 or (hearing > 0 and gone.is_empty()):
            decided.append(rows)
            break
        decided.append(rows.filter(_IS_HELD | (pl.col("witness") == SAME_SUBJECT)))
        spared = pl.concat([spared, rows.filter(_IS_HELD, ~_IS_IN_FORCE)["id"]])
        pool = pool.join(gone, on="id", how="anti", maintain_order="left")
    rows = pl.concat(decided).sort("level", maintain_order=True).unique("id", keep="first")
    doubted = rows.filter(_IS_IN_FORCE | pl.col("is_accepted")).with_columns(
        effect=pl.when("is_accepted")
        .then(pl.lit("accepted"))
        .when(_IS_HELD | pl.col("is_known"))
        .then(pl.lit(HELD_BACK))
        .otherwise(pl.lit("doubted"))
    )
    names = dict(files.select("load_id", "file_name").iter_rows())
    return findings_of(rows, names), DOUBTED.conform(doubted).sort(DOUBTED.key)


def _first_testimony(claims: pl.DataFrame) -> pl.DataFrame:
    claims = claims.filter(~pl.col("kind").is_in(["quote", "chain"])).with_columns(line="track")
    return pl.concat([*own_evidence(claims), *neighbours(claims), other_files(claims)])


def _later_testimony(claims: pl.DataFrame, chains: pl.DataFrame) -> pl.DataFrame:
    """Quotes and chains are measured by settles and closes, so they are heard once those have passed."""
    settle = ["subject", "trade_date", *SOURCE]
    quotes = claims.filter(_IS_QUOTE).join(claims.filter(kind="future"), on=settle, how="semi")
    followed = claims.filter(~_IS_QUOTE, pl.col("stands") | (pl.col("kind") == "chain"))
    claims = pl.concat([followed, quotes]).with_columns(line="topic")
    return pl.concat([*own_evidence(claims), *neighbours(claims), *chain_evidence(claims, chains)])


def _with_standing(claims: pl.DataFrame) -> pl.DataFrame:
    """Of a subject's claims on a day, one `stands` as the witness for others, and one `leads` for each value.

    A claim `is_vouched_for` if the publisher's own file has that value.
    """
    day = pl.col("topic").cast(pl.Int64) * 2**20 + pl.col("trade_date").cast(pl.Int32)
    # One integer for a day and a value hashes far quicker than the pair.
    value = pl.col("day").rle_id().cast(pl.Int64) * 2**36 + (pl.col("value") * 100).round().clip(
        -(2**34), 2**34
    ).cast(pl.Int64)
    stands = (pl.col("day").diff() != 0).fill_null(True)
    narrow = claims.select("id", "is_publishers", "reach", "value", day=day)
    ranked = narrow.sort("day", "is_publishers", "reach", "id", descending=[False, True, True, False])
    standing = ranked.with_columns(value=value).select(
        "id",
        stands=stands,
        has_rivals=~(stands & stands.shift(-1, fill_value=True)),
        leads=pl.col("value").is_first_distinct(),
        is_vouched_for=pl.col("is_publishers").first().over("value"),
    )
    return claims.with_columns(standing.sort("id").drop("id"))
