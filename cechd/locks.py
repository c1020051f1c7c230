"""Lock files, which keep two processes from using one database or one socket path."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def exclusive(path: Path, taken: Exception) -> Iterator[None]:
    """Holds `PATH.lock` for the block, or raises `taken` if another process holds it.

    The lock is a file of its own, since closing any descriptor of a database drops SQLite's locks.
    It is never removed: two processes could then each lock a different file of that name.
    """
    lock = os.open(f"{path}.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise taken from None
        yield
    finally:
        os.close(lock)
