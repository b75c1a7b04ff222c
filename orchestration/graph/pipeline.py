"""Runs the build job from the command line, on the same assets as the UI."""

import gc
from collections.abc import Mapping, Sequence
from typing import Any

from assets.errors import UserError
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.publishing.receipt import is_up_to_date
from orchestration.engine.session import Session
from orchestration.engine.store.incoming import find_files, find_waiting_files
from orchestration.engine.store.intake import sort_by_stamp

_OBJECTS_BETWEEN_COLLECTIONS = 30_000


def run_build(
    session: Session,
    paths: Sequence[str] = (),
    read_options: Mapping[str, Any] | None = None,
    redo: DateRange | None = None,
) -> None:
    """Raises the first step's own error if nothing was published."""
    if not redo and _has_nothing_new(session, paths, read_options or {}):
        session.outcome = "unchanged"
        return
    _materialize_everything(session, paths, read_options or {}, redo)


def _has_nothing_new(session: Session, paths: Sequence[str], read_options: Mapping[str, Any]) -> bool:
    """Answers from the ledger alone, before anything slow is imported."""
    files = find_waiting_files(session.home, scan_inbox=True) + find_files(paths, session.home)
    untouched, touched = sort_by_stamp(session, files, session.ledger.loads())
    named = {file: load for file, load in untouched.items() if file.is_named}
    is_settled = all(
        load.state == "current" and not load.refusal and read_options in ({}, load.read_options)
        for load in named.values()
    )
    if touched or not is_settled or not is_up_to_date(session):
        return False
    session.offered |= named
    return True


def _materialize_everything(
    session: Session, paths: Sequence[str], read_options: Mapping[str, Any], redo: DateRange | None
) -> None:
    # Its workers import their libraries while this process imports Dagster and reads the files.
    session.start_workers()
    # The libraries below make millions of objects that live on, and the collector would keep visiting them.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    import dagster as dg

    from orchestration.engine.settings_check import check_settings
    from orchestration.graph.event_log import event_log_kept_open
    from orchestration.graph.instance import open_instance
    from orchestration.graph.jobs import build_assets, build_job
    from orchestration.graph.loads import LOAD_OP
    from orchestration.graph.resource import Warehouse

    check_settings(session.home)
    resources = {"warehouse": dg.ResourceDefinition.hardcoded_resource(Warehouse(lambda: session, redo))}
    job = dg.Definitions(
        assets=build_assets(session.catalog), jobs=[build_job], resources=resources
    ).resolve_job_def(build_job.name)
    config = {
        "ops": {LOAD_OP: {"config": {"paths": list(paths), "read_options": dict(read_options)}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    with open_instance(session.home) as instance, event_log_kept_open(instance):
        result = job.execute_in_process(config, instance=instance, raise_on_error=False)
    if isinstance(session.error, dg.DagsterExecutionInterruptedError):
        raise KeyboardInterrupt
    if session.error:
        raise session.error
    if not result.success:
        raise UserError("the build failed; its log is under Runs in vixhouse ui")
