"""Where compiled code is kept."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cechd


def cache_folder(cache, source):
    program = "from cechd import jit; jit.mark_cached(); print(jit.cache_folder())"
    environment = os.environ | {"CECHD_CACHE_DIR": str(cache)}
    found = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=source)
    return Path(found.decode().strip())


def test_an_edit_to_any_routine_starts_a_new_cache(tmp_path):
    copy = shutil.copytree(Path(cechd.__file__).parent, tmp_path / "cechd")
    first = cache_folder(tmp_path / "cache", tmp_path)
    assert cache_folder(tmp_path / "cache", tmp_path) == first

    with (copy / "geometry" / "predicates.py").open("a") as source:
        source.write("# An edit that Numba would miss.\n")
    second = cache_folder(tmp_path / "cache", tmp_path)
    assert second != first
    assert second.parent == first.parent == tmp_path / "cache"


def test_a_folder_that_cannot_be_written_gives_way_to_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    folder = cache_folder(tmp_path / "file" / "cache", tmp_path)
    assert not folder.is_relative_to(tmp_path)
    assert not folder.exists()
