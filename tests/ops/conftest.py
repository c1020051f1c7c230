import tempfile
from pathlib import Path

import pytest

from tests.support.ops import Receiver


@pytest.fixture
def short_folder():
    """pytest's own folders can be too long for an ipc path."""
    with tempfile.TemporaryDirectory(prefix="cechd-", dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver
