"""A database of each format ever released must open, and give the answers recorded beside it."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from cechd.model.alerts import Alert
from cechd.store import journal, schema, snapshots
from cechd.store.database import Database
from tests.support.daemon import Daemon

FIXTURES = Path(__file__).with_name("fixtures")

# The fixtures only get older.
KEEP_FOR_EVER = "feed.silence = 0\nretention = { days = 36500, alert_days = 36500 }"


def part(whole, keys):
    return {key: whole[key] for key in keys}


@pytest.mark.parametrize("number", range(1, schema.FORMAT + 1))
def test_a_database_of_every_format_is_served(tmp_path, number):
    expected = json.loads((FIXTURES / f"format-{number}.json").read_bytes())
    daemon = Daemon(tmp_path, config=KEEP_FOR_EVER)
    shutil.copy(FIXTURES / f"format-{number}.db", daemon.db)
    with Database(daemon.db) as database:
        assert journal.read_cursors(database) == expected["cursors"]
        for snapshot, step, triangles in expected["snapshots"]:
            capture = snapshots.load(database, snapshot, simplices=True)
            assert (capture.step, len(capture.complexes["default"].simplices(2))) == (
                step,
                triangles,
            )

    with daemon:
        status = daemon.status()
        assert part(status, expected["status"]) == expected["status"]
        for name, layer in expected["layers"].items():
            assert part(status["layers"][name], layer) == layer
        holes = daemon.ask("holes")["holes"]
        assert {str(hole["id"]): hole["cells"] for hole in holes} == expected["holes"]
        for cell in expected["cells"]:
            assert part(daemon.ask("cell", id=cell["id"])["cell"], cell) == cell
        alerts = msgspec.convert(daemon.stored_alerts(), list[Alert])
        assert [[alert.seq, alert.kind] for alert in alerts] == expected["alerts"]
        assert "nobody" in daemon.ask("rejected")["messages"][0]["reason"]
        assert daemon.ask("status", at=expected["past"]["at"])["step"] == expected["past"]["step"]
        for name, service in expected.get("services", {}).items():
            assert part(status["services"][name], service) == service
        outages = daemon.ask("outages", since=0)["outages"]
        for outage, recorded in zip(outages, expected.get("outages", []), strict=True):
            assert part(outage, recorded) == recorded

        event = {"type": "off", "cell": "c1"}
        assert daemon.submit(event | expected["stored"])["duplicate"]
        assert daemon.submit(event | expected["not_stored"])["step"] == status["step"] + 1
