import pytest

from tests.support.ops import Alertmanager


@pytest.fixture
def manager(tmp_path):
    with Alertmanager(tmp_path / "alertmanager") as started:
        yield started
