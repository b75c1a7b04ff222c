"""Freshness in the UI: whether the daily run still happens, and whether its data still grows."""

from datetime import timedelta

import dagster as dg

from assets.connection import connect
from assets.home import Home
from orchestration.downloads import market_clock
from orchestration.downloads.settings import fetch_settings
from orchestration.graph.publish import DATABASE_KEY
from orchestration.status.coverage import source_coverage

# The longer window lets a schedule of weekdays pass a long weekend.
DAILY_POLICY = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=4), warn_window=timedelta(hours=36))


@dg.asset_check(asset=DATABASE_KEY, description="No source has stalled, by the rule of vixhouse status.")
def sources_are_fresh() -> dg.AssetCheckResult:
    return _result(Home.from_environment())


def keep_freshness_current(instance: dg.DagsterInstance, home: Home) -> None:
    """A source stalls while nothing runs, and the command line does not run the check."""
    published = instance.get_latest_materialization_event(DATABASE_KEY)
    if not published or not home.database.exists():
        return
    result, key = _result(home), sources_are_fresh.check_key
    last = instance.get_latest_asset_check_evaluation_record(key)
    told = last.evaluation if last and last.create_timestamp > published.timestamp else None
    if not told or told.metadata != result.metadata:
        instance.report_runless_asset_event(
            dg.AssetCheckEvaluation(
                DATABASE_KEY, key.name, result.passed, result.metadata, severity=result.severity
            )
        )


def _result(home: Home) -> dg.AssetCheckResult:
    with connect(home) as connection:
        sources = source_coverage(connection, market_clock.new_york_now(), fetch_settings(home).never_stalled)
    stalled = [source.name for source in sources if source.is_stalled]
    return dg.AssetCheckResult(
        passed=not stalled,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"stalled": stalled, "last_days": {source.name: str(source.last_day) for source in sources}},
    )
