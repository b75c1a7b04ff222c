import filecmp
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import httpx
import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder outside the checkout, and the command of a wheel installed in an environment of its own."""
    folder = tmp_path_factory.mktemp("wheel")
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "build", "--wheel", "--out-dir", folder, ROOT], check=True)
    subprocess.run([*uv, "venv", "--python", sys.executable, folder / "env"], check=True)
    pins = ["--constraint", ROOT / "constraints.txt"]
    subprocess.run(
        [
            *uv,
            "pip",
            "install",
            "--python",
            folder / "env",
            *pins,
            *folder.glob("*.whl"),
        ],
        check=True,
    )
    share_compiled_code(next(folder.glob("env/lib/*/site-packages")))
    (folder / "work").mkdir()
    return folder / "work", folder / "env/bin/vixhouse"


def share_compiled_code(packages):
    """Spares a minute of compiling the same files again. Python and Numba know a source by size and time."""
    for here, folders, files in os.walk(packages):
        folders[:] = [name for name in folders if name != "__pycache__"]
        for root in (ROOT, Path(sysconfig.get_path("purelib"))):
            twin = root / Path(here).relative_to(packages)
            if (twin / "__pycache__").is_dir():
                shutil.copytree(twin / "__pycache__", Path(here, "__pycache__"), dirs_exist_ok=True)
                for name in files if root == ROOT else ():
                    if (twin / name).exists() and filecmp.cmp(twin / name, Path(here, name), shallow=False):
                        shutil.copystat(twin / name, Path(here, name))


def environment():
    # Without bytecode, each process would compile every library again.
    dropped = ("PYTHONPATH", "VIXHOUSE_HOME", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if name not in dropped}


def run(installed, *arguments):
    folder, command = installed
    done = subprocess.run(
        [command, *arguments], cwd=folder, env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def demo(installed):
    return run(installed, "demo")


def test_the_demo_reaches_a_curve_and_a_regression(installed, demo):
    assert all(text in demo.stdout for text in ("SIMULATED", "model_free", "newey_west_error", "7-1"))
    assert "none gave a warning" in demo.stdout
    answer = run(
        installed, "sql", "select distinct is_simulated from marts.convexity_daily", "--format", "json"
    )
    assert json.loads(answer.stdout) == [{"is_simulated": True}]
    assert "SIMULATED" in answer.stderr


def test_the_tutorials_commands_run(installed, demo):
    folder, command = installed
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    assert blocks[0] == ("sh", "vixhouse demo\n")
    activated = environment() | {"PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for language, text in blocks[1:]:
        shell = ["sh", "-ec"] if language == "sh" else [command.with_name("python"), "-c"]
        done = subprocess.run([*shell, text], cwd=folder, env=activated, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    assert all(word in printed for word in ("upper_bound_se", "Table 3", "delta", "mean_butterfly"))
    assert "simulated" in (folder / "vixhouse-demo/report/index.html").read_text().lower()


def test_the_notebook_runs_on_the_demo(installed, demo):
    (installed[0] / "notebooks").mkdir()
    notebook = nbformat.read(ROOT / "notebooks/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute(cwd=installed[0] / "notebooks")
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) == 4
    assert any("SIMULATED" in data.get("text/html", "") and "beta" in data["text/html"] for data in shown)


def test_the_ui_serves_the_assets(installed, demo):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    folder, command = installed
    with subprocess.Popen([command, "ui", "--port", str(port)], cwd=folder, env=environment()) as ui:
        try:
            assert ["marts", "convexity_daily"] in served_assets(port)
        finally:
            ui.terminate()


def served_assets(port):
    for _ in range(240):
        time.sleep(0.5)
        try:
            query = {"query": "{ assetNodes { assetKey { path } } }"}
            answer = httpx.post(f"http://127.0.0.1:{port}/graphql", json=query, trust_env=False, timeout=60)
        except httpx.TransportError:
            continue
        if nodes := answer.json()["data"]["assetNodes"]:
            return [node["assetKey"]["path"] for node in nodes]
    return []
