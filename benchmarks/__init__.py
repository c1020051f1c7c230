"""Measurements against peers: the result of one, and how results are printed."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    measure: str
    ours: str
    peer: str
    """What it was set against in the same run."""
    figure: str
    """The number that the target is about."""
    target: str = ""
    met: bool | None = None


def print_table(results: Iterable[Result]) -> None:
    """Prints Markdown, a row as each measurement ends."""
    print("| measure | cechd | against | figure | target | met |")
    print("|---|---|---|---|---|---|")
    for result in results:
        met = {True: "yes", False: "**no**", None: ""}[result.met]
        fields = [result.measure, result.ours, result.peer, result.figure, result.target, met]
        print(f"| {' | '.join(fields)} |", flush=True)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"
