"""Monthly partitions. The warehouse works out which months are due, and Dagster's grid is told afterwards."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import dagster as dg

from assets.schema import Table
from orchestration.engine.building.artifacts import WHOLE, Artifact, stored_artifacts, stored_table_names
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.session import Session
from orchestration.engine.store.ledger import Ledger
from orchestration.graph.presentation import key_of
from orchestration.loader.catalog import Catalog

MONTHS = dg.MonthlyPartitionsDefinition("2004-01-01", end_offset=1)
#: For a job that finds the due months itself. The UI launches it only once a month is chosen.
ANY_MONTH = dg.PartitionedConfig(MONTHS, run_config_for_partition_key_fn=lambda _: {})


def with_monthly_partitions(
    assets: Sequence[dg.AssetsDefinition], catalog: Catalog
) -> list[dg.AssetsDefinition]:
    monthly = {key_of(t.name) for model in catalog.models.values() if model.by_month for t in model.tables}
    return [
        asset.map_asset_specs(lambda spec: spec.replace_attributes(partitions_def=MONTHS))
        if asset.keys & monthly
        else asset
        for asset in assets
    ]


def is_backfill(context: dg.AssetExecutionContext) -> bool:
    return context.has_partition_key or context.has_partition_key_range


def asked_for(context: dg.AssetExecutionContext) -> DateRange | None:
    """The dates of a backfill. They are computed again, whether or not their inputs changed."""
    if not (context.assets_def.partitions_def and is_backfill(context)):
        return None
    window = context.partition_time_window
    return window.start.date(), window.end.date() - timedelta(days=1)


def record_changes(
    context: dg.AssetExecutionContext | dg.OpExecutionContext,
    session: Session,
    table: Table,
    before: Mapping[str, Artifact],
    asked: DateRange | None = None,
) -> None:
    """An event for each month that changed. One for every month would cost more than the work."""
    now = stored_artifacts(session.ledger, table.name)
    key = key_of(table.name)
    told_by_dagster: Sequence[str] = ()
    if asked and isinstance(context, dg.AssetExecutionContext) and key in context.selected_asset_keys:
        for partition in (told_by_dagster := context.partition_keys):
            context.add_asset_metadata(
                _metadata(now.get(partition[:7])), asset_key=key, partition_key=partition
            )
    shown = _shown_months(context.instance, key, now, may_wipe=not asked)
    for month, artifact in now.items():
        is_same = month in shown and month in before and before[month].digest == artifact.digest
        if not is_same and f"{month}-01" not in told_by_dagster:
            context.log_event(_event(artifact))


def mend_grids(instance: dg.DagsterInstance, ledger: Ledger) -> None:
    """A backfill marks its empty months too, and the events of old runs are deleted with them."""
    for table in stored_table_names(ledger):
        stored = stored_artifacts(ledger, table)
        if WHOLE not in stored:
            for month in stored.keys() - _shown_months(instance, key_of(table), stored, may_wipe=True):
                instance.report_runless_asset_event(_event(stored[month]))


def _shown_months(
    instance: dg.DagsterInstance, key: dg.AssetKey, stored: Mapping[str, Artifact], *, may_wipe: bool
) -> set[str]:
    shown = {partition[:7] for partition in instance.get_materialized_partitions(key)}
    # Dagster cannot forget one month, and a backfill that is under way still counts on its events.
    if may_wipe and shown - stored.keys() and not _is_backfilling(instance):
        instance.wipe_assets([key])
        return set()
    return shown


def _is_backfilling(instance: dg.DagsterInstance) -> bool:
    return any(backfill.status.value in ("REQUESTED", "CANCELING") for backfill in instance.get_backfills())


def _event(artifact: Artifact) -> dg.AssetMaterialization:
    return dg.AssetMaterialization(
        key_of(artifact.table), partition=f"{artifact.partition}-01", metadata=_metadata(artifact)
    )


def _metadata(artifact: Artifact | None) -> dict[str, int | str]:
    if artifact is None:
        return {"dagster/partition_row_count": 0, "note": "No quotes are loaded for this month."}
    return {"dagster/partition_row_count": artifact.rows, "latest_trade_date": artifact.latest_day or ""}
