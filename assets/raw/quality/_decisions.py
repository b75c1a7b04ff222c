"""Values whose fate is settled before any check: by the user, or as known faults of the publisher."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.raw.quality._values import KINDS
from assets.raw.quality.findings import ACCEPTED, FAULT, ODDITY, SET_ASIDE

#: By finding: accepted or set aside, and the rows that the user saw. None where the store did not keep them.
Decisions = Mapping[str, tuple[str, list[dict[str, Any]] | None]]
_SCHEMA = pl.Schema(
    dict.fromkeys(("trade_date", "decision", "finding_id", "fingerprint", "file"), pl.String)
    | dict.fromkeys(("subject", "says"), pl.Categorical())
    | {"kind": KINDS, "value": pl.Float64, "is_whole_file": pl.Boolean}
)
_STALE = "it repeats the day before, while the other indices moved"
_OFF_CURVE = "it is far from the rest of the curve"
_VVIX = {"03-15": 15.71, "03-16": 27.94, "03-17": 28.6, "03-20": 37.93, "03-21": 37.35, "11-13": 36.14}
#: In Cboe's own files. They are known by their values, so a correction is judged like any other value.
_FAULTS = [
    ("future 2009-01-21", "2008-04-21", 1.0, FAULT, _OFF_CURVE),
    ("future 2009-02-18", "2008-04-21", 1.0, FAULT, _OFF_CURVE),
    ("future 2009-08-19", "2008-10-30", 18.14, FAULT, _OFF_CURVE),
    ("future 2014-02-19", "2013-05-28", 10.25, FAULT, _OFF_CURVE),
    ("VIN", "2010-04-27", 17.1, FAULT, _STALE),
    ("VIF", "2010-04-27", 18.15, FAULT, _STALE),
    ("VIX3M", "2010-05-06", 26.37, FAULT, _STALE),
    ("VIX6M", "2010-05-28", 32.16, FAULT, _STALE),
    ("VIX3M", "2010-11-26", 21.81, FAULT, _STALE),
    ("VIX6M", "2011-06-10", 25.1, FAULT, _OFF_CURVE),
    ("VIX1Y", "2017-07-03", 13.31, FAULT, "that is the close of VIX3M"),
    *(("VVIX", f"2006-{day}", x, ODDITY, "it is far below all later closes") for day, x in _VVIX.items()),
]


def decided_rows(values: pl.DataFrame, decisions: Decisions) -> pl.DataFrame:
    """`id`, `decision`, `says`, `is_whole_file` and the user's `finding_id`, for each value that is covered.

    An acceptance covers the same number in any file. Setting aside covers it in the one `file`.
    """
    covered = [
        row | {"finding_id": finding_id, "decision": decision}
        for finding_id, (decision, covers) in decisions.items()
        for row in covers or ()
        if "kind" in row
    ]
    for fault in _FAULTS:
        row = dict(zip(("subject", "trade_date", "value", "decision", "says"), fault, strict=True))
        covered.append(row | {"kind": "future" if fault[0].startswith("future") else "index"})
    rows = pl.DataFrame(covered, _SCHEMA).with_columns(pl.col("trade_date").str.to_date())
    loaded = values.join(rows, on="trade_date", how="semi")
    # A chain is known by its quotes, since the level that they imply may change a little with a release.
    slack = pl.when(kind="chain").then(1e-3 * pl.col("value")).otherwise(1e-9)
    is_same = ((pl.col("value") - pl.col("value_loaded")).abs() <= slack).fill_null(True)
    is_in_file = pl.any_horizontal(pl.col("load_id", "file_name") == pl.col("file"))
    return (
        rows.join(loaded, on=["subject", "kind", "trade_date"], suffix="_loaded")
        .filter(is_same, pl.col("fingerprint").eq_missing(pl.col("fingerprint_loaded")))
        .filter((pl.col("decision") != SET_ASIDE) | is_in_file)
        .sort(pl.col("finding_id").is_null(), pl.col("decision") == ACCEPTED, "finding_id")
        .unique("id", keep="first")
        .select("id", "decision", "says", "finding_id", pl.col("is_whole_file").fill_null(False))
    )
