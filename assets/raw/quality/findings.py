"""Gathers the verdicts on single claims into findings that a person can read and accept."""

from collections.abc import Collection, Mapping
from datetime import date
from hashlib import sha256
from typing import Any

import polars as pl

from assets import columns as c
from assets.raw.quality._testimony import OTHER
from assets.raw.quality.verdicts import HELD_BACK, KNOWN, WARNING
from assets.schema import Table, count, day, flag, number, text
from expectations.rules import one_of

FINDING_ID = text("finding_id", "Stays the same when the file is downloaded again, renamed or extended.")
FINDING_COLUMNS = (
    FINDING_ID,
    text(
        "level",
        "held back: kept out of the marts. warning: published, but worth a look. "
        "known: the publisher's own oddity, a model's poor fit, or a finding that you accepted.",
    ),
    text("file_name", "The file, or the files, that the values came from; NULL for a check on a table."),
    text("subject", "A series, a future, a chain, or the table and rule of a check."),
    day("first_date", "The first day concerned."),
    day("last_date", "The last day concerned."),
    count("row_count", "The rows concerned. A chain is one row."),
    number("value", "The value on the day of the evidence. For a chain, the level that its quotes imply."),
    text("evidence", "What speaks against it."),
    text("remedy", "What you can do."),
    text("message", "The finding in a sentence."),
    flag("is_accepted", "True if vixhouse accept has overruled it."),
)
FINDINGS = Table(
    "raw.findings",
    "Values of one source that the rest of the data speaks against. meta.findings adds the failed checks.",
    ("finding_id",),
    FINDING_COLUMNS,
    rules=(one_of("level", "The level is a known one.", pl.col("level"), (HELD_BACK, WARNING, KNOWN)),),
)
DOUBTED = Table(
    "raw.doubted_rows",
    "What one file says of a subject on a day, if a finding concerns it.",
    ("trade_date", "subject", "kind", "load_id", "part"),
    (
        c.TRADE_DATE,
        text(
            "subject", "A series, such as VIX; a future, such as future 2024-03-20; SPX chain or VIX chain."
        ),
        text(
            "kind",
            "index, SPX, rate, factor, bars, chain, future (its settle) or quote (its bid, ask and close).",
        ),
        *(c.LOAD_ID, c.PART),
        c.EXPIRY_DATE.described("A future's final settlement."),
        FINDING_ID,
        text(
            "effect",
            "held back: the row reaches no mart. doubted: it marks the status of rows made from it. "
            "accepted: it is used as it is.",
        ),
        flag("is_whole_file", "True if all that the file says of the subject is held back."),
    ),
    rules=(
        one_of(
            "effect", "The effect is a known one.", pl.col("effect"), ("held back", "doubted", "accepted")
        ),
    ),
)

#: Faults in Cboe's own files, and whether the marts do without the value.
_PUBLISHERS_FAULTS = pl.DataFrame(
    [
        ("future 2009-01-21", date(2008, 4, 21), True),
        ("future 2009-02-18", date(2008, 4, 21), True),
        ("future 2009-08-19", date(2008, 10, 30), True),
        ("future 2014-02-19", date(2013, 5, 28), True),
        *((name, date(2010, 4, 27), True) for name in ("VIN", "VIF")),
        *(("VVIX", date(2006, 3, day), False) for day in (15, 16, 17, 20, 21)),
        ("VVIX", date(2006, 11, 13), False),
    ],
    ["subject", "trade_date", "is_withheld"],
    orient="row",
)
# Rows of a file that are at most this many rows apart make one finding.
_LONGEST_PAUSE = 5
_WHAT = {"chain": "the {}", "quote": "a quote of the {}", "bars": "a bar of {}", "future": "the {}"}


