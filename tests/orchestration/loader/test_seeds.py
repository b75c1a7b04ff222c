import gzip
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from assets.model import Inputs
from expectations.validation import validate
from orchestration.loader.catalog import load_catalog
from tests.made_up import write

CLEAN = "day,fund,flow,shares\n2024-01-12,VXX,1234.5,7\n2024-01-16,Société,-0.25,\n2024-01-17,NA,,1200\n"
ROWS = [
    (date(2024, 1, 12), "VXX", 1234.5, 7),
    (date(2024, 1, 16), "Société", -0.25, None),
    (date(2024, 1, 17), "NA", None, 1200),
]
GERMAN = "day;fund;flow;shares\n12.01.2024;VXX;1.234,5;7\n16.01.2024;Société;-0,25;\n17.01.2024;NA;;1.200\n"
AMERICAN = (
    'day,fund,flow,shares\n1/12/24,VXX,"$1,234.50",7\n1/16/24,Société,($0.25),-\n1/17/24,NA,N/A,"1,200"\n'
)


def load(home, content, yml=None, name="flows.csv"):
    home.seeds.mkdir(parents=True, exist_ok=True)
    if content is not None:
        (home.seeds / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    if yml:
        write(home.seeds / "_seeds.yml", f"seeds:\n  - name: flows\n    {yml}")
    return load_catalog(home).custom


def seed(*arguments, **named):
    loaded = load(*arguments, **named)
    assert not loaded.faults
    return loaded.models["custom.flows"].run(Inputs({}))["custom.flows"]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-8-sig"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", ").replace("\n", "\n\n"),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n",
        f"Flows of funds\nSource: us, you, and them\n\n{CLEAN}\nAll rights reserved, 2024\n",
        f"Flows of funds,,,\n{CLEAN}Source: us,,,\n",
        f"# made by a script\n{CLEAN}# the end\n",
        f"sep=;\n{GERMAN}",
        CLEAN.replace("7\n", "7\nday,fund,flow,shares\n", 1),
        GERMAN,
        f"{CLEAN}Total,,1234.25,1207\n",
        CLEAN.replace("2024-01-", "202401").replace("NA,,", "NA,#DIV/0!,"),
        CLEAN.replace("2024-01-12", "45303").replace("2024-01-16", "45307").replace("2024-01-17", "45308"),
        AMERICAN,
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=range(19),
)
def test_a_file_as_people_save_it_gives_the_clean_table(home, content):
    rows = seed(home, content)
    assert rows.rows() == ROWS
    assert dict(rows.schema) == {"day": pl.Date, "fund": pl.String, "flow": pl.Float64, "shares": pl.Int64}


def test_a_workbook_keeps_every_digit_and_names_its_sheets_if_it_has_several(home):
    home.seeds.mkdir(parents=True)
    with xlsxwriter.Workbook(home.seeds / "Flows.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("old").write_column(0, 0, ["x", 1])
        sheet = book.add_worksheet("new")
        sheet.write(0, 1, "A title")
        sheet.write_row(2, 1, ["day", "code", "share"])
        sheet.write_row(3, 1, [date(2024, 1, 2), "007", 1.23456789012345e-8])
        sheet.write_row(4, 1, [date(2024, 1, 3), "12", 1 / 3])
    assert "'old', 'new'" in str(*load(home, None).faults.values())
    assert seed(home, None, "config: {sheet: new}").rows() == [
        (date(2024, 1, 2), "007", 1.23456789012345e-8),
        (date(2024, 1, 3), "12", 1 / 3),
    ]


def test_a_parquet_file_keeps_its_types(home):
    home.seeds.mkdir(parents=True)
    columns = {"day": [datetime(2024, 1, 2)], "code": ["12"], "n": [2**60 + 1], "x": [2.0], "ok": [True]}
    pl.DataFrame(columns).write_parquet(home.seeds / "flows.parquet")
    rows = seed(home, None)
    assert rows.rows() == [(date(2024, 1, 2), "12", 2**60 + 1, 2.0, True)]
    assert rows["x"].dtype == pl.Float64


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["007", "12"], None),
        (["12E3", "45678"], None),
        (["123456789012345678901", "1"], None),
        (["5%", "0.05"], None),
        (["1.5", "2.5", "1.5x"], None),
        (["2024-01", "2024-02"], None),
        (["2024-01-02", "2024-01-03", "2024-02-30"], None),
        (["John Smith", "Ann Lee"], None),
        (["9007199254740993", "45000"], [9007199254740993, 45000]),
        (["20240102", "20240103"], [20240102, 20240103]),
        (["1e-05", "0.5"], [1e-5, 0.5]),
        (["1.5E+03", "3.125E+00"], [1500, 3.125]),
        (["1,5", "2,25"], [1.5, 2.25]),
        (["5%", "-1.5%"], [5, -1.5]),
        (["TRUE", "false"], [True, False]),
        (["2024-01-02", "9999-12-31"], [date(2024, 1, 2), date(9999, 12, 31)]),
        (["2024-01-02 09:30:00"], [datetime(2024, 1, 2, 9, 30)]),
        (["2024-01-02T14:30:00Z"], [datetime(2024, 1, 2, 9, 30)]),
    ],
)
def test_a_column_is_text_unless_a_type_keeps_every_cell(home, cells, values):
    assert seed(home, "\n".join(["the value", *cells, ""]))["the value"].to_list() == (values or cells)


