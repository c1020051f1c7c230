"""Runs the named benchmarks, or all of them: `python -m benchmarks [NAME...]`."""

import sys
from importlib import import_module

from benchmarks.report import print_table

SUITES = ["engine", "layouts", "country", "table_one", "daemon", "planning"]

if __name__ == "__main__":
    names = sys.argv[1:] or SUITES
    if unknown := set(names) - set(SUITES):
        sys.exit(f"No benchmark named {', '.join(unknown)}. Choose from {', '.join(SUITES)}.")
    print_table(row for name in names for row in import_module(f"benchmarks.{name}").run())
