"""What each GIS export holds, whatever its format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain
from typing import Any, NamedTuple, get_args, get_type_hints

import shapely
from msgspec import to_builtins
from msgspec.structs import asdict

from cechd.formats.writing.domain_view import DomainView, faults_by_layer, masts_of
from cechd.formats.writing.regions import Region, cell_regions, enclose, or_point
from cechd.model.cells import Cell
from cechd.model.outages import Outage
from cechd.model.services import ServiceSummary

Feature = tuple[Region, dict[str, Any]]

_DISK_SIDES = 64
_BATCH = 4096


class FeatureTable(NamedTuple):
    name: str
    columns: dict[str, type]
    """A feature may leave out a column. One of type `tuple` holds a position."""
    features: Iterable[Feature]
    points: bool = False
    """Whether the features are points. Otherwise they are polygons."""


def columns_of(record: type) -> dict[str, type]:
    """Each field of a struct, with the plain type of its values."""
    return {name: _plain(hint) for name, hint in get_type_hints(record).items()}


def cells(listed: Sequence[Cell]) -> FeatureTable:
    """Each shape is the disk that the cell covers. The position among its fields is the mast's."""

    def features() -> Iterator[Feature]:
        for start in range(0, len(listed), _BATCH):
            batch = listed[start : start + _BATCH]
            for cell, disk in zip(batch, cell_regions(batch, _DISK_SIDES), strict=True):
                # The reader knows an export by this field, and then reads its sectors.
                yield disk, to_builtins(cell) | {"rated_radius": cell.rated_radius}

    return FeatureTable("cells", columns_of(Cell), features())


def masts(listed: Sequence[Cell]) -> FeatureTable:
    def features() -> Iterator[Feature]:
        for mast in masts_of(listed):
            states = Counter(cell.state for cell in mast.cells)
            properties = {
                "site": next((cell.site for cell in mast.cells if cell.site), None),
                "state": mast.state,
                "point": mast.position,
                "active": states["on"],
                "asleep": states["sleep"],
                "failed": states["fault"],
                "failed_layers": list(faults_by_layer(mast.cells)),
            }
            yield shapely.Point(mast.position), properties

    columns: dict[str, type] = {"site": str, "state": str, "point": tuple}
    columns |= {"active": int, "asleep": int, "failed": int, "failed_layers": list}
    return FeatureTable("masts", columns, features(), points=True)


def holes(views: Sequence[DomainView]) -> FeatureTable:
    def features(view: DomainView) -> Iterator[Feature]:
        for hole in view.holes:
            region = enclose(view.network.outline(hole.id), hole.area, view.summary.geographic)
            holds = {"lost_ground": hole.id in view.holes_with_lost_ground}
            yield or_point(region, hole.point), {view.kind: view.name} | asdict(hole) | holds

    columns: dict[str, type] = {"id": int, "area": float, "point": tuple, "cells": list}
    columns["lost_ground"] = bool
    return FeatureTable("holes", _owner(views) | columns, chain.from_iterable(map(features, views)))


def coverage(views: Sequence[DomainView]) -> FeatureTable:
    def feature(view: DomainView) -> Feature:
        summary, faults = view.summary, faults_by_layer(view.cells)
        properties: dict[str, Any] = {view.kind: view.name, "area": summary.covered_area}
        properties |= {name: getattr(summary, name) for name in ("active", "beta0", "beta1")}
        properties["failed"] = sum(faults.values())
        properties["lost_area"] = float(sum(outage.area for outage in view.outages))
        if isinstance(summary, ServiceSummary):
            properties |= {name: getattr(summary, name) for name in of_services}
            properties["failed_layers"] = list(faults)
        return view.covered, properties

    of_services: dict[str, type] = {"people": float, "served": float, "lost_people": float}
    of_services["layers"] = list
    columns = _owner(views) | {"area": float, "active": int, "beta0": int, "beta1": int}
    columns |= {"failed": int, "lost_area": float}
    if "service" in columns:
        columns |= of_services | {"failed_layers": list}
    return FeatureTable("coverage", columns, (feature(v) for v in views if v.summary.active))


def outages(views: Sequence[DomainView]) -> FeatureTable:
    """Each shape is the outage's lost ground."""

    def features(view: DomainView) -> Iterator[Feature]:
        for outage, ground in zip(view.outages, view.lost_ground, strict=True):
            properties = {view.kind: view.name} | {name: getattr(outage, name) for name in columns}
            failed = faults_by_layer(map(view.network.cell, outage.cells))
            yield or_point(ground, outage.point), properties | {"failed_layers": list(failed)}

    known = columns_of(Outage)
    names = ["id", "opened", "severity", "area", "people", "places", "near", "point"]
    columns = {name: known[name] for name in [*names, "cell_count", "wake_count", "cells", "wake"]}
    all_columns = _owner(views) | columns | {"failed_layers": list}
    return FeatureTable("outages", all_columns, chain.from_iterable(map(features, views)))


def places(views: Sequence[DomainView]) -> FeatureTable:
    features = (
        (shapely.Point(point), {view.kind: view.name, "name": name, "state": state, "point": point})
        for view in views
        for name, point, state in view.places
    )
    columns = _owner(views) | {"name": str, "state": str, "point": tuple}
    return FeatureTable("places", columns, features, points=True)


def _owner(views: Sequence[DomainView]) -> dict[str, type]:
    """The column that names each feature's layer or service."""
    return {view.kind: str for view in views} or {"layer": str}


def _plain(hint: Any) -> type:
    for each in (hint, *get_args(hint)):
        kind = getattr(each, "__origin__", each)
        if kind in (bool, int, float, str, list, tuple, datetime):
            return kind  # type: ignore[no-any-return]
    return str
