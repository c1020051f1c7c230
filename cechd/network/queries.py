"""The questions that a network answers."""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

from cechd.errors import InputError, NotFoundError
from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import DEFAULT_LAYER, Cell, Point
from cechd.model.state import LayerSummary, no_such
from cechd.network.change import Simplex, named
from cechd.network.domain import Domain
from cechd.network.layer import Layer
from cechd.topology.complex.index import is_simplex, vertex_index

if TYPE_CHECKING:
    import networkx


class Queries:
    """A cell that is off is in no simplex. A layer that has lost all its cells is empty.

    Each method raises `NotFoundError` for a cell, a hole or a layer that does not exist.
    """

    def __init__(self) -> None:
        self._cells: dict[str, Cell] = {}
        self._layers: dict[str, Layer] = {}
        self._emptied: set[str] = set()

    @property
    def cells(self) -> Mapping[str, Cell]:
        """Every cell by id, on or off, in the order of declaration."""
        return MappingProxyType(self._cells)

    def cell(self, cell_id: str) -> Cell:
        """One cell, on or off."""
        if cell_id not in self._cells:
            raise NotFoundError(f"there is no cell {cell_id!r}; list the cells to check its id")
        return self._cells[cell_id]

    def layers(self) -> dict[str, LayerSummary]:
        """Each layer's counts, Betti numbers and covered area, by name."""
        return {name: layer.summary() for name, layer in sorted(self._layers.items())}

    def betti(self, layer: str = DEFAULT_LAYER) -> tuple[int, int]:
        """β0 and β1: the number of connected pieces of coverage, and of holes."""
        found = self._find(layer)
        return found.coverage.betti if found else (0, 0)

    def holes(self, layer: str = DEFAULT_LAYER) -> list[Hole]:
        """From the oldest to the newest."""
        found = self._find(layer)
        return found.coverage.holes() if found else []

    def hole(self, hole_id: int) -> Hole:
        """The open hole with this id, in any layer or service."""
        return self._find_hole(hole_id)[1]

    def outline(self, hole_id: int) -> list[list[Point]]:
        """A hole's closed rings: its rim, clockwise, and then its islands."""
        return self._find_hole(hole_id)[0].coverage.outline(hole_id)

    def coverage_outline(self, layer: str = DEFAULT_LAYER) -> list[list[Point]]:
        """Every closed ring of a layer's boundary, with covered ground on its left."""
        found = self._find(layer)
        return found.coverage.outline(None) if found else []

    def projection(self, layer: str = DEFAULT_LAYER) -> Projection:
        """How a layer's positions map to the plane in which its disks are compared."""
        found = self._find(layer)
        if found is None:
            raise no_such("layer", layer, self._layers)
        return found.projection

    def simplices(self, dim: int, layer: str = DEFAULT_LAYER) -> Iterator[Simplex]:
        """The simplices of any one dimension, held or not. Read them all before the next step."""
        _check_dim(dim)
        found = self._find(layer)
        batches = found.complex.simplices(dim) if found else ()
        return (each for rows in batches if found for each in named(rows, found.slots.names))

    def star(self, cell_id: str, dim: int) -> Iterator[Simplex]:
        """The simplices of one dimension that contain a cell."""
        _check_dim(dim)
        cell = self.cell(cell_id)
        layer = self._layers[cell.layer]
        batches = layer.complex.star(layer.slots[cell_id], dim) if cell.state == "on" else ()
        return (simplex for rows in batches for simplex in named(rows, layer.slots.names))

    def neighbours(self, cell_id: str) -> list[str]:
        """The cells that share an edge with one, sorted."""
        cell = self.cell(cell_id)
        if cell.state != "on":
            return []
        layer = self._layers[cell.layer]
        return sorted(layer.slots.names[layer.complex.neighbours(layer.slots[cell_id])])

    def is_simplex(self, cell_ids: Iterable[str]) -> bool:
        """Whether these cells are on, in one layer, and cover a point in common."""
        cells = [self.cell(cell_id) for cell_id in set(cell_ids)]
        if len({cell.layer for cell in cells}) != 1 or any(cell.state != "on" for cell in cells):
            return False
        return is_simplex(self.projection(cells[0].layer).disks(cells))

    def index(self, cell_id: str) -> int:
        """The greatest k such that each simplex of the cell below dimension k is a face of another.

        It is 0 for a cell that is alone or off.
        """
        cell = self.cell(cell_id)
        if cell.state != "on":
            return 0
        layer = self._layers[cell.layer]
        slot = layer.slots[cell_id]
        return vertex_index(layer.complex.disks([slot, *layer.complex.neighbours(slot).tolist()]))

    def graph(self, layer: str = DEFAULT_LAYER) -> "networkx.Graph[str]":
        """The cells that are on and the edges between them, with positions, radii and beams."""
        import networkx

        graph: networkx.Graph[str] = networkx.Graph(layer=layer)
        for (cell_id,) in sorted(self.simplices(0, layer)):
            cell = self._cells[cell_id]
            axes = ("lon", "lat") if cell.geographic else ("x", "y")
            beam = {"azimuth": cell.azimuth, "beamwidth": cell.beamwidth} if cell.is_sector else {}
            graph.add_node(
                cell_id, radius=cell.radius, **dict(zip(axes, cell.position, strict=True)), **beam
            )
        graph.add_edges_from(self.simplices(1, layer))
        return graph

    def _find(self, name: str) -> Layer | None:
        if name not in self._layers and self._layers and name not in self._emptied:
            raise no_such("layer", name, self._layers)
        return self._layers.get(name)

    def _domains(self) -> list[Domain]:
        return list(self._layers.values())

    def _find_hole(self, hole_id: int) -> tuple[Domain, Hole]:
        for domain in self._domains():
            if hole := domain.coverage.hole(hole_id):
                return domain, hole
        raise NotFoundError(f"there is no hole {hole_id}; it may have closed, so list them again")


def _check_dim(dim: int) -> None:
    if dim < 0:
        raise InputError(f"the dimension is {dim}; give 0 or more")
