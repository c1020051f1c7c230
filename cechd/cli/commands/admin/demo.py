"""`cechd demo`: a short story, told by a real daemon about a generated town.

Every event goes over ZeroMQ, and every alert shown came back over it.
"""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Annotated

import typer

from cechd import text
from cechd.cli.render import output, tables
from cechd.cli.render.alert_lines import print_alerts
from cechd.cli.render.output import Styled
from cechd.errors import CechdError
from cechd.model.alerts import Alert, Hole
from cechd.model.events import Event, On, Resize
from cechd.model.inventory import Row, load_step, sync_step
from cechd.planning.options import RecoveryOptions, SleepOptions
from cechd.simulation import scenario
from cechd.simulation.sandbox import Sandbox
from cechd.simulation.scenario import Scenario, Site
from cechd.simulation.town import LOW_BAND, generate_town

_MASTS_IN_STORM = 6
_TEMPORARY_RADIUS = 700.0
_PLANNING_SECONDS = 2.0
_ALERTS_A_STEP = 5
_SECONDS_FOR_ALERT = 60


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Afterwards, simulate the town until Ctrl-C.")
    ] = False,
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve the map; 0 is any free port.")
    ] = "127.0.0.1:0",
    pause: Annotated[
        float, typer.Option(min=0, max=3600, metavar="SECONDS", help="The wait between scenes.")
    ] = 1.0,
) -> None:
    """See holes open and close in a generated town, with a daemon of its own."""
    output.say(Styled("cechd demo", "bold"), ": a real daemon, a stand-in controller, a town")
    output.warm_up()
    with Sandbox() as sandbox:
        with output.progress("Starting the daemon"):
            sandbox.start(http)
        story = _Story(sandbox, pause)
        story.town()
        story.fault()
        story.night()
        story.recovery(story.storm())
        if keep_running:
            with suppress(KeyboardInterrupt):
                story.ever_after()
    output.say()
    output.say("The daemon has stopped, and its files are gone. To go on:")
    output.facts(
        [
            ("  cechd demo --keep-running", "stay, and explore the map"),
            ("  cechd analyze FILE", "find the holes in your own network"),
            ("  cechd run --cells FILE", "watch it for real"),
        ]
    )


