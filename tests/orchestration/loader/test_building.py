import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import vixhouse
from orchestration.cli import main
from orchestration.loader.registry import all_models
from orchestration.status.summary import home_status
from tests.homes import assert_same_results, build, query
from tests.made_up import write

FRONT = (
    "select trade_date, f1 * {factor} as x from {{{{ ref('term_structure_daily') }}}} where f1 is not null"
)
RELEASED_STUDY = """
from analytics.regression import regress
from assets.studies._framework import Exhibit, Study

def run(inputs, options, results):
    with results.exhibit("Table 1", needs="futures") as table:
        days = table.uses(results.sample.cut(inputs["marts.term_structure_daily"]))
        table.regression("next day", regress(days["f1"], {"contango": days["contango"]}))

EXHIBITS = (Exhibit("Table 1", ""),)
MODEL = Study("carry", "carry", "Carry", "", None, ("marts.term_structure_daily",), run, EXHIBITS).model
"""
GUIDE = Path(__file__).parents[3] / "docs" / "models.md"


def out_of_date(home):
    return dict(query(home, "select table_name, reason from meta.models where is_out_of_date").rows())


def test_the_guides_models_build_and_only_an_edited_one_is_built_again(small_home):
    examples = re.findall(
        r"`models/(\S+)`:\n\n```\w+\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL
    )
    for name, text in examples:
        write(small_home.models / name, text)
    write(small_home.models / "carry.py", RELEASED_STUDY)
    made = {"butterfly", "slope_daily", "slope_weekly", "carry", "carry_outline", "put_volume"}
    assert build(small_home).keys() == {f"custom.{name}" for name in made}
    assert not out_of_date(small_home)
    plain = "select trade_date, f1 - 2 * f2 + f3 from marts.term_structure_daily"
    assert sorted(query(small_home, "from custom.butterfly").rows()) == sorted(
        query(small_home, plain).rows()
    )
    assert query(small_home, "from custom.put_volume").height == 2
    assert "contango" in vixhouse.open(small_home.path).study("carry").to_frame()["row_label"]
    assert build(small_home) == {}
    write(small_home.models / "butterfly.sql", dict(examples)["butterfly.sql"].replace("2 * f2", "f2"))
    (small_home.models / "put_volume.sql").unlink()
    assert build(small_home) == {"custom.butterfly": 1}
    tables = query(
        small_home, "select table_name from information_schema.tables where table_schema = 'custom'"
    )
    assert set(tables.to_series()) == made - {"put_volume"}


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("front.sql", "select nothing", "front.sql, line 1"),
        ("front.sql", FRONT.format(factor="cast('a' || f1 as double)"), "Conversion Error"),
        (
            "front.yml",
            "models: [{name: front, tests: [{expression_is_true: {expression: x < 1}}]}]",
            "such as",
        ),
    ],
)
def test_a_failing_model_keeps_its_last_good_rows_marked_out_of_date(small_home, file, text, cause):
    write(small_home.models / "front.sql", FRONT.format(factor=1))
    write(small_home.models / "after.sql", "select max(x) as x from {{ ref('front') }}")
    build(small_home)
    good = query(small_home, "from custom.front")
    write(small_home.models / "front.sql", FRONT.format(factor=2))
    write(small_home.models / file, text)
    build(small_home)
    assert out_of_date(small_home).keys() == {"custom.front", "custom.after"}
    assert cause in out_of_date(small_home)["custom.front"]
    assert query(small_home, "from custom.front").equals(good)
    # Accepting would not let the rows in, so nothing offers it.
    assert query(small_home, "from meta.findings where subject like 'custom.%'").is_empty()
    assert query(small_home, "select comment from duckdb_tables() where table_name = 'front'").item()[
        :11
    ] == ("OUT OF DATE")
    (small_home.models / "front.yml").unlink(missing_ok=True)
    write(small_home.models / "front.sql", FRONT.format(factor=3))
    build(small_home)
    assert not out_of_date(small_home)
    assert query(small_home, "from custom.after").item() == pytest.approx(3 * good["x"].max())


