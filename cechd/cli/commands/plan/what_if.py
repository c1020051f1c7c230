"""`what-if`: the alerts that some events would raise, and whom they would cut off."""

from collections.abc import Mapping

from cechd import text
from cechd.cli.commands.plan.losses import who
from cechd.cli.commands.plan.options import load_for_service
from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.options.steps import StepArgument, read_step
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.cli.render.output import Styled
from cechd.model.events import Event
from cechd.model.replies import Forecast
from cechd.model.services import ServiceImpact, ServiceSummary
from cechd.model.state import no_such
from cechd.planning.recovery.results import Loss, costliest_first

_EVENTS_FOR_THE_DAEMON = 100
"""A longer step is tried on a copy here, so that the feed does not wait for it."""


@with_source
def what_if(events: StepArgument, source: NetworkSource, as_json: JsonOption = False) -> None:
    """Show the alerts that some events would raise, and whom they would cut off."""
    step = read_step(events)
    forecast, summaries = _forecast(step, source)
    for name in source.service_names:
        if name not in forecast.services:
            raise no_such("service", name, forecast.services)
    impacts = {name: forecast.services[name] for name in source.service_names or forecast.services}
    impacts = dict(sorted(impacts.items(), key=lambda item: costliest_first(_lost(item[1]), None)))
    alerts = [
        alert
        for alert in forecast.alerts
        if (alert.service in impacts if alert.service else source.layer in (None, alert.layer))
    ]
    at = forecast.step if source.cells is None else None
    if as_json:
        areas = {"lost_area": forecast.lost_area, "gained_area": forecast.gained_area}
        output.emit_json(
            {"step": at, "alerts": alerts, **areas, "services": impacts, "stale": forecast.stale}
        )
        return
    print_alerts(alerts)
    when = "" if at is None else f" at step {at:,}"
    raised = text.count(len(alerts), "alert") if alerts else "no alert"
    output.say(f"{text.count(len(step), 'event')} would raise {raised}{when}.")
    for name, impact in impacts.items():
        _show_impact(name, impact, name in summaries and summaries[name].geographic)


def _forecast(
    step: list[Event], source: NetworkSource
) -> tuple[Forecast, Mapping[str, ServiceSummary]]:
    if source.is_live and len(step) <= _EVENTS_FOR_THE_DAEMON:
        with source.connection.open() as client:
            forecast = client.what_if(step)
            summaries = client.status().services if forecast.services else {}
        output.warn_if_stale(forecast.stale)
        return forecast, summaries
    loaded = load_for_service(source, points=True)
    services = [name for name in source.service_names if loaded.only_service(name)]
    network = loaded.network(services=services or loaded.state.services)
    change = network.preview(step)
    forecast = Forecast(
        step=loaded.step or 0,
        alerts=change.alerts,
        lost_area=change.lost_area,
        gained_area=change.gained_area,
        services=dict(change.services),
        stale=loaded.stale,
    )
    return forecast, network.services()


def _lost(impact: ServiceImpact) -> Loss:
    return Loss(impact.lost_area, impact.lost_people, impact.places)


def _show_impact(name: str, impact: ServiceImpact, geographic: bool) -> None:
    if impact.lost_area:
        output.say(
            Styled(f"Service {name!r} would lose {who(_lost(impact), geographic)}.", "bold red")
        )
    else:
        output.say(f"Service {name!r} would lose no ground.")
    if impact.gained_area:
        gained = Loss(impact.gained_area, impact.gained_people, impact.gained_places)
        output.say(Styled(f"Service {name!r} would gain {who(gained, geographic)}.", "green"))
