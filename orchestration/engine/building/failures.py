"""A study or a user's model that fails holds up nothing else. Its last good rows stay, marked out of date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orchestration.engine.store.ledger import Ledger

_KIND = "failure"


@dataclass(frozen=True)
class Failure:
    reason: str
    #: The checks of the rows that were turned down, if the model got that far.
    checks: Sequence[Mapping[str, Any]] = ()


def failure_of(ledger: Ledger, table: str) -> Failure | None:
    record = ledger.records(_KIND, table).get("")
    return Failure(**record) if record else None


def all_failures(ledger: Ledger) -> dict[str, Failure]:
    """By table."""
    return {table: found for table in ledger.record_names(_KIND) if (found := failure_of(ledger, table))}


def set_failure(ledger: Ledger, table: str, failure: Failure | None) -> None:
    if failure:
        ledger.save_record(_KIND, table, "", vars(failure))
    elif failure_of(ledger, table):
        ledger.forget_record(_KIND, table, "")
