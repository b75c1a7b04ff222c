"""Makes a model of each rule in HOME/rules, and finds the user's models that stand behind any rule."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import polars as pl

from assets.backtests.market import MARKET_TABLES
from assets.backtests.peeking import Peeks
from assets.backtests.queries import REALIZED, Step, full_name, tables_named
from assets.backtests.result import About
from assets.backtests.saved import record_of, tables_of
from assets.backtests.settings import Settings
from assets.errors import UserError
from assets.files import digest_of
from assets.home import Home
from assets.model import CUSTOM_SCHEMA, Inputs, Model, Origin
from orchestration.engine.code_version import module_digest
from orchestration.engine.settings import read_section
from orchestration.loader.faults import Guard, ModelFault, read_text
from orchestration.loader.folder import Broken, Loaded
from orchestration.loader.sql_template import Macros, read_template


@dataclass
class Lineage:
    """What it takes to run a rule on cut data: the tables and the user's models behind it."""

    tables: list[str]
    models: list[Model] = field(default_factory=list)
    about: About = field(default_factory=About)

    @classmethod
    def of(cls, read: Iterable[str], custom: Loaded) -> "Lineage":
        tables, models, notes, peeks, made = dict.fromkeys(read), [], [], None, set()
        for model in reversed(custom.models.values()):
            made |= (own := {table.name for table in model.tables})
            if not model.inputs or not own & tables.keys():
                continue
            if model.by_month or any(name.endswith(".option_quotes") for name in model.inputs):
                notes.append(
                    f"{model.name} reads quotes, so it was cut by date, but not run again on cut data."
                )
                if REALIZED in read_text(model.origin.file):
                    peeks = f"the rule reads {model.name}, whose file names a {REALIZED}… column"
            else:
                tables |= dict.fromkeys(model.inputs)
                models.append(model)
        for name in sorted(tables.keys() - made):
            if name.startswith(f"{CUSTOM_SCHEMA}."):
                peeks = (
                    f"the rule cannot be checked for peeking: the model of {name} is gone, or does not load"
                )
        return cls(list(tables), models[::-1], About(peeks=peeks, notes=notes))

    def steps(self, home: Home, is_simulated: bool) -> list[Step]:
        return [
            Step(
                model.inputs,
                [table.name for table in model.tables],
                partial(_run_again, home, model, is_simulated),
            )
            for model in self.models
        ]


def _run_again(
    home: Home, model: Model, is_simulated: bool, tables: Mapping[str, pl.DataFrame]
) -> Mapping[str, pl.DataFrame]:
    options = read_section(home, model.name, model.options) if model.options else None
    # Only the published file has that column.
    own = {
        name: rows.drop("is_simulated") if _is_marked(name, rows) else rows for name, rows in tables.items()
    }
    try:
        return model.run(Inputs(own, is_simulated), options)
    except Exception as error:
        raise UserError(f"{model.name} raises {type(error).__name__}: {error}") from error


def _is_marked(name: str, rows: pl.DataFrame) -> bool:
    return name.startswith(("marts.", "studies.")) and "is_simulated" in rows.columns


def add_saved_rules(
    custom: Loaded, home: Home, files: Iterable[Path], ours: Iterable[str], macros: Macros, guard: Guard
) -> None:
    """A rule may read any model. One that does not load leaves the others standing."""
    known = [*ours, *(table.name for model in custom.models.values() for table in model.tables)]
    for file in files:
        if file.name.startswith("_") or file.suffix.lower() == ".md":
            continue
        name = re.sub("[^a-z0-9_]", "_", file.stem.lower())
        try:
            guard(file)
            model = _model(name, file, home, custom, known, macros)
            taken = {
                table.name: other.origin.file for other in custom.models.values() for table in other.tables
            }
            for table in model.tables:
                if table.name in taken:
                    name += "_again"
                    raise ModelFault(file, None, f"{taken[table.name]} makes {table.name} too")
            custom.models[model.name] = model
        except UserError as error:
            fault = error if isinstance(error, ModelFault) else ModelFault(file, None, str(error))
            custom.faults[file] = fault
            custom.broken |= {table.name: Broken(file, (), fault) for table in tables_of(name)}


def _model(name: str, file: Path, home: Home, custom: Loaded, known: list[str], macros: Macros) -> Model:
    if file.suffix.lower() != ".sql":
        raise UserError(
            "a saved rule is a .sql file. Put rows in seeds, or Python in models, and select from it."
        )
    template = read_template(file, partial(full_name, known=known), macros)
    settings = Settings.of(template.config)
    if settings.allow_peeking:
        raise UserError("a saved rule says what to hold next, so it cannot be allowed to peek")
    behind = Lineage.of(tables_named(template.sql, known), custom)

    def compute(inputs: Inputs) -> Mapping[str, pl.DataFrame]:
        about = replace(behind.about, name=name, is_simulated=inputs.is_simulated)
        try:
            steps = behind.steps(home, inputs.is_simulated)
            return record_of(name, template.sql, settings, steps, about, behind.tables, inputs)
        except UserError as error:
            raise ModelFault(file, None, error.args[0] if isinstance(error, Peeks) else str(error)) from None

    versions = [model.origin.version for model in behind.models]
    version = digest_of(module_digest(__name__), template.sql, repr(settings), repr(behind.about), versions)
    inputs = tuple(dict.fromkeys([*MARKET_TABLES, *behind.tables]))
    return Model(tables_of(name), inputs, compute, origin=Origin(file, version, template.sql))
