"""Long work, done off the writer thread, and the way back onto it."""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from threading import BoundedSemaphore, Lock
from typing import Any, TypeVar

from cechd.errors import BusyError

T = TypeVar("T")


def stopping() -> BusyError:
    return BusyError("the daemon is stopping; try again once it is back")


class Pool:
    """A few threads, and a short queue before them."""

    def __init__(self, name: str, threads: int, queue: int) -> None:
        self._executor = ThreadPoolExecutor(threads, name)
        self._places = BoundedSemaphore(threads + queue)

    def start(self, work: Callable[[], T]) -> Future[T]:
        if not self._places.acquire(blocking=False):
            raise BusyError("the daemon has too many long requests in hand; try again shortly")
        future = self._executor.submit(work)
        future.add_done_callback(lambda _: self._places.release())
        return future

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Mailbox:
    """Work that other threads leave for the writer. Its descriptor wakes the writer's poll."""

    def __init__(self) -> None:
        self.descriptor, self._bell = os.pipe()
        os.set_blocking(self.descriptor, False)
        os.set_blocking(self._bell, False)
        self._letters: deque[tuple[Callable[[], Any], Future[Any], bool]] = deque()
        self._lock = Lock()
        self._open = True

    def __bool__(self) -> bool:
        return bool(self._letters)

    def post(self, work: Callable[[], T], *, always: bool = False) -> Future[T]:
        """Work still waiting at `close` fails with `BusyError`, unless it is `always` to run."""
        future: Future[T] = Future()
        with self._lock:
            if not self._open:
                future.set_exception(stopping())
                return future
            self._letters.append((work, future, always))
            with suppress(BlockingIOError):
                os.write(self._bell, b"!")
        return future

    def drain_wakeup(self) -> None:
        os.read(self.descriptor, 2**16)

    def run(self, deadline: float) -> None:
        while self._letters:
            work, future, _ = self._letters.popleft()
            _fulfil(future, work)
            if time.monotonic() >= deadline:
                return

    def close(self) -> None:
        with self._lock:
            self._open = False
        while self._letters:
            work, future, always = self._letters.popleft()
            _fulfil(future, work if always else _refuse)
        os.close(self.descriptor)
        os.close(self._bell)


def _fulfil(future: Future[T], work: Callable[[], T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)


def _refuse() -> None:
    raise stopping()
