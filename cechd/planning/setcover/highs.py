"""Runs `scipy.optimize.milp` in a child process.

HiGHS can overrun its time limit, ignores Ctrl-C while it runs, and sometimes prints to standard
output. A child can be ended, and what it prints goes nowhere.
"""

import atexit
import math
import os
import subprocess
import sys
import threading
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_START_SECONDS = 60.0
_GRACE_SECONDS = 1.0


class Program(NamedTuple):
    """Minimise costs · x, with matrix @ x ≥ needs and each x either 0 or 1."""

    costs: NDArray[np.float64]
    matrix: Any
    needs: NDArray[np.int64]


class Answer(NamedTuple):
    chosen: NDArray[np.bool_] | None = None
    bound: float = 0.0


class _Child:
    """Started when first needed and then kept, since importing SciPy outlasts most programs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None
        atexit.register(self._stop)

    def solve(self, program: Program, seconds: float) -> Answer:
        """Gives an empty answer if the solver fails or finds nothing in time."""
        with self._lock:
            answer = None
            try:
                pipe = self._start()
                pipe.send((tuple(program), seconds))
                if pipe.poll(seconds + _GRACE_SECONDS):
                    answer = Answer(*pipe.recv())
            except (OSError, EOFError):
                pass
            finally:
                if answer is None:
                    self._stop()
            return answer or Answer()

    def _start(self) -> Connection:
        if self._running is None:
            ours, theirs = Pipe()
            with theirs:
                # Run by path, and with -P, so that neither the package nor the current folder
                # needs to be importable.
                command = [sys.executable, "-P", __file__, str(theirs.fileno())]
                quiet = subprocess.DEVNULL
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=quiet,
                    stderr=quiet,
                    pass_fds=[theirs.fileno()],
                )
            self._running = process, ours
            if not ours.poll(_START_SECONDS):
                raise TimeoutError
            ours.recv()
        return self._running[1]

    def _stop(self) -> None:
        if self._running is not None:
            (process, pipe), self._running = self._running, None
            process.kill()
            process.communicate()
            pipe.close()


solve = _Child().solve


def _serve(pipe: Connection) -> None:
    from scipy.optimize import LinearConstraint, milp

    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe.send("ready")
    while True:
        (costs, matrix, needs), seconds = pipe.recv()
        result = milp(
            costs,
            integrality=1,
            bounds=(0, 1),
            constraints=LinearConstraint(matrix, needs),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        bound = result.mip_dual_bound or 0.0
        chosen = None if result.x is None else result.x > 0.5
        pipe.send((chosen, bound if math.isfinite(bound) else 0.0))


def _end_with_parent() -> None:
    # Standard input closes however the parent ends, and a search must not outlive it.
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
