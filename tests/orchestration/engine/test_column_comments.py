from datetime import date

from orchestration.engine.publishing.database_file import as_published
from orchestration.engine.publishing.publish import published_tables
from tests.homes import build, query
from tests.made_up import chain_file


def test_every_column_has_its_declared_type_and_description(small_home, tmp_path):
    small_home.database.unlink()
    build(small_home)
    build(small_home, chain_file(tmp_path, date(2024, 2, 2)))
    found = query(
        small_home,
        "select schema_name || '.' || table_name, column_name, data_type, comment "
        "from duckdb_columns() where not internal",
    )
    declared = {
        (table.name, column.name, column.sql_type, column.comment)
        for table in published_tables()
        for column in as_published(table).columns
    }
    assert set(found.iter_rows()) == declared
    assert all(comment for *_, comment in declared)
