"""The command line's build, as a Dagster run of one step.

It builds the same models as the UI, by the same functions. A step costs more than most models do.
"""

import gc
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from assets.errors import UserError
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.publishing.receipt import is_up_to_date
from orchestration.engine.session import Session
from orchestration.engine.store.incoming import IncomingFile, find_files, find_waiting_files
from orchestration.engine.store.intake import sort_by_stamp, take_in
from orchestration.engine.workers.launcher import DEFAULT_THREADS, warm_up
from orchestration.loader.user_files import user_files

_OBJECTS_BETWEEN_COLLECTIONS, _OBJECTS_OF_THE_LIBRARIES = 30_000, 2_000_000


def run_build(
    session: Session,
    paths: Sequence[str] = (),
    read_options: Mapping[str, Any] | None = None,
    redo: DateRange | None = None,
) -> None:
    """Raises the build's own error if nothing was published."""
    files = find_waiting_files(session.home, scan_inbox=True) + find_files(paths, session.home)
    has_no_news = not redo and _are_known(session, files, read_options or {})
    if has_no_news and is_up_to_date(session):
        session.outcome = "unchanged"
    else:
        # Checking the settings would keep the workers waiting for pydantic's import.
        threads = session.compute.threads if "compute" in session.settings else DEFAULT_THREADS
        warm_up(threads, for_marts=not has_no_news, for_users=bool(user_files(session.home)))
        _build(session, files, read_options or {}, redo)


def _are_known(session: Session, files: Sequence[IncomingFile], read_options: Mapping[str, Any]) -> bool:
    """Answers from the ledger alone, before anything slow is imported."""
    untouched, touched = sort_by_stamp(session, files, session.ledger.loads())
    named = {file: load for file, load in untouched.items() if file.is_named}
    session.offered |= named
    return not touched and all(
        load.state == "current" and not load.refusal and read_options in ({}, load.read_options)
        for load in named.values()
    )


def _build(
    session: Session, files: Sequence[IncomingFile], read_options: Mapping[str, Any], redo: DateRange | None
) -> None:
    # The libraries below make millions of objects that live on, and the collector would keep visiting them.
    is_the_command = session.pool.uses_processes
    gc.set_threshold(_OBJECTS_OF_THE_LIBRARIES if is_the_command else _OBJECTS_BETWEEN_COLLECTIONS)
    import dagster as dg

    from orchestration.engine.settings_check import check_settings
    from orchestration.graph.instance import open_instance
    from orchestration.graph.one_step import build_and_publish
    from orchestration.graph.run_history import OUR_RUN

    @dg.op
    def build_what_is_due(context: dg.OpExecutionContext) -> None:
        with session.noting_errors():
            take_in(session, files, read_options)
            with session.with_loads_fixed():
                build_and_publish(context, session, redo)

    @dg.job
    def build() -> None:
        build_what_is_due()

    config = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with open_instance(session.home) as instance:
        if session.home.models.exists():
            # For the lineage of their columns. The user's models have to wait for a worker anyway.
            import_module("sqlglot.lineage")
            import_module("sqlglot.dialects.duckdb")
        check_settings(session.home, session.catalog)
        if is_the_command:
            gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        result = build.execute_in_process(config, instance=instance, raise_on_error=False, tags=OUR_RUN)
    if is_the_command:
        # The command is about to end, and Python would first look for garbage among all those objects.
        gc.freeze()
    if isinstance(session.error, dg.DagsterExecutionInterruptedError):
        raise KeyboardInterrupt
    if session.error:
        raise session.error
    if not result.success:
        raise UserError("the build failed; its log is under Runs in vixhouse ui")
