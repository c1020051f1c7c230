"""Cuts a service's people and places into requests that the daemon takes without a pause."""

from collections.abc import Iterable, Iterator

from cechd.errors import InputError
from cechd.model.points import PointsLike, as_places, as_population
from cechd.model.requests import POINT_CHUNK_ROWS, Person, SetService
from cechd.model.services import definition_of


def service_requests(
    name: str,
    patterns: str | Iterable[str],
    population: PointsLike | None,
    places: PointsLike | None,
) -> Iterator[SetService]:
    people, named = as_population(population), as_places(places)
    layers = definition_of(name, patterns, people, named).patterns
    given = [each for each in (people, named) if each is not None]
    kinds = {each.geographic for each in given} - {None}
    if len(kinds) > 1:
        raise InputError(
            "of the population and the places, one has `x` and `y` and the other `lon` and `lat`; "
            "give both in the coordinates that the cells have"
        )
    geographic, total = next(iter(kinds), None), max([1, *map(len, given)])
    for start in range(0, total, POINT_CHUNK_ROWS):
        run = slice(start, start + POINT_CHUNK_ROWS)
        request = SetService(name, layers, geographic=geographic, more=run.stop < total)
        if people is not None:
            columns = [*people.positions[run].T.tolist(), people.people[run].tolist()]
            if people.names:
                columns.append([people.name(row) for row in range(len(people))[run]])
            request.population = list(map(Person, *columns))
        if named is not None:
            request.places = [
                (named.name(row) or f"place {row + 1}", x, y)
                for row, (x, y) in enumerate(named.positions[run].tolist(), start)
            ]
        yield request
