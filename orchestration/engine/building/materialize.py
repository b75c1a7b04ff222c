"""Builds what is due of some models, each as soon as the tables that it reads are built."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from queue import SimpleQueue
from typing import Any

from assets.errors import DEBUG_VARIABLE, UsageError, UserError
from assets.model import Model
from expectations.validation import Outcome, combine
from orchestration.engine.building.artifacts import (
    WHOLE,
    Artifact,
    forget_artifact,
    refuse_if_blocked,
    save_artifact,
    stored_artifacts,
)
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.failures import Failure, failure_of, set_failure
from orchestration.engine.building.pieces import plan
from orchestration.engine.building.tasks import Task, run_task, run_users_task
from orchestration.engine.session import Session
from orchestration.engine.workers.pool import WORKER_KILLED, Stopped
from orchestration.loader.faults import fault_from

_MONTHS_BETWEEN_MESSAGES = 20
_Stored = Mapping[str, Mapping[str, Artifact]]
#: The caller's own work, which is taken from the front whenever a core would be idle.
Chores = deque[Callable[[], None]]


@dataclass
class Work:
    """One model's part in a build."""

    model: Model
    overrides: Mapping[str, Any] | None
    #: Partitions that touch these dates are due even if they are current.
    redo: DateRange | None
    #: What each of its tables held before, by partition.
    before: _Stored
    #: The partitions that were computed.
    computed: set[str] = field(default_factory=set)
    #: What must stop the build. The fault of a model that may fail is a mark on its tables instead.
    error: Exception | None = None
    wanted: set[str] = field(default_factory=set)
    running: set[Future[Any]] = field(default_factory=set)
    #: A model that may fail keeps all months or none, so that its last good table stays whole.
    held: list[Artifact] = field(default_factory=list)


