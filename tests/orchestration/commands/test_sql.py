import csv
import json

import duckdb
import pytest

from orchestration.cli import main


@pytest.fixture
def sql(home, capsys, monkeypatch):
    home.path.mkdir()
    monkeypatch.chdir(home.path)
    with duckdb.connect(home.database) as db:
        db.execute("create schema meta; create table meta.warehouse as select false as is_simulated")

    def run(*arguments):
        status = main(["sql", "--home", str(home.path), *arguments])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-- only a comment"], "empty"),
        ([";", "-o", "out.parquet"], "empty"),
        (["absent.sql"], "absent.sql: no such file"),
        (["select 1", "-o", "out.xlsx"], "cannot write .xlsx"),
        (["select 1", "-o", "out.csv.gz"], "cannot write .gz"),
    ],
)
def test_a_wrong_call_writes_nothing(sql, home, arguments, message):
    status, _, err = sql(*arguments)
    assert (status, list(home.path.glob("out*"))) == (2, [])
    assert message in err


def test_a_query_files_encoding(sql, home):
    for encoding in ("utf-8-sig", "utf-16", "latin-1"):
        (home.path / f"{encoding}.sql").write_text("select 'Hülsbusch' as name", encoding=encoding)
    assert sql("utf-8-sig.sql")[1].split()[-1] == sql("utf-16.sql")[1].split()[-1] == "Hülsbusch"
    assert sql("latin-1.sql") == (2, "", "vixhouse: latin-1.sql: save it as UTF-8\n")


def test_a_dropped_result_is_told(sql):
    _, out, err = sql("select 1 as a; select 2 as b", "--format", "csv")
    assert (out, "Only the last" in err) == ("b\n2\n", True)
    assert sql("create temp table t as select 1 as a; from t", "--format", "csv") == (0, "a\n1\n", "")


def test_lists_and_structs_are_json_in_a_cell(sql):
    out = sql("select [date '2024-01-02', null], {'x': 1.5}, 7", "--format", "csv")[1]
    cells = list(csv.reader(out.splitlines()))[1]
    assert [json.loads(cell) for cell in cells] == [["2024-01-02", None], {"x": 1.5}, 7]


def test_the_table_keeps_a_large_sums_digits_and_a_plans_lines(sql):
    assert sql("select 1234567891::double as total")[1].split()[-1] == "1234567891"
    assert len(sql("explain from meta.warehouse")[1].splitlines()) > 3
