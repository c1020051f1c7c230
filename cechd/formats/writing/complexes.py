"""A layer's complex, for other tools: its graph as GraphML, and its simplices as JSON."""

import re
from typing import BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from cechd.errors import InputError
from cechd.formats.names import quote
from cechd.model.cells import Cell
from cechd.model.state import NetworkState
from cechd.network.core import Network

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_BATCH = 65_536


def write_graph(state: NetworkState, file: BinaryIO, limit: int, stale: bool = False) -> int:
    """Writes the cells that are on and their overlaps, and returns the number of edges."""
    import networkx as nx

    cells, (_, edges) = _complex(state, 1, limit)
    names = [_xml_text(cell.id) for cell in cells]
    if len(set(names)) < len(names):
        raise InputError("two ids are alike once control characters are spelt out; rename one")
    graph = nx.Graph(stale=stale)
    for name, cell in zip(names, cells, strict=True):
        given = msgspec.to_builtins(cell)
        del given["id"], given["state"]
        graph.add_node(name, **{key: _xml_value(value) for key, value in given.items()})
    graph.add_edges_from((names[a], names[b]) for a, b in edges.tolist())
    nx.write_graphml(graph, file, named_key_ids=True)
    return len(edges)


def write_simplices(
    state: NetworkState, file: BinaryIO, max_dim: int, limit: int, stale: bool = False
) -> int:
    """Writes simplices as lists of vertex numbers, faces first, and returns how many."""
    cells, by_dim = _complex(state, max_dim, limit)
    [layer] = state.layers
    head = {"layer": layer, "max_dim": max_dim, "stale": stale}
    head["vertices"] = [cell.id for cell in cells]
    file.write(msgspec.json.encode(head)[:-1] + b',"simplices":[')
    separator = b"\n"
    for simplices in by_dim:
        for start in range(0, len(simplices), _BATCH):
            batch = np.sort(simplices[start : start + _BATCH]).tolist()
            file.write(separator + msgspec.json.encode(batch)[1:-1].replace(b"],", b"],\n"))
            separator = b",\n"
    file.write(b"\n]}\n")
    return sum(map(len, by_dim))


def _complex(
    state: NetworkState, max_dim: int, limit: int
) -> tuple[list[Cell], list[NDArray[np.int32]]]:
    """The cells that are on in the state's only layer, and simplices that index into them."""
    [layer] = state.layers
    network = Network.restore(state, max_dim=max_dim, budget=limit)
    held = network.layers()[layer].held_dim
    if held < max_dim:
        lower = f"--max-dim {held}, " if held else ""
        raise InputError(
            f"layer {quote(layer)} has over {limit:,} simplices up to dimension {max_dim}; "
            f"give {lower}a higher --limit, or for a file a lower --max-radius"
        )
    cells = network.freeze().cells
    packed = network.freeze_complex()[layer].pack()
    numbers = np.cumsum([cell.state == "on" for cell in cells], dtype=np.int32) - 1
    active = [cell for cell in cells if cell.state == "on"]
    vertices = np.arange(len(active), dtype=np.int32)[:, None]
    return active, [vertices, *(numbers[packed.simplices(dim)] for dim in range(1, max_dim + 1))]


def _xml_text(text: str) -> str:
    return _NOT_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _xml_value(value: str | float | bool) -> str | float | bool:
    # GraphML gives each attribute one type, so 1 and 1.5 must both be floats.
    if isinstance(value, str):
        return _xml_text(value)
    return value if isinstance(value, bool) else float(value)
