import pytest

from assets.home import Home
from tests.assets.backtests.market import publish, tables


@pytest.fixture(scope="session")
def frames():
    return tables()


@pytest.fixture(scope="session")
def published(frames, tmp_path_factory):
    return publish(Home.at(tmp_path_factory.mktemp("backtests")), frames)
