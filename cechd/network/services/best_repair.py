"""Picks the site that an outage's page names. Plans for several crews are in `planning/`."""

from collections import defaultdict

from cechd.geometry.exact.disks import Indices
from cechd.model.cells import Cell
from cechd.network.services.point_search import PointSearch
from cechd.network.services.probe import Probe
from cechd.network.services.view import FAULT, ServiceView

SITES_TRIED_BY_AREA = 50


def best_repair(
    view: ServiceView, group: Indices, searches: list[PointSearch], probe: Probe
) -> int | None:
    """A slot of the failed site whose repair alone restores the most of an outage, if any does.

    Each search breaks the ties of the one before it, and the area breaks the rest.
    """
    by_site: defaultdict[object, list[int]] = defaultdict(list)
    failed = group[view.states[group] == FAULT].tolist()
    cells: dict[int, Cell] = dict(zip(failed, view.cells[failed].tolist(), strict=True))
    for slot in sorted(failed, key=lambda slot: cells[slot].id):
        by_site[cells[slot].site_key].append(slot)
    sites = list(by_site.values())
    if len(sites) == 1 and len(failed) == len(group):
        return sites[0][0]
    for search in searches:
        counts = [search.count_under(view.disks[site]) for site in sites]
        most = max(counts, default=0)
        sites = [site for site, count in zip(sites, counts, strict=True) if count == most]
    # An area takes far longer to measure than a count, so only the largest cells are tried.
    radii = view.disks[:, 2]
    sites.sort(key=lambda site: -max(radii[slot] for slot in site))
    areas = [probe.would_add(view.disks[site]) for site in sites[:SITES_TRIED_BY_AREA]]
    # Rounded, so that equal sites are not told apart by the last digits of a sum.
    areas = [float(f"{area:.9g}") for area in areas]
    return sites[areas.index(max(areas))][0] if any(areas) else None
