"""A thread that does a job whenever it is woken, and keeps trying when the job fails."""

import logging
import random
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Literal

from cechd.daemon.delivery.http import DeliveryError
from cechd.errors import BusyError, CechdError
from cechd.model.replies import ReceiverStatus

log = logging.getLogger(__name__)

FIRST_PAUSE = 0.5
LONGEST_PAUSE = 60.0
HEALTH_SECONDS = 0.5
"""How often the daemon's health is looked at. No commit can announce that the disk is full."""
_SECONDS_TO_FINISH = 1.0


class Worker:
    """`job` returns the seconds after which to run it again unasked, or None for never.

    `interrupt` makes a job that is waiting for its receiver give up.
    """

    def __init__(
        self,
        name: str,
        job: Callable[[], float | None],
        interrupt: Callable[[], None] | None = None,
    ) -> None:
        self.failing = False
        self._last_error: tuple[str, datetime] | None = None
        self._interrupt = interrupt
        self._name = name
        self._job = job
        self._woken = threading.Event()
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        if not self._woken.is_set():
            self._woken.set()

    def report(
        self,
        kind: Literal["webhook", "alertmanager"],
        name: str,
        backlog: int,
        last_success: datetime | None,
    ) -> ReceiverStatus:
        error, time = self._last_error or (None, None)
        # A job with a long backlog has successes long before it returns.
        failing = self.failing and not (last_success and time and last_success > time)
        return ReceiverStatus(kind, name, backlog, last_success, error, time, failing)

    def stop(self, seconds: float = _SECONDS_TO_FINISH) -> None:
        """Gives a request in flight a moment to finish. A hung receiver is not waited for."""
        self.stopping.set()
        self._woken.set()
        self._thread.join(seconds)
        if self._interrupt:
            self._interrupt()

    def _run(self) -> None:
        ceiling = 0.0
        while True:
            self._woken.clear()
            if self.stopping.is_set():
                return
            try:
                again_in = self._job()
            except Exception as error:
                if self.stopping.is_set():
                    return
                ceiling = min(max(2 * ceiling, FIRST_PAUSE), LONGEST_PAUSE)
                self._back_off(error, ceiling)
                continue
            if ceiling:
                log.info("delivery resumed", extra={"receiver": self._name})
                ceiling, self.failing = 0.0, False
            self._woken.wait(again_in)

    def _back_off(self, error: Exception, ceiling: float) -> None:
        # The jitter keeps many daemons from returning to one receiver in step.
        pause = ceiling * random.uniform(0.75, 1)
        if isinstance(error, DeliveryError):
            pause = max(pause, error.retry_after)
        if not isinstance(error, BusyError):
            self._last_error, self.failing = (str(error) or repr(error), datetime.now(UTC)), True
            log.warning(
                "delivery failed",
                extra={"receiver": self._name, "reason": str(error), "retry_in": round(pause, 1)},
                exc_info=None if isinstance(error, CechdError) else error,
            )
        self.stopping.wait(pause)
