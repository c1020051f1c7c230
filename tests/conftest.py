from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of real inventories, whose licence keeps them out of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real cell inventories are not beside this checkout")
    return REAL_DATA
