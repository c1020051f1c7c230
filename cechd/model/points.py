"""People and places: many points, kept in columns so that millions take little memory."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self

from msgspec import Struct, json

from cechd.errors import InputError, TooLargeError
from cechd.model import limits

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


class Points(Struct, frozen=True):
    """A population, or a list of places. Make one with `Points.of`."""

    id: str
    """A digest of the rest. Equal points are stored and sent only once."""
    geographic: bool | None
    """None if the coordinates are of whatever kind the service's cells have."""
    coordinates: bytes
    """Pairs of little-endian doubles: x and y, or longitude and latitude."""
    counts: bytes
    """A double for each point: its people. A place counts 1."""
    labels: bytes
    """A 32-bit index into `names` for each point, or -1. Empty if no point has a name."""
    names: list[str]

    @classmethod
    def of(
        cls,
        positions: "ArrayLike",
        people: "ArrayLike | None" = None,
        names: Sequence[str | None] | None = None,
        geographic: bool | None = None,
    ) -> Self:
        """Checks and packs rows of positions, with a count and a name for each if given."""
        import numpy as np

        xy = np.asarray(positions, "<f8").reshape(-1, 2)
        counts = np.ones(len(xy), "<f8") if people is None else np.asarray(people, "<f8")
        _check(xy, counts, geographic)
        distinct = [name for name in dict.fromkeys(names or ()) if name]
        for name in distinct:
            if not isinstance(name, str) or len(name) > limits.MAX_NAME_LENGTH:
                raise InputError(
                    f"a point is named {str(name)[:40]!r}; "
                    f"give text of at most {limits.MAX_NAME_LENGTH} characters"
                )
        labels = b""
        if names and distinct:
            index: dict[str | None, int] = {name: n for n, name in enumerate(distinct)}
            labels = np.array([index.get(name, -1) for name in names], "<i4").tobytes()
        columns = xy.tobytes(), counts.tobytes(), labels
        digest = hashlib.sha256(json.encode([geographic, len(xy), distinct]))
        for column in columns:
            digest.update(column)
        return cls(digest.hexdigest()[:32], geographic, *columns, distinct)

    def __len__(self) -> int:
        return len(self.counts) // 8

    def __repr__(self) -> str:
        return f"Points({len(self)} points, id={self.id!r})"

    @property
    def positions(self) -> "NDArray[np.float64]":
        import numpy as np

        return np.frombuffer(self.coordinates, "<f8").reshape(-1, 2)

    @property
    def people(self) -> "NDArray[np.float64]":
        import numpy as np

        return np.frombuffer(self.counts, "<f8")

    def name(self, row: int) -> str | None:
        label = int.from_bytes(self.labels[4 * row : 4 * row + 4], "little", signed=True)
        return self.names[label] if self.labels and label >= 0 else None

    def named_rows(self) -> "NDArray[np.intp]":
        import numpy as np

        return np.flatnonzero(np.frombuffer(self.labels, "<i4") >= 0)

    def require_kind(self, geographic: bool) -> None:
        """Refuses points that cannot be in the coordinates that a service's cells have."""
        if self.geographic is None:
            _check(self.positions, self.people, geographic)
        elif self.geographic != geographic:
            kinds = {False: "`x` and `y`", True: "`lon` and `lat`"}
            raise InputError(
                f"the points have {kinds[self.geographic]}, but the service's cells have "
                f"{kinds[geographic]}; give both in the same kind of coordinates"
            )


PointsLike = Points | Iterable[Sequence[Any]]


def as_population(rows: PointsLike | None, geographic: bool | None = None) -> Points | None:
    """From rows of `(x, y, people)` or `(x, y, people, name)`."""
    if rows is None or isinstance(rows, Points):
        return rows
    import numpy as np

    try:
        if isinstance(rows, np.ndarray) and rows.shape[1:] == (3,):
            table, names = rows.astype(float), None
        else:
            rows = list(rows)
            names = [row[3] if len(row) == 4 else None for row in rows]
            numbers = [row[:3] if len(row) == 4 else row for row in rows]
            table = np.array(numbers, float).reshape(len(rows), 3)
    except (TypeError, ValueError, OverflowError):
        raise InputError("give the population as rows of three numbers: x, y and people") from None
    return Points.of(table[:, :2], table[:, 2], names, geographic)


def as_places(rows: PointsLike | None, geographic: bool | None = None) -> Points | None:
    """From rows of `(name, x, y)`."""
    if rows is None or isinstance(rows, Points):
        return rows
    try:
        places = [(name, (float(x), float(y))) for name, x, y in rows]
    except (TypeError, ValueError, OverflowError):
        raise InputError("give the places as rows of a name and two numbers, x and y") from None
    if not all(isinstance(name, str) and name for name, _ in places):
        raise InputError("a place has no name; give the places as rows of name, x and y")
    return Points.of([xy for _, xy in places], None, [name for name, _ in places], geographic)


def require_few_enough(points: int) -> None:
    if points > limits.MAX_POINTS:
        raise TooLargeError(
            f"there are over {limits.MAX_POINTS:,} points; "
            "cut them to the network's region, or use a coarser grid"
        )


def _check(
    xy: "NDArray[np.float64]", counts: "NDArray[np.float64]", geographic: bool | None
) -> None:
    import numpy as np

    require_few_enough(len(xy))
    if geographic:
        valid = (np.abs(xy - (90, 0)) <= (270, 90)).all(axis=1)
        rule = "a longitude from -180 to 360, then a latitude from -90 to 90"
    else:
        valid = (np.abs(xy) <= limits.MAX_COORDINATE).all(axis=1)
        rule = f"finite numbers within ±{limits.MAX_COORDINATE:g}"
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(f"point {row + 1} is at {xy[row, 0]:g}, {xy[row, 1]:g}; give {rule}")
    if not (valid := counts >= 0).all():
        row = int(valid.argmin())
        raise InputError(f"point {row + 1} has {counts[row]:g} people; give 0 or more")
    if counts.sum() > limits.MAX_PEOPLE:
        raise InputError(
            f"the points hold {counts.sum():g} people, over the limit of {limits.MAX_PEOPLE:g}; "
            "check which column has the count"
        )