def test_a_last_row_of_one_word_is_no_footer(home):
    assert seed(home, "code,n\n101,1\n102,2\nX3,\n").rows() == [("101", 1), ("102", 2), ("X3", None)]
    assert seed(home, "fund,n\nVXX,1\nUVXY,2\nAll rights reserved\n").height == 2


def test_what_the_reader_decided_is_in_the_descriptions(home):
    (table,) = (
        load(home, "A title\nday,x,y\n2024-01-02,1,5%\n2024-01-03,2,6%\n2024-01-04,?,7%\nThe end\n")
        .models["custom.flows"]
        .tables
    )
    assert "line 2" in table.description and "Line 6 is a footer" in table.description
    assert "line 5 has '?'" in table.columns[1].description
    assert table.columns[2].unit == "percent"


def test_a_yml_types_and_tests_a_seed_and_a_model_reads_it(home):
    write(home.models / "total.sql", "select sum(n) as n from {{ ref('flows') }}")
    yml = """config: {date_order: dmy, column_types: {code: varchar(5), N: integer}}
    columns: [{name: n, data_tests: [unique]}, {name: zip, data_type: bigint}]"""
    rows = seed(home, "day,code,N,zip\n01/02/2024,12,1.0,007\n02/02/2024,13,1,8\n", yml)
    assert rows.row(0) == (date(2024, 2, 1), "12", 1, 7)
    models = load_catalog(home).custom.models
    assert models["custom.total"].inputs == ("custom.flows",)
    assert [o.name for o in validate(models["custom.flows"].tables[0], rows) if not o.passed] == ["unique_N"]


@pytest.mark.parametrize(
    ("content", "yml", "cause"),
    [
        ("", None, "empty"),
        ("2024-01-02,1.5\n2024-01-03,2.5\n", None, "no line names the columns"),
        ("a,b\n1,2\n3,4,5\n6,7\n", None, "line 3 cannot be read: more cells"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8\n", None, "line 4 cannot be read: fewer cells"),
        (f"{CLEAN}TBD\n", None, "line 5 cannot be read: fewer cells"),
        ("fund,flow\nVXX,1\nUVXY\n", None, "line 3 cannot be read: fewer cells"),
        ("name,age\nAnn Lee,1\nJohn Smith\n", None, "line 3 cannot be read: fewer cells"),
        ("a,A\n1,2\n", None, "2 columns are named"),
        ("day,x\n01/02/2024,1\n", None, "date_order: dmy"),
        ("a;x\nb;1.234\n", None, "decimal_mark"),
        ("a,x\nb,1\nc,1.5\n", "config: {column_types: {x: int}}", "line 3 has '1.5' in the column x"),
        (CLEAN, "config: {column_types: {flo: double}}", "Did you mean flow?"),
        (CLEAN, "config: {column_types: {flow: money}}", "no type money"),
        (CLEAN, "config: {full_refresh: false}", "no setting full_refresh"),
        (CLEAN, "config: {encoding: latin-99}", "unknown encoding"),
        (b"PAR1 and no more", None, "broken"),
    ],
)
def test_a_seed_that_cannot_be_read_is_refused_with_the_place_and_the_cause(home, content, yml, cause):
    loaded = load(home, content, yml)
    assert not loaded.models
    assert cause in str(loaded.broken["custom.flows"].fault)
