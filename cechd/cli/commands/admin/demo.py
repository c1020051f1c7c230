"""`cechd demo`."""

from contextlib import suppress
from typing import Annotated

import typer

from cechd.cli.commands.admin.demo_story import Story
from cechd.cli.render import output
from cechd.cli.render.output import Styled
from cechd.simulation.sandbox import Sandbox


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
        float, typer.Option(min=0, max=3600, metavar="SECONDS", help="The wait after each step.")
    ] = 1.0,
) -> None:
    """Follow a storm's outage in a generated town, with a daemon of its own."""
    output.say(
        Styled("cechd demo", "bold"), ": a real daemon, a stand-in controller, a made-up town"
    )
    output.warm_up()
    with Sandbox() as sandbox:
        with output.progress("Starting the daemon"):
            sandbox.start(http)
        story = Story(sandbox, pause)
        story.town()
        story.storm()
        story.repairs()
        story.one_band()
        story.night()
        if keep_running:
            with suppress(KeyboardInterrupt):
                story.later_days()
    output.say()
    output.say("The daemon has stopped, and its files are gone. To go on:")
    output.facts(
        [
            ("  cechd demo --keep-running", "stay, and explore the map"),
            ("  cechd simulate --save town", "get this town as files"),
            ("  cechd analyze FILE", "find the holes and outages in your own network"),
            ("  cechd run --cells FILE", "follow it live"),
        ]
    )
