"""`cechd gateway causes`, `unknown` and `clear`, which work on the gateway's database."""

import csv
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cechd import text
from cechd.cli.options.common import JsonOption
from cechd.cli.render import output
from cechd.errors import NotFoundError

if TYPE_CHECKING:
    from cechd.gateway.causes import StandingCause
    from cechd.gateway.database import GatewayDatabase

_SECONDS_TO_DELIVER = 5

ConfigOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML file with a gateway section.")
]
DbOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="The gateway's own database.", show_default="cechd-gateway.db"
    ),
]


def causes(
    context: typer.Context,
    cell: Annotated[str | None, typer.Argument(metavar="CELL", help="Only this cell.")] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the standing causes: why each cell is off."""
    from cechd.gateway.causes import Causes

    with _open(context, config, db) as database, database.transaction(writes=False):
        standing = [each for each in Causes(database).standing() if cell in (None, each.cell)]
    if as_json:
        output.emit_json({"causes": [_as_json(each) for each in standing]})
    elif standing:
        rows = [
            (each.cell, each.cause, each.label, text.moment(_as_json(each)["time"]), each.sender)
            for each in standing
        ]
        output.table(["cell", "cause", "alarm", "reported", "sender"], rows)
    else:
        output.say("No cause stands.")


def unknown(
    context: typer.Context,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the names that match no cell and no site, as the rows that the names file needs."""
    from cechd.formats.names import guard
    from cechd.gateway.unplaced import Unplaced
    from cechd.store.times import to_datetime

    with _open(context, config, db) as database, database.transaction(writes=False):
        names = Unplaced(database).unknown()
    if as_json:
        listed = [each._asdict() | {"heard": to_datetime(each.heard)} for each in names]
        output.emit_json({"unknown": listed})
    elif names:
        messages = text.count(sum(each.messages for each in names), "message")
        output.note(
            f"{text.count(len(names), 'unknown name')}, in {messages}. Add these rows to the "
            "names file, each with a cell's id or a site as its target."
        )
        rows = [("name", "target"), *((guard(text.safe(each.name)), "") for each in names)]
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
    else:
        output.note("Every name is known.")


def clear(
    context: typer.Context,
    cell: Annotated[str, typer.Argument(metavar="CELL", help="The cell's id.")],
    cause: Annotated[
        str | None,
        typer.Argument(
            metavar="CAUSE", help="As `causes` lists it. By default, all of the cell's."
        ),
    ] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """End a cause whose clearing message was lost. The cell comes back if it has no other."""
    from cechd.gateway.causes import Causes
    from cechd.store.times import now

    with _open(context, config, db) as database:
        book = Causes(database)
        with database.transaction():
            standing = [each for each in book.standing() if each.cell == cell]
            chosen = [each for each in standing if cause in (None, each.cause, each.label)]
            book.clear(chosen, now())
            corrected = book.forget_future(cell, now())
            if not (chosen or corrected):
                theirs = ", ".join(each.cause for each in standing)
                raise NotFoundError(
                    f"{cell} has no cause {cause}; choose from {theirs}"
                    if standing
                    else f"no cause stands for {cell}; `cechd gateway causes` lists them"
                )
        delivered = _wait_for_delivery(database)
    left = [each.cause for each in standing if each not in chosen]
    if not delivered:
        output.warn("the daemon has not been told yet; it will be once it and the gateway both run")
    if as_json:
        cleared = [each.cause for each in chosen]
        output.emit_json({"cell": cell, "cleared": cleared, "left": left, "delivered": delivered})
    else:
        rest = f" Still standing: {', '.join(left)}." if left else ""
        output.say(f"Cleared {text.count(len(chosen), 'cause')} of {cell}.{rest}")


@contextmanager
def _open(
    context: typer.Context, config: Path | None, db: Path | None
) -> Iterator["GatewayDatabase"]:
    """`--config` and `--db` may also stand before the command's name."""
    from cechd.config.loading import read_config
    from cechd.gateway.database import GatewayDatabase

    outer_config, outer_db = context.obj
    settings = read_config(config or outer_config, {"gateway.db": db or outer_db}).gateway
    with closing(GatewayDatabase(Path(settings.db).expanduser())) as database:
        yield database


def _wait_for_delivery(database: "GatewayDatabase") -> bool:
    from cechd.gateway.causes import Causes
    from cechd.gateway.outbox import Outbox

    deadline = time.monotonic() + _SECONDS_TO_DELIVER
    first: int | None = None
    while time.monotonic() < deadline:
        with database.transaction(writes=False):
            if not Causes(database).unsent():
                outbox = Outbox(database, "")
                first = outbox.seq if first is None else first
                if outbox.delivered >= first:
                    return True
        time.sleep(0.05)
    return False


def _as_json(cause: "StandingCause") -> dict[str, Any]:
    from cechd.store.times import to_datetime

    return cause._asdict() | {"time": to_datetime(cause.time)}
