import pytest

from cechd.store.database import Database


@pytest.fixture
def database(tmp_path):
    with Database(tmp_path / "cechd.db") as opened:
        yield opened
