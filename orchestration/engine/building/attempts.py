"""Builds a model, and turns the fault of one that may fail into a mark on its tables."""

import os
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from assets.errors import DEBUG_VARIABLE, UsageError, UserError
from assets.model import CUSTOM_SCHEMA, Model
from orchestration.engine.building.artifacts import stored_artifacts, stored_table_names
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.failures import Failure, all_failures, failure_of, set_failure
from orchestration.engine.building.materialize import ChecksFailed, Work, is_current
from orchestration.engine.session import Session
from orchestration.loader.faults import fault_from
from orchestration.loader.python_models import custom_name

_KILLED = (
    "a worker was killed, perhaps for want of memory. Nothing was lost. "
    "Run again, with fewer [compute] threads if it recurs."
)


class Attempt:
    """It starts the model's work. Whatever goes wrong comes out of `finish`."""

    def __init__(
        self, session: Session, model: Model, overrides: Mapping[str, Any] | None, redo: DateRange | None
    ) -> None:
        self._session, self.model = session, model
        self._work: Work | Exception
        try:
            for name in model.reads:
                if failure_of(session.ledger, name):
                    raise UserError(f"it reads {name}, which is out of date")
            self._work = Work(session, model, overrides, redo)
        except Exception as error:
            self._work = error
        self.futures = self._work.futures if isinstance(self._work, Work) else []

    def finish(self, wait: Callable[[Future[Any]], object] = Future.exception) -> int:
        """Returns how many partitions were computed."""
        computed, reason, checks = 0, None, {}
        try:
            if isinstance(self._work, Exception):
                raise self._work
            computed = self._work.finish(wait)
        except BrokenExecutor:
            if self.model.tables[0].layer != CUSTOM_SCHEMA:
                raise UserError(_KILLED) from None
            self._session.start_workers(anew=True)
            reason = f"{self.model.origin.file}: its process died, perhaps for want of memory"
        except Exception as error:
            if not self.model.may_fail or isinstance(error, UsageError) or os.environ.get(DEBUG_VARIABLE):
                raise
            reason = str(fault_from(error, self.model.origin.file))
            checks = error.checks if isinstance(error, ChecksFailed) else {}
        for table in self.model.tables if self.model.may_fail else ():
            failure = Failure(reason, checks.get(table.name, ())) if reason else None
            set_failure(self._session.ledger, table.name, failure)
        return computed


def attempt(session: Session, model: Model) -> int:
    return Attempt(session, model, None, None).finish()


def catch_up(session: Session, done: Collection[str] = ()) -> list[Model]:
    """Builds whatever no longer follows from its inputs. The rest keeps the options of its last run."""
    built: list[Model] = []
    for model in session.catalog.models.values():
        if (built or model.name not in done) and not is_current(session, model):
            attempt(session, model)
            built.append(model)
    return built


def note_files_that_did_not_load(session: Session) -> None:
    """Their tables are those that they last made, or else the one that a file's name promises."""
    ledger, catalog = session.ledger, session.catalog
    sources = {
        table: artifact.source
        for table in stored_table_names(ledger)
        if table.startswith(f"{CUSTOM_SCHEMA}.") and table not in catalog.tables
        for artifact in stored_artifacts(ledger, table).values()
    }
    reasons: dict[str, str] = {}
    for file, fault in catalog.custom.faults.items():
        made = [table for table, source in sources.items() if source == session.home.portable(file)]
        promised = custom_name(file.stem)
        reasons |= dict.fromkeys(
            made or [f"{promised} ({file.name})" if promised in catalog.tables else promised], str(fault)
        )
    for table in (all_failures(ledger).keys() - catalog.tables.keys()) | reasons.keys():
        set_failure(ledger, table, Failure(reasons[table]) if table in reasons else None)
