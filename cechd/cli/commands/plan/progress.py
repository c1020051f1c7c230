"""Shows how much of its time limit a search has used."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from cechd import text
from cechd.cli.render import output

_BAR_SECONDS = 0.2
_LINE_SECONDS = 10.0


@contextmanager
def searching(description: str, time_limit: float) -> Iterator[None]:
    """A bar on a terminal. Elsewhere, a line on standard error now and then, for a log."""
    finished, started = threading.Event(), monotonic()
    terminal = output.console(stderr=True).is_terminal
    limit = f"the search may take {text.duration(time_limit)}"

    def report(advance: output.Advance) -> None:
        said = ""
        while not finished.wait(_BAR_SECONDS if terminal else _LINE_SECONDS):
            spent = monotonic() - started
            if terminal:
                if time_limit:
                    advance(min(int(100 * spent / time_limit), 99), 100)
            elif (so_far := text.duration(spent)) != said:
                said = so_far
                output.note(f"{description}: {so_far} so far; {limit}.")

    # The solver reports nothing until it ends, so a thread of its own keeps the time.
    with output.progress(f"{description}; {limit}") as advance:
        reporter = threading.Thread(target=report, args=(advance,), daemon=True)
        reporter.start()
        try:
            yield
        finally:
            finished.set()
            reporter.join()
