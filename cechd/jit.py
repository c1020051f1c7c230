"""How functions are compiled by Numba, and where the machine code is kept."""

import gc
import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba import types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKS = os.environ.get("CECHD_CHECKS", "") not in ("", "0")
"""Whether compiled code checks array bounds, and the engine is validated after every step."""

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
    dispatcher = _dispatcher(function, no_cpython_wrapper=True, **_LEAN)
    resolve = dispatcher.get_call_template

    # Left alone, Numba compiles a copy for every integer width and every literal it is passed.
    def resolve_widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return resolve(tuple(map(_widened, arguments)), keywords)

    dispatcher.get_call_template = resolve_widened
    return cast(Function, dispatcher)


def _declare_fail(typing_context: Any, message: Any) -> Any:
    if not isinstance(message, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.if_then(context.get_constant(types.boolean, True)):
            text = f"engine bug: {message.literal_value}"
            context.call_conv.return_user_exc(builder, AssertionError, (text,))
        return context.get_dummy_value()

    return types.none(message), generate


fail = cast(Callable[[str], None], intrinsic(prefer_literal=True)(_declare_fail))
"""Raises `AssertionError` from compiled code, where `raise` would need to allocate."""


def is_cached() -> bool:
    """Whether an earlier run has compiled every kernel of the engine."""
    return (cache_folder() / "complete").exists()


def mark_cached() -> None:
    with suppress(OSError):
        (cache_folder() / "complete").touch()


@cache
def cache_folder(source: Path | None = None) -> Path:
    """A writable folder named after all the code that the kernels of one file, or all, can reach.

    Numba's own check would miss an edit to a routine in another file.
    """
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version} {numba.__version__} {CHECKS}".encode())
    for file in kernel_sources() if source is None else _with_imports([source]):
        digest.update(file.read_bytes())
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
    files = _PACKAGE.rglob("*.py")
    return _with_imports([file for file in files if _DECORATED.search(file.read_bytes())])


def _with_imports(files: list[Path]) -> list[Path]:
    found, waiting = set(files), list(files)
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return sorted(found)


@cache
def _imports(file: Path) -> set[Path]:
    modules = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        folder = _PACKAGE.joinpath(*module.split(".")[1:])
        modules += [folder, *(folder / name for name in re.findall(r"\w+", names))]
    return {found for each in modules if (found := each.with_suffix(".py")).is_file()}


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    """Lasts as long as the process does."""
    return tempfile.TemporaryDirectory(prefix="cechd-kernels-")


class _RepairingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, where a file that cannot be read or written only costs a compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # A damaged pickle can raise anything.
            logging.getLogger(__name__).warning(
                "compiled code in %s is damaged (%r); compiling it again", self.cache_path, error
            )
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # It reads the index first, which may still be damaged.
            logging.getLogger(__name__).warning(
                "cannot keep compiled code in %s (%r); the next start will be slow too",
                self.cache_path,
                error,
            )


def _dispatcher(function: Callable[..., Any], **options: object) -> Any:
    return numba.njit(no_cfunc_wrapper=True, boundscheck=CHECKS, **options)(function)


def _cached(function: Function, **options: object) -> Function:
    dispatcher = _dispatcher(function, **options)
    folder = cache_folder(Path(function.__code__.co_filename))
    # Numba reads this setting when it makes a cache. Other users of Numba get theirs back.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = _RepairingCache(function)
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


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
