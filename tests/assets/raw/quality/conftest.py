import pytest

from tests.assets.raw.quality.markets import Market


@pytest.fixture(scope="session")
def real_market(real):
    return Market.of(real)


@pytest.fixture(scope="session")
def simulated_market(simulated):
    return Market.of(simulated)
