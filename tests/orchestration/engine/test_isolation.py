"""Users' code that hangs, exits, crashes or is edited costs only its own table."""

import subprocess
import sys

import psutil
import pytest

from orchestration.engine.building.outlines import our_outlines
from orchestration.engine.publishing.receipt import is_up_to_date
from orchestration.engine.session import open_session
from tests.homes import build, query
from tests.made_up import write

MODEL = """\
import os, pathlib, subprocess, time
import polars as pl
from assets.model import Model
from assets.schema import Table, count
from expectations.rules import holds
{at_import}

def compute(inputs):
    {at_run}
    return pl.DataFrame({{"x": [{value}]}})

def is_small(x):
    return x < 9

RULE = holds("small", "", pl.col("x").map_elements(is_small, return_dtype=pl.Boolean))
MODEL = Model((Table("{name}", "", (), (count("x", ""),), (RULE,)),), (), compute)
"""
DIED, SLOW = "its process died", "[compute] time_limit"


def write_model(home, name, at_import="", at_run="", value=1):
    text = MODEL.format(name=name, at_import=at_import, at_run=at_run, value=value)
    write(home.models / f"{name}.py", text)


def out_of_date(home):
    return dict(query(home, "select table_name, reason from meta.models where is_out_of_date").rows())


def test_code_that_hangs_exits_or_crashes_fails_alone_even_with_one_thread(small_home, tmp_path):
    write(small_home.settings_file, "[compute]\nthreads = 1\ntime_limit = 5\n")
    child = f"pathlib.Path('{tmp_path}/child').write_text(str(subprocess.Popen(['sleep', '600']).pid))"
    write_model(small_home, "exits_at_import", at_import="os._exit(0)")
    write_model(small_home, "exits", at_run="os._exit(0)")
    write_model(small_home, "aborts", at_run="os.kill(os.getpid(), 9)")
    write_model(small_home, "interrupts", at_run="raise KeyboardInterrupt")
    write_model(small_home, "hangs", at_run=f"{child}; time.sleep(600)")
    write_model(small_home, "sound")
    write(small_home.models / "after.sql", "select * from {{ ref('exits') }}")
    build(small_home)
    reasons = out_of_date(small_home)
    causes = {"exits_at_import": DIED, "exits": DIED, "aborts": DIED, "hangs": SLOW}
    causes |= {"interrupts": "KeyboardInterrupt", "after": "custom.exits"}
    assert reasons.keys() == {f"custom.{name}" for name in causes}
    for name, cause in causes.items():
        assert cause in reasons[f"custom.{name}"] and f"{name}." in reasons[f"custom.{name}"]
    assert query(small_home, "from custom.sound").item() == 1
    pid = int((tmp_path / "child").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("limit", "file", "text", "cause"),
    [
        (
            "time_limit = 1",
            "bad.sql",
            "with recursive t(n) as (select 1 union all select n from t) select count(*) as n from t",
            SLOW,
        ),
        (
            "memory_limit = 0.6",
            "bad.py",
            "import time\nx = b'1' * 700_000_000\ntime.sleep(600)",
            "memory_limit",
        ),
        ("", "bad.py", "from assets.model import Model\nMODEL = Model((), (), print)", "IndexError"),
    ],
)
def test_a_file_that_stops_the_loading_is_blamed(home, limit, file, text, cause):
    write(home.settings_file, f"[compute]\n{limit}\n")
    write(home.models / file, text)
    with open_session(home) as session:
        ((blamed, fault),) = session.catalog.custom.faults.items()
    assert blamed.name == file and cause in fault.cause


@pytest.mark.parametrize("is_undone", [False, True])
def test_a_model_that_is_edited_during_a_build_is_built_by_the_next(small_home, tmp_path, is_undone):
    """It edits its own helper, and only then imports it."""
    helper, flag = small_home.models / "_value.py", tmp_path / "edit"
    write(helper, "VALUE = 1")
    write(flag, "")
    edit = f"os.path.exists('{flag}') and pathlib.Path('{helper}').write_text('VALUE = 22 // 11')"
    write_model(small_home, "edited", at_run=f"{edit}; from ._value import VALUE", value="VALUE")
    build(small_home)
    flag.unlink()
    if is_undone:
        write(helper, "VALUE = 1")
    with open_session(small_home) as session:
        assert not is_up_to_date(session)
    assert build(small_home) == {"custom.edited": 1}
    assert query(small_home, "from custom.edited").item() == (1 if is_undone else 2)


def test_the_outlines_of_our_models_need_none_of_them_imported():
    script = (
        "import sys; from orchestration.engine.building.outlines import our_outlines\n"
        "assert 'marts.convexity_daily' in our_outlines()\n"
        "print([x for x in sys.modules if x.startswith(('numba', 'assets.marts', 'assets.studies'))])"
    )
    our_outlines()
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
