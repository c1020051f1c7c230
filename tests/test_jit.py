"""Where compiled code is kept."""

import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import cechd
from cechd import jit


def cache_folder(cache, source):
    program = "from cechd import jit; jit.mark_cached(); print(jit.cache_folder())"
    environment = os.environ | {"CECHD_CACHE_DIR": str(cache)}
    found = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=source)
    return Path(found.decode().strip())


def test_an_edit_to_any_routine_starts_a_new_cache(tmp_path):
    copy = shutil.copytree(Path(cechd.__file__).parent, tmp_path / "cechd")
    first = cache_folder(tmp_path / "cache", tmp_path)
    assert cache_folder(tmp_path / "cache", tmp_path) == first

    with (copy / "geometry" / "exact" / "predicates.py").open("a") as source:
        source.write("# An edit that Numba would miss.\n")
    second = cache_folder(tmp_path / "cache", tmp_path)
    assert second != first
    assert second.parent == first.parent == tmp_path / "cache"


def test_a_folder_that_cannot_be_written_gives_way_to_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    folder = cache_folder(tmp_path / "file" / "cache", tmp_path)
    assert not folder.is_relative_to(tmp_path)
    assert not folder.exists()


def test_a_kernel_in_a_new_folder_is_covered_with_what_it_imports(tmp_path):
    copy = shutil.copytree(Path(cechd.__file__).parent, tmp_path / "cechd")
    (copy / "new" / "deep").mkdir(parents=True)
    (copy / "new" / "deep" / "work.py").write_text(
        "from cechd.jit import kernel\nfrom cechd.new import sizes\n\n@kernel\ndef f(): pass\n"
    )
    folders = set()
    for size in (1, 2):
        (copy / "new" / "sizes.py").write_text(f"SIZE = {size}\n")
        folders.add(cache_folder(tmp_path / "cache", tmp_path))
    assert len(folders) == 2


def test_no_file_with_compiled_code_or_a_name_that_it_uses_is_left_out():
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(cechd.__path__, "cechd.")
        if not found.name.startswith("cechd.migrations")
    ]
    compiled = {
        getattr(value, "py_func", None) or value.__wrapped__
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Dispatcher)
        or (inspect.isfunction(value) and value.__code__.co_filename == jit.__file__)
        if hasattr(value, "py_func") or hasattr(value, "__wrapped__")
    }
    assert len(compiled) > 50
    covered = set(jit.kernel_sources())
    assert {Path(function.__code__.co_filename) for function in compiled} <= covered
    for function in compiled:
        for name in set(function.__code__.co_names) & function.__globals__.keys():
            holders = [m for m in modules if vars(m).get(name) is function.__globals__[name]]
            homes = [m for m in holders if f"\n{name} = " in inspect.getsource(m)]
            assert not homes or covered & {Path(home.__file__) for home in homes}, name


_SMALL_KERNELS = """
import numpy as np
from cechd.jit import kernel, quick_kernel

@kernel
def first(values, at):
    return values[at]

@quick_kernel
def second(values, at):
    return values[at]

part = np.arange(8)[:4]
print(first(part, {at}), second(part, {at}), sum(first.stats.cache_hits.values()))
"""


def run_small_kernels(folder, at=3, checks=""):
    program = folder / "program.py"
    if not program.exists():
        program.write_text(_SMALL_KERNELS.format(at=at))
    environment = os.environ | {"CECHD_CACHE_DIR": str(folder / "cache"), "CECHD_CHECKS": checks}
    command = [sys.executable, program]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("pattern", "share"), [("*.nbi", 0), ("*.nbc", 0), ("*.nb?", 0.5)])
def test_an_empty_or_cut_off_file_is_compiled_again(tmp_path, pattern, share):
    assert run_small_kernels(tmp_path).stdout == "3 3 0\n"
    files = list(tmp_path.rglob(pattern))
    assert len(files) >= 2
    for file in files:
        os.truncate(file, int(share * file.stat().st_size))

    repairing, repaired = run_small_kernels(tmp_path), run_small_kernels(tmp_path)
    assert repairing.stdout == "3 3 0\n"
    assert "is damaged" in repairing.stderr
    assert (repaired.stdout, repaired.stderr) == ("3 3 1\n", "")


def test_checks_catch_an_index_past_the_end_and_have_their_own_cache(tmp_path):
    assert run_small_kernels(tmp_path, at=5).stdout == "5 5 0\n"
    assert "IndexError" in run_small_kernels(tmp_path, checks="1").stderr