class _Story:
    def __init__(self, sandbox: Sandbox, pause: float) -> None:
        self._sandbox = sandbox
        self._client = sandbox.client
        self._pause = pause
        self._rows = generate_town().cells
        self._sites = scenario.sites_of(self._rows)
        self._alerts = self._client.subscribe(since=0)

    def town(self) -> None:
        cells, masts = len(self._rows), len(self._sites)
        self._scene("The town")
        output.say(f"The controller declares {cells} cells on {masts} masts.")
        self._publish(load_step(self._rows, {}))
        output.say()
        tables.print_layers(self._client.status().layers)
        output.say(Styled("β0 counts the separate patches of coverage, and β1 its holes.", "dim"))
        self._show_map()
        time.sleep(3 * self._pause)

    def fault(self) -> None:
        self._scene("A mast fails")
        site = self._worst([site] for site in self._sites)[0]
        name = scenario.site_name(site)
        alerts = self._step(f"Mast {name} loses power.", scenario.fail(site).events)
        rim = [row for row in self._rows if row.id in _opened(alerts)[0].cells]
        helper = max(rim, key=self._help_from)
        self._step(f"Its neighbour {helper.id} turns its power up.", [_boost(helper)])
        restored = [*scenario.repair(site).events, Resize(helper.id, helper.radius)]
        self._step(f"Mast {name} is back.", restored)

    def night(self) -> None:
        self._scene("Night: cechd plan sleep")
        with output.progress("Planning"):
            from cechd.planning.energy.sleep import plan_sleep

            options = SleepOptions(layer=LOW_BAND, time_limit=_PLANNING_SECONDS)
            plan = plan_sleep(self._client.capture().state, options)
        before, after = plan.layers[LOW_BAND].before, plan.layers[LOW_BAND].after
        alerts = self._step(
            f"{before.active - after.active} of {before.active} cells sleep, and {LOW_BAND}'s "
            f"power falls from {before.power / 1000:.0f} kW to {after.power / 1000:.0f} kW.",
            plan.events,
        )
        if not alerts:
            output.say(Styled("  No alert: all the ground that was covered still is.", "green"))

    def storm(self) -> list[Site]:
        self._scene("A storm")
        ruined = self._worst(
            scenario.nearest(self._sites, site, _MASTS_IN_STORM) for site in self._sites
        )
        events = scenario.strike(ruined).events
        self._step(f"{len(ruined)} masts fall, with {len(events)} cells.", events)
        return ruined

    def recovery(self, ruined: list[Site]) -> None:
        self._scene("Recovery: cechd plan recover")
        with output.progress("Planning"):
            from cechd.planning.recovery.recover import plan_recovery

            options = RecoveryOptions(new_radius=_TEMPORARY_RADIUS, time_limit=_PLANNING_SECONDS)
            plan = plan_recovery(self._client.capture().state, options)
        for means, run in groupby(plan.events, _means):
            events = list(run)
            self._step(means.format(text.count(len(events), "cell")), events)
        output.say()
        tables.print_layers(self._client.status().layers)
        if self._client.what_if(scenario.repair(*ruined).events).gained_area:
            raise CechdError("the recovery plan left some ground dark")
        output.say(
            Styled("The masts are still down, and all their ground is covered again.", "green")
        )

    def ever_after(self) -> None:
        self._scene("The days that follow")
        cells = {cell.id: cell for cell in self._client.capture().state.cells}
        self._step("Everything is mended.", sync_step(self._rows, cells))
        simulator = Scenario(self._rows)
        # The addresses are given again each day, since they scroll away.
        while True:
            self._show_map()
            output.say("Ask the daemon yourself from another terminal, or stop with Ctrl-C:")
            command = f"  cechd status --control {self._client.control}"
            output.print_lines([[Styled(command, "bold")], []])
            for action in simulator.days(1):
                self._step(f"{action.kind.capitalize()}: {action.subject}", action.events)

    def _scene(self, title: str) -> None:
        output.say()
        output.say(Styled(f"── {title} ".ljust(min(output.width(), 80), "─"), "bold cyan"))

    def _show_map(self) -> None:
        address = self._client.status().endpoints.http or ""
        output.say()
        output.say("Live map: ", Styled(address, "bold underline"))

    def _step(self, narration: str, events: Sequence[Event]) -> list[Alert]:
        output.say(Styled("▸ ", "cyan"), narration)
        alerts = self._publish(events)
        print_alerts(alerts[:_ALERTS_A_STEP])
        if len(alerts) > _ALERTS_A_STEP:
            output.say(Styled(f"      and {len(alerts) - _ALERTS_A_STEP} more", "dim"))
        time.sleep(self._pause)
        return alerts

    def _publish(self, events: Sequence[Event]) -> list[Alert]:
        """Returns the alerts that the step raised."""
        self._sandbox.controller.publish(events)
        last = self._sandbox.settle()
        alerts = []
        while self._alerts.cursor < last:
            if (alert := self._alerts.get(_SECONDS_FOR_ALERT)) is None:
                raise CechdError("the demo's daemon stopped sending alerts")
            alerts.append(alert)
        return alerts

    def _worst(self, candidates: Iterable[list[Site]]) -> list[Site]:
        """The sites whose failure opens the largest hole, if possible with nothing else."""

        def damage(sites: list[Site]) -> tuple[bool, float]:
            alerts = self._client.what_if(scenario.strike(sites).events).alerts
            plain = sorted(alert.kind for alert in alerts) == ["betti.changed", "hole.opened"]
            return plain, sum(hole.area for hole in _opened(alerts))

        return max(candidates, key=damage)

    def _help_from(self, row: Row) -> tuple[bool, float]:
        forecast = self._client.what_if(_boost(row))
        return [alert.kind for alert in forecast.alerts] == ["hole.changed"], forecast.gained_area


def _opened(alerts: Iterable[Alert]) -> list[Hole]:
    return [alert.hole for alert in alerts if alert.kind == "hole.opened" and alert.hole]


def _boost(row: Row) -> Resize:
    return Resize(row.id, row.max_radius or row.radius)


def _means(event: Event) -> str:
    if isinstance(event, Resize):
        return "It turns up the power of {}."
    if isinstance(event, On) and event.radius:
        return "It places {} on trailers."
    return "The plan wakes {} nearby."
