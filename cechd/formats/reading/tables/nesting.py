"""From JSON objects with objects inside them to flat records."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from cechd.formats.options import POSITION_FIELDS
from cechd.formats.reading.columns import PAIRS, has_position
from cechd.formats.reading.guessing import names_own_position, own_position
from cechd.formats.reading.packed import from_json
from cechd.formats.reading.vocabulary import rank
from cechd.formats.reading.wanted import Wanted

Record = dict[str, Any]

_DEEPEST = 6


def flatten(item: Record, wanted: Wanted) -> Record:
    """Lifts the members of each inner object, as in {"id": "a", "location": {"lat": 60.2, ...}}.

    An option may also name any value by its path, such as `owner.lat`.
    """
    parts = {name: value for name, value in item.items() if isinstance(value, dict)}
    if not wanted.chosen.keys() & set(POSITION_FIELDS):
        # With a longitude at hand, x and y are not the position, and may be anything.
        for pair in PAIRS:
            if any(_axes(pair, tuple(each)) for each in (item, *parts.values())):
                _keep_one_position(pair, item, parts)
                break
    record = {name: value for part in [*parts.values(), item] for name, value in part.items()}
    for path in (*wanted.chosen.values(), *wanted.where):
        if "." in path and path not in record and (value := _at(item, path)) is not None:
            record[path] = value
    return record


def contested(item: Record) -> Iterator[tuple[str, str]]:
    """Pairs of paths that end in one name and have different values. `flatten` takes the later."""
    seen: dict[str, tuple[str, Any]] = {}
    for parent, part in item.items():
        for name, value in part.items() if isinstance(part, dict) else ():
            if name in seen and seen[name][1] != value and name not in item:
                yield f"{seen[name][0]}.{name}", f"{parent}.{name}"
            seen[name] = parent, value


def unfold(item: Record, wanted: Wanted, depth: int = 0) -> list[Record]:
    """A record for each position at any depth, with the values of the objects around it.

    A gateway with a list of antennas gives a record for each antenna.
    """
    record = flatten(item, wanted)
    if has_position(list(record), wanted.chosen) or _has_packed_position(item):
        return [record]
    found = {}
    for name, value in item.items() if depth < _DEEPEST else ():
        inner = value if isinstance(value, list) else [value]
        records = [
            r for each in inner if isinstance(each, dict) for r in unfold(each, wanted, depth + 1)
        ]
        if records:
            found[name] = records
    if not found:
        return []
    return [record | inner for inner in found[own_position(list(found))]]


def _keep_one_position(pair: tuple[str, str], item: Record, parts: dict[str, Record]) -> None:
    """Takes out of `parts` the positions of other things, such as that of the cell's owner."""
    holders = {name: axes for name, part in parts.items() if (axes := _axes(pair, tuple(part)))}
    values = {name: [parts[name][axis] for axis in axes] for name, axes in holders.items()}
    rivals = [name for name in holders if None not in values[name] or names_own_position(name)]
    packed = not any(map(names_own_position, rivals)) and _has_packed_position(item)
    if packed or _axes(pair, tuple(item)):
        own = None
    elif all(values[name] == values[rivals[0]] for name in rivals):
        own = (rivals or list(holders))[0]
    else:
        own = own_position(rivals)
    for name, axes in holders.items():
        if name != own:
            parts[name] = {each: v for each, v in parts[name].items() if each not in axes}


def _has_packed_position(item: Record) -> bool:
    return any(names_own_position(name) and from_json(item[name]) for name in item)


@lru_cache(maxsize=1024)
def _axes(pair: tuple[str, str], names: tuple[str, ...]) -> list[str]:
    """The names that give this pair of axes, if both are there."""
    found = [[name for name in names if rank(axis, name) is not None] for axis in pair]
    return [*found[0], *found[1]] if all(found) else []


def _at(value: Any, path: str) -> Any:
    for step in path.split("."):
        if isinstance(value, list) and value:
            if step.isdecimal():
                value = value[int(step)] if int(step) < len(value) else None
                continue
            value = value[0]
        value = value.get(step) if isinstance(value, dict) else None
    return value
