"""The short way to trace a step gives what the general way gives."""

import random

from cechd.topology.holes import lineage
from tests.support.engine import network_of, random_step


def test_steps_with_no_split_or_merge_are_traced_as_all_others(monkeypatch):
    def transcript():
        rng = random.Random(5)

        def disk(rng):
            return rng.uniform(0, 12), rng.uniform(0, 12), rng.uniform(0.5, 1)

        network = network_of([disk(rng) for _ in range(300)], max_dim=0)
        changes = [network.apply(random_step(rng, network, disk, 300)) for _ in range(600)]
        return [(c.alerts, sorted(c.holes), c.lost_area, c.gained_area) for c in changes]

    quick, calls = transcript(), []

    def general(holes, pieces, shapes, new_id):
        calls.append(pieces)
        return lineage._trace_linked(holes, pieces, shapes, (0, 0), 0.0, 0.0, new_id)

    monkeypatch.setattr(lineage, "_trace_apart", general)
    assert transcript() == quick
    assert len(calls) > 100