def with_finding_ids(verdicts: pl.DataFrame, claims: pl.DataFrame, accepted: Collection[str]) -> pl.DataFrame:
    """Add each claim's own columns, its witness's, `finding_id`, `is_known` and `is_accepted`.

    The id is made from the subject and from the first day and value concerned. It leaves out the file, which
    changes with every download, and the evidence, which changes with what else is loaded.
    """
    others = claims.select(pl.col("id", "subject", "kind", "value", "load_id").name.suffix(OTHER))
    rows = (
        verdicts.join(claims, on="id")
        .join(others, left_on="against", right_on=f"id{OTHER}", how="left")
        .join(_PUBLISHERS_FAULTS, on=["subject", "trade_date"], how="left")
        .with_columns(is_known=pl.col("is_withheld").is_not_null() & ~pl.col("is_whole_file"))
        .sort("track", "level", "is_known", "id")
    )
    is_apart = (pl.col("id").cast(pl.Int64).diff() > _LONGEST_PAUSE).fill_null(False)
    rows = rows.with_columns(run=pl.struct("track", "level", "is_known", pause=is_apart.cum_sum()).rle_id())
    firsts = rows.unique("run", keep="first", maintain_order=True).select(
        "subject", "kind", "trade_date", "value", "fingerprint"
    )
    ids = [
        sha256(f"{subject} {kind} {first} {value:.5g} {quotes}".encode()).hexdigest()[:10]
        for subject, kind, first, value, quotes in firsts.iter_rows()
    ]
    rows = rows.with_columns(finding_id=pl.Series(ids, dtype=pl.String).gather(rows["run"]))
    return rows.with_columns(is_accepted=pl.col("finding_id").is_in(list(accepted)))


def findings_of(rows: pl.DataFrame, file_names: Mapping[str, str]) -> pl.DataFrame:
    """A row of FINDINGS for each id in `rows`, which come from `with_finding_ids`."""
    grouped = (
        rows.sort("level", pl.col("says").is_null(), "trade_date", "id")
        .group_by("finding_id")
        .agg(
            pl.exclude("load_id").first(),
            loads=pl.col("load_id").unique().sort(),
            first_date=pl.min("trade_date"),
            last_date=pl.max("trade_date"),
            row_count=pl.len(),
        )
    )
    described = [_described(finding, file_names) for finding in grouped.iter_rows(named=True)]
    return pl.DataFrame(described, FINDINGS.schema).sort("finding_id")


def _described(finding: dict[str, Any], file_names: Mapping[str, str]) -> dict[str, Any]:
    first, last, level = finding["first_date"], finding["last_date"], finding["level"]
    what = _WHAT.get(finding["kind"], "{}").format(finding["subject"])
    verb = "implies a level of" if finding["kind"] == "chain" else "is"
    evidence = _evidence(finding, file_names)
    message = f"On {finding['trade_date']} {what} {verb} {finding['value']:.6g}, but {evidence}."
    if finding["is_whole_file"]:
        message += f" So it goes throughout the file, from {first} to {last}."
    elif first < last:
        message += f" {finding['row_count']:,} rows from {first} to {last} are like it."
    return finding | {
        "level": KNOWN if finding["is_known"] or finding["is_accepted"] else level,
        "file_name": ", ".join(sorted({file_names[load] for load in finding["loads"]})),
        "evidence": evidence,
        "message": message,
        "remedy": _remedy(finding),
    }


def _evidence(finding: dict[str, Any], file_names: Mapping[str, str]) -> str:
    evidence: str = finding["says"].format(f"{finding['shown'] or 0:.6g}")
    if finding["against"] is not None:
        what = _WHAT.get(finding[f"kind{OTHER}"], "{}").format(finding[f"subject{OTHER}"])
        evidence += f" {what} ({finding[f'value{OTHER}']:.6g} in {file_names[finding[f'load_id{OTHER}']]})"
    if finding["is_undecided"]:
        evidence += "; nothing tells which is right"
        evidence += ", so the publisher's own file is preferred" * (finding["level"] == HELD_BACK)
    return evidence


def _remedy(finding: dict[str, Any]) -> str:
    if finding["is_accepted"]:
        return f"You accepted it. To take that back: vixhouse accept --undo {finding['finding_id']}"
    if finding["is_known"]:
        effect = "The marts leave it out." if finding["is_withheld"] else "The marts use it as it is."
        return f"None: Cboe's own file has this fault. {effect}"
    verb = "Check" if finding["level"] == WARNING else "Correct"
    return (
        f"{verb} the file, or take it out: vixhouse remove {' '.join(finding['loads'])}. "
        f"If it is right: vixhouse accept {finding['finding_id']}"
    )
