import subprocess
import sys

import pytest

from tests.made_up import write


@pytest.mark.parametrize(
    ("file", "printed"),
    [("assets/__init__.py", ""), ("analytics/__init__.py", "1\n"), ("analytics.py", "1\n")],
)
def test_a_users_package_of_the_same_name_is_named_as_the_cause(small_template, tmp_path, file, printed):
    write(tmp_path / file, "")
    script = (
        "import sys, vixhouse; h = vixhouse.open(sys.argv[1])\nprint(h.sql('select 1').item()); h.studies()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, small_template.path], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == printed
    assert f"{file} hides vixhouse's own package" in done.stderr.splitlines()[-1]


def test_the_names_for_models_name_the_cause_too(tmp_path):
    write(tmp_path / "analytics.py", "")
    command = [sys.executable, "-c", "import vixhouse.models"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "analytics.py hides vixhouse's own package" in done.stderr.splitlines()[-1]
