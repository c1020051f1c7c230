"""The recovery of one layer, or of a service that is held as one."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely
from msgspec.structs import replace

from cechd.errors import InputError
from cechd.geometry.exact.disks import contains
from cechd.model import limits
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.events import Event, On, Resize
from cechd.model.state import NetworkState
from cechd.planning.arrangement.circles import Arrangement, Ground
from cechd.planning.arrangement.selection import outermost, select
from cechd.planning.arrangement.trimming import trim
from cechd.planning.arrangement.uncovered import around_hole, reaching
from cechd.planning.layer_copy import LayerCopy, replay
from cechd.planning.options import RecoveryOptions
from cechd.planning.placement.anywhere import Anywhere
from cechd.planning.placement.candidates import AtCandidates
from cechd.planning.placement.new_cell import NewCell
from cechd.planning.placement.ordering import soonest_first
from cechd.planning.placement.placer import Placer
from cechd.planning.plan import Darkness, LayerPlan
from cechd.planning.recovery.lost_points import LostPoints, sleepers_to_wake


class Restoration:
    """Owns a copy of the layer. Call `enlist`, then `placer` if cells may be added, then `finish`.

    `whole` is the state that the layer was taken from, which has the people and the places.
    """

    def __init__(
        self, part: NetworkState, whole: NetworkState, holes: list[Hole], options: RecoveryOptions
    ):
        self.copy = copy = LayerCopy(part, options.power)
        self._holes = holes
        self._options = options
        self._down = [cell for cell in copy.cells if cell.state == "fault"]
        if options.service is not None and not holes:
            self._down += sleepers_to_wake(copy.projection, copy.cells)
        self._ground = self._find_ground()
        self.has_ground = bool(holes or self._down)
        near = reaching(copy.disks([self._widest(cell) for cell in copy.cells]), self._ground)
        self._usable = [
            cell
            for cell, reaches in zip(copy.cells, near, strict=True)
            if reaches and cell.state != "fault"
        ]
        lit = copy.disks([cell for cell in self._usable if cell.state == "on"])
        self._lit = lit[outermost(lit)]
        self.lost = LostPoints(
            whole, options.service, copy.projection, self._ground, self._lit, options.place_weight
        )
        self._enlisted: dict[str, Cell] = {}
        """The cells to wake or to raise, as they are to be."""

    def enlist(self, seconds: float) -> None:
        """Chooses the cells to wake, then the radii to raise, each for all that it can cover."""
        copy = self.copy
        sleepers = [cell for cell in self._usable if cell.state == "sleep"]
        self._choose(sleepers, [copy.power(cell) for cell in sleepers], seconds / 2)
        raised, costs = [], []
        for cell in self._usable:
            if (wide := self._widest(cell)) is not cell:
                running = cell.state == "on" or cell.id in self._enlisted
                raised.append(wide)
                costs.append(copy.power(wide) - running * copy.power(cell))
        self._choose(raised, costs, seconds / 2)

    def weight_left(self) -> float:
        """Of the people and the places that the enlisted cells leave cut off."""
        left = self.lost.targets.outside(self.copy.disks(list(self._enlisted.values())))
        return float(left.weights.sum())

    def placer(self, radius: float) -> Placer:
        """What places temporary cells on the ground that the enlisted cells leave dark."""
        if self.copy.geographic and radius > limits.MAX_GEOGRAPHIC_RADIUS:
            raise InputError(
                f"--new-radius is too large; give {limits.MAX_GEOGRAPHIC_RADIUS:,.0f} m at most"
            )
        lit = np.concatenate([self._lit, self.copy.disks(list(self._enlisted.values()))])
        new, targets = NewCell(self.copy.projection, radius), self.lost.targets.outside(lit)
        if (candidates := self._options.candidates) is None:
            return Anywhere(new, lit, self._ground, targets, self._down)
        return AtCandidates(new, lit, self._ground, targets, candidates, self.lost.worth_of_ground)

    def finish(self, positions: list[Point], ids: Iterator[str]) -> tuple[list[Event], LayerPlan]:
        """Takes back what the later means made needless, and replays the rest."""
        copy = self.copy
        radius = self._options.new_radius or 0.0
        new = [
            Cell("", copy.layer, "on", radius, lon=x, lat=y)
            if copy.geographic
            else Cell("", copy.layer, "on", radius, x, y)
            for x, y in positions
        ]
        enlisted = list(self._enlisted.values())
        radii = self._least_radii(enlisted + new)
        events: list[Event] = []
        raises: list[Event] = []
        for cell, least in zip(enlisted, radii, strict=False):
            present = copy.network.cells[cell.id]
            if least and present.state == "sleep":
                events.append(On(cell.id))
            if least and least > present.radius:
                raises.append(Resize(cell.id, least))
        events += raises
        kept = [replace(c, radius=r) for c, r in zip(enlisted, radii, strict=False) if r]
        new = [cell for cell, needed in zip(new, radii[len(enlisted) :], strict=True) if needed]
        events += [
            On(next(ids), cell.layer, cell.x, cell.y, cell.lon, cell.lat, cell.radius)
            for cell in self._people_first(new, kept)
        ]
        return events, copy.report(dark=self._replay(events))

    def _people_first(self, new: list[Cell], enlisted: list[Cell]) -> list[Cell]:
        """Cells that add no people or places keep their order, after those that do."""
        targets = self.lost.targets.outside(self.copy.disks(enlisted))
        offers = targets.offers(list(self.copy.disks(new)[:, None]))
        rows = soonest_first(offers, list(range(len(new))))
        return [new[row] for row in dict.fromkeys([*rows, *range(len(new))])]

    def _least_radii(self, cells: list[Cell]) -> list[float | None]:
        """The radius that each cell needs, or None. The costliest means are cut back first."""
        copy = self.copy
        arrangement = Arrangement(
            np.concatenate([copy.disks(cells), self._lit]), ground=self._ground
        )
        on = arrangement.mask(True)
        radii = []
        for row, cell in reversed(list(enumerate(cells))):
            span = copy.network.cells.get(cell.id, cell).radius, cell.radius
            radii.append(trim(arrangement, row, on, partial(copy.disk, cell), span))
        return radii[::-1]

    def _replay(self, events: list[Event]) -> Darkness:
        network = self.copy.network
        if self._holes:
            left = {hole.id for hole in self._holes}
            for change in replay(network, events):
                for alert in change.alerts:
                    if alert.change == "split" and left.intersection(alert.before_ids or ()):
                        left.update(alert.after_ids or ())
            holes = [hole for hole in network.holes(self.copy.layer) if hole.id in left]
            before = sum(hole.area for hole in self._holes)
            return Darkness(before, sum(hole.area for hole in holes), [], holes)

        repair = [On(cell.id) for cell in self._down]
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
        holes = [hole for hole in network.holes(self.copy.layer) if hole.id in touched]
        return Darkness(before, repaired.gained_area, cells, holes)

    def _find_ground(self) -> Ground:
        copy = self.copy
        if not self._holes:
            disks = copy.disks(self._down)
            return Ground(disks[outermost(disks)])
        fences = []
        for hole in self._holes:
            rim = copy.disks([copy.network.cells[name] for name in hole.cells])
            x, y, _ = copy.projection.disk(*hole.point, 1e-3 if copy.geographic else 1)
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
        grows = contains(self.copy.disk(cell, wide.radius), self.copy.disk(cell, cell.radius))
        return wide if grows[0] else cell

    def _choose(self, offered: list[Cell], costs: list[float], seconds: float) -> None:
        if not offered:
            return
        disks = np.concatenate([self.copy.disks([*offered, *self._enlisted.values()]), self._lit])
        fixed = np.arange(len(disks)) >= len(offered)
        prices = np.pad(costs, (0, len(disks) - len(offered)))
        chosen, _ = select(disks, prices, fixed, seconds, ground=self._ground)
        for row in sorted(chosen):
            # A sleeper that is raised as well moves to the end, among the costlier means.
            self._enlisted.pop(offered[row].id, None)
            self._enlisted[offered[row].id] = offered[row]
