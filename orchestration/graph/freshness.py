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
    home = Home.from_environment()
    with connect(home) as connection:
        sources = source_coverage(connection, market_clock.new_york_now(), fetch_settings(home).never_stalled)
    stalled = [source.name for source in sources if source.is_stalled]
    return dg.AssetCheckResult(
        passed=not stalled,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"stalled": stalled, "last_days": {source.name: str(source.last_day) for source in sources}},
    )
