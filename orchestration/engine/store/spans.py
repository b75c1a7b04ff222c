"""Decides whether a file that was saved over another one replaces it."""

from datetime import date

import polars as pl

from assets.home import Home
from orchestration.engine.store.ledger import Load
from orchestration.engine.store.reading import parsed_files

_DAY = pl.col("trade_date")
# A chain cannot be had again, so each day of it, and each kind of option, is a subject of its own.
_SUBJECT_AND_DAY = {
    "futures": (pl.col("expiry_date").cast(pl.String), _DAY),
    "series": (pl.col("series"), _DAY),
    "intraday": (pl.col("series"), pl.col("bar_time").dt.date()),
    "chains": (pl.concat_str("underlying", "trade_date", "snapshot", "sides", separator=" "), _DAY),
}


def replaces(home: Home, new: Load, old: Load) -> bool:
    """True if the new file spans every contract, series and chain of the old one, over all of its dates."""
    if not old.is_in_use:
        return True
    if not new.is_in_use:
        return False
    spans = _spans(home, new)
    return all(
        subject in spans and spans[subject][0] <= first and last <= spans[subject][1]
        for subject, (first, last) in _spans(home, old).items()
    )


def _spans(home: Home, load: Load) -> dict[tuple[str, str], tuple[date, date]]:
    spans: dict[tuple[str, str], tuple[date, date]] = {}
    for table, (subject, day) in _SUBJECT_AND_DAY.items():
        for path in parsed_files(home, load, table):
            rows = pl.read_parquet(path, glob=False)
            if "sides" in rows.columns:
                rows = rows.with_columns(pl.col("sides").str.split(" ")).explode("sides")
            rows = rows.group_by(subject.alias("subject")).agg(first=day.min(), last=day.max())
            spans |= {(table, name): (first, last) for name, first, last in rows.iter_rows()}
    return spans
