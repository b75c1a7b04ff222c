"""A user's model that does not load stays in the graph, so that a click on it shows the cause."""

from dataclasses import replace
from typing import NoReturn

from assets.home import Home
from assets.model import Model, Origin
from assets.schema import Table
from orchestration.engine.building.artifacts import WHOLE, stored_artifacts
from orchestration.engine.publishing.model_states import unloaded_tables
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.catalog import Catalog


def with_stand_ins(home: Home, catalog: Catalog) -> Catalog:
    if not catalog.custom.faults:
        return catalog
    with Ledger.open(home) as ledger:
        models = catalog.custom.models | stand_ins(home, ledger, catalog)
    return replace(catalog, custom=replace(catalog.custom, models=models))


def stand_ins(home: Home, ledger: Ledger, catalog: Catalog) -> dict[str, Model]:
    unloaded, broken = unloaded_tables(home, ledger, catalog), catalog.custom.broken
    known = catalog.tables.keys() | unloaded.keys()
    return {
        name: Model(
            (Table(name, f"It does not load. {catalog.custom.faults[file]}", (), ()),),
            tuple(read for read in (broken[name].reads if name in broken else ()) if read in known),
            _never_run,
            by_month=bool(stored_artifacts(ledger, name).keys() - {WHOLE}),
            origin=Origin(file, "does not load"),
        )
        for name, file in unloaded.items()
        if name.replace(".", "_", 1).isidentifier()
    }


def _never_run(*_: object) -> NoReturn:
    raise RuntimeError("a stand-in has no code")
