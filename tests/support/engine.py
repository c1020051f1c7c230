"""Makes networks and random steps, and checks a network against a build from scratch."""

from cechd.network.core import Network


def on(name, x, y, radius, **more):
    return {"type": "on", "cell": name, "x": x, "y": y, "radius": radius, **more}


def off(name, **more):
    return {"type": "off", "cell": name, **more}


def network_of(disks, **options):
    """From a dict of disks by name, or a list, whose cells are named c0, c1 and so on."""
    if not isinstance(disks, dict):
        disks = {f"c{number}": disk for number, disk in enumerate(disks)}
    network = Network(**options)
    network.apply([on(name, *disk) for name, disk in disks.items()])
    return network


def lattice(columns, rows, radius=0.75):
    return {f"{x},{y}": (x, y, radius) for x in range(columns) for y in range(rows)}


def active_disks(network):
    return {c.id: (*c.position, c.radius) for c in network.cells.values() if c.state == "on"}


def random_step(rng, network, random_disk, names, longest=4):
    """Up to `longest` events of every type, valid in the network's present state."""
    known, step = set(network.cells), []
    for _ in range(rng.choice([1, 1, rng.randint(1, longest)])):
        name, (x, y, radius) = f"c{rng.randrange(names)}", random_disk(rng)
        kind = rng.choice(["move", "on", "on", "off", "off", "radius", "remove"])
        if name not in known or kind == "move":
            step.append(on(name, x, y, radius))
            known.add(name)
        else:
            step.append({"type": kind, "cell": name})
            if kind == "radius":
                step[-1]["radius"] = radius
            if kind == "remove":
                known.remove(name)
    return step


def assert_consistent(network):
    """A restored copy is built from scratch, yet has the same state."""
    state = network.freeze()
    rebuilt = Network.restore(state).freeze()
    assert rebuilt.next_hole_id == state.next_hole_id
    assert rebuilt.layers.keys() == state.layers.keys()
    for name, layer in state.layers.items():
        assert rebuilt.layers[name].holes == layer.holes
        ours, theirs = layer.summary, rebuilt.layers[name].summary
        assert (ours.beta0, ours.beta1, ours.active) == (theirs.beta0, theirs.beta1, theirs.active)
        assert ours.simplices[: ours.held_dim + 1] == theirs.simplices[: ours.held_dim + 1]
        assert ours.covered_area == theirs.covered_area
        assert ours.typical_area == theirs.typical_area
    assert rebuilt.services == state.services
