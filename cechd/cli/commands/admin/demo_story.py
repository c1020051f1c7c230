"""The scenes of `cechd demo`.

Every event goes to a real daemon over ZeroMQ, and every alert and figure shown came from it.
"""

import time
from collections.abc import Sequence

from cechd import text
from cechd.cli.commands.plan.repair import show_sites
from cechd.cli.render import outages, output
from cechd.cli.render.alert_lines import print_alerts
from cechd.cli.render.output import Styled
from cechd.errors import CechdError, LosesCoverError
from cechd.model.alerts import Alert
from cechd.model.events import Event, Off, On
from cechd.model.inventory import load_step, sync_step
from cechd.model.state import NetworkState
from cechd.planning.options import RecoveryOptions, RepairOptions, SleepOptions
from cechd.planning.plan import Plan
from cechd.simulation import scenario
from cechd.simulation.sandbox import CLOSE_SECONDS, Sandbox
from cechd.simulation.town import HIGH_BAND, SERVICE, generate_town

_TRUCKS = 2
_TRUCK_RADIUS = 600.0
_PLACE_WEIGHT = 5000.0
"""A place counts as this many people, which puts the hospital first."""
_PLANNING_SECONDS = 2.0
_FIRST_REPAIRS = 3
_ALERTS_A_STEP = 4
_SECONDS_FOR_ALERT = 60
_OUTAGES = ("outage.",)
_OUTAGES_AND_HOLES = ("outage.", "hole.opened", "hole.closed")


