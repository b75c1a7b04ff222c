from datetime import date

import polars as pl
import pytest

from assets.model import Inputs
from expectations.validation import validate
from orchestration.loader.catalog import load_catalog
from tests.made_up import write

CURVE = "{{ ref('marts.term_structure_daily') }}"
PYTHON_MODEL = """\
import polars as pl

from assets.model import Model
from assets.schema import Table, number
from . import _factors

TABLE = Table("custom.scaled", "", (), (number("x", ""),))
MODEL = Model((TABLE,), (), lambda _: pl.DataFrame({"x": [_factors.K]}))
"""


def catalog(home, **files):
    for name, text in files.items():
        write(home.models / ".".join(name.rsplit("_", 1)), text)
    return load_catalog(home)


def with_test(test, column="f1"):
    head = f"models:\n  - name: a\n    columns:\n      - name: {column}\n"
    return f"{head}        data_tests:\n          - {test}\n"


def test_a_querys_column_types_are_inferred(home):
    sql = f"""select trade_date, sum(1) as total, 1.5 as exact, 'x' as "a ""word", f1 > f2 as is_up,
        trade_date + interval 1 hour as moment from {CURVE} group by all"""
    assert dict(catalog(home, a_sql=sql).tables["custom.a"].schema) == {
        "trade_date": pl.Date,
        "total": pl.Int64,
        "exact": pl.Float64,
        'a "word': pl.String,
        "is_up": pl.Boolean,
        "moment": pl.Datetime("us"),
    }


