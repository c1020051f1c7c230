"""A thread that does a job whenever it is woken, and keeps trying when the job fails."""

import logging
import random
import threading
from collections.abc import Callable

from cechd.daemon.delivery.http import DeliveryError
from cechd.errors import BusyError, CechdError

log = logging.getLogger(__name__)

FIRST_PAUSE = 0.5
LONGEST_PAUSE = 60.0
_SECONDS_TO_FINISH = 1.0


class Worker:
    """`job` returns the seconds after which to run it again unasked, or None for never."""

    def __init__(self, name: str, job: Callable[[], float | None]) -> None:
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

    def stop(self) -> None:
        """Gives a request in flight a moment to finish. A hung receiver is not waited for."""
        self.stopping.set()
        self._woken.set()
        self._thread.join(_SECONDS_TO_FINISH)

    def _run(self) -> None:
        ceiling = 0.0
        while True:
            self._woken.clear()
            if self.stopping.is_set():
                return
            try:
                again_in = self._job()
            except Exception as error:
                ceiling = min(max(2 * ceiling, FIRST_PAUSE), LONGEST_PAUSE)
                self._back_off(error, ceiling)
                continue
            if ceiling:
                log.info("delivery resumed", extra={"receiver": self._name})
                ceiling = 0.0
            self._woken.wait(again_in)

    def _back_off(self, error: Exception, ceiling: float) -> None:
        # The jitter keeps many daemons from returning to one receiver in step.
        pause = ceiling * random.uniform(0.75, 1)
        if isinstance(error, DeliveryError):
            pause = max(pause, error.retry_after)
        if not isinstance(error, BusyError):
            log.warning(
                "delivery failed",
                extra={"receiver": self._name, "reason": str(error), "retry_in": round(pause, 1)},
                exc_info=None if isinstance(error, CechdError) else error,
            )
        self.stopping.wait(pause)
