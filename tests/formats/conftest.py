import pytest

from cechd.formats.inventory import ReadOptions, read_inventory


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as an inventory, with keyword arguments for its options."""

    def read_content(content, **options):
        path = tmp_path / "cells.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inventory(path, ReadOptions(**options))

    return read_content
