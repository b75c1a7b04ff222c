"""Prints the data dictionary from the column declarations: python -m orchestration.manual.dictionary"""

from collections.abc import Iterator

from assets.schema import Table
from orchestration.engine.publishing.database_file import as_published
from orchestration.engine.publishing.publish import published_tables

_LAYERS = ("marts", "studies", "meta", "staging", "raw")
_PREFACE = """\
# Data dictionary

`make docs` writes this page from the column declarations. The same text is in the database:
`select table_name, column_name, comment from duckdb_columns()`.

Prices and volatilities are in index points (20.5); variances and convexities are decimal (0.042). A value
that cannot be computed is NULL, and `status` says why. A mart's row uses nothing known only after its day,
except in columns whose names start with `realized_`.
"""


def data_dictionary() -> str:
    tables = sorted(map(as_published, published_tables()), key=lambda t: (_LAYERS.index(t.layer), t.name))
    lines = [_PREFACE]
    for index, table in enumerate(tables):
        if index == 0 or table.layer != tables[index - 1].layer:
            lines.append(f"## {table.layer}\n")
        twin = next(other for other in tables if other.columns == table.columns)
        key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
        lines.append(f"### {table.name}\n\n{table.description}{key}\n")
        lines.append(
            "\n".join(_columns(table)) if twin is table else f"Its columns are those of `{twin.name}`.\n"
        )
    return "\n".join(lines)


def _columns(table: Table) -> Iterator[str]:
    yield "| column | type | unit | description |\n|---|---|---|---|"
    for column in table.columns:
        description = column.description.replace("|", "\\|")
        yield f"| `{column.name}` | {column.sql_type} | {column.unit} | {description} |"
    yield ""


if __name__ == "__main__":
    print(data_dictionary(), end="")
