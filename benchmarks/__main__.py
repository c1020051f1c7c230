"""Runs the named benchmarks, or all of them: `python -m benchmarks [NAME...]`."""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks import print_table

SUITES = sorted(
    file.stem for file in Path(__file__).parent.glob("*.py") if b"\ndef run(" in file.read_bytes()
)
"""A suite is a module here that has a function `run`."""

if __name__ == "__main__":
    names = sys.argv[1:] or SUITES
    if unknown := set(names) - set(SUITES):
        sys.exit(f"No benchmark named {', '.join(unknown)}. Choose from {', '.join(SUITES)}.")
    print_table(row for name in names for row in import_module(f"benchmarks.{name}").run())
