"""The Dagster instance of a home: run history that the command line and the UI share."""

import uuid

import dagster as dg

from assets.files import delete
from assets.home import Home
from orchestration.graph.event_log import event_log_settings
from orchestration.graph.plain_path import plainly_named
from orchestration.graph.run_history import OUR_INSTANCE, tidy_history

_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# Or every event of every run would be printed on the terminal too.
python_logs:
  python_log_level: INFO
# Builds queue on the home's lock. A limit here could keep the chain capture behind them.
run_queue:
  max_concurrent_runs: -1
retention:
  schedule:
    purge_after_days: 90
  sensor:
    purge_after_days:
      skipped: 1
      failure: 7
      success: 90
"""


def open_instance(home: Home) -> dg.DagsterInstance:
    home.path.mkdir(parents=True, exist_ok=True)
    home = plainly_named(home)
    if not (home.dagster / "dagster.yaml").exists():
        _create(home)
    (home.dagster / OUR_INSTANCE).touch()
    instance = dg.DagsterInstance.local_temp(str(home.dagster), event_log_settings(home.dagster))
    tidy_history(instance)
    return instance


def _create(home: Home) -> None:
    """Set up aside and renamed, because Dagster cannot open databases whose creation was cut short."""
    draft = home.cache / f"dagster-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    try:
        (draft / "dagster.yaml").write_text(_SETTINGS, encoding="utf-8")
        with dg.DagsterInstance.from_config(str(draft)) as instance:
            instance.get_runs(limit=1)
            instance.all_asset_keys()
            instance.all_instigator_state()
        if not (home.dagster / "dagster.yaml").exists():
            delete(home.dagster)
            draft.replace(home.dagster)
    finally:
        delete(draft)
