"""Gathers a service's people and places as their chunks arrive."""

from array import array

import numpy as np

from cechd.errors import RequestError, TooLargeError
from cechd.model.points import Points, require_few_enough
from cechd.model.requests import MAX_POINT_BYTES, Person, SetService


class _Gathered:
    """Packed as it arrives, so that millions of points make no objects."""

    def __init__(self) -> None:
        self.numbers = array("d")
        self.names: list[str | None] = []
        self._distinct: dict[str | None, str | None] = {}

    def extend(self, rows: list[Person]) -> None:
        require_few_enough(len(self.names) + len(rows))
        self.numbers.fromlist([number for row in rows for number in (row.x, row.y, row.people)])
        names = [row.name for row in rows]
        self.names += map(self._distinct.setdefault, names, names)

    def points(self, geographic: bool | None) -> Points:
        table = np.frombuffer(self.numbers).reshape(-1, 3)
        named = any(self._distinct)
        return Points.of(table[:, :2], table[:, 2], self.names if named else None, geographic)


class ServiceUpload:
    """The first chunk gives the name, the layers and the kind of coordinates."""

    def __init__(self, first: SetService) -> None:
        self.name, self.patterns, self._geographic = first.name, first.layers, first.geographic
        self._population: _Gathered | None = None
        self._places: _Gathered | None = None
        self._bytes = 0

    def extend(self, chunk: SetService, size: int) -> None:
        if chunk.name != self.name:
            raise RequestError("an upload cannot change its `name`; start it again")
        self._bytes += size
        if self._bytes > MAX_POINT_BYTES:
            raise TooLargeError(
                f"a service's points may take {MAX_POINT_BYTES:,} bytes as JSON; "
                "send fewer, or give them shorter names"
            )
        if chunk.population is not None:
            self._population = self._population or _Gathered()
            self._population.extend(chunk.population)
        if chunk.places is not None:
            self._places = self._places or _Gathered()
            self._places.extend([Person(x, y, 1, name) for name, x, y in chunk.places])

    def points(self) -> tuple[Points | None, Points | None]:
        """The population and the places. Fit for a side thread."""
        people, places = (
            None if each is None else each.points(self._geographic)
            for each in (self._population, self._places)
        )
        return people, places
