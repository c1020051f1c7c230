"""Plans how to light ground again: wake cells, then raise radii, then place temporary cells."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import count
from time import monotonic

import numpy as np
import shapely
from msgspec.structs import replace

from cechd.errors import InputError, NotFoundError
from cechd.geometry.exact.disks import contains
from cechd.model import limits
from cechd.model.alerts import Hole
from cechd.model.cells import DEFAULT_LAYER, Cell, Point
from cechd.model.events import Event, On, Resize
from cechd.model.state import NetworkState
from cechd.planning.arrangement.circles import Arrangement, Ground
from cechd.planning.arrangement.selection import outermost, select
from cechd.planning.arrangement.trimming import trim
from cechd.planning.arrangement.uncovered import around_hole, reaching
from cechd.planning.layer_copy import LayerCopy, replay, require_layer, split_layers
from cechd.planning.options import RecoveryOptions
from cechd.planning.placement.temporary import Siting
from cechd.planning.plan import Darkness, LayerPlan, Plan


def plan_recovery(state: NetworkState, options: RecoveryOptions) -> Plan:
    deadline = monotonic() + options.time_limit
    holes = _chosen_holes(state, options)
    names = list(holes) or sorted({cell.layer for cell in state.cells if cell.state == "fault"})
    if options.layer is not None:
        require_layer(state, options.layer)
        names = [name for name in names if name == options.layer]
    layers = [
        _Recovery(part, holes.get(name, []), options)
        for name, part in split_layers(state, names).items()
    ]
    for layer in layers:
        layer.enlist(options.time_limit / (4 * len(layers)))
    positions = _place(layers, options, deadline)
    taken = {cell.id for cell in state.cells}
    events: list[Event] = []
    reports = {}
    for layer, placed in zip(layers, positions, strict=True):
        name = layer.bench.layer
        planned, reports[name] = layer.finish(placed, _temporary_ids(name, taken))
        events += planned
    return Plan(events, reports, options.power)


def _chosen_holes(state: NetworkState, options: RecoveryOptions) -> dict[str, list[Hole]]:
    known = {hole.id: (name, hole) for name, layer in state.layers.items() for hole in layer.holes}
    chosen: dict[str, list[Hole]] = {}
    for number in dict.fromkeys(options.holes):
        if number not in known:
            raise NotFoundError(f"there is no hole {number}; list the holes with `cechd holes`")
        name, hole = known[number]
        if options.layer not in (None, name):
            raise InputError(f"hole {number} is in layer {name!r}; drop --layer, or name that one")
        chosen.setdefault(name, []).append(hole)
    return chosen


def _place(
    layers: list["_Recovery"], options: RecoveryOptions, deadline: float
) -> list[list[Point]]:
    """Positions for each layer. `max_new` is shared out to the best spots of them all."""
    if options.new_radius is None or not layers:
        return [[] for _ in layers]
    sitings = [layer.siting(options.new_radius) for layer in layers]
    shared = options.max_new is not None and len(layers) > 1
    seconds = max(deadline - monotonic(), 0) / len(layers) / (1 + shared)
    spots = [siting.place(options.max_new, seconds) for siting in sitings]
    gains = sorted((-gain, at) for at, offered in enumerate(spots) for _, gain in offered)
    shares = Counter(at for _, at in gains[: options.max_new])
    for at, siting in enumerate(sitings):
        if shares[at] < len(spots[at]):
            spots[at] = siting.place(shares[at], seconds)
    return [[position for position, _ in offered] for offered in spots]


def _temporary_ids(layer: str, taken: set[str]) -> Iterator[str]:
    # Naming the layer keeps apart the ids of plans that were each made from one layer of a file.
    stem = "temp" if layer == DEFAULT_LAYER else f"temp-{layer[: limits.MAX_NAME_LENGTH - 16]}"
    for number in count(1):
        if (name := f"{stem}-{number}") not in taken:
            taken.add(name)
            yield name


class _Recovery:
    """The recovery of one layer."""

    def __init__(self, state: NetworkState, holes: list[Hole], options: RecoveryOptions):
        self.bench = bench = LayerCopy(state, options.power)
        self._holes = holes
        self._new_radius = options.new_radius
        self._failed = [cell for cell in bench.cells if cell.state == "fault"]
        self._ground = self._find_ground()
        near = reaching(bench.disks([self._widest(cell) for cell in bench.cells]), self._ground)
        self._usable = [
            cell
            for cell, reaches in zip(bench.cells, near, strict=True)
            if reaches and cell.state != "fault"
        ]
        lit = bench.disks([cell for cell in self._usable if cell.state == "on"])
        self._lit = lit[outermost(lit)]
        self._enlisted: dict[str, Cell] = {}
        """The cells to wake or to raise, as they are to be."""

    def enlist(self, seconds: float) -> None:
        """Chooses the sleepers that light all that sleepers can, and then the radii that do."""
        bench = self.bench
        sleepers = [cell for cell in self._usable if cell.state == "sleep"]
        self._choose(sleepers, [bench.power(cell) for cell in sleepers], seconds / 2)
        raised, costs = [], []
        for cell in self._usable:
            if (wide := self._widest(cell)) is not cell:
                running = cell.state == "on" or cell.id in self._enlisted
                raised.append(wide)
                costs.append(bench.power(wide) - running * bench.power(cell))
        self._choose(raised, costs, seconds / 2)

    def siting(self, radius: float) -> Siting:
        if self.bench.geographic and radius > limits.MAX_GEOGRAPHIC_RADIUS:
            raise InputError(
                f"--new-radius is too large; give {limits.MAX_GEOGRAPHIC_RADIUS:,.0f} m at most"
            )
        lit = np.concatenate([self._lit, self.bench.disks(list(self._enlisted.values()))])
        return Siting(self.bench.projection, lit, self._ground, radius, self._failed)

    def finish(self, positions: list[Point], ids: Iterator[str]) -> tuple[list[Event], LayerPlan]:
        """Takes back what the later means made needless, and replays the rest."""
        bench = self.bench
        radius = self._new_radius or 0.0
        new = [
            Cell("", bench.layer, "on", radius, lon=x, lat=y)
            if bench.geographic
            else Cell("", bench.layer, "on", radius, x, y)
            for x, y in positions
        ]
        enlisted = list(self._enlisted.values())
        radii = self._least_radii(enlisted + new)
        events: list[Event] = []
        raises: list[Event] = []
        for cell, least in zip(enlisted, radii, strict=False):
            present = bench.network.cells[cell.id]
            if least and present.state == "sleep":
                events.append(On(cell.id))
            if least and least > present.radius:
                raises.append(Resize(cell.id, least))
        events += raises
        events += [
            On(next(ids), cell.layer, cell.x, cell.y, cell.lon, cell.lat, cell.radius)
            for cell, needed in zip(new, radii[len(enlisted) :], strict=True)
            if needed
        ]
        return events, bench.report(dark=self._replay(events))

    def _least_radii(self, cells: list[Cell]) -> list[float | None]:
        """The radius that each cell needs, or None. The dearest means are cut back first."""
        bench = self.bench
        arrangement = Arrangement(
            np.concatenate([bench.disks(cells), self._lit]), ground=self._ground
        )
        on = arrangement.mask(True)
        radii = []
        for row, cell in reversed(list(enumerate(cells))):
            span = bench.network.cells.get(cell.id, cell).radius, cell.radius
            radii.append(trim(arrangement, row, on, partial(bench.disk, cell), span))
        return radii[::-1]

    def _replay(self, events: list[Event]) -> Darkness:
        network = self.bench.network
        if self._holes:
            left = {hole.id for hole in self._holes}
            for change in replay(network, events):
                for alert in change.alerts:
                    if alert.change == "split" and left.intersection(alert.before_ids or ()):
                        left.update(alert.after_ids or ())
            holes = [hole for hole in network.holes(self.bench.layer) if hole.id in left]
            before = sum(hole.area for hole in self._holes)
            return Darkness(before, sum(hole.area for hole in holes), [], holes)

        repair = [On(cell.id) for cell in self._failed]
        before = network.preview(repair).gained_area
        replay(network, events)
        repaired = network.preview(repair)
        cells = [
            event.cell
            for event in repair
            if repaired.gained_area and network.preview(event).gained_area
        ]
        touched = {
            number
            for alert in repaired.alerts
            if alert.hole and alert.kind != "hole.opened"
            for number in alert.before_ids or [alert.hole.id]
        }
        holes = [hole for hole in network.holes(self.bench.layer) if hole.id in touched]
        return Darkness(before, repaired.gained_area, cells, holes)

    def _find_ground(self) -> Ground:
        bench = self.bench
        if not self._holes:
            disks = bench.disks(self._failed)
            return Ground(disks[outermost(disks)])
        fences = []
        for hole in self._holes:
            rim = bench.disks([bench.network.cells[name] for name in hole.cells])
            x, y, _ = bench.projection.disk(*hole.point, 1e-3 if bench.geographic else 1)
            fences.append(around_hole(rim, (x, y)))
        polygon = shapely.union_all(fences)
        shapely.prepare(polygon)
        return Ground(polygon=polygon)

    def _widest(self, cell: Cell) -> Cell:
        """The cell at its greatest radius, or the very same cell if it cannot grow."""
        if cell.max_radius is None or cell.max_radius <= cell.radius or cell.state == "fault":
            return cell
        most = limits.MAX_GEOGRAPHIC_RADIUS if cell.geographic else limits.MAX_RADIUS
        wide = replace(cell, radius=min(cell.max_radius, most))
        grows = contains(self.bench.disk(cell, wide.radius), self.bench.disk(cell, cell.radius))
        return wide if grows[0] else cell

    def _choose(self, offered: list[Cell], costs: list[float], seconds: float) -> None:
        if not offered:
            return
        disks = np.concatenate([self.bench.disks([*offered, *self._enlisted.values()]), self._lit])
        fixed = np.arange(len(disks)) >= len(offered)
        prices = np.pad(costs, (0, len(disks) - len(offered)))
        chosen, _ = select(disks, prices, fixed, seconds, ground=self._ground)
        for row in sorted(chosen):
            # A sleeper that is raised as well moves to the end, among the dearer means.
            self._enlisted.pop(offered[row].id, None)
            self._enlisted[offered[row].id] = offered[row]