@pytest.mark.parametrize(
    "ref", ["'marts.futures_daily'", '"futures_daily"', "'marts', 'futures_daily'", " 'Futures_Daily' "]
)
def test_a_ref_is_written_in_any_of_dbts_ways(home, ref):
    model = catalog(home, a_sql=f"{{{{ config(materialized='view') }}}} from {{{{ref({ref})}}}};").models[
        "custom.a"
    ]
    assert model.inputs == ("marts.futures_daily",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them_give_the_same_model(home, encoding):
    (home.models / "curve").mkdir(parents=True)
    (home.models / "curve" / "A.SQL").write_bytes(f"-- é\r\nselect f1\r\nfrom {CURVE}\r\n".encode(encoding))
    (home.models / "schema.yaml").write_bytes("models:\r\n- name: a\r\n  description: é\r\n".encode(encoding))
    table = catalog(home, **{".#a_sql": "lock", "a.sql~_": ""}).tables["custom.a"]
    assert (table.description, table.schema.names()) == ("é", ["f1"])


@pytest.mark.parametrize(
    ("files", "place", "cause"),
    [
        (
            {"a_sql": "select 1\nfrom {{ ref('marts.futures_dayly') }}"},
            "a.sql, line 2",
            "marts.futures_daily?",
        ),
        ({"a_sql": f"select\n  f1,\n  nothing\nfrom {CURVE}"}, "a.sql, line 3", "nothing"),
        (
            {"a_sql": f"-- é é é é é é é é\nselect f1\nfrom {CURVE}\nwere 1 = 2\n"},
            "a.sql, line 4",
            "syntax error",
        ),
        ({"a_sql": f"{{#\n\n#}}\nselect\nnothing\nfrom {CURVE}"}, "a.sql, line 5", "nothing"),
        ({"a_sql": "select 1\nfrom marts.futures_daily"}, "a.sql, line 2", "ref("),
        ({"a_sql": "select 1\nfrom {{ ref('b' }}"}, "a.sql, line 2", "expected"),
        ({"a_sql": "select 1; drop table x"}, "a.sql, line 1", "one SELECT"),
        ({"a_sql": ""}, "a.sql, line 1", "one SELECT"),
        ({"a_sql": "select 1 as x,\n[1] as y"}, "a.sql, line 2", "Cast it"),
        ({"a_sql": "select 1 as x,\n2 as X"}, "a.sql, line 2", "two columns"),
        ({"a_sql": "from read_csv('prices.csv')"}, "a.sql", "reads no files"),
        ({"a_sql": "from {{ ref('b') }}", "b_sql": "\nfrom {{ ref('a') }}"}, "b.sql, line 2", "cycle"),
        ({"a b_sql": "select 1"}, "a b.sql", "no name for a table"),
        ({"a_py": "x = 1\ny = 1 / 0"}, "a.py, line 2", "ZeroDivisionError"),
        ({"a_py": "x = 1\ndef"}, "a.py, line 2", "syntax"),
        ({"a_py": "import sys\nsys.exit(4)"}, "a.py, line 2", "SystemExit"),
        ({"a_py": "import _tools", "_tools_py": ""}, "a.py, line 1", "from . import _tools"),
        (
            {"a_py": PYTHON_MODEL.replace("), (), l", "), ('marts.x',), l"), "_factors_py": ""},
            "line 8",
            "marts.x",
        ),
        ({"scaled_sql": "select 1", "a_py": PYTHON_MODEL, "_factors_py": ""}, "a.py", "custom.scaled too"),
        ({"a_yml": with_test("uniqe")}, "a.yml, line 4", "no test uniqe"),
        ({"a_yml": with_test("unique", "f2")}, "a.yml, line 4", "no column f2"),
        ({"a_yml": with_test("accepted_range: {min: 1}")}, "a.yml, line 6", "no argument min"),
        ({"a_yml": with_test("accepted_range: {min_value: low}")}, "a.yml, line 6", "accepted_range"),
        ({"a_yml": with_test("relationships: {to: \"ref('x')\", field: y}")}, "a.yml, line 6", "no table x"),
        ({"a_yml": with_test("unique\n        data_tests: []")}, "a.yml, line 4", "stands twice"),
        ({"a_yml": "models:\n  - name: a\n    colums: []"}, "a.yml, line 2", "columns?"),
        ({"a_yml": "models:\n  - name: a\n   x: ["}, "a.yml, line 3", "expected"),
    ],
)
def test_a_mistake_is_told_with_its_file_and_line_and_spares_the_other_models(home, files, place, cause):
    beside = {"a_sql": f"select f1 from {CURVE}"} if "a_yml" in files else {}
    loaded = catalog(home, sound_sql="select 1 as one", **files, **beside).custom
    assert list(loaded.models) == ["custom.sound"]
    assert [fault for fault in map(str, loaded.faults.values()) if place in fault and cause in fault]


def test_dbts_tests_count_the_rows_that_break_them(home):
    properties = """
version: 2
models:
  - name: a
    data_tests:
      - dbt_utils.expression_is_true: {expression: "n / 2 <> 1.5"}
    columns:
      - name: day
        data_tests:
          - unique
          - relationships:
              arguments: {to: "ref('staging.trading_days')", field: trade_date}
          - dbt_utils.accepted_range: {min_value: "2024-01-03"}
      - name: n
        tests:
          - not_null: {config: {severity: warn}}
          - accepted_values: {values: [1, 2]}
          - accepted_range: {min_value: 1, max_value: 3, inclusive: false}
"""
    more = "models: [{name: a, columns: [{name: n, tests: [{accepted_range: {max_value: 2}}]}]}]"
    model = catalog(home, a_sql="select current_date as day, 1 as n", a_yml=properties, more_yml=more).models[
        "custom.a"
    ]
    rows = pl.DataFrame({"day": [date(2024, 1, day) for day in (1, 2, 2, 3)], "n": [1, 2, 3, None]})
    days = pl.LazyFrame({"trade_date": [date(2024, 1, 2), date(2024, 1, 3)]})
    outcomes = validate(model.tables[0], rows, {"staging.trading_days": days})[1:]
    assert model.reads == ("staging.trading_days",)
    assert {outcome.name: (outcome.rows_failed, outcome.severity) for outcome in outcomes} == {
        "expression_is_true": (1, "block"),
        "unique_day": (2, "block"),
        "relationships_day": (1, "block"),
        "accepted_range_day": (3, "block"),
        "not_null_n": (1, "warn"),
        "accepted_values_n": (1, "block"),
        "accepted_range_n": (2, "block"),
        "accepted_range_n_2": (1, "block"),
    }


def test_an_edit_behind_any_import_is_a_new_version_with_the_new_number(home, tmp_path, monkeypatch):
    def version_and_number(**files):
        model = catalog(home, **files).models["custom.scaled"]
        return model.origin.version, model.run(Inputs({}))["custom.scaled"].item()

    monkeypatch.syspath_prepend(write(tmp_path / "library" / "own_library.py", "").parent)
    factors = "import own_library\nfrom ._deep import K"
    first = version_and_number(a_py=PYTHON_MODEL, _factors_py=factors, _deep_py="K = 1")
    assert version_and_number(other_py="", other_sql="select 1") == first
    second = version_and_number(_deep_py="K = 2")
    assert (first[1], second[1], first[0] == second[0]) == (1, 2, False)
    write(tmp_path / "library" / "own_library.py", "# edited")
    third = version_and_number()
    assert len({second[0], third[0], version_and_number(weights_csv="1")[0]}) == 3


def test_a_yml_named_as_dbt_advises_tests_sql_and_python_models(home):
    properties = with_test("unique") + "  - {name: scaled, columns: [{name: X, tests: [not_null]}]}"
    write(home.models / "_mine__models.yml", properties)
    write(home.models / "_weights.yml", "k: 1")
    files = {"a_sql": f"select f1 from {CURVE}", "b_py": PYTHON_MODEL, "_factors_py": "K = '_weights.yml'"}
    loaded = catalog(home, **files)
    assert not loaded.custom.faults
    assert [rule.name for rule in loaded.tables["custom.a"].rules] == ["unique_f1"]
    assert [rule.name for rule in loaded.tables["custom.scaled"].rules] == ["not_null_x"]


def test_materialized_sets_the_kind_and_the_file_wins_over_the_yml(home):
    properties = "models: [{name: a, config: {materialized: view}}, {name: b, config: {+materialized: view}}]"
    own = "{{ config(materialized='table') }} select 1"
    models = catalog(home, a_sql=own, b_sql="select 1", c_sql="select 1", all_yml=properties).custom.models
    assert [model.kind for model in models.values()] == ["whole", "view", "whole"]


def test_macros_call_each_other_and_ref_and_an_edit_is_a_new_version(home):
    write(
        home.macros / "a.sql",
        f"-- Ours.\n{{% macro front() %}} {{{{ ranks()[0] }}}} from {CURVE} {{% endmacro %}}",
    )
    versions = set()
    for rank in ("f1", "f2"):
        write(
            home.macros / "more" / "b.sql",
            f"{{% macro ranks() %}}{{{{ return(['{rank}']) }}}}{{% endmacro %}}",
        )
        model = catalog(home, a_sql="select {{ front() }}").models["custom.a"]
        assert (model.tables[0].schema.names(), model.inputs) == ([rank], ("marts.term_structure_daily",))
        versions.add(model.origin.version)
    assert len(versions) == 2


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        (
            "models/b.sql",
            "\n{{ config(materialized='nonsense') }} select 1",
            "line 2: materialized cannot be",
        ),
        ("models/b.sql", "{{ config(materialized='incremental') }} select 1", "by_month"),
        ("models/b.sql", "{{ config(by_month='no') }} select 1", "true or false"),
        ("models/b.sql", "{{ config(engine='spark') }} select 1", "engine cannot be 'spark'"),
        ("models/_a.yml", "models: [{name: a, config: {materialized: tabel}}]", "cannot be 'tabel'"),
        ("models/_a.yml", "model: []", "models?"),
        ("models/_a.yml", "sources: []", "sources is not known"),
        ("models/_a.yml", "models: [{name: a, columns: [{name: x, data_type: date}]}]", "BIGINT, not date"),
        ("models/_a.yml", "models: [{name: a, columns: [{name: x, config: {unique: true}}]}]", "unique is"),
        (
            "macros/m.sql",
            "{% test positive(model) %} {% endtest %}",
            "line 1: Encountered unknown tag 'test'",
        ),
        ("macros/m.sql", "create macro twice(x) as 2 * x", "only what stands in"),
        ("tests/no_gaps.sql", "select 1", "not run"),
        ("dbt_project.yml", "name: mine", "not read"),
    ],
)
def test_no_test_or_setting_is_skipped_silently(home, file, text, cause):
    write(home.path / file, text)
    (broken,) = catalog(home, a_sql="select 1 as x").custom.broken.values()
    assert broken.fault.file == home.path / file and cause in str(broken.fault)


