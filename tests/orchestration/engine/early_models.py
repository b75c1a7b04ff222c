"""Builds that publish only the raw and staging tables, which is all that the store's tests look at."""

from contextlib import contextmanager
from unittest.mock import patch

from assets.connection import connect
from orchestration.engine.building.materialize import build_models
from orchestration.engine.publishing.publish import publish
from orchestration.engine.session import open_session
from orchestration.engine.store.incoming import find_files, find_waiting_files
from orchestration.engine.store.intake import take_in
from orchestration.loader.catalog import Catalog
from orchestration.loader.registry import all_models
from tests.homes import query

# The published macros read the mart.
_LAST = {
    "marts.futures_daily",
    "staging.option_quotes",
    "staging.option_chains",
    "staging.intraday_series",
    "staging.series",
}


def early_models():
    needed, models = {*_LAST, *(name for name in all_models() if name.startswith("raw."))}, {}
    for name, model in reversed(all_models().items()):
        if needed.intersection(table.name for table in model.tables):
            models[name] = model
            needed.update(model.reads)
    return dict(reversed(models.items()))


@contextmanager
def only_early_models():
    models = early_models()
    with (
        patch.object(Catalog, "models", property(lambda self: models | self.custom.models)),
        patch.object(
            Catalog,
            "tables",
            property(lambda self: {t.name: t for m in self.models.values() for t in m.tables}),
        ),
        patch("orchestration.engine.publishing.publish.save_suites"),
    ):
        yield


def quick_build(home, *paths):
    """Returns what the build had to say."""
    with only_early_models(), open_session(home) as session:
        take_in(session, find_files(paths, home) + find_waiting_files(home, scan_inbox=False), {})
        list(build_models(session, session.catalog.models.values()))
        publish(session, built=session.catalog.models)
        return session.notices


def early_tables(home):
    names = [table.name for model in early_models().values() for table in model.tables]
    with connect(home) as db:
        return {name: db.sql(f"from {name} order by all").pl() for name in names}


def assert_same_tables(tables, expected):
    for name, rows in expected.items():
        assert tables[name].equals(rows), name


def closes(home, series):
    return dict(query(home, f"select trade_date, value from staging.series where series = '{series}'").rows())
