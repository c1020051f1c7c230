"""`cechd simulate`."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from cechd import text
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.source import read_file, require_file_for
from cechd.cli.render import output
from cechd.cli.render.output import Styled
from cechd.errors import InputError
from cechd.formats.options import ReadOptions
from cechd.model.inventory import load_step
from cechd.simulation.controller import Controller
from cechd.simulation.scenario import Scenario
from cechd.simulation.town import generate_town
from cechd.simulation.town_files import save_town
from cechd.transport import endpoints

_EVENTS_A_DECLARATION = 20_000
_STYLES = {"fault": "red", "disaster": "bold red", "repair": "green", "sleep": "blue"}


def register(app: typer.Typer) -> None:
    app.command()(simulate)


@with_file_options
def simulate(
    reading: ReadOptions,
    events: Annotated[
        str, typer.Option(metavar="ENDPOINT", help="Where to publish: the daemon's --events.")
    ] = endpoints.DEFAULT_EVENTS,
    cells: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run these cells, not a generated town.")
    ] = None,
    rate: Annotated[float, typer.Option(min=0.001, metavar="N", help="Steps a second.")] = 2,
    days: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many simulated days.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides the town and its days.")] = 1,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Only write the town's cells, people and places."),
    ] = None,
) -> None:
    """Stand in for a controller: publish faults, sleep cycles and a disaster."""
    require_file_for(reading, cells)
    if save is not None:
        if cells is not None:
            raise InputError("--save writes the generated town; leave out --cells")
        output.note(f"Wrote {', '.join(save_town(generate_town(seed), save))} to {save}.")
        return
    rows = read_file(cells, reading).rows if cells else generate_town(seed).cells
    scenario = Scenario(rows, seed)
    with Controller(events) as controller, suppress(KeyboardInterrupt):
        output.note(f"Waiting for `cechd run --events {controller.endpoint}`. Ctrl-C stops.")
        controller.await_listener()
        declarations = load_step(rows, {})
        for start in range(0, len(declarations), _EVENTS_A_DECLARATION):
            controller.publish(declarations[start : start + _EVENTS_A_DECLARATION])
        _log("declare", text.count(len(rows), "cell"), controller.seq)

        due = time.monotonic()
        for action in scenario.days(days):
            due = max(due + 1 / rate, time.monotonic())
            time.sleep(max(due - time.monotonic(), 0))
            controller.publish(action.events)
            _log(action.kind, action.subject, controller.seq)
    output.note(f"Published {text.count(controller.seq, 'event')} as {controller.source}.")


def _log(kind: str, subject: str, seq: int) -> None:
    stamp = f"{text.moment(datetime.now(UTC))[-8:]}  seq {seq:<6} "
    output.say(Styled(stamp, "dim"), Styled(f"{kind:<10}", _STYLES.get(kind, "")), subject)
