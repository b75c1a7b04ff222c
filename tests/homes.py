"""Warehouses that tests share. Each builds a table, and only what it needs, when first asked."""

import os
import tempfile
from pathlib import Path

from filelock import FileLock

from assets.connection import connect
from assets.home import Home
from assets.model import Inputs
from orchestration.engine.building.materialize import build_models, materialize
from orchestration.engine.building.pieces import PARSED_TABLES, whole_piece
from orchestration.engine.publishing.publish import publish
from orchestration.engine.session import open_session
from orchestration.engine.store.incoming import find_files, find_waiting_files
from orchestration.engine.store.intake import take_in
from orchestration.loader.registry import all_tables, model_of


class Tables:
    def __init__(self, home, paths):
        self.home = Home.at(home)
        self.paths = list(paths)
        self._built = set()
        with open_session(self.home) as session:
            take_in(session, find_files(self.paths, self.home), {})

    def __getitem__(self, name):
        with open_session(self.home) as session:
            self._build(session, name)
            return whole_piece(session, name).read()

    def inputs(self, model):
        with open_session(self.home) as session:
            is_simulated = session.is_simulated
        return Inputs({name: self[name] for name in model.inputs}, is_simulated)

    def published(self):
        """The home, after the command line has built and published all of it."""
        from orchestration.cli import main

        assert main(["build", "--home", str(self.home.path), *map(str, self.paths)]) == 0
        return self.home

    def _build(self, session, name):
        if name not in PARSED_TABLES and name not in self._built:
            model = model_of(name)
            for upstream in model.inputs:
                self._build(session, upstream)
            materialize(session, model)
            self._built.add(name)


def homes_folder(default=None):
    """VIXHOUSE_TEST_HOMES keeps the homes between runs, so that only what changed is built again."""
    return Path(os.environ.get("VIXHOUSE_TEST_HOMES") or default or tempfile.mkdtemp())


def real_tables(folder=None):
    data = Path(os.environ["VIXHOUSE_MARKET_DATA"])
    return Tables(homes_folder(folder) / "real", [data / "history", data / "chains", data / "factors"])


def simulated_tables(folder=None):
    from assets.simulation.market import simulate_market
    from orchestration.engine.code_version import module_digest

    root = homes_folder(folder) / f"simulated-{module_digest('assets.simulation.market')}"
    home = built_once(root, lambda _, files: simulate_market(files, days=60, quotes_per_day=3000))
    return Tables(home.path, [root / "files"])


def built_once(folder, fill):
    """A home that all workers share. The first to ask calls `fill(home, folder_for_files)`."""
    folder.mkdir(parents=True, exist_ok=True)
    home = Home.at(folder / "home")
    with FileLock(folder / "lock"):
        if not (folder / "done").exists():
            fill(home, folder / "files")
            (folder / "done").touch()
    return home


def load(home, *paths, **read_options):
    with open_session(home) as session:
        take_in(session, find_files(paths, home) + find_waiting_files(home, scan_inbox=False), read_options)
        return {file.path.name: load for file, load in session.offered.items()}


def build(home, *paths):
    """What the build job does, without Dagster's bookkeeping. Returns the partitions computed, by model."""
    load(home, *paths)
    with open_session(home) as session:
        works = build_models(session, session.catalog.models.values())
        computed = {work.model.name: len(work.computed) for work in works}
        publish(session, built=computed)
    return {name: count for name, count in computed.items() if count}


def query(home, sql):
    with connect(home) as db:
        return db.sql(sql).pl()


def published_results(home):
    """Every table but the ledger's, which remembers how the home came to be."""
    with connect(home) as db:
        # The views of the quotes have no order.
        orders = {name: "" if model_of(name).is_stored else "order by all" for name in all_tables()}
        return {name: db.sql(f"from {name} {order}").pl() for name, order in orders.items()}


def assert_same_results(one, other):
    expected = published_results(other)
    for name, rows in published_results(one).items():
        assert rows.equals(expected[name]), name
