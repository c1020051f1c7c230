"""The network of the gateway's tests: two sites of three cells, and two lone cells."""

CELLS = [
    {"type": "on", "cell": f"{site}-{n}", "site": site, "x": x, "y": n, "radius": 1}
    for x, site in enumerate(["north", "south"])
    for n in (1, 2, 3)
] + [{"type": "on", "cell": cell, "x": 5, "y": 0, "radius": 1} for cell in ("lone", "7")]

DU = "ManagedElement=1,GNBDUFunction=1,NRCellDU=1"
CU = "ManagedElement=1,GNBCUCPFunction=1,NRCellCU=1"
CARRIER = "ManagedElement=1,GNBDUFunction=1,NRSectorCarrier=1"
NAMES = [
    (DU, "north-1"),
    (CU, "north-1"),
    (CARRIER, "north-1"),
    ("ManagedElement=1", "north"),
    ("gnb-north", "north"),
]
NORTH = dict.fromkeys(["north-1", "north-2", "north-3"], "fault")


def cells_of(daemon):
    return {cell["id"]: cell for cell in daemon.ask("cells", limit=100_000)["cells"]}


def off_cells(daemon):
    states = {name: cell["state"] for name, cell in cells_of(daemon).items()}
    return {name: state for name, state in states.items() if state != "on"}


def reset(daemon):
    daemon.submit([{"type": "remove", "cell": cell} for cell in cells_of(daemon)] + CELLS)
