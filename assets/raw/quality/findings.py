"""Gathers single values into findings that a person can read and settle."""

from collections import defaultdict
from hashlib import sha256
from typing import Any

import polars as pl

from assets import columns as c
from assets.raw.quality._comparisons import OTHER, SAME_VALUES, TIMING
from assets.schema import Table, count, day, flag, number, text
from expectations.rules import one_of

HELD_BACK, WARNING, KNOWN = "held back", "warning", "known"
#: The user's decisions; and the publisher's known faults, which the marts leave out, and oddities.
ACCEPTED, SET_ASIDE, FAULT, ODDITY = "accepted", "set aside", "fault", "oddity"
_EFFECTS = (HELD_BACK, "doubted", ACCEPTED)
FINDING_ID = text("finding_id", "Made from the values, so it lasts when their file is downloaded again.")
FINDING_COLUMNS = (
    FINDING_ID,
    text(
        "level",
        "held back: kept out of the marts. warning: published, but worth a look. "
        "known: the publisher's own oddity, a model's poor fit, or a finding that you have settled.",
    ),
    text("file_name", "The file, or the files, that the values came from; NULL for a check on a table."),
    text("subject", "A series, a future, a chain, or the table and rule of a check."),
    day("first_date", "The first day concerned."),
    day("last_date", "The last day concerned."),
    count("row_count", "The rows concerned. A chain is one row."),
    number("value", "The value on the day of the evidence. For a chain, the level that its quotes imply."),
    text("evidence", "What speaks against it."),
    text("remedy", "What you can do: a command on each line."),
    text("message", "The finding in a sentence."),
    flag("is_accepted", "True if vixhouse accept has overruled it."),
)
FINDINGS = Table(
    "raw.findings",
    "Values of one source that the rest of the data speaks against. meta.findings adds the failed checks.",
    ("finding_id",),
    (
        *FINDING_COLUMNS,
        text("first_id", "Made from the first value alone, so it lasts as the finding grows."),
        text("flags", "Flags of vixhouse build with which the file may be read rightly."),
    ),
    rules=(one_of("level", "The level is a known one.", pl.col("level"), (HELD_BACK, WARNING, KNOWN)),),
)
DOUBTED = Table(
    "raw.doubted_rows",
    "What one file says of a subject on a day, if a finding concerns it.",
    ("trade_date", "subject", "kind", "load_id", "part"),
    (
        c.TRADE_DATE,
        text("subject", "A series, such as VIX; a future, as future 2024-03-20; SPX chain or VIX chain."),
        text("kind", "index, SPX, rate, factor, bars, chain, future (settle) or quote (bid, ask and close)."),
        *(c.LOAD_ID, c.PART),
        c.EXPIRY_DATE.described("A future's final settlement."),
        FINDING_ID,
        text(
            "effect",
            "held back: the row reaches no mart. doubted: it marks the status of rows made from it. "
            "accepted: it is used as it is.",
        ),
        flag("is_whole_file", "True if all that the file says of the subject is held back."),
        flag("leaves_gap", "True if it is held back, but not its whole file, and no other file has the day."),
        number("value", "The value; for a chain, the level that its quotes imply."),
        text("fingerprint", "A chain's fingerprint, as in raw.chain_measures."),
    ),
    rules=(one_of("effect", "The effect is a known one.", pl.col("effect"), _EFFECTS),),
)
# Rows of a file that are at most this many rows apart make one finding.
_LONGEST_PAUSE = 5
_WHAT = {"chain": "the {}", "quote": "a quote of the {}", "bars": "a bar of {}", "future": "the {}"}
SETTLED = {
    ACCEPTED: "You accepted it. To take that back: vixhouse accept --undo {}",
    SET_ASIDE: "You set it aside. To take that back: vixhouse set-aside --undo {}",
    FAULT: "None: Cboe's own file has this fault. The marts leave it out.",
    ODDITY: "None: Cboe's own file has this fault. The marts use it as it is.",
}


def id_of(content: str) -> str:
    return sha256(content.encode()).hexdigest()[:10]


