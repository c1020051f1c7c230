"""Each attribute of a cell travels every way that a cell can. A new one needs a sample here."""

import msgspec

from cechd import Network
from cechd.model.cells import ATTRIBUTES
from cechd.model.events import On
from cechd.model.inventory import Row, load_step
from tests.support.daemon import Daemon

COMMON = {
    "layer": "lte",
    "radius": 900.0,
    "site": "Hill",
    "max_radius": 1500.0,
    "power": 40.0,
    "protected": True,
    "azimuth": 120.0,
    "beamwidth": 90.0,
}
SAMPLES = [COMMON | {"lon": 24.5, "lat": 60.25}, COMMON | {"layer": "plan", "x": 3e3, "y": 4e3}]


def attributes(cell):
    return {name: value for name in ATTRIBUTES if (value := getattr(cell, name)) is not None}


def test_events_and_rows_have_every_attribute():
    assert set().union(*SAMPLES) == set(ATTRIBUTES)
    assert set(ATTRIBUTES) <= set(On.__struct_fields__) & set(Row.__struct_fields__)
    for sample in SAMPLES:
        by_event, by_row = Network(), Network()
        by_event.apply({"type": "on", "cell": "a", **sample})
        by_row.apply(load_step([msgspec.convert({"id": "a", **sample}, Row)], {}))
        assert attributes(by_event.cell("a")) == attributes(by_row.cell("a")) == sample


def test_snapshots_diffs_and_exports_keep_every_attribute(cli, tmp_path):
    for number, sample in enumerate(SAMPLES):
        place = {name: 1 for name in ("x", "y", "lon", "lat") if name in sample}
        with Daemon(tmp_path / str(number)) as daemon:
            at, file = ["--control", daemon.control], tmp_path / f"{number}.csv"
            daemon.submit({"type": "on", "cell": "a", "radius": 1, **place})
            daemon.ask("snapshot")
            daemon.ask("load", rows=[{"id": "a", **sample}])
            daemon.ask("snapshot")
            changes = cli("snapshot", "diff", 1, 2, *at).out
            cli("export", "cells", "--snapshot", 2, "--output", file, *at)
        assert [name for name in sample if f"{name} " not in changes] == []
        assert attributes(Network.from_file(file).cell("a")) == sample
