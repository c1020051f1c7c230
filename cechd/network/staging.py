"""Works out the cells that a step would leave, or refuses it."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Protocol

from msgspec.structs import replace

from cechd.errors import EventError
from cechd.model.cells import ATTRIBUTES, DEFAULT_BEAMWIDTH, DEFAULT_LAYER, Cell, CellChange
from cechd.model.events import Event, Heartbeat, Off, On, Remove, Resize
from cechd.model.limits import MAX_GEOGRAPHIC_RADIUS

_KINDS = {False: "`x` and `y`", True: "`lon` and `lat`"}
_ATTRIBUTES_OF = attrgetter(*ATTRIBUTES)
_NONE_GIVEN = (None,) * len(ATTRIBUTES)
_ROUNDER = 1.5 * 2**52
"""Adding this and taking it away again rounds as `round` does, in a fraction of the time."""


class HasKind(Protocol):
    @property
    def geographic(self) -> bool: ...


def stage(
    events: Iterable[Event], cells: Mapping[str, Cell], layers: Mapping[str, HasKind]
) -> dict[str, Cell | None]:
    """Each cell that the events name, as they leave it: None if it is removed."""
    staged: dict[str, Cell | None] = {}
    kinds: dict[str, bool] = {}
    for event in events:
        # `isinstance` is slow to say no, so the commonest kind is tried first.
        try:
            if isinstance(event, On):
                name = event.cell
                cell = staged[name] if name in staged else cells.get(name)
                staged[name] = cell = _declare(event) if cell is None else _update(cell, event)
                if kinds.get(cell.layer) is not (cell.lon is not None):
                    _check_kind(cell, kinds, layers)
                continue
            if isinstance(event, Heartbeat):
                continue
            name = event.cell
            cell = staged[name] if name in staged else cells.get(name)
            if cell is None:
                if not isinstance(event, Remove):
                    raise EventError("`cell` is unknown; declare it with an `on` event first")
            elif event.layer is not None and event.layer != cell.layer:
                raise EventError(f"its `layer` is {cell.layer!r}; only an `on` event changes that")
            elif isinstance(event, Off):
                staged[name] = replace(cell, state=event.reason)
            elif isinstance(event, Resize):
                staged[name] = replace(cell, radius=_radius(event.radius, cell.lon is not None))
            else:
                staged[name] = None
        except EventError as error:
            raise EventError(f"cell {name!r}: {error}") from None
    return staged


def differences(staged: dict[str, Cell | None], cells: dict[str, Cell]) -> list[CellChange]:
    """Each staged cell that is not as it was, before and after."""
    if not cells:
        return [(None, after) for after in staged.values() if after is not None]
    pairs = zip(map(cells.get, staged), staged.values(), strict=True)
    return [pair for pair in pairs if pair[0] != pair[1]]


def record(
    staged: dict[str, Cell | None], changes: list[CellChange], cells: dict[str, Cell]
) -> None:
    """Brings `cells` up to date. A cell that joins another layer goes last, as it does there."""
    if not cells and len(changes) == len(staged):
        # A first load with no removal. An empty dict copies another without hashing its keys.
        cells.update(staged)  # type: ignore[arg-type]
        return
    for before, after in changes:
        if before is not None and (after is None or after.layer != before.layer):
            del cells[before.id]
        if after is not None:
            cells[after.id] = after


def group_by_layer(changes: list[CellChange]) -> dict[str, list[CellChange]]:
    """Groups changes by layer. A cell that changes layer leaves one and joins another."""
    layers: dict[str, list[CellChange]] = {}
    for change in changes:
        before, after = change
        if before is not None and after is not None and before.layer != after.layer:
            layers.setdefault(before.layer, []).append((before, None))
            change = (None, after)
        cell: Cell = after or before  # type: ignore[assignment]
        if cell.layer in layers:
            layers[cell.layer].append(change)
        else:
            layers[cell.layer] = [change]
    return layers


def _declare(event: On) -> Cell:
    x, y, lon, lat = event.x, event.y, event.lon, event.lat
    if x is not None and y is not None and lon is None and lat is None:
        x, y = (x * 1e6 + _ROUNDER - _ROUNDER) / 1e6, (y * 1e6 + _ROUNDER - _ROUNDER) / 1e6
    elif lon is not None and lat is not None and x is None and y is None:
        lon = lon - 360 if lon > 180 else lon
    else:
        raise _bad_position(event)
    if event.radius is None:
        raise EventError("`radius` is missing; a new cell needs one")
    radius = _radius(event.radius, lon is not None)
    rated_radius = None if event.power is None else radius
    azimuth, beamwidth = event.azimuth, event.beamwidth
    if azimuth is not None:
        # Twice, since a tiny negative angle rounds up to 360.
        azimuth = azimuth % 360 % 360
        beamwidth = DEFAULT_BEAMWIDTH if beamwidth is None else beamwidth
    return Cell(
        event.cell, event.layer or DEFAULT_LAYER, "on", radius, x, y, lon, lat,
        event.site, event.max_radius, event.power, rated_radius, bool(event.protected),
        azimuth, beamwidth,
    )  # fmt: skip


def _update(cell: Cell, event: On) -> Cell:
    if _ATTRIBUTES_OF(event) == _NONE_GIVEN:
        return replace(cell, state="on")
    given = {field: value for field in ATTRIBUTES if (value := getattr(event, field)) is not None}
    kept = {field: getattr(cell, field) for field in ATTRIBUTES}
    # A cell that is given the other kind of position gives up its own.
    if given.keys() & ({"x", "y"} if cell.geographic else {"lon", "lat"}):
        kept.update(x=None, y=None, lon=None, lat=None)
    updated = _declare(On(cell.id, **kept | given))
    return updated if "power" in given else replace(updated, rated_radius=cell.rated_radius)


def _bad_position(event: On) -> EventError:
    given = [field for field in ("x", "y", "lon", "lat") if getattr(event, field) is not None]
    if not given:
        problem = "`cell` is unknown, and the event has no position"
    elif len(given) == 1:
        partner = {"x": "y", "y": "x", "lon": "lat", "lat": "lon"}[given[0]]
        problem = f"`{partner}` is missing"
    else:
        problem = f"{', '.join(f'`{field}`' for field in given)} mix two kinds of coordinates"
    return EventError(f"{problem}; give {_KINDS[False]}, or {_KINDS[True]}")


def _radius(radius: float, geographic: bool) -> float:
    if geographic:
        if radius > MAX_GEOGRAPHIC_RADIUS:
            raise EventError(f"`radius` is {radius:g}; give at most {MAX_GEOGRAPHIC_RADIUS:.0f} m")
        rounded = radius if radius > 5e-7 else 0.0
    else:
        rounded = (radius * 1e6 + _ROUNDER - _ROUNDER) / 1e6
    if rounded <= 0.0:
        raise EventError(f"`radius` {radius:g} rounds to 0; give at least 0.000001")
    return rounded


def _check_kind(cell: Cell, kinds: dict[str, bool], layers: Mapping[str, HasKind]) -> None:
    layer, geographic = layers.get(cell.layer), cell.lon is not None
    expected = kinds.setdefault(cell.layer, geographic if layer is None else layer.geographic)
    if geographic != expected:
        raise EventError(
            f"it has {_KINDS[cell.geographic]}, but layer {cell.layer!r} uses {_KINDS[expected]}; "
            "give those, or name another `layer`"
        )
