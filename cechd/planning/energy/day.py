"""Takes one layer or service through the periods of a day."""

from typing import NamedTuple

import numpy as np

from cechd.formats.loads import Loads
from cechd.geometry.exact.disks import Floats, Mask
from cechd.model.cells import Cell
from cechd.model.events import Event, Off, On
from cechd.model.state import NetworkState
from cechd.planning.energy.check import carry
from cechd.planning.energy.schedule import ScheduleOptions
from cechd.planning.energy.scope import (
    count_sleepers,
    optimality_of,
    site_numbers,
    take_away,
    with_backing,
)
from cechd.planning.energy.traffic.bound import Period
from cechd.planning.energy.traffic.search import TrafficSearch
from cechd.planning.layer_copy import LayerCopy
from cechd.planning.plan import LayerPlan

SWITCH_COST = 0.1
"""A switch must save this share of a typical cell's power for one period."""
MAX_STRANDED = 0.005
"""The share of the sleepers' traffic that the check may find no room for."""


class PartPeriod(NamedTuple):
    """What one layer or service does in one period. Power is that of the awake cells alone."""

    events: list[Event]
    active: int
    power: float
    bound: float
    traffic: float
    moved: float
    stranded: float
    points: int
    busiest_load: float
    above_max_load: int


class PartDay:
    """Owns a copy of one layer or service, which is always at the last period planned.

    Periods must be planned in order. Each has passed the traffic check and the engine's check of
    cover. Powers are reported times `unit`.
    """

    first_report: LayerPlan

    def __init__(
        self,
        state: NetworkState,
        backing: list[Cell],
        loads: Loads,
        options: ScheduleOptions,
        unit: float,
    ) -> None:
        self._options, self._unit = options, unit
        self._copy = LayerCopy(state, options.power)
        self._judge = with_backing(state, backing) if backing else self._copy.network
        own = [cell for cell in state.cells if cell.state != "fault"]
        self._cells = own + backing
        self._own = np.arange(len(self._cells)) < len(own)
        self._disks = self._copy.disks(self._cells)
        self._powers = np.array([self._copy.power(cell) for cell in own] + [0.0] * len(backing))
        self.full_power = unit * float(self._powers.sum())
        self._loads, self._capacities = loads.of([cell.id for cell in self._cells])
        self._loads[~self._own] = np.nan
        self._protected = np.array([cell.protected for cell in self._cells], bool)
        self._on_now = np.array([cell.state == "on" for cell in self._cells], bool)
        self._awake = self._on_now
        self._search = None
        if np.isfinite(self._loads).any():
            self._search = TrafficSearch(self._disks, site_numbers(self._cells), options.min_cover)

    def plan_period(self, index: int, seconds: float) -> PartPeriod:
        known, max_load = np.isfinite(self._loads[:, index]), self._options.max_load
        loads, capacities = np.nan_to_num(self._loads[:, index]), self._capacities[:, index]
        traffic = loads * capacities
        # A cell that an earlier period woke may hold ground, so it stays on while it has no load.
        usable = known | self._on_now | self._awake
        free = known & ~(self._protected & self._awake)
        headroom = np.maximum(max_load - loads, 0) * capacities * known
        awake, bound = usable, float(self._powers @ usable)
        if self._search is not None:
            period = Period(self._powers, usable, free, traffic, headroom)
            costs = self._switch_costs(index)
            awake, bound = self._search.choose(period, self._awake, costs, seconds)

        while True:
            asleep = known & ~awake
            carriage = carry(self._disks, loads, capacities, asleep, known & awake, max_load)
            excess = carriage.stranded.sum() - MAX_STRANDED * traffic[asleep].sum()
            if excess <= 0:
                break
            # The search's patches were too coarse here. Waking a cell never strands more.
            worst = np.argsort(-carriage.stranded)
            enough = np.searchsorted(carriage.stranded[worst].cumsum(), excess / 2) + 1
            awake[worst[:enough]] = True

        events = self._switch_to(awake)
        power = float(self._powers @ awake)
        if not index:
            report = self._copy.report(0.0, optimality_of(power, bound))
            self.first_report = count_sleepers(report, self._copy, self._options.sleep_share)
        return PartPeriod(
            events,
            int((awake & self._own).sum()),
            self._unit * power,
            self._unit * min(bound, power),
            float(traffic.sum()),
            float(traffic[asleep].sum()),
            float(carriage.stranded.sum()),
            carriage.points,
            carriage.busiest_load,
            int((loads[awake] > max_load).sum()),
        )

    def _switch_costs(self, index: int) -> Floats:
        typical = np.full(len(self._powers), np.median(self._powers[self._own]))
        # What a cell saves may last all day, so even a small one may sleep in the first period.
        powers: Floats = typical if index else np.minimum(typical, self._powers)
        return SWITCH_COST * powers

    def _switch_to(self, awake: Mask) -> list[Event]:
        """Wakes first, so that no prefix of the events loses ground."""
        wakes: list[Event] = [On(self._cells[at].id) for at in np.flatnonzero(awake & ~self._awake)]
        sleeps: list[Event] = [
            Off(self._cells[at].id, "sleep") for at in np.flatnonzero(self._awake & ~awake)
        ]
        if wakes:
            self._judge.apply_events(wakes)
        take_away(self._judge, sleeps)
        if self._judge is not self._copy.network and (wakes or sleeps):
            self._copy.network.apply_events(wakes + sleeps)
        self._awake = awake
        return wakes + sleeps
