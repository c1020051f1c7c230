"""The gateway's copy of the daemon's cells, and which of them a message is about."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from cechd.gateway.messages import paths
from cechd.gateway.messages.paths import Subject
from cechd.model.cells import Cell
from cechd.model.events import Event, Off, On, Resize


class _Match(NamedTuple):
    cells: Sequence[str]
    is_group: bool


class Catalogue:
    """`cells` is as the daemon had them at `step`, which may be behind the daemon's own."""

    def __init__(self) -> None:
        self.cells: dict[str, Cell] = {}
        self.step: int | None = None
        self._sites: dict[str, list[str]] = {}
        self._by_path: dict[str, str] = {}
        """The ids and sites that are themselves paths, spelt as `paths.endings` spells them."""
        self._targets: dict[str, list[str]] = {}

    def set_names(self, rows: Iterable[tuple[str, str]]) -> None:
        self._targets = defaultdict(list)
        for name, target in rows:
            self._targets[",".join(paths.parts(name))].append(target)

    def set_cells(self, cells: Iterable[Cell], step: int | None) -> list[str]:
        """Returns the ids that were absent before, or were at another site."""
        before, self.cells, self.step = self.cells, {cell.id: cell for cell in cells}, step
        self._sites = defaultdict(list)
        for cell in self.cells.values():
            if cell.site is not None:
                self._sites[cell.site].append(cell.id)
        self._by_path = {
            ",".join(paths.parts(name)): name
            for name in (*self._sites, *self.cells)
            if "/" in name or "," in name
        }
        return [
            cell.id
            for cell in self.cells.values()
            if cell.id not in before or before[cell.id].site != cell.site
        ]

    def apply(self, events: Iterable[Event]) -> None:
        """Follows a step of the gateway's own."""
        for event in events:
            if isinstance(event, On | Off | Resize) and (cell := self.cells.get(event.cell)):
                if isinstance(event, Resize):
                    self.cells[cell.id] = replace(cell, radius=event.radius)
                else:
                    state = event.reason if isinstance(event, Off) else "on"
                    self.cells[cell.id] = replace(cell, state=state)

    def missing_targets(self) -> list[str]:
        """The targets in the names file that are no cell and no site."""
        targets = {target for some in self._targets.values() for target in some}
        return sorted(targets - self.cells.keys() - self._sites.keys())

    def resolve(self, subject: Subject) -> Sequence[str]:
        """The cells of the first known name. A later name may narrow them down."""
        found: _Match | None = None
        unknown_part = False
        for name in subject.names():
            match = self._match(name)
            if match is None:
                unknown_part = unknown_part or paths.is_inside_node(name)
            elif found is None or set(match.cells) < set(found.cells):
                found = match
                if not match.is_group or paths.is_inside_node(name):
                    return match.cells
        # A message about an unknown cell, or about a fan, must not fail its whole site.
        return found.cells if found and not unknown_part else ()

    def _match(self, name: str) -> _Match | None:
        for ending in (name, *paths.endings(name)):
            # A row decides, even if its target is missing: a shorter ending may mean another cell.
            targets = self._targets.get(ending) or [self._by_path.get(ending, ending)]
            cells = [cell for target in targets for cell in self._cells_of(target)]
            if cells:
                is_group = len(cells) > 1 or targets[0] not in self.cells
                return _Match(list(dict.fromkeys(cells)), is_group)
            if ending in self._targets:
                break
        return None

    def _cells_of(self, target: str) -> Sequence[str]:
        return [target] if target in self.cells else self._sites.get(target, ())
