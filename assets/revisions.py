"""Tells of meta.revisions in sentences, for a build, the status and the report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_RECENT_DAYS = 7
_HAS_TABLE = "from duckdb_tables() where schema_name = 'meta' and table_name = 'revisions'"
# The example is a close or a settle if there is one, and of those the one that moved most.
_BY_FILE = f"""
    select file_name, new_load_id, count(*), min(trade_date), max(trade_date),
        first((subject, trade_date, old_value, new_value) order by
            field not in ('value', 'settle'), abs(new_value / old_value - 1) desc, subject, trade_date
        )
    from meta.revisions
    where revised_at > (select published_at - interval {_RECENT_DAYS} days from meta.warehouse)
    group by all order by max(revised_at) desc, file_name, new_load_id
"""


@dataclass(frozen=True)
class Revised:
    file_name: str
    load_id: str
    sentence: str


def recent_revisions(connection: "DuckDBPyConnection") -> list[Revised]:
    """Each file that changed past values in the week before the publish, the latest first."""
    if not connection.execute(_HAS_TABLE).fetchall():
        return []
    found = []
    for name, load_id, count, first, last, (subject, day, old, new) in connection.execute(
        _BY_FILE
    ).fetchall():
        change = f"{subject} on {day} from {old:.10g} to {'nothing' if new is None else f'{new:.10g}'}"
        days = f"of {first}" if first == last else f"from {first} to {last}"
        many = f"{count:,} past values {days}, such as " * (count > 1)
        found.append(Revised(name, load_id, f"It changes {many}{change} (see meta.revisions)."))
    return found
