"""Builds independent models side by side, ahead of the Dagster steps that then report them one by one."""

from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass
from typing import Any

from assets.model import CUSTOM_SCHEMA, Model
from orchestration.engine.building.artifacts import Artifact, stored_artifacts, table_outcomes
from orchestration.engine.building.attempts import Attempt
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.session import Session


@dataclass(frozen=True)
class Built:
    #: How many partitions were computed.
    computed: int
    #: What each of the model's tables held before, by partition.
    before: Mapping[str, Mapping[str, Artifact]]


class Lookahead:
    def __init__(self, session: Session, redo: DateRange | None) -> None:
        self._session = session
        self._redo = redo
        self._waiting: dict[str, tuple[Model, Mapping[str, Any] | None]] = {}
        self._running: dict[str, Attempt] = {}
        self._before: dict[str, Mapping[str, Mapping[str, Artifact]]] = {}
        self._ended: dict[str, int | Exception] = {}
        #: The tables that are expected, and are not yet fit to read.
        self._unready: set[str] = set()

    @property
    def built(self) -> set[str]:
        return set(self._ended)

    def expect(self, model: Model, overrides: Mapping[str, Any] | None) -> None:
        """Lets the model start as soon as what it reads is built."""
        if model.name not in self._before and model.tables[0].layer != CUSTOM_SCHEMA:
            self._waiting[model.name] = (model, overrides)
            self._unready |= {table.name for table in model.tables}

    def build(
        self, model: Model, overrides: Mapping[str, Any] | None, redo: DateRange | None = None
    ) -> Built:
        """Returns once the model is built, or raises its error."""
        # A user's code may kill its worker, which must then hold nothing else.
        while model.tables[0].layer == CUSTOM_SCHEMA and self._advance():
            pass
        if model.name not in self._before:
            self._waiting.pop(model.name, None)
            self._start(model, overrides, redo or self._redo)
        if attempt := self._running.get(model.name):
            self._finish(attempt)
        self._advance(blocking=False)
        if isinstance(outcome := self._ended[model.name], Exception):
            raise outcome
        return Built(outcome, self._before[model.name])

    def _start(self, model: Model, overrides: Mapping[str, Any] | None, redo: DateRange | None) -> None:
        ledger = self._session.ledger
        self._before[model.name] = {
            table.name: stored_artifacts(ledger, table.name) for table in model.tables
        }
        self._running[model.name] = Attempt(self._session, model, overrides, redo)

    def _finish(self, attempt: Attempt) -> None:
        model = attempt.model
        del self._running[model.name]
        try:
            self._ended[model.name] = attempt.finish(lambda future: self._advance(also=future))
        except Exception as error:
            # It is raised in the model's own step, and nothing that reads the model is started.
            self._ended[model.name] = error
            return
        for table in model.tables:
            if model.may_fail or not any(x.blocks for x in table_outcomes(self._session.ledger, table.name)):
                self._unready.discard(table.name)

    def _advance(self, *, blocking: bool = True, also: Any = None) -> bool:
        """Keeps what is done, starts what is ready, and waits for more. False if nothing is left running."""
        is_moving = True
        while is_moving:
            done = [a for a in self._running.values() if all(future.done() for future in a.futures)]
            for attempt in done:
                self._finish(attempt)
            ready = [
                name for name, (model, _) in self._waiting.items() if self._unready.isdisjoint(model.reads)
            ]
            for name in ready:
                self._start(*self._waiting.pop(name), self._redo)
            is_moving = bool(done or ready)
        # A model is done when its last task is, and one that was just done has to be kept first.
        lasts = [
            next((f for f in a.futures[::-1] if not f.done()), a.futures[-1]) for a in self._running.values()
        ]
        if blocking and (lasts or also):
            wait([*lasts, *([also] if also else [])], return_when=FIRST_COMPLETED)
        return bool(self._running)
