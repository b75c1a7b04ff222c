"""The warehouse resource: a run holds the home's build lock from the first step that needs it to its end."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import cache, cached_property

import dagster as dg

from assets.home import Home
from orchestration.alerts.watch import alert_after_build
from orchestration.engine.building.date_range import DateRange, redo_range
from orchestration.engine.building.materialize import Schedule
from orchestration.engine.progress import Progress
from orchestration.engine.session import Session, open_session
from orchestration.graph.run_history import OUR_RUN


class Warehouse:
    def __init__(self, open_session: Callable[[], Session], redo: DateRange | None = None) -> None:
        # Opened on first use, so that a run's downloads do not hold the lock.
        self._session = cache(open_session)
        #: Dates to compute again, although nothing that they depend on has changed.
        self.redo = redo
        #: Whether a step of this run has materialised a model, and which steps have finished.
        self.has_built = False
        self.finished_steps: set[str] = set()

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.session, self.redo)

    @property
    def session(self) -> Session:
        return self._session()


class LogProgress(Progress):
    def __init__(self, context: dg.InitResourceContext | dg.AssetExecutionContext) -> None:
        self._log = context.log

    def say(self, message: str) -> None:
        if self._log:
            self._log.info(message)


@dg.resource(
    description="The home folder that VIXHOUSE_HOME names.",
    config_schema={
        "rebuild_from": dg.Field(
            str, is_required=False, description="Compute again from this day (YYYY-MM-DD)."
        ),
        "rebuild_to": dg.Field(
            str, is_required=False, description="Compute again up to this day (YYYY-MM-DD)."
        ),
    },
)
def warehouse_resource(context: dg.InitResourceContext) -> Iterator[Warehouse]:
    ends = (context.resource_config.get(name) for name in ("rebuild_from", "rebuild_to"))
    redo = redo_range(*(date.fromisoformat(end) if end else None for end in ends))
    if context.instance and context.run:
        context.instance.add_run_tags(context.run.run_id, OUR_RUN)
    opening, opened = open_session(Home.from_environment(), LogProgress(context)), []

    def open_now() -> Session:
        opened.append(stack.enter_context(opening))
        return opened[0]

    try:
        with ExitStack() as stack:
            yield Warehouse(open_now, redo)
    finally:
        for session in opened:
            _alert(session)


def _alert(session: Session) -> None:
    if isinstance(session.error, Exception) or session.outcome in ("published", "unchanged"):
        for line in alert_after_build(session.home, session.error).lines:
            dg.get_dagster_logger().warning(line)