def test_a_model_that_does_not_load_keeps_its_name_and_what_it_reads(home):
    files = {
        "a_sql": f"select f1\nfrom {CURVE} {{{{ nothing }}}}",
        "after_sql": "from {{ ref('a') }}, {{ ref('scaled') }}",
        "b_py": PYTHON_MODEL,
        "hen_sql": "from {{ ref('egg') }}",
        "egg_sql": "from {{ ref('hen') }}",
    }
    broken = catalog(home, **files).custom.broken
    assert {name: (one.file.name, one.fault.line, one.reads) for name, one in broken.items()} == {
        "custom.a": ("a.sql", 2, ("marts.term_structure_daily",)),
        "custom.after": ("after.sql", 1, ("custom.a", "custom.scaled")),
        "custom.scaled": ("b.py", 5, ()),
        "custom.hen": ("hen.sql", 1, ()),
        "custom.egg": ("egg.sql", 1, ("custom.hen",)),
    }


def test_linked_folders_are_read_and_a_link_to_nothing_is_named(home, tmp_path):
    shared = write(tmp_path / "shared" / "a.sql", "select 1 as f1").parent
    write(shared / "tests.yml", with_test("not_null"))
    (shared / "again").symlink_to(shared)
    write(home.models / "reader.sql", "from {{ ref('flows') }}")
    (home.models / "team").symlink_to(shared)
    home.seeds.mkdir()
    links = [home.seeds / "flows.csv", home.models / "b.py", home.models / "c.yml", home.macros]
    for link in links:
        link.symlink_to(tmp_path / "unmounted")
    loaded = load_catalog(home)
    assert [rule.name for rule in loaded.tables["custom.a"].rules] == ["not_null_f1"]
    assert loaded.custom.faults.keys() == {*links, home.models / "reader.sql"}
    assert all("unmounted, which is not there" in str(fault) for fault in loaded.custom.faults.values())
