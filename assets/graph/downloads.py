"""The assets that download. They do not use the warehouse, so they neither hold nor await the build lock."""

from collections.abc import Iterator

import dagster as dg

from assets.downloads.fetch import fetch, why_not_fetch
from assets.downloads.journal import GroupReport
from assets.downloads.settings import fetch_settings
from assets.graph.loads import DOWNLOAD_KEYS
from assets.warehouse.home import Home

_CHECK = "downloaded"
_DESCRIPTIONS = {
    "futures": "Cboe's file of each monthly and weekly VIX future since 2004.",
    "indices": "Cboe's daily histories of VIX, VIX9D, VIX3M, VIX6M, VVIX, VIN, VIF and SPX.",
    "rates": "FRED's Treasury yields and TED spread.",
    "chains": "Cboe's delayed SPX and VIX chains. A day's close is gone once the overnight session opens.",
}


@dg.multi_asset(
    name="download_files",
    description="Downloads what is new or still changing, as vixhouse fetch does.",
    specs=[
        dg.AssetSpec(key, description=_DESCRIPTIONS[key.path[-1]], group_name="downloads", kinds={"python"})
        for key in DOWNLOAD_KEYS
    ],
    check_specs=[
        dg.AssetCheckSpec(_CHECK, asset=key, description="Every file that was asked for came whole.")
        for key in DOWNLOAD_KEYS
    ],
    can_subset=True,
    # Before the steps that have no inputs, since the first of those takes the build lock.
    op_tags={"dagster/priority": 1},
    config_schema={
        "recheck": dg.Field(
            bool, default_value=False, description="Also ask for files that no longer change."
        )
    },
)
def download_files(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    home = Home.from_environment()
    settings = fetch_settings(home)
    keys = {key.path[-1]: key for key in DOWNLOAD_KEYS if key in context.selected_asset_keys}
    checked = {check.asset_key for check in context.selected_asset_check_keys}
    if reason := why_not_fetch(home, settings):
        message = f"Nothing was downloaded: {reason}."
        context.log.info(message)
        yield from (
            dg.MaterializeResult(asset_key=key, metadata={"skipped": message}) for key in keys.values()
        )
        yield from (_check(key, [], skipped=message) for key in checked)
        return
    groups = {*keys, *(key.path[-1] for key in checked)}
    recheck = context.op_execution_context.op_config["recheck"]
    for group, report in fetch(home, settings, groups, recheck=recheck):
        key = dg.AssetKey(["downloads", group])
        _log(context, group, report)
        if group in keys:
            folder = dg.MetadataValue.path(home.downloads / group)
            yield dg.MaterializeResult(
                asset_key=key,
                metadata={"path": folder, "files": report.summary, "no_such_file": report.absent},
            )
        if key in checked:
            yield _check(key, report.failure_lines)


def _log(context: dg.AssetExecutionContext, group: str, report: GroupReport) -> None:
    context.log.info(f"{group}: {report.summary}. {report.note or ''}".strip())
    for line in report.failure_lines:
        context.log.warning(f"Not downloaded: {line}")


def _check(key: dg.AssetKey, failures: list[str], **notes: str) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=key,
        check_name=_CHECK,
        passed=not failures,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"failures": failures, **notes},
    )
