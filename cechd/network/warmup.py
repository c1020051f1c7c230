"""Compiles the engine's kernels, or loads them from the cache, ahead of the first event."""

from collections.abc import Callable

from cechd import jit
from cechd.geometry.point_index import count_cover
from cechd.network.core import Network


def warm_up(progress: Callable[[int, int], None] | None = None) -> None:
    """Runs every kernel once. `progress` is told how many stages are done, and of how many."""
    network = Network()
    ring = [
        {"type": "on", "cell": name, "x": x, "y": y, "radius": 1}
        for name, x, y in (("a", 0, 0), ("b", 2, 0), ("c", 1, 1.7))
    ]
    crowd = [{"type": "on", "cell": str(x), "x": x, "y": 0, "radius": 99} for x in range(80)]
    stages: list[Callable[[], object]] = [
        lambda: network.apply(ring),
        lambda: network.outline(1),
        lambda: network.freeze_complex()["default"].pack(),
        lambda: list(network.star("a", 2)),
        lambda: network.index("a"),
        lambda: Network(budget=50_000).apply(crowd),
        lambda: _lose_people(network),
    ]
    for done, stage in enumerate(stages):
        if progress:
            progress(done, len(stages))
        stage()
    jit.mark_cached()
    if progress:
        progress(len(stages), len(stages))


def _lose_people(network: Network) -> None:
    network.set_service("all", population=[(0, 0, 1)])
    network.apply({"type": "off", "cell": "a", "reason": "fault"})
    network.outages("all")
    view = network.service_view("all")
    if view.population:
        count_cover(view.population.points.index, view.disks)
