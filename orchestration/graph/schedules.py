"""The two schedules, in New York time."""

import dagster as dg

from analytics.calendars import NEW_YORK
from assets.errors import UsageError
from assets.home import Home
from orchestration.downloads import market_clock
from orchestration.downloads.catalog import CHAINS_NOTICE
from orchestration.downloads.fetch import chains_are_due, why_not_fetch
from orchestration.downloads.settings import fetch_settings
from orchestration.graph.run_history import has_unfinished_run

CAPTURE_JOB, DAILY_JOB = "capture_chains", "daily_backfill"


def schedules_of(home: Home) -> list[dg.ScheduleDefinition]:
    settings = fetch_settings(home)
    plans = (
        (
            CAPTURE_JOB,
            settings.chains_cron,
            _capture,
            f"Saves the closing chains; later ticks retry a failure. {CHAINS_NOTICE}",
            settings.chains,
        ),
        (
            DAILY_JOB,
            settings.daily_cron,
            _backfill,
            "Downloads all that is missing or revised, builds and reports.",
            True,
        ),
    )
    try:
        return [
            dg.ScheduleDefinition(
                name=f"{job}_schedule",
                job_name=job,
                cron_schedule=cron,
                execution_timezone=NEW_YORK.key,
                execution_fn=decide,
                description=description,
                default_status=dg.DefaultScheduleStatus.RUNNING
                if is_on
                else dg.DefaultScheduleStatus.STOPPED,
            )
            for job, cron, decide, description, is_on in plans
        ]
    except dg.DagsterInvalidDefinitionError as error:
        raise UsageError(f"{home.settings_file}: [fetch] {error}") from None


def _capture(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    # The clock, not the tick: after downtime the daemon evaluates a tick of the past.
    home, now = Home.from_environment(), market_clock.new_york_now()
    if reason := why_not_fetch(home, fetch_settings(home)):
        return dg.SkipReason(f"Nothing is downloaded: {reason}.")
    day = market_clock.day_to_capture(now)
    if day is None:
        return dg.SkipReason("A session is open, so there are no closing quotes to be had.")
    if not chains_are_due(home, now):
        return dg.SkipReason(f"The closing chains of {day} are saved.")
    return dg.RunRequest(tags={"trade_date": str(day)})


def _backfill(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    """Also on days without trading: it catches up with whatever is missing, and costs little otherwise."""
    home = Home.from_environment()
    if has_unfinished_run(context.instance, dg.RunsFilter(job_name=DAILY_JOB)):
        return dg.SkipReason("The last backfill is still running.")
    if not (fetch_settings(home).enabled or home.database.exists() or home.downloads.exists()):
        return dg.SkipReason("The home is empty, and downloads are switched off.")
    return dg.RunRequest()
