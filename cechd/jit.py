"""How functions are compiled by Numba, and where the machine code is kept."""

import gc
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba import types

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_DECORATED = re.compile(rb"\n@(?:kernel|quick_kernel|routine)\b")
_IMPORT = re.compile(r"^from (cechd[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# With no reference counts, a call that passes arrays costs nothing extra. The price is that such
# functions cannot allocate, so they work in buffers that Python hands them.
_LEAN = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}


def kernel(function: Function) -> Function:
    """Compiles long work that is called from Python. It may allocate, and releases the GIL."""
    return _cached(function, nogil=True)


def quick_kernel(function: Function) -> Function:
    """Compiles short work that is called from Python.

    It keeps the GIL, because winning it back from a busy thread takes longer than an event does.
    Telling the types of the arguments would take as long as the work, so that is done only once:
    every call must pass contiguous arrays of the same types as the first.
    """
    dispatcher: Any = _cached(function, **_LEAN)
    compiled = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(dispatcher, arguments)
        return compiled(*arguments)

    return cast(Function, call)


def routine(function: Function) -> Function:
    """Compiles a function that only other compiled functions call."""
    dispatcher = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_LEAN)(function)
    resolve = dispatcher.get_call_template

    # Left alone, Numba compiles a copy for every integer width and every literal it is passed.
    def resolve_widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return resolve(tuple(map(_widened, arguments)), keywords)

    dispatcher.get_call_template = resolve_widened
    return cast(Function, dispatcher)


def is_cached() -> bool:
    """Whether an earlier run has compiled every kernel of the engine."""
    return (cache_folder() / "complete").exists()


def mark_cached() -> None:
    (cache_folder() / "complete").touch()


@cache
def cache_folder() -> Path:
    """A writable folder named for the source of the kernels.

    Numba's own check would miss an edit to a routine in another file.
    """
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version} {numba.__version__}".encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    root = os.environ.get("CECHD_CACHE_DIR") or platformdirs.user_cache_dir("cechd")
    folder = Path(root) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(_private_folder().name)
    return folder


def kernel_sources() -> list[Path]:
    """Every file that a kernel can reach: those that define one, and all that they import."""
    waiting = [file for file in _PACKAGE.rglob("*.py") if _DECORATED.search(file.read_bytes())]
    found = set(waiting)
    while waiting:
        for module, names in _IMPORT.findall(waiting.pop().read_text(encoding="utf-8")):
            folder = _PACKAGE.joinpath(*module.split(".")[1:])
            modules = [folder, *(folder / name for name in re.findall(r"\w+", names))]
            files = {each.with_suffix(".py") for each in modules}
            new = {file for file in files - found if file.is_file()}
            found |= new
            waiting += new
    return sorted(found)


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    """Lasts as long as the process does."""
    return tempfile.TemporaryDirectory(prefix="cechd-kernels-")


def _cached(function: Function, **options: object) -> Function:
    # Numba reads this setting while decorating. Other users of Numba get theirs back.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def _compile(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    # The collector would add a seventh to the time, searching the compiler's heap over and over.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return dispatcher.compile(tuple(map(numba.typeof, arguments)))
    finally:
        if collecting:
            gc.enable()


def _widened(argument: Any) -> Any:
    return types.int64 if isinstance(argument, types.Integer) else types.unliteral(argument)