def test_a_model_that_names_our_schema_is_built_in_the_users(small_home):
    (python,) = re.findall(r"slope.py`:\n\n```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)
    write(small_home.models / "slope.py", python.replace("custom.slope", "marts.slope"))
    assert build(small_home).keys() == {"custom.slope_daily", "custom.slope_weekly"}
    assert query(small_home, "from custom.slope_weekly").height > 0


def test_a_failing_study_does_not_hold_up_the_marts(small_home, monkeypatch, capsys):
    study = all_models()["studies.asensio"]
    broken = replace(study, compute=lambda *_: 1 / 0, origin=replace(study.origin, version="new"))
    monkeypatch.setitem(all_models(), study.name, broken)
    write(small_home.models / "new.sql", "select 7")
    home = ["--home", str(small_home.path)]
    assert main(["build", *home]) == 3
    assert "Out of date: studies.asensio" in capsys.readouterr().err
    assert query(small_home, "from custom.new").item() == 7
    assert "ZeroDivisionError" in out_of_date(small_home)["studies.asensio"]
    attention = [finding for finding in home_status(small_home).findings if finding.needs_attention]
    assert "studies.asensio" in [finding.subject for finding in attention if finding.topic == "out of date"]
    assert main(["sql", "select count(*) from studies.asensio", *home]) == 0
    assert "studies.asensio is out of date" in capsys.readouterr().err


def test_great_expectations_opens_the_saved_suites_and_their_results(small_home):
    import great_expectations as gx

    context = gx.get_context(mode="file", project_root_dir=small_home.path)
    suite = context.suites.get("raw.futures")
    kinds = {e.meta["rule"]: (type(e).__name__, e.configuration.kwargs) for e in suite.expectations}
    assert kinds["not_after_expiry"][0] == "ExpectColumnPairValuesAToBeGreaterThanB"
    assert kinds["not_after_expiry"][1]["column_A"] == "expiry_date"
    store = context.validation_results_store
    (result,) = (store.get(k) for k in store.list_keys() if k.expectation_suite_identifier.name == suite.name)
    assert result.success and result.results[0].result["element_count"] == len(
        query(small_home, "from raw.futures")
    )
    for path in (small_home.great_expectations / "expectations").glob("*/*.json"):
        assert context.suites.get(json.loads(path.read_text())["name"]).expectations
        if path.parent.name != "raw":
            path.unlink()
    for folder in ("marts", "studies", "staging"):
        shutil.rmtree(small_home.great_expectations / "uncommitted" / "validations" / folder)
    assert main(["data-docs", "--home", str(small_home.path)]) == 0
    pages = [page.read_text() for page in small_home.great_expectations.rglob("*.html")]
    assert sum("Nothing trades after its expiry." in page for page in pages) == 2
    assert not any("dataContextId" in page for page in pages)


def test_the_commands_workers_give_the_same_tables_and_survive_a_model_that_kills_one(
    small_home, small_template
):
    killer = "import os\nfrom assets.model import Model\nfrom assets.schema import Table, number\n"
    killer += "MODEL = Model((Table('killer', '', (), (number('x', ''),)),), (), lambda _: os._exit(1))"
    write(small_home.models / "killer.py", killer)
    write(small_home.models / "sound.sql", "select 7")
    write(small_home.settings_file, "[compute]\nthreads = 2\n")
    shutil.rmtree(small_home.tables / "staging.futures")
    shutil.rmtree(small_home.tables / "marts.option_expiries_daily")
    command = [sys.executable, "-m", "orchestration", "build", "--home", small_home.path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, list(out_of_date(small_home))) == (3, ["custom.killer"]), done.stderr
    assert "its process died" in done.stderr and "leaked" not in done.stderr
    assert query(small_home, "from custom.sound").item() == 7
    assert_same_results(small_home, small_template)
