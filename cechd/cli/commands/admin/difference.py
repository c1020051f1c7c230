"""What changed between two states of a network."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Generic, TypeVar

from msgspec import Struct
from msgspec.structs import asdict

from cechd import text
from cechd.cli.options.source import FetchedNetwork
from cechd.cli.render import output, tables
from cechd.cli.render.output import Piece, Styled
from cechd.model.cells import Cell
from cechd.model.listings import largest_holes
from cechd.model.replies import LayerHole
from cechd.model.state import LayerSummary

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

K = TypeVar("K")
T = TypeVar("T")


class Pair(Struct, Generic[T], frozen=True):
    """None stands for what did not exist."""

    before: T | None
    after: T | None


class SimplexChange(Struct, frozen=True):
    layer: str
    dim: int
    added: int
    removed: int


class Difference(Struct, frozen=True):
    step: Pair[int]
    layers: dict[str, Pair[LayerSummary]]
    """Every layer, changed or not."""
    simplices: list[SimplexChange]
    """For the layers with a changed cell, in the dimensions above 0 that both states hold."""
    cells: list[Pair[Cell]]
    holes: list[Pair[LayerHole]]


def compare(old: FetchedNetwork, new: FetchedNetwork) -> Difference:
    layers = _pair_up(*(tables.summaries(each.state) for each in (old, new)))
    cells = _pair_up(*({cell.id: cell for cell in each.state.cells} for each in (old, new)))
    holes = _pair_up(*({h.id: h for h in largest_holes(each.state)} for each in (old, new)))
    changed = {name: pair for name, pair in cells.items() if pair.before != pair.after}
    numbers = {name: number for number, name in enumerate([*changed, *cells.keys() - changed])}
    return Difference(
        Pair(old.step, new.step),
        layers,
        [
            change
            for layer in _layers_touched(changed.values())
            for change in _simplex_changes(old, new, layer, numbers, len(changed))
        ],
        list(changed.values()),
        [pair for pair in holes.values() if pair.before != pair.after],
    )


def print_difference(difference: Difference, most_rows: int) -> None:
    if not difference.cells:
        output.say("No cell changed.")
    sections: list[tuple[list[str], list[list[Piece]]]] = [
        (
            ["layer", ">cells", ">on", ">β0", ">β1", "simplices"],
            [_layer_row(name, difference) for name in _layers_touched(difference.cells)],
        ),
        (
            [">hole", "layer", "change", "area"],
            [_hole_row(p, difference) for p in difference.holes],
        ),
        (["cell", "layer", "change"], [_cell_row(pair) for pair in difference.cells]),
    ]
    for headers, rows in sections:
        if rows:
            output.say()
            output.table(headers, rows[:most_rows], flexible=headers[-1])
        if len(rows) > most_rows:
            output.note(Styled(f"And {len(rows) - most_rows:,} more. See --limit.", "dim"))


def _pair_up(old: Mapping[K, T], new: Mapping[K, T]) -> dict[K, Pair[T]]:
    return {key: Pair(old.get(key), new.get(key)) for key in {**old, **new}}


def _simplex_changes(
    old: FetchedNetwork, new: FetchedNetwork, layer: str, numbers: Mapping[str, int], changed: int
) -> Iterator[SimplexChange]:
    """The first `changed` of the cells' `numbers` are those of the cells that differ."""
    import numpy as np

    held = [(each.complexes or {}).get(layer) for each in (old, new) if layer in each.state.layers]
    for dim in range(1, 1 + min(packed.held_dim if packed else 0 for packed in held)):
        before, after = (_stars(each, layer, dim, numbers, changed) for each in (old, new))
        either = len(np.unique(np.concatenate([before, after]), axis=0))
        yield SimplexChange(layer, dim, added=either - len(before), removed=either - len(after))


def _stars(
    loaded: FetchedNetwork, layer: str, dim: int, numbers: Mapping[str, int], changed: int
) -> "NDArray[np.int32]":
    """The simplices with a changed cell in them. No other can have come or gone."""
    import numpy as np

    packed = (loaded.complexes or {}).get(layer)
    if packed is None:
        return np.empty((0, dim + 1), np.int32)
    by_rank = np.array([numbers[c.id] for c in loaded.state.cells if c.layer == layer], np.int32)
    simplices = by_rank[packed.simplices(dim)]
    return np.sort(simplices[simplices.min(axis=1) < changed], axis=1)


def _layers_touched(cells: Iterable[Pair[Cell]]) -> list[str]:
    return sorted({cell.layer for pair in cells for cell in (pair.before, pair.after) if cell})


def _layer_row(name: str, difference: Difference) -> list[Piece]:
    pair = difference.layers[name]
    figures = [
        _arrow(*(f"{getattr(layer, field, 0):,}" for layer in (pair.before, pair.after)))
        for field in ("cells", "active", "beta0", "beta1")
    ]
    simplices = ", ".join(
        f"{tables.simplex_name(change.dim)} +{change.added:,} −{change.removed:,}"
        for change in difference.simplices
        if change.layer == name
    )
    return [name, *figures, simplices]


def _hole_row(pair: Pair[LayerHole], difference: Difference) -> list[Piece]:
    holes = [hole for hole in (pair.before, pair.after) if hole]
    name = holes[0].layer or ""
    layer = difference.layers[name]
    geographic = any(each and each.geographic for each in (layer.before, layer.after))
    areas = [text.area(hole.area, geographic) for hole in holes]
    change = Styled("changed", "yellow")
    if len(holes) == 1:
        change = Styled("opened", "bold red") if pair.after else Styled("gone", "green")
    return [str(holes[0].id), name, change, _arrow(areas[0], areas[-1])]


def _cell_row(pair: Pair[Cell]) -> list[Piece]:
    cells = [cell for cell in (pair.before, pair.after) if cell]
    if len(cells) == 1:
        return [cells[0].id, cells[0].layer, "added" if pair.after else "removed"]
    before, after = map(asdict, cells)
    changes = [
        f"{field} {_arrow(_value(before[field]), _value(after[field]))}"
        for field in before
        if before[field] != after[field]
    ]
    return [cells[1].id, cells[1].layer, ", ".join(changes)]


def _value(value: object) -> str:
    if isinstance(value, float):
        return text.exact(value)
    return value if isinstance(value, str) else str(value).lower()


def _arrow(before: str, after: str) -> str:
    return before if before == after else f"{before} → {after}"
