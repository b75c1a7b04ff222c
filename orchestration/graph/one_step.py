"""Builds what is due and publishes it, all in one step of Dagster's."""

from functools import cache, partial

import dagster as dg

from assets.errors import UserError
from orchestration.engine.building.artifacts import BlockedByChecks
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.materialize import Work, build_models
from orchestration.engine.publishing.cleanup import tidy_sources
from orchestration.engine.publishing.last_file import open_draft
from orchestration.engine.publishing.meta_tables import recording_loads
from orchestration.engine.publishing.publish import publish_draft
from orchestration.engine.session import Session
from orchestration.graph import records
from orchestration.graph.publish import DATABASE_KEY, log_publication


def build_and_publish(context: dg.OpExecutionContext, session: Session, redo: DateRange | None) -> None:
    """Dagster is told while DuckDB writes. Any earlier, the workers would wait for their next tasks."""
    works: list[Work] = []
    tell_once = cache(
        partial(records.record_build, context, session, records.latest_tags(context.instance), works)
    )
    try:
        with open_draft(session) as draft:
            with recording_loads(session):
                # The workers are still starting.
                tidy_sources(session)
                for work in build_models(session, session.catalog.models.values(), redo):
                    works.append(work)
            publish_draft(session, draft, session.catalog.models, meanwhile=tell_once)
    except UserError as error:
        tell_once()
        if isinstance(error, BlockedByChecks):
            records.record_blocked(context, session, error.table)
        raise
    context.log_event(dg.AssetMaterialization(DATABASE_KEY, metadata=log_publication(context, session)))
