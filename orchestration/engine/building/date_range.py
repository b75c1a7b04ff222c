"""The dates that a user asks to have computed again."""

from datetime import date

from assets.errors import UsageError

DateRange = tuple[date, date]


def redo_range(first: date | None, last: date | None) -> DateRange | None:
    if first and last and first > last:
        raise UsageError(f"the range to rebuild starts on {first}, after its end on {last}")
    return (first or date(1900, 1, 1), last or date.max) if first or last else None