class Story:
    def __init__(self, sandbox: Sandbox, pause: float) -> None:
        self._sandbox = sandbox
        self._client = sandbox.client
        self._pause = pause
        self._town = generate_town()
        self._alerts = self._client.subscribe(since=0)

    def town(self) -> None:
        town = self._town
        self._scene("The town")
        output.say(
            f"{len(town.cells)} sectors in two bands stand on {len(scenario.sites_of(town.cells))} "
            f"masts. Together they are the service {SERVICE}."
        )
        self._sandbox.controller.publish(load_step(town.cells, {}))
        self._sandbox.settle()
        self._client.set_service(SERVICE, f"{SERVICE}-*", town.population, town.places)
        self._new_alerts()
        output.say()
        outages.print_services(self._client.status().services)
        output.say(Styled("β0 counts the separate patches of coverage, and β1 its holes.", "dim"))
        self._show_map()
        time.sleep(3 * self._pause)

    def storm(self) -> None:
        self._scene("A storm")
        first, *rest = self._town.storm
        self._step(f"Mast {scenario.site_name(first)} fails.", scenario.fail(first).events)
        for wave in (rest[:3], rest[3:]):
            self._step(f"{len(wave)} more masts fail.", scenario.strike(wave).events)

    def repairs(self) -> None:
        self._scene("What to repair first: cechd plan repair")
        state = self._state()
        with output.progress("Planning"):
            from cechd.planning.recovery.recover import plan_recovery
            from cechd.planning.recovery.repair import plan_repairs

            order = plan_repairs(state, RepairOptions(service=SERVICE, place_weight=_PLACE_WEIGHT))
            options = RecoveryOptions(
                service=SERVICE,
                new_radius=_TRUCK_RADIUS,
                max_new=_TRUCKS,
                place_weight=_PLACE_WEIGHT,
                time_limit=_PLANNING_SECONDS,
            )
            trucks = plan_recovery(state, options)
        show_sites(order)
        reached = self._client.what_if(trucks.events).services[SERVICE].gained_people or 0
        output.say(
            f"Until the crews come, {_TRUCKS} cells on trucks and more power nearby could reach "
            f"{text.people(reached)}: cechd plan recover."
        )
        time.sleep(3 * self._pause)

        self._scene("The all-clear")
        first, rest = order.sites[:_FIRST_REPAIRS], order.sites[_FIRST_REPAIRS:]
        events = [On(cell) for site in first for cell in site.cells]
        self._step(f"Crews repair the first {len(first)} masts.", events)
        [outage] = self._client.outages().outages
        output.say(f"  It is still outage {outage.id}, with {text.people(outage.people or 0)}.")
        events = [On(cell) for site in rest for cell in site.cells]
        alerts = self._step(f"They repair the other {len(rest)}.", events)
        while not any(alert.kind == "outage.closed" for alert in alerts):
            print_alerts(alerts := [self._next_alert()])
        output.say(
            Styled(f"  It closed after {CLOSE_SECONDS} quiet seconds; the default is 60.", "dim")
        )
        time.sleep(self._pause)

    def one_band(self) -> None:
        self._scene("A fault that needs no page")
        band = [cell for cell in self._town.cells if cell.layer == HIGH_BAND]
        site = next(site for site in scenario.sites_of(band) if self._only_opens_a_hole(site))
        narration = f"Mast {scenario.site_name(site)} loses its {HIGH_BAND} band."
        self._step(narration, scenario.fail(site).events, _OUTAGES_AND_HOLES)
        self._require_no_outage("The band has a hole, but the other band covers it: no outage.")
        self._step("It is repaired.", scenario.repair(site).events, _OUTAGES_AND_HOLES)

    def night(self) -> None:
        """A controller's loop: plan, submit with `keep_cover`, and plan again if refused."""
        self._scene("Night: a controller saves energy")
        plan = self._plan_sleep()
        cell = self._cell_relied_on(plan)
        self._step(f"Before the plan is sent, cell {cell} fails.", [Off(cell, "fault")])
        while True:
            self._narrate("The controller submits the plan with keep_cover.")
            try:
                step = self._client.submit(plan.events, keep_cover=True).step
                break
            except LosesCoverError as refusal:
                output.say(Styled("  Refused: ", "yellow"), str(refusal))
                plan = self._plan_sleep()
        self._new_alerts()
        self._require_no_outage(f"Accepted as step {step}. Nobody loses service.")

    def later_days(self) -> None:
        self._scene("The days that follow")
        cells = {cell.id: cell for cell in self._client.capture().state.cells}
        self._step("Every cell is on again.", sync_step(self._town.cells, cells))
        simulator = scenario.Scenario(self._town.cells)
        # The addresses are given again each day, since they scroll away.
        while True:
            self._show_map()
            output.say("Ask the daemon yourself from another terminal, or stop with Ctrl-C:")
            command = f"  cechd outages --control {self._client.control}"
            output.print_lines([[Styled(command, "bold")], []])
            for action in simulator.days(1):
                narration = f"{action.kind.capitalize()}: {action.subject}"
                self._step(narration, action.events, _OUTAGES_AND_HOLES)

    def _plan_sleep(self) -> Plan:
        with output.progress("Planning"):
            from cechd.planning.energy.sleep import plan_sleep

            options = SleepOptions(service=SERVICE, time_limit=_PLANNING_SECONDS)
            plan = plan_sleep(self._state(), options)
        before, after = plan.layers[SERVICE].before, plan.layers[SERVICE].after
        self._narrate(
            f"cechd plan sleep: {after.active} of {before.active} cells are enough to keep the "
            f"cover. They draw {after.power / 1000:.0f} kW in place of {before.power / 1000:.0f}."
        )
        return plan

    def _cell_relied_on(self, plan: Plan) -> str:
        """A cell whose failure loses no ground now, but cuts people off under the plan."""
        from cechd.network.core import Network

        network = Network.restore(self._state(), max_dim=0)
        for cell in self._town.cells:
            fault = Off(cell.id, "fault")
            if not network.preview([fault]).services[SERVICE].lost_area and (
                network.preview([fault, *plan.events]).services[SERVICE].lost_people
            ):
                return cell.id
        raise CechdError("the demo's sleep plan relies on no cell that could fail unnoticed")

    def _only_opens_a_hole(self, site: scenario.Site) -> bool:
        kinds = sorted(
            alert.kind for alert in self._client.what_if(scenario.fail(site).events).alerts
        )
        return kinds == ["betti.changed", "hole.opened"]

    def _require_no_outage(self, words: str) -> None:
        if self._client.outages().total:
            raise CechdError("the demo's town has an outage where it should have none")
        output.say(Styled(f"  {words}", "green"))

    def _state(self) -> NetworkState:
        return self._client.capture(points=True).state

    def _scene(self, title: str) -> None:
        output.say()
        output.say(Styled(f"── {title} ".ljust(min(output.width(), 80), "─"), "bold cyan"))

    def _show_map(self) -> None:
        address = self._client.status().endpoints.http or ""
        output.say()
        output.say("Live map: ", Styled(address, "bold underline"))

    def _narrate(self, words: str) -> None:
        output.say(Styled("▸ ", "cyan"), words)

    def _step(
        self, narration: str, events: Sequence[Event], kinds: tuple[str, ...] = _OUTAGES
    ) -> list[Alert]:
        """Publishes a step. Prints and returns its alerts of these kinds."""
        self._narrate(narration)
        self._sandbox.controller.publish(events)
        alerts = [alert for alert in self._new_alerts() if alert.kind.startswith(kinds)]
        alerts.sort(key=lambda alert: alert.outage is None)
        print_alerts(alerts[:_ALERTS_A_STEP])
        if len(alerts) > _ALERTS_A_STEP:
            output.say(Styled(f"      and {len(alerts) - _ALERTS_A_STEP} more", "dim"))
        time.sleep(self._pause)
        return alerts

    def _new_alerts(self) -> list[Alert]:
        last, alerts = self._sandbox.settle(), []
        while self._alerts.cursor < last:
            alerts.append(self._next_alert())
        return alerts

    def _next_alert(self) -> Alert:
        if (alert := self._alerts.get(_SECONDS_FOR_ALERT)) is None:
            raise CechdError("the demo's daemon stopped sending alerts")
        return alert