class Schedule:
    def __init__(self, session: Session, redo: DateRange | None = None, chores: Chores | None = None) -> None:
        self._session, self._redo, self._chores = session, redo, chores
        self.works: dict[str, Work] = {}
        self._waiting: dict[str, Work] = {}
        self._running: dict[str, Work] = {}
        #: The tables that are expected, and are not yet fit to read.
        self._unready: set[str] = set()
        self._results: SimpleQueue[tuple[Work, Future[Any]]] = SimpleQueue()

    def add(
        self, model: Model, overrides: Mapping[str, Any] | None = None, redo: DateRange | None = None
    ) -> Work:
        if model.name not in self.works:
            work = Work(model, overrides, redo or self._redo, _stored(self._session, model))
            self.works[model.name] = self._waiting[model.name] = work
            self._unready |= {table.name for table in model.tables}
        return self.works[model.name]

    def finish(self, work: Work) -> Work:
        """Returns once the work has ended, and meanwhile carries on with the others."""
        while not self._has_ended(work):
            self._advance(or_else=work)
        return work

    def as_they_end(self) -> Iterator[Work]:
        """The caller should stop at the first error, since what reads that model cannot be built."""
        left = list(self.works.values())
        while left:
            self._advance(or_else=left[0], wait=not any(map(self._has_ended, left)))
            for work in [work for work in left if self._has_ended(work)][:1]:
                left = [other for other in left if other is not work]
                yield work

    def _has_ended(self, work: Work) -> bool:
        return work.model.name not in self._waiting and work.model.name not in self._running

    def _advance(self, or_else: Work, *, wait: bool = True) -> None:
        if not self._start_ready() and wait:
            if self._running:
                while self._chores and self._results.empty() and self._has_an_idle_core():
                    self._chores.popleft()()
                self._take(*self._results.get())
            else:
                self._start(or_else)
        while not self._results.empty():
            self._take(*self._results.get())
        self._start_ready()

    def _has_an_idle_core(self) -> bool:
        return sum(len(work.running) for work in self._running.values()) < self._session.compute.threads

    def _start_ready(self) -> bool:
        before = len(self._waiting)
        while work := next(filter(self._is_ready, self._waiting.values()), None):
            self._start(work)
        return len(self._waiting) < before

    def _is_ready(self, work: Work) -> bool:
        model = work.model
        if not self._can_read(model.reads):
            return False
        # The readers of a view that is not stored check its months on their way, so it goes after them.
        others = () if model.is_stored else (*self._waiting.values(), *self._running.values())
        return not any(_checks_views(other.model) and model.name in other.model.inputs for other in others)

    def _can_read(self, tables: Iterable[str]) -> bool:
        unready = [self.works.get(name) for name in self._unready.intersection(tables)]
        return all(
            work and not (work.model.is_stored or work.error) and self._can_read(work.model.reads)
            for work in unready
        )

    def _start(self, work: Work) -> None:
        session, model = self._session, work.model
        self._running[model.name] = self._waiting.pop(model.name)
        try:
            for name in model.reads:
                if failure_of(session.ledger, name):
                    raise UserError(f"it reads {name}, which is out of date")
            tasks, stored = plan(session, model, work.overrides), _stored(session, model)
            work.wanted = {task.partition for task in tasks}
            for task in tasks:
                if self._is_due(task, stored):
                    previous = () if _covers(work.redo, task) else _kept(task, stored)
                    work.running.add(future := self._submit(replace(task, previous=previous)))
                    future.add_done_callback(lambda done: self._results.put((work, done)))
        except Exception as error:
            self._end(work, error)
        else:
            if not work.running:
                self._end(work)

    def _is_due(self, task: Task, stored: _Stored) -> bool:
        work = self.works.get(task.model.name)
        is_asked_for = work and task.partition not in work.computed and _covers(work.redo, task)
        return is_asked_for or not _is_made(task, stored)

    def _submit(self, task: Task) -> Future[Any]:
        session = self._session
        if task.model.is_users:
            arguments = task, session.stopped_files, session.users_digest
            return session.pool.submit_apart(run_users_task, *arguments, is_users=True)
        if _checks_views(task.model):
            task = replace(task, views_to_check=frozenset(self._views_to_check(task)))
        # A cluster gets the months. A whole table is not worth the journey.
        return (session.cluster if task.model.by_month and session.cluster else session.pool).submit(
            run_task, task
        )

    def _views_to_check(self, task: Task) -> Iterator[str]:
        for view in task.views:
            name = view.model.name
            stored = self.works[name].before if name in self.works else _stored(self._session, view.model)
            is_done = name in self.works and view.partition in self.works[name].computed
            if not is_done and (self._is_due(view, stored) or stored[name][view.partition].blocks):
                yield name

    def _take(self, work: Work, future: Future[Any]) -> None:
        if future not in work.running:
            return
        work.running.remove(future)
        try:
            self._keep(work, future.result())
        except Exception as error:
            self._end(work, error)
            return
        if not work.running:
            self._end(work)
        elif (done := len(work.computed)) % _MONTHS_BETWEEN_MESSAGES == 0:
            self._session.progress.say(f"{work.model.name}: {done:,} of {done + len(work.running):,}")

    def _keep(self, work: Work, made: list[Artifact]) -> None:
        for artifact in made:
            if owner := self.works.get(artifact.table):
                owner.computed.add(artifact.partition)
        if work.model.may_fail:
            work.held += made
            return
        self._save(made)
        for view in made:
            if not view.is_stored and view.blocks:
                refuse_if_blocked(self._session.ledger, view.table)

    def _end(self, work: Work, error: Exception | None = None) -> None:
        ledger, model = self._session.ledger, work.model
        del self._running[model.name]
        while work.running:
            work.running.pop().cancel()
        failures = self._failures(work, error)
        if not (failures or work.error):
            self._save(work.held)
            for name, kept in work.before.items():
                for partition in kept.keys() - work.wanted:
                    forget_artifact(ledger, name, partition)
        for table in model.tables if not work.error else ():
            if model.may_fail:
                set_failure(ledger, table.name, failures.get(table.name))
            if model.may_fail or not any(a.blocks for a in stored_artifacts(ledger, table.name).values()):
                self._unready.discard(table.name)

    def _failures(self, work: Work, error: Exception | None) -> dict[str, Failure]:
        model = work.model
        checks = {t.name: [c for a in work.held if a.table == t.name for c in a.checks] for t in model.tables}
        if error is None:
            outcomes = [combine(Outcome(**check) for check in table) for table in checks.values()]
            if complaints := [x.complaint for table in outcomes for x in table if x.blocks]:
                error = UserError(" ".join(complaints))
        else:
            checks = {}
        if isinstance(error, Stopped):
            error = UserError(str(error) if model.may_fail else WORKER_KILLED)
        if error is None:
            return {}
        if not model.may_fail or isinstance(error, UsageError) or os.environ.get(DEBUG_VARIABLE):
            work.error = error
            return {}
        work.computed.clear()
        reason = str(fault_from(error, model.origin.file))
        return {table.name: Failure(reason, checks.get(table.name, ())) for table in model.tables}

    def _save(self, artifacts: Sequence[Artifact]) -> None:
        if artifacts:
            with self._session.ledger.transaction():
                for artifact in artifacts:
                    save_artifact(self._session.ledger, artifact)


