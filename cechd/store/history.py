"""Rebuilding the network of any retained moment: a snapshot, then the journal after it."""

import logging
from collections.abc import Iterator

from msgspec import DecodeError, Struct, json

from cechd.errors import InputError, NotFoundError, StorageError
from cechd.model.events import Event, decode_step
from cechd.network.core import Network
from cechd.store import journal, points, snapshots
from cechd.store.database import Reader
from cechd.store.records import ServiceStep

log = logging.getLogger(__name__)


class Rebuilt(Struct):
    network: Network
    step: int = 0
    replayed_events: int = 0
    damaged: list[int] = []
    """Snapshots that were passed over."""


def rebuild(reader: Reader, max_dim: int, budget: int, until: int | None = None) -> Rebuilt:
    """The network after the last step, or after the last one stored by the time `until`."""
    last_step = journal.read_head(reader).step
    rebuilt = _from_snapshot(reader, max_dim, budget, until)
    for step, time, message in journal.read_steps(reader, after=rebuilt.step):
        if step != rebuilt.step + 1:
            break
        if until is not None and time > until:
            return rebuilt
        try:
            rebuilt.replayed_events += _replay(reader, rebuilt.network, message)
        except (InputError, DecodeError, TypeError) as error:
            raise StorageError(
                f"step {step} in the journal of {reader.path} is damaged ({error}); "
                "restore the database from a backup"
            ) from None
        rebuilt.step = step
    if rebuilt.step >= last_step:
        return rebuilt
    if until is not None:
        raise NotFoundError("the history of that time is no longer kept; give a later time")
    raise StorageError(
        f"{reader.path} has no sound snapshot from which its journal goes on (step "
        f"{rebuilt.step + 1} is missing); restore the database from a backup"
    )


def events_after(reader: Reader, step: int) -> Iterator[tuple[int, list[Event]]]:
    """Each later step's number and events."""
    for number, _, message in journal.read_steps(reader, after=step):
        yield number, [] if _is_service_step(message) else decode_step(message)


def _is_service_step(message: bytes) -> bool:
    return message[:1] == b"{"


def _replay(reader: Reader, network: Network, message: bytes) -> int:
    """Applies one entry of the journal, and returns how many events it counts as."""
    if not _is_service_step(message):
        network.apply_events(events := decode_step(message))
        return len(events)
    entry = json.decode(message, type=ServiceStep)
    if entry.defined:
        network.define_service(entry.defined, points.load(reader, entry.defined.point_ids))
    else:
        network.remove_service(entry.removed or "")
    return 1


def _from_snapshot(reader: Reader, max_dim: int, budget: int, until: int | None) -> Rebuilt:
    damaged: list[int] = []
    for mark in reversed(snapshots.marks(reader)):
        if until is not None and mark.time > until:
            continue
        try:
            capture = snapshots.load(reader, mark.id)
        except (snapshots.DamagedSnapshotError, NotFoundError) as error:
            log.warning("Falling back on an earlier snapshot", extra={"reason": str(error)})
            damaged.append(mark.id)
        else:
            network = Network.restore(points.with_points(reader, capture.state), max_dim, budget)
            return Rebuilt(network, capture.step, damaged=damaged)
    return Rebuilt(Network(max_dim, budget), damaged=damaged)
