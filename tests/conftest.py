import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.ops import Receiver

pytest_plugins = ["tests.support.cli"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """An ignored SIGINT, as under `nohup make test &`, would be inherited by every child."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real inventories, whose licence keeps them out of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real cell inventories are not beside this checkout")
    return REAL_DATA


@pytest.fixture
def short_folder():
    """pytest's own folders can be too long for an ipc path."""
    with tempfile.TemporaryDirectory(prefix="cechd-", dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids, which must be the same in each worker.

    Gzip and zip data hold the time at which they were made.
    """
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """With the real files at hand, a test that needs them may not skip."""
    report = yield
    if report.skipped and "real_data" in getattr(item, "fixturenames", ()) and REAL_DATA.is_dir():
        report.outcome = "failed"
        report.longrepr = f"skipped, though the real files are here: {report.longrepr}"
    return report
