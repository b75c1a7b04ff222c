"""Turns each model into an asset."""

from collections.abc import Iterator
from typing import Any, cast

import dagster as dg

from assets.model import Model
from orchestration.engine.building.outlines import outline
from orchestration.engine.publishing.model_states import note_files_that_did_not_load
from orchestration.graph import months
from orchestration.graph.loads import LOAD_OP
from orchestration.graph.presentation import (
    TableEvent,
    check_events,
    key_of,
    materialization,
    parents_of,
    table_check_specs,
    table_spec,
    work_done,
)
from orchestration.graph.publish import PUBLISH_STEP, publish_after_last_step, step_of, steps_of
from orchestration.loader.catalog import Catalog

_KINDS = {"raw": {"polars"}, "marts": {"polars"}}


def model_assets(catalog: Catalog) -> list[dg.AssetsDefinition]:
    return [_asset_of(model) for model in catalog.models.values()]


def _asset_of(model: Model) -> dg.AssetsDefinition:
    deps = [key_of(name) for name in parents_of(model)]
    is_sql = model.origin.sql or model.origin.file.suffix == ".sql"
    kinds = {"sql", "duckdb"} if is_sql else _KINDS.get(model.tables[0].layer, {"python"})

    @dg.multi_asset(
        name=step_of(model),
        specs=[table_spec(table, deps, kinds, model.origin) for table in model.tables],
        check_specs=[spec for table in model.tables for spec in table_check_specs(table, model)],
        required_resource_keys={"warehouse"},
        config_schema=_config_schema(model) if model.options else None,
        backfill_policy=dg.BackfillPolicy.single_run() if model.by_month else None,
        can_subset=True,
    )
    def build(context: dg.AssetExecutionContext) -> Iterator[TableEvent]:
        warehouse = context.resources.warehouse
        with warehouse.session.noting_errors():
            if model.name not in warehouse.session.catalog.models:
                yield from _stand_in(context, model)
            elif context.selected_asset_keys:
                yield from _materialize(context, model)
            for table in model.tables:
                yield from check_events(context, table, model)
            publish_after_last_step(context)

    return build


def _materialize(context: dg.AssetExecutionContext, model: Model) -> Iterator[dg.MaterializeResult]:
    warehouse = context.resources.warehouse
    session, asked = warehouse.session, months.asked_for(context) if model.by_month else None
    work = warehouse.schedule.add(model, context.op_execution_context.op_config, asked)
    _look_ahead(context)
    if error := warehouse.schedule.finish(work).error:
        raise error
    warehouse.has_built = True
    for table in model.tables:
        if model.by_month:
            months.record_changes(context, session, table, work.before[table.name], asked)
        if (key := key_of(table.name)) in context.selected_asset_keys:
            # Dagster repeats a backfill's metadata for each month, so that gets each month's own.
            yield (
                dg.MaterializeResult(asset_key=key)
                if asked
                else materialization(session, table, model, **work_done(work))
            )


def _stand_in(context: dg.AssetExecutionContext, model: Model) -> Iterator[dg.MaterializeResult]:
    warehouse = context.resources.warehouse
    note_files_that_did_not_load(warehouse.session)
    warehouse.has_built |= bool(context.selected_asset_keys)
    yield from (
        materialization(warehouse.session, table) for table in model.tables if context.selected_asset_keys
    )


def _look_ahead(context: dg.AssetExecutionContext) -> None:
    """Once the files are in, a run that will publish lets all its models start as soon as they can."""
    warehouse, steps = context.resources.warehouse, steps_of(context)
    is_loading = LOAD_OP in steps - warehouse.finished_steps
    if PUBLISH_STEP in steps and not is_loading and not months.is_backfill(context):
        given = cast(dict[str, Any], context.run.run_config.get("ops") or {})
        for model in warehouse.session.catalog.models.values():
            if step_of(model) in steps:
                warehouse.schedule.add(model, (given.get(step_of(model)) or {}).get("config"))


def _config_schema(model: Model) -> dict[str, dg.Field]:
    """No defaults here: what a run leaves out comes from vixhouse.toml."""
    return {
        name: dg.Field(kind, is_required=False, description=description)
        for name, (kind, description) in outline(model).settings.items()
    }
