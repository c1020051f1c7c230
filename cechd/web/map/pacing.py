"""Keeping Python work in the web threads from delaying the writer, which shares their GIL."""

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")

BATCH = 500
"""Items to handle between two rests: a fraction of a millisecond of work."""


def rest() -> None:
    time.sleep(0.0003)


def batches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Slices of `items`, with a rest between one and the next."""
    for start in range(0, len(items), BATCH):
        if start:
            rest()
        yield items[start : start + BATCH]
