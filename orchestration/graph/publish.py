"""The asset that publishes the database, and the same for a run that did not select it."""

from typing import Any

import dagster as dg

from assets.connection import SIMULATED_NOTICE
from assets.model import Model
from orchestration.engine.building.failures import failure_of
from orchestration.engine.building.materialize import Work, build_models, is_current
from orchestration.engine.publishing.meta_tables import LEDGER_TABLES
from orchestration.engine.publishing.publish import publish
from orchestration.engine.session import Session
from orchestration.graph.presentation import key_of
from orchestration.graph.records import Context, record, record_table
from orchestration.graph.stand_ins import stand_ins
from orchestration.loader.catalog import Catalog

DATABASE_KEY = dg.AssetKey(["published", "database"])
PUBLISH_STEP = DATABASE_KEY.to_python_identifier()


def step_of(model: Model) -> str:
    return model.name.replace(".", "__")


def steps_of(context: Context) -> set[str]:
    """Those of the whole run."""
    return set(context.run.step_keys_to_execute or (node.name for node in context.job_def.nodes))


def database_asset(catalog: Catalog) -> dg.AssetsDefinition:
    @dg.asset(
        key=DATABASE_KEY,
        deps=[key_of(name) for name in (*(table.name for table in LEDGER_TABLES), *catalog.tables)],
        group_name="published",
        kinds={"duckdb"},
        description="The home's vixhouse.duckdb. It is replaced in one step, once the blocking checks pass.",
        required_resource_keys={"warehouse"},
    )
    def published_database(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        with context.resources.warehouse.session.noting_errors():
            return dg.MaterializeResult(metadata=_catch_up_and_publish(context))

    return published_database


def publish_after_last_step(context: dg.AssetExecutionContext) -> None:
    """So that a table that is materialised in the UI reaches the file without a second click."""
    warehouse = context.resources.warehouse
    warehouse.finished_steps.add(context.op_def.name)
    steps = steps_of(context)
    of_models = steps & {step_of(model) for model in warehouse.session.catalog.models.values()}
    is_last = of_models <= warehouse.finished_steps
    is_due = warehouse.has_built and is_last and PUBLISH_STEP not in steps and not warehouse.session.error
    if is_due and (warehouse.session.home.database.exists() or warehouse.session.loads_in_use()):
        context.log_event(dg.AssetMaterialization(DATABASE_KEY, metadata=_catch_up_and_publish(context)))


def _catch_up_and_publish(context: dg.AssetExecutionContext) -> dict[str, Any]:
    """The file must agree with itself, so whatever follows from this run's tables is built first."""
    session = context.resources.warehouse.session
    schedule = context.resources.warehouse.schedule
    built: list[Work] = []
    for model in session.catalog.models.values():
        is_marked = any(failure_of(session.ledger, name) for name in (model.name, *model.reads))
        is_untried = model.name not in schedule.works
        # The rest keeps the options of its last run.
        if (is_marked and is_untried) or ((built or is_untried) and not is_current(session, model)):
            built += build_models(session, [model])
    for work in built:
        record(context, session, work)
    publish(session)
    return log_publication(context, session)


def log_publication(context: Context, session: Session) -> dict[str, Any]:
    for finding in session.new_findings:
        about = finding["file_name"] or finding["subject"]
        context.log.warning(f"{finding['level']}: {about}: {finding['message']} {finding['remedy']}")
    for model in stand_ins(session.home, session.ledger, session.catalog).values():
        context.log.error(f"{model.name}: {model.tables[0].description}")
        if step_of(model) not in steps_of(context):
            record_table(context, session, model.tables[0], model, {})
    return {
        "path": dg.MetadataValue.path(session.home.database),
        "size_bytes": session.home.database.stat().st_size,
        "outcome": session.outcome,
        "new_findings": len(session.new_findings),
        "data": SIMULATED_NOTICE if session.is_simulated else "real",
    }
