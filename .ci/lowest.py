"""Prints pip constraints that hold each dependency at the lowest version that cechd allows."""

import re
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
FOLLOWERS = {"llvmlite", "click", "python-dateutil"}
"""Packages whose version follows from one that is lowered."""


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


if __name__ == "__main__":
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text())["project"]
    ranges = project["dependencies"] + project["optional-dependencies"]["gis"]
    pins = dict(re.findall(r"^(\S+)==(\S+)$", (HERE / "constraints.txt").read_text(), re.M))
    pins = {canonical(name): version for name, version in pins.items()}
    for name, _, bounds in (each.partition(">=") for each in ranges):
        pins[canonical(name)] = bounds.partition(",")[0]
    print("\n".join(f"{name}=={pins[name]}" for name in sorted(pins.keys() - FOLLOWERS)))
