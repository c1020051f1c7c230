"""The real inventories as networks with services, and a disaster in each."""

from typing import NamedTuple

from cechd.formats.inventory import read_inventory
from cechd.formats.options import ReadOptions
from cechd.formats.points import read_population
from cechd.geometry.geodesy import ellipsoid
from cechd.model.inventory import load_step
from cechd.network.core import Network


class Disaster(NamedTuple):
    name: str
    rows: list
    services: list
    """The arguments of `set_service`, for each."""
    struck: list
    """The ids of the cells that fail, in the file's order."""

    def network(self, max_dim=0, services=True):
        network = Network(max_dim)
        network.apply_events(load_step(self.rows, {}))
        for service in self.services if services else ():
            network.set_service(*service)
        return network


def within(rows, lon, lat, metres):
    return [row.id for row in rows if ellipsoid().inv(lon, lat, row.lon, row.lat)[2] <= metres]


def blackout(data):
    rows = read_inventory(data / "sao-paulo.csv.gz", ReadOptions(propagation="hata-urban")).rows
    people, _ = read_population(data / "sao-paulo-people.csv.gz")
    struck = within(rows, -46.5, -23.55, 5_000)
    return Disaster("São Paulo blackout", rows, [("lte", [], people)], struck)


def storm(data):
    rows = read_inventory(data / "finland.csv.gz", ReadOptions()).rows
    operators = sorted({row.layer.rpartition("-")[0] for row in rows})
    services = [(operator, [f"{operator}-*"]) for operator in operators]
    return Disaster("Finnish storm", rows, services, within(rows, 25.75, 62.24, 15_000))
