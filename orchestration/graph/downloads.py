"""The assets that download. They do not use the warehouse, so they neither hold nor await the build lock."""

from collections.abc import Iterator

import dagster as dg

from assets.home import Home
from orchestration.downloads.catalog import CHAINS_NOTICE
from orchestration.downloads.fetch import fetch, why_not_fetch
from orchestration.downloads.journal import GroupReport
from orchestration.downloads.settings import fetch_settings
from orchestration.graph.loads import DOWNLOAD_KEYS
from orchestration.graph.resource import LogProgress

_CHECK = "downloaded"
_CHAINS_ARE_OFF = "chains need Cboe's permission, and then chains = true under [fetch]"
_DESCRIPTIONS = {
    "futures": "Cboe's file of each monthly and weekly VIX future since 2004.",
    "indices": "Cboe's daily histories of the VIX and its kin, SKEW, SPX and the final settlement values.",
    "rates": "The Treasury's yields; with a key, FRED's series too.",
    "positions": "The CFTC's weekly reports of who holds the futures.",
    "chains": f"Cboe's delayed SPX and VIX chains; off unless selected alone or switched on. {CHAINS_NOTICE}",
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
    selected = {*keys, *(key.path[-1] for key in checked)}
    # Chains that are selected alone are asked for by name, as by vixhouse fetch --only chains.
    wanted = selected if keys.keys() == {"chains"} else selected.intersection(settings.groups)
    reason = why_not_fetch(home, settings)
    groups = set() if reason else wanted
    for group in sorted(selected - groups):
        message = f"Nothing was downloaded: {reason or _CHAINS_ARE_OFF}."
        context.log.info(f"{group}: {message}")
        key = dg.AssetKey(["downloads", group])
        if group in keys:
            yield dg.MaterializeResult(asset_key=key, metadata={"skipped": message})
        if key in checked:
            yield _check(key, [], skipped=message)
    if "chains" in groups:
        context.log.warning(CHAINS_NOTICE)
    recheck = context.op_execution_context.op_config["recheck"]
    for group, report in fetch(home, settings, groups, recheck=recheck, progress=LogProgress(context)):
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
    for line in report.cost_lines:
        context.log.warning(line)


def _check(key: dg.AssetKey, failures: list[str], **notes: str) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=key,
        check_name=_CHECK,
        passed=not failures,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"failures": failures, **notes},
    )
