"""Which columns of its inputs each column of a SQL model comes from."""

import dagster as dg

from assets.model import Model
from orchestration.engine.session import Session

_KIND = "lineage"


def column_lineage(session: Session, model: Model) -> dg.TableColumnLineage:
    """Kept with the model's version, since parsing takes longer than most queries."""
    kept = session.ledger.records(_KIND, model.name).get("", {})
    if kept.get("version") != model.origin.version:
        kept = {"version": model.origin.version, "columns": _trace(session, model)}
        session.ledger.save_record(_KIND, model.name, "", kept)
    return dg.TableColumnLineage(
        {
            column: [dg.TableColumnDep(dg.AssetKey(table.split(".")), name) for table, name in sources]
            for column, sources in kept["columns"].items()
        }
    )


def _trace(session: Session, model: Model) -> dict[str, list[tuple[str, str]]]:
    from sqlglot import exp
    from sqlglot.errors import SqlglotError
    from sqlglot.lineage import lineage

    tables = session.catalog.tables
    schema = {f'"{name}"': {c.name: c.sql_type for c in tables[name].columns} for name in model.inputs}
    try:
        traced = lineage(None, str(model.origin.sql), schema, dialect="duckdb", trim_selects=False)
    except (SqlglotError, ValueError):
        # DuckDB knows more SQL than sqlglot does. The model runs all the same.
        return {}
    return {
        column: sorted(
            {
                (leaf.expression.name, leaf.name.rpartition(".")[2].strip('"'))
                for leaf in node.walk()
                if isinstance(leaf.expression, exp.Table) and leaf.expression.name in model.inputs
            }
        )
        for column, node in traced.items()
    }