def materialize(
    session: Session, model: Model, overrides: Mapping[str, Any] | None = None, redo: DateRange | None = None
) -> int:
    """Builds one model, and returns how many partitions were computed."""
    schedule = Schedule(session)
    work = schedule.finish(schedule.add(model, overrides, redo))
    if work.error:
        raise work.error
    return len(work.computed)


def build_models(
    session: Session, models: Iterable[Model], redo: DateRange | None = None, chores: Chores | None = None
) -> Iterator[Work]:
    """Yields each model's work as it ends. The first error or blocking failure ends them all."""
    schedule = Schedule(session, redo, chores)
    for model in models:
        schedule.add(model)
    for work in schedule.as_they_end():
        if work.error:
            raise work.error
        yield work
        for table in () if work.model.may_fail else work.model.tables:
            refuse_if_blocked(session.ledger, table.name)


def is_current(session: Session, model: Model) -> bool:
    """Whether the stored tables follow from today's inputs and code, under their own options."""
    stored = {
        table: {partition: replace(artifact, is_in_doubt=False) for partition, artifact in kept.items()}
        for table, kept in _stored(session, model).items()
    }
    try:
        tasks = plan(session, model, next((a.options for a in stored[model.name].values()), None))
    except UserError:
        return False
    return stored[model.name].keys() == {task.partition for task in tasks} and all(
        _is_made(task, stored) for task in tasks
    )


def _checks_views(model: Model) -> bool:
    return model.by_month and not model.may_fail


def _covers(redo: DateRange | None, task: Task) -> bool:
    return bool(
        redo and (task.partition == WHOLE or f"{redo[0]:%Y-%m}" <= task.partition <= f"{redo[1]:%Y-%m}")
    )


def _stored(session: Session, model: Model) -> _Stored:
    return {table.name: stored_artifacts(session.ledger, table.name) for table in model.tables}


def _kept(task: Task, stored: _Stored) -> tuple[Artifact, ...]:
    """The partition's artifacts, if all are there and were made by the same code and options."""
    found = [artifacts.get(task.partition) for artifacts in stored.values()]
    usable = tuple(
        a for a in found if a and a.recipe == task.recipe and not a.is_in_doubt and a.is_whole(task.home)
    )
    return usable if len(usable) == len(found) else ()


def _is_made(task: Task, stored: _Stored) -> bool:
    kept = _kept(task, stored)
    return bool(kept) and kept[0].ingredients == task.ingredients
