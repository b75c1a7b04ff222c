"""The sensor that loads the inbox, and the one that keeps the run history true and short."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg

from assets.errors import UserError
from assets.files import digest_of
from assets.home import Home
from orchestration.downloads.journal import some_of
from orchestration.engine.store.changes import waiting_files
from orchestration.engine.store.incoming import stamp_of
from orchestration.engine.store.ledger import Ledger
from orchestration.graph._plots import add_missing_plots
from orchestration.graph.freshness import keep_freshness_current
from orchestration.graph.inbox import QUIET_SECONDS, fully_written
from orchestration.graph.jobs import build_job
from orchestration.graph.loads import LOAD_OP
from orchestration.graph.months import mend_grids
from orchestration.graph.run_history import close_killed_runs, has_unfinished_run, tidy_history, ui_started_at

_FROM_THE_INBOX = {"vixhouse/trigger": "inbox"}
_RETRY_SECONDS = 900


@dg.sensor(
    job_name=build_job.name,
    minimum_interval_seconds=QUIET_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Builds with the files in the home's inbox folder, once they are fully written.",
)
def inbox_sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    before = json.loads(context.cursor or "{}")
    home = Home.from_environment()
    with Ledger.open(home) as ledger:
        stamps = {str(path): stamp_of(path) for path in waiting_files(home, ledger, inbox_only=True)}
    context.update_cursor(json.dumps(before | {"stamps": stamps}))
    close_killed_runs(context.instance)
    is_unfinished = _was_cut_short(context.instance, home)
    if not stamps and not is_unfinished:
        return dg.SkipReason("The inbox has nothing new.")
    if has_unfinished_run(context.instance, dg.RunsFilter(tags=_FROM_THE_INBOX)):
        return dg.SkipReason("The inbox's last build is still running.")
    paths = fully_written(stamps, before.get("stamps", {}))
    if not paths and not is_unfinished:
        names = [Path(path).name + " (empty)" * stamp.startswith("0:") for path, stamp in stamps.items()]
        return dg.SkipReason(f"These may still be being written: {some_of(names)}.")
    batch = digest_of([(path, stamps[path]) for path in paths])
    is_repeat = before.get("batch") == batch and before["asked_at"] > ui_started_at(context.instance)
    tries = before.get("tries", 1) if is_repeat else 0
    # A build that was killed gets a second try at once. One that failed would only fail again.
    if tries > is_unfinished and time.time() - before["asked_at"] < _RETRY_SECONDS:
        return dg.SkipReason("The last run did not finish with these files. It will be tried again.")
    cursor = {"stamps": stamps, "batch": batch, "asked_at": time.time(), "tries": tries + 1}
    context.update_cursor(json.dumps(cursor))
    config = {"ops": {LOAD_OP: {"config": {"inbox_files": paths, "scan_inbox": False}}}}
    return dg.RunRequest(run_config=config, tags=_FROM_THE_INBOX)


def _was_cut_short(instance: dg.DagsterInstance, home: Home) -> bool:
    """The last build was stopped or killed, and it was the inbox's or came before this start of the UI."""
    with Ledger.open(home) as ledger:
        build = ledger.last_run()
    if not build or build["outcome"] not in ("interrupted", "running"):
        return False
    if datetime.fromisoformat(build["started_at"]).replace(tzinfo=UTC).timestamp() < ui_started_at(instance):
        return True
    runs = instance.get_runs(dg.RunsFilter(tags=_FROM_THE_INBOX), limit=1)
    return bool(runs) and runs[0].status == dg.DagsterRunStatus.FAILURE


@dg.sensor(
    minimum_interval_seconds=60,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Fails killed runs, deletes the oldest, and keeps grids, plots and freshness current.",
)
def run_history_sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
    tidy_history(context.instance)
    home = Home.from_environment()
    with Ledger.open(home) as ledger:
        mend_grids(context.instance, ledger)
        add_missing_plots(context.instance, home, ledger)
    # Another program may have locked the file.
    with suppress(UserError):
        keep_freshness_current(context.instance, home)
    return dg.SkipReason("The run history is tidy.")
