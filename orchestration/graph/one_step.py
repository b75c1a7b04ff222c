"""Builds what is due and publishes it, all in one step of Dagster's."""

from functools import partial

import dagster as dg

from assets.errors import UserError
from orchestration.engine.building.artifacts import BlockedByChecks
from orchestration.engine.building.date_range import DateRange
from orchestration.engine.building.materialize import Chores, build_models
from orchestration.engine.publishing.cleanup import tidy_sources
from orchestration.engine.publishing.last_file import open_draft
from orchestration.engine.publishing.meta_tables import LoadsRecorder
from orchestration.engine.publishing.publish import publish_draft
from orchestration.engine.session import Session
from orchestration.graph import records
from orchestration.graph.publish import DATABASE_KEY, log_publication


def build_and_publish(context: dg.OpExecutionContext, session: Session, redo: DateRange | None) -> None:
    """Dagster is told while a core is idle or DuckDB writes. At other times the workers would wait for it."""
    news = records.News(context, session)
    loads = LoadsRecorder(session)
    chores = Chores([loads.start, partial(tidy_sources, session), loads.finish, news.of_the_loads])

    def do_the_rest() -> None:
        while chores:
            chores.popleft()()

    try:
        with open_draft(session, copy_ahead=True) as draft:
            for work in build_models(session, session.catalog.models.values(), redo, chores):
                chores.append(partial(news.of_a_model, work))
            loads.finish()
            publish_draft(session, draft, session.catalog.models, meanwhile=do_the_rest)
    except UserError as error:
        do_the_rest()
        if isinstance(error, BlockedByChecks):
            records.record_blocked(context, session, error.table)
        raise
    context.log_event(dg.AssetMaterialization(DATABASE_KEY, metadata=log_publication(context, session)))
