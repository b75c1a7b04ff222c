"""The faults that `vixhouse status` knows, as asset checks that fail until they are mended."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import dagster as dg

from assets.model import Model
from assets.remedies import at_home
from assets.schema import Table
from orchestration.engine.building.failures import failure_of
from orchestration.engine.building.pieces import whole_piece
from orchestration.engine.session import Session
from orchestration.status.refusals import refused_files

_MOST_SHOWN = 50


@dataclass(frozen=True)
class FaultCheck:
    name: str
    description: str
    #: A line for each fault, with its file, its cause and the remedy.
    find: Callable[[Session], list[str]]

    def result(self, session: Session, asset: dg.AssetKey) -> dg.AssetCheckResult:
        faults = [at_home(fault, session.home.path) for fault in self.find(session)]
        more = [f"vixhouse status lists all {len(faults):,}."] * (len(faults) > _MOST_SHOWN)
        # The UI runs an entry's lines together, and a command would then seem to go on.
        reason = {"reason": "\n".join(faults[:_MOST_SHOWN] + more).replace("\n", "\n• ")} if faults else {}
        return dg.AssetCheckResult(asset_key=asset, check_name=self.name, passed=not faults, metadata=reason)


def fault_checks(table: Table, model: Model | None) -> list[FaultCheck]:
    """One with the name of a check of the table's suite takes its place."""
    if model and model.may_fail:
        description = "Fails if the model's last run did. Its last good rows are then published, and marked."
        return [FaultCheck("up_to_date", description, partial(_failure, table.name))]
    return _OF_SOURCES.get(table.name, [])


def _failure(table: str, session: Session) -> list[str]:
    failure = failure_of(session.ledger, table)
    return [f"{failure.reason}\nMend that, and build again."] if failure else []


def _refused(session: Session) -> list[str]:
    return [f"{x.subject}: {x.message}" for x in refused_files(session.ledger) if x.needs_attention]


def _held_back(session: Session) -> list[str]:
    findings = whole_piece(session, "raw.findings").read().filter(level="held back")
    return [
        f"{x['file_name'] or x['subject']}: {x['message']}\n{x['remedy']}"
        for x in findings.sort("last_date", descending=True).iter_rows(named=True)
    ]


_OF_SOURCES = {
    "meta.loads": [FaultCheck("market_oddities", "Fails while a file is refused.", _refused)],
    "raw.findings": [FaultCheck("nothing_is_held_back", "Fails while data is held back.", _held_back)],
}
