"""What the Dagster UI and daemon load. VIXHOUSE_HOME names the home folder."""

from typing import Any

import dagster as dg

from assets.home import Home
from orchestration.engine.building.isolation import read_catalog
from orchestration.graph.downloads import download_files
from orchestration.graph.freshness import DAILY_POLICY, sources_are_fresh
from orchestration.graph.jobs import build_assets, build_job
from orchestration.graph.loads import LEAVES_INBOX_TAG
from orchestration.graph.months import ANY_MONTH, with_monthly_partitions
from orchestration.graph.report import report_site
from orchestration.graph.resource import warehouse_resource
from orchestration.graph.run_history import OUR_RUN
from orchestration.graph.schedules import CAPTURE_JOB, DAILY_JOB, schedules_of
from orchestration.graph.sensors import inbox_sensor, run_history_sensor
from orchestration.graph.stand_ins import with_stand_ins
from orchestration.status.simulated import holds_simulated_data

_capture_job = dg.define_asset_job(
    CAPTURE_JOB,
    dg.AssetSelection.assets(["downloads", "chains"]),
    description="Saves the SPX and VIX chains that Cboe shows now. It never waits for a build.",
    run_tags=OUR_RUN,
)
_daily_job = dg.define_asset_job(
    DAILY_JOB,
    dg.AssetSelection.all(),
    description="Downloads what is missing or revised, rebuilds what depends on it, publishes and reports.",
    config=ANY_MONTH,
    # The inbox is left to its sensor, which is stricter about files that are still being written.
    run_tags={**OUR_RUN, LEAVES_INBOX_TAG: "true"},
)
_SHARED: dict[str, Any] = {
    "asset_checks": [sources_are_fresh],
    "resources": {"warehouse": warehouse_resource},
    # Steps spread their own work over the cores, and a process for each would cost seconds.
    "executor": dg.in_process_executor,
}


def _with_freshness(spec: dg.AssetSpec) -> dg.AssetSpec:
    is_watched = spec.group_name in ("downloads", "marts", "published")
    return spec.replace_attributes(freshness_policy=DAILY_POLICY) if is_watched else spec


def definitions_of(home: Home) -> dg.Definitions:
    catalog = with_stand_ins(home, read_catalog(home))
    assets = [download_files, *build_assets(catalog), report_site]
    if not holds_simulated_data(home):
        assets = list(dg.map_asset_specs(_with_freshness, assets))
    jobs = [build_job, _capture_job, _daily_job]
    # These jobs find the months that are due themselves, so they run the same steps without partitions.
    whole = dg.Definitions(assets, jobs=jobs, **_SHARED)
    return dg.Definitions(
        with_monthly_partitions(assets, catalog),
        jobs=[whole.resolve_job_def(job.name) for job in jobs],
        schedules=schedules_of(home),
        sensors=[inbox_sensor, run_history_sensor],
        **_SHARED,
    )


defs = definitions_of(Home.from_environment())
