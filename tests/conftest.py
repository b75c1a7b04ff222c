import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market_data():
    folder = os.environ.get("VIXHOUSE_MARKET_DATA")
    if not folder:
        pytest.skip("set VIXHOUSE_MARKET_DATA to the folder of real market files")
    return Path(folder).resolve()