def with_finding_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """Fill `finding_id`, from every value of the finding, and add `first_id`, from its first alone.

    Ids leave out the file, which changes with every download, and the evidence, which changes with what else
    is loaded. Format 2 of the store knew a finding by `first_id`.
    """
    group = ["history", "level", "decision"]
    is_apart = (pl.col("id").cast(pl.Int64).diff() > _LONGEST_PAUSE) & ~pl.col("is_whole_file")
    rows = rows.sort(*group, "id")
    rows = rows.with_columns(run=pl.struct(*group, pause=is_apart.fill_null(False).cum_sum()).rle_id())
    contents = defaultdict(list)
    for run, *row in rows.select("run", "subject", "kind", "trade_date", "value", "fingerprint").iter_rows():
        contents[run].append("{} {} {} {:.5g} {}".format(*row))
    ids = [(id_of("\n".join(lines)), id_of(lines[0])) for lines in contents.values()]
    whole, first = pl.DataFrame(ids, {"whole": pl.String, "first_id": pl.String}, orient="row")[rows["run"]]
    return rows.with_columns(first, finding_id=pl.coalesce("finding_id", whole))


def findings_of(rows: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """A row of FINDINGS for each id in `rows`, which come from `with_finding_ids`."""
    others = values.filter(pl.col("id").is_in(rows["other"].implode()))
    others = others.select(pl.col("id", "subject", "kind", "value", "file_name").name.suffix(OTHER))
    grouped = (
        rows.join(others, left_on="other", right_on=f"id{OTHER}", how="left")
        .sort(pl.col("decision").is_not_null(), "level", pl.col("says").is_null(), "trade_date", "id")
        .group_by("finding_id")
        .agg(
            pl.exclude("file_name").first(),
            pl.col("file_name").unique().sort().str.join(", "),
            first_date=pl.min("trade_date"),
            last_date=pl.max("trade_date"),
            row_count=pl.len(),
            day_count=pl.n_unique("trade_date"),
            days_alone=pl.col("trade_date").filter("is_alone").n_unique(),
            # A shift by calendar days is no remedy if it moves a day into a weekend.
            can_shift=(pl.col("trade_date").dt.weekday() - pl.col("shown")).is_between(1, 5).all(),
        )
    )
    return pl.DataFrame(list(map(_described, grouped.iter_rows(named=True))), FINDINGS.schema)


def _described(finding: dict[str, Any]) -> dict[str, Any]:
    first, last, decision = finding["first_date"], finding["last_date"], finding["decision"]
    evidence = finding["says"] or "it was found wrong"
    if not decision:
        evidence = evidence.format(f"{finding['shown'] or 0:.6g}")
    if finding["other"] is not None:
        what = _WHAT.get(finding[f"kind{OTHER}"], "{}").format(finding[f"subject{OTHER}"])
        evidence += f" {what} ({finding[f'value{OTHER}']:.6g} in {finding[f'file_name{OTHER}']})"
    if finding["is_undecided"]:
        evidence += "; nothing tells which is right"
        evidence += ", so the publisher's own file is preferred" * (finding["level"] == HELD_BACK)
    what = _WHAT.get(finding["kind"], "{}").format(finding["subject"])
    verb = "implies a level of" if finding["kind"] == "chain" else "is"
    message = f"On {finding['trade_date']} {what} {verb} {finding['value']:.6g}, but {evidence}."
    if finding["is_whole_file"]:
        message += f" So it goes throughout the file, from {first} to {last}."
    elif first < last:
        message += f" {finding['day_count']:,} days from {first} to {last} are like it."
    shift = f"--shift-days {-int(finding['shown'] or 0)}" if finding["can_shift"] else None
    flags = {SAME_VALUES: f"--series {finding[f'subject{OTHER}']}", TIMING: shift}.get(finding["reference"])
    return finding | {
        "level": KNOWN if decision else finding["level"],
        "evidence": evidence,
        "message": message,
        "remedy": SETTLED[decision].format(finding["finding_id"]) if decision else _remedy(finding),
        "is_accepted": decision == ACCEPTED,
        "flags": flags if finding["is_whole_file"] and finding["is_files_only"] else None,
    }


def _remedy(finding: dict[str, Any]) -> str:
    days, alone = (f"{n:,} day{'s' * (n != 1)}" for n in (finding["day_count"], finding["days_alone"]))
    cost = f"leaving {alone} without it" if finding["days_alone"] else "another file serves"
    return (
        f"If it is wrong, correct the file, or set aside its {days} of {finding['subject']} ({cost}): "
        f"vixhouse set-aside {finding['finding_id']}\n"
        f"If it is right, let the marts use it, unmarked: vixhouse accept {finding['finding_id']}"
    )
