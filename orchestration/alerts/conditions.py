"""What holds now: the user's queries, and the faults that `vixhouse status` knows."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from assets.connection import connect, out_of_date
from assets.errors import UserError
from assets.finding import Finding
from assets.home import Home
from assets.remedies import at_home

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FAILED_BUILD, FAILED_FETCH, BROKEN = "failed build", "failed fetch", "broken condition"
_BY_TOPIC = {
    "last fetch": FAILED_FETCH,
    "held back": "held-back data",
    "stalled": "stale data",
    "refused file": "refused file",
    "out of date": "out of date",
}
_ROWS_SHOWN = 20
_QUERY_SECONDS = 60


@dataclass(frozen=True)
class Condition:
    name: str
    #: What to say of each subject that it holds for, such as a file. Empty if it does not hold.
    cases: Mapping[str, str] = field(default_factory=dict)
    is_users: bool = False

    @property
    def key(self) -> str:
        return f"when.{self.name}" if self.is_users else self.name


def failed_fetch(home: Home) -> Condition:
    from orchestration.downloads.settings import fetch_settings
    from orchestration.status.fetches import failed_downloads

    return _condition(home, "last fetch", failed_downloads(home, fetch_settings(home)))


def built_in(home: Home) -> list[Condition]:
    """While the database cannot be read, nothing is known of the data, and so nothing ends."""
    from orchestration.status.summary import home_status

    findings = home_status(home).findings
    is_blind = any(found.topic == "database" for found in findings)
    seen = (_condition(home, topic, findings) for topic in _BY_TOPIC)
    return [x for x in seen if x.cases or x.name == FAILED_FETCH or not is_blind]


def _condition(home: Home, topic: str, findings: Iterable[Finding]) -> Condition:
    lines = defaultdict(list)
    for found in findings:
        if found.needs_attention and found.topic == topic:
            lines[found.subject].append(at_home(f"{found.subject}: {found.message}", home.path))
    return Condition(_BY_TOPIC[topic], {subject: "\n".join(own) for subject, own in lines.items()})


def users_conditions(home: Home, queries: Mapping[str, str]) -> Iterator[Condition]:
    """One that cannot be evaluated is left out, and becomes a case of the last: BROKEN."""
    broken = {}
    for name, query in queries.items():
        try:
            with connect(home) as db:
                yield Condition(name, _rows(db, query), is_users=True)
        except UserError as error:
            if home.database.exists():
                broken[name] = f"{home.settings_file}: [alerts.when] {name}: {error}"
    yield Condition(BROKEN, broken)


def _rows(db: "DuckDBPyConnection", query: str) -> dict[str, str]:
    import duckdb

    timer = threading.Timer(_QUERY_SECONDS, db.interrupt)
    timer.start()
    try:
        if [statement.type for statement in db.extract_statements(query)] != [duckdb.StatementType.SELECT]:
            raise UserError("it must be one query, such as select ... where ...")
        relation = db.sql(query)
        names, rows = (
            relation.columns,
            relation.select("columns(*)::varchar").limit(_ROWS_SHOWN + 1).fetchall(),
        )
    except duckdb.InterruptException:
        raise UserError(f"it ran for more than {_QUERY_SECONDS} seconds") from None
    except duckdb.Error as error:
        raise UserError(" ".join(str(error).partition("\n\n")[0].split())) from None
    finally:
        timer.cancel()
    lines = [
        ", ".join(
            f"{name} = {'NULL' if value is None else value}" for name, value in zip(names, row, strict=True)
        )
        for row in rows[:_ROWS_SHOWN]
    ]
    if len(rows) > _ROWS_SHOWN:
        lines.append(f"These are its first {_ROWS_SHOWN} rows.")
    return {"": "\n".join(lines + out_of_date(db, query))} if rows else {}
