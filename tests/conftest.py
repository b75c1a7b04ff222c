import gc
import os
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from _pytest import runner
from hypothesis import HealthCheck, settings

from orchestration.call_stack import with_room
from tests import shortcuts

MEMORY = "/dev/shm"

# No test may ask the real hosts. Those that download switch this on for a server of their own.
os.environ["VIXHOUSE_FETCH_ENABLED"] = "false"
# As in the command. Idle BLAS threads spin, and take the cores from the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Files in memory spare the suite a twentieth of its time. It needs under 1 GB, and runs programs from there.
with suppress(OSError):
    if shutil.disk_usage(MEMORY).free > 4e9 and not os.statvfs(MEMORY).f_flag & getattr(os, "ST_NOEXEC", 0):
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", MEMORY)
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=3)
settings.load_profile("seeded")

WITH_COMMENTS = {"test_column_comments.py", "test_last_file.py"}
SHARED_DATA = {"market_data", "simulated", "small_template"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SHARED_DATA.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        # One worker takes a study's tests, so that its fixtures run the study once.
        if item.path.parent.name == "studies":
            item.add_marker(pytest.mark.xdist_group(item.path.name))
    # The long tests go first, so that no worker is left alone with one at the end.
    long = ("test_faults.py", "test_wheel.py", "test_daemon.py", "test_cluster.py", "test_incremental.py")
    items.sort(key=lambda item: item.path.name not in long)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    return with_room(runner.pytest_runtest_protocol, item, nextitem)


@pytest.fixture(scope="session")
def market_data():
    folder = os.environ.get("VIXHOUSE_MARKET_DATA")
    if not folder:
        pytest.skip("set VIXHOUSE_MARKET_DATA to the folder of real market files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """The same folder in every worker of a parallel run."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="module", autouse=True)
def _shortcuts(request, shared_folder):
    # The collector would keep visiting the libraries' objects, which live as long as the run.
    gc.collect()
    gc.freeze()
    (shared_folder / "verdicts").mkdir(exist_ok=True)
    os.environ[shortcuts.VERDICTS_VARIABLE] = str(shared_folder / "verdicts")
    with pytest.MonkeyPatch.context() as patch:
        if "expectations" not in request.path.parts[-3:]:
            shortcuts.keep_verdicts(patch.setattr)
        if request.path.parent.name not in ("graph", "analytics"):
            shortcuts.skip_records(patch.setattr)
        if request.path.parent.name != "analytics" and request.path.name not in WITH_COMMENTS:
            shortcuts.skip_column_comments(patch.setattr)
        yield


@pytest.fixture(scope="session")
def real(market_data, shared_folder):
    from tests.homes import real_tables

    return real_tables(shared_folder)


@pytest.fixture(scope="session")
def simulated(shared_folder):
    from tests.homes import simulated_tables

    return simulated_tables(shared_folder)


@pytest.fixture
def home(tmp_path):
    from assets.home import Home

    return Home.at(tmp_path / "home")


@pytest.fixture(scope="session")
def small_template(shared_folder):
    from tests.homes import build, built_once
    from tests.made_up import small_market

    return built_once(shared_folder / "small", lambda home, files: build(home, small_market(files)))


@pytest.fixture
def small_home(small_template, home):
    """A copy of a published home with three futures, the VIX, a rate and two days of SPX chains."""
    shutil.copytree(small_template.path, home.path)
    return home
