"""Keeps the history of our runs true and short. Dagster does neither for runs on one machine."""

import time
from pathlib import Path

import dagster as dg
import psutil

from orchestration.graph.event_log import delete_run

RUNS_KEPT = 100
#: An instance may be shared with other projects, whose jobs may have the same names as ours.
OUR_RUN = {"vixhouse/run": "true"}
#: A file in an instance that we made. Earlier releases left their runs there without the tag.
OUR_INSTANCE = "made-by-vixhouse"
_OUR_JOBS = ("build", "capture_chains", "daily_backfill")

_Status = dg.DagsterRunStatus
_IN_A_PROCESS = [_Status.NOT_STARTED, _Status.STARTING, _Status.STARTED, _Status.CANCELING]
_LONGEST_START_SECONDS = 600
_UI_STARTED = "ui.started"
# A process's start time is worked out from the boot time, which moves when the clock is set.
_CLOCK_SLACK_SECONDS = 60


def note_ui_start(instance: dg.DagsterInstance) -> None:
    """Call with the UI's lock held: whatever an earlier UI had begun has then ended with it."""
    Path(instance.root_directory, _UI_STARTED).touch()
    close_killed_runs(instance)


def ui_started_at(instance: dg.DagsterInstance) -> float:
    mark = Path(instance.root_directory, _UI_STARTED)
    return mark.stat().st_mtime if mark.exists() else 0.0


def has_unfinished_run(instance: dg.DagsterInstance, runs: dg.RunsFilter) -> bool:
    close_killed_runs(instance)
    return any(not run.is_finished and _is_ours(instance, run) for run in instance.get_runs(runs, limit=5))


def tidy_history(instance: dg.DagsterInstance) -> None:
    close_killed_runs(instance)
    filters = [dg.RunsFilter(tags=OUR_RUN)]
    filters += [dg.RunsFilter(job_name=job) for job in _OUR_JOBS if _is_our_instance(instance)]
    ours = {run_id for chosen in filters for run_id in instance.get_run_ids(chosen)}
    for run_id in [run_id for run_id in instance.get_run_ids() if run_id in ours][RUNS_KEPT:]:
        run = instance.get_run_by_id(run_id)
        if run and run.is_finished:
            delete_run(instance, run_id)


def close_killed_runs(instance: dg.DagsterInstance) -> None:
    for record in instance.get_run_records(dg.RunsFilter(statuses=_IN_A_PROCESS)):
        if _is_ours(instance, record.dagster_run) and not _is_alive(instance, record):
            # It may have finished, and its process have left, since it was listed.
            run = instance.get_run_by_id(record.dagster_run.run_id)
            if run and not run.is_finished:
                instance.report_run_failed(
                    run, "The run's process was killed. The next run finishes its work."
                )


def _is_our_instance(instance: dg.DagsterInstance) -> bool:
    return Path(instance.root_directory, OUR_INSTANCE).exists()


def _is_ours(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    return OUR_RUN.items() <= run.tags.items() or (run.job_name in _OUR_JOBS and _is_our_instance(instance))


def _is_alive(instance: dg.DagsterInstance, record: dg.RunRecord) -> bool:
    starts = instance.all_logs(record.dagster_run.run_id, of_type=dg.DagsterEventType.RUN_START)
    pid = starts[-1].get_dagster_event().pid if starts else None
    if pid is None:
        launched_at = record.update_timestamp.timestamp()
        is_of_an_earlier_ui = record.dagster_run.remote_job_origin and launched_at < ui_started_at(instance)
        return not is_of_an_earlier_ui and time.time() - launched_at < _LONGEST_START_SECONDS
    try:
        process = psutil.Process(pid)
        is_the_same = process.create_time() <= starts[-1].timestamp + _CLOCK_SLACK_SECONDS
        return is_the_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
