"""The figures that the page asks for several times a second."""

import heapq
import time

from cechd.model.replies import Status
from cechd.model.severity import Severity
from cechd.network.services.view import STATE_CODES
from cechd.web.health import Health
from cechd.web.map.cache.domain import DomainCache, DomainKey
from cechd.web.map.follower import Follower
from cechd.web.map.outages import OutageList
from cechd.web.map.view import DomainQuery

_MOST_SOURCES = 12
_MOST_HOLES = 4
_MOST_FAULTY_LAYERS = 100
_BUSY_SECONDS = 3


class PulseQuery(DomainQuery, frozen=True):
    since: int = 0
    floor: Severity = "info"


class Pulse:
    def __init__(self, follower: Follower, health: Health, has_backdrop: bool) -> None:
        self._has_backdrop = has_backdrop
        self._follower, self._health, self._cache = follower, health, follower.cache
        self._outages = OutageList(follower)

    def read(self, query: PulseQuery) -> dict[str, object]:
        handle = self._follower.handle
        status, stall = handle.status(), self._health.stall()
        busy = f"The daemon has been busy with one step for {stall:.0f} s."
        sources = sorted(status.sources, key=lambda source: (not source.silent, source.name))
        key = self._choose(query.named)
        shown: dict[str, object] = {key.kind: self._describe(key, status)} if key else {}
        return {
            "run": status.started,
            "now": time.time(),
            "problem": self._health.why_unready() or (busy if stall > _BUSY_SECONDS else None),
            "storage_error": status.storage_error,
            "step": status.step,
            "stale": status.stale,
            "stale_reason": status.stale_reason,
            "events": handle.counters().events,
            "rejected": status.rejected,
            "links": status.feeds,
            "sources": sources[:_MOST_SOURCES],
            "roster": self._cache.roster,
            "has_services": bool(status.services),
            "has_backdrop": self._has_backdrop,
            "outages": self._outages.listing(),
            "faults": self._faults(),
            "alerts": self._follower.history.headlines(query.since, query.floor),
            "layer": None,
            "service": None,
            **shown,
        }

    def _choose(self, wanted: DomainKey | None) -> DomainKey | None:
        """The wanted one; else the worst outage's service, the largest service or layer."""
        outages = self._follower.handle.outages().outages
        worst = DomainKey("service", outages[0].service) if outages else None
        with self._cache.lock:
            for key in (wanted, worst):
                if key and self._cache.find(key):
                    return key
            domains: list[DomainCache] = [
                each for each in self._cache.services.values() if each.states.total()
            ]
            domains = domains or list(self._cache.layers.values())
            return max(domains, key=lambda each: each.states.total()).key if domains else None

    def _faults(self) -> dict[str, object]:
        """The layers with the most failed cells, and how many layers have any."""
        with self._cache.lock:
            faulty = [
                (name, failed)
                for name, layer in self._cache.layers.items()
                if (failed := layer.states["fault"])
            ]
        worst = heapq.nsmallest(_MOST_FAULTY_LAYERS, faulty, key=lambda row: (-row[1], row[0]))
        return {"total": len(faulty), "layers": worst}

    def _describe(self, key: DomainKey, status: Status) -> dict[str, object]:
        service = status.services.get(key.name) if key.kind == "service" else None
        summary = status.layers.get(key.name) if key.kind == "layer" else service
        with self._cache.reading(key) as domain:
            lost_area = service.lost_area if service else None
            return {
                "kind": key.kind,
                "name": key.name,
                "version": domain.version,
                "geographic": domain.geographic,
                "plane": domain.plane.name,
                "bounds": domain.bounds(),
                "cells": {state: domain.states[state] for state in STATE_CODES},
                "beta0": summary.beta0 if summary else None,
                "beta1": len(domain.holes.items),
                "hole_area": domain.hole_area,
                "largest": [(hole.id, hole.area) for hole in domain.largest_holes(_MOST_HOLES)],
                "covered_area": summary.covered_area if summary else None,
                "lost_area": (
                    self._follower.lost_areas.latest(domain) if key.kind == "layer" else lost_area
                ),
                "summary": service,
            }
