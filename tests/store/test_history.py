"""Snapshots, replay and retention."""

import sqlite3
from contextlib import closing

import msgspec
import pytest

from cechd.errors import NotFoundError, StorageError
from cechd.model.limits import DEFAULT_BUDGET
from cechd.model.pages import Capture
from cechd.network.core import Network
from cechd.store import history, journal, retention, snapshots, times
from cechd.store.database import Database
from cechd.store.records import Batch
from cechd.store.retention import Bounds
from cechd.store.snapshots import Mark
from tests.support.daemon import grid

STEPS = [grid(50, 50), *([{"type": "off", "cell": f"c{51 + 3 * n}"}] for n in range(8))]
KEEP_ALL = Bounds(0, 0, 100, 0, 0)


def record(database):
    """Step n is stored at time 10n, with one alert. Snapshots follow steps 3, 5 and 7."""
    network, head, captures = Network(), journal.read_head(database), {}
    for step, events in enumerate(STEPS, 1):
        network.apply(events)
        head.step = head.last_alert = step
        entry = (step, 10 * step, msgspec.json.encode(events))
        journal.append(database, Batch(steps=[entry], alerts=[entry]), head)
        packed = {name: each.pack() for name, each in network.freeze_complex().items()}
        captures[step] = Capture(step, times.to_datetime(10 * step + 1), network.freeze(), packed)
        if step in (3, 5, 7):
            encoded = snapshots.encode(captures[step], snapshots.next_id(database), "steps")
            list(snapshots.write(database, encoded))
    return captures


def rebuild(database, until=None):
    return history.rebuild(database, 2, DEFAULT_BUDGET, until)


def essence(state):
    holes = {hole.id: hole.cells for hole in state.layers["default"].holes}
    return state.cells, holes, state.next_hole_id


def alter(database, statement):
    with database.writing() as connection:
        connection.exec_driver_sql(statement)


def prune(database, **bounds):
    bounds = msgspec.structs.replace(KEEP_ALL, **bounds)
    retention.drop_snapshots(database, bounds, damaged=())
    list(retention.prune_journal(database, bounds))
    list(retention.prune_alerts(database, bounds))
    list(retention.sweep(database))


def test_a_snapshot_gives_back_cells_holes_and_simplices(database):
    captures = record(database)
    assert snapshots.load(database, 2, simplices=True) == captures[5]


def test_every_moment_is_rebuilt_from_the_snapshot_before_it(database):
    captures = record(database)
    for until, step, replayed in [(29, 2, 2501), (35, 3, 0), (40, 4, 1), (69, 6, 1), (None, 9, 2)]:
        rebuilt = rebuild(database, until)
        assert (rebuilt.step, rebuilt.replayed_events) == (step, replayed)
        assert essence(rebuilt.network.freeze()) == essence(captures[step].state)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE snapshot_pages SET body = substr(body, 2) WHERE snapshot = 3 AND page = 1",
        "UPDATE snapshot_pages SET body = 'text' WHERE snapshot = 3 AND kind = 'simplices'",
        "UPDATE snapshot_pages SET layer = 'other' WHERE snapshot = 3 AND kind = 'holes'",
        "DELETE FROM snapshot_pages WHERE snapshot = 3 AND page = 0",
        "UPDATE snapshots SET header = CAST(replace(header, '7', '8') AS BLOB) WHERE id = 3",
        "UPDATE snapshots SET pages = 1 WHERE id = 3",
    ],
)
def test_a_damaged_snapshot_falls_back_on_an_earlier_one(database, damage):
    captures = record(database)
    alter(database, damage)
    rebuilt = rebuild(database)
    assert (rebuilt.damaged, rebuilt.step, rebuilt.replayed_events) == ([3], 9, 4)
    assert essence(rebuilt.network.freeze()) == essence(captures[9].state)


def test_a_zeroed_block_of_the_file_under_a_snapshot_is_survived(tmp_path):
    path = tmp_path / "cechd.db"
    with Database(path) as database:
        record(database)
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT body FROM snapshot_pages WHERE snapshot = 3 AND kind = 'simplices'"
        (body,) = connection.execute(query).fetchone()
    content = bytearray(path.read_bytes())
    middle = len(body) // 2
    place = max(content.rfind(body[start : start + 40]) for start in (middle, middle + 50))
    block = place // 4096 * 4096
    content[block : block + 4096] = bytes(4096)
    path.write_bytes(content)

    with Database(path) as database:
        rebuilt = rebuild(database)
    assert (rebuilt.damaged, rebuilt.step) == ([3], 9)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM journal WHERE step = 8",
        "DELETE FROM journal WHERE step = 9",
        "UPDATE journal SET events = x'00' WHERE step = 8",
    ],
)
def test_a_damaged_journal_is_refused_and_never_skipped(database, damage):
    record(database)
    alter(database, damage)
    with pytest.raises(StorageError, match="from a backup"):
        rebuild(database)


def test_pruning_keeps_two_snapshots_and_the_journal_between_them(database):
    record(database)
    prune(database)
    assert retention.history_start(database) == journal.read_head(database).created

    prune(database, earliest_step=100)
    assert [mark.step for mark in snapshots.marks(database)] == [5, 7]
    assert [step for step, _, _ in journal.read_steps(database, 0)] == [6, 7, 8, 9]
    assert retention.history_start(database) == 51
    with database.reading() as connection:
        left = connection.exec_driver_sql("SELECT DISTINCT snapshot FROM snapshot_pages").all()
    assert left == [(2,), (3,)]
    with pytest.raises(NotFoundError):
        rebuild(database, until=45)
    alter(database, "UPDATE snapshots SET checksum = 0 WHERE id = 3")
    assert rebuild(database).step == 9


@pytest.mark.parametrize(
    ("bounds", "first"),
    [({"earliest_alert": 4}, 4), ({"earliest_alert_time": 65}, 7), ({"earliest_alert": 99}, 10)],
)
def test_alerts_are_pruned_from_the_front_and_their_numbers_stay_used(database, bounds, first):
    record(database)
    alter(database, "UPDATE alerts SET time = 0 WHERE seq = 8")
    prune(database, **bounds)
    page = journal.read_alerts(database, 0, 100)
    assert (page.first, len(page.bodies), page.last) == (first, 10 - first, 9)


def test_thinning_spreads_snapshots_over_the_history_and_spares_requested_ones():
    kept = []
    for step in range(1, 2_001):
        kept.append(Mark(step, step, step, "request" if step == 1_500 else "steps"))
        kept = retention.surviving(kept, Bounds(0, step - 1_000, 12, 0, 0))
    steps = [mark.step for mark in kept]

    assert (len(steps), steps[-2:], 1_500 in steps) == (12, [1_999, 2_000], True)
    assert 1_000 <= steps[0] < 1_300
    assert max(map(int.__sub__, steps[1:], steps)) < 300
