"""Rebuilding the network of any retained moment: a snapshot, then the journal after it."""

import logging

from msgspec import Struct

from cechd.errors import EventError, NotFoundError, StorageError
from cechd.model.events import decode_step
from cechd.network.core import Network
from cechd.store import journal, snapshots
from cechd.store.database import Reader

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
            events = decode_step(message)
            rebuilt.network.apply_events(events)
        except (EventError, TypeError) as error:
            raise StorageError(
                f"step {step} in the journal of {reader.path} is damaged ({error}); "
                "restore the database from a backup"
            ) from None
        rebuilt.step = step
        rebuilt.replayed_events += len(events)
    if rebuilt.step >= last_step:
        return rebuilt
    if until is not None:
        raise NotFoundError("the history of that time is no longer kept; give a later time")
    raise StorageError(
        f"{reader.path} has no sound snapshot from which its journal goes on (step "
        f"{rebuilt.step + 1} is missing); restore the database from a backup"
    )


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
            network = Network.restore(capture.state, max_dim, budget)
            return Rebuilt(network, capture.step, damaged=damaged)
    return Rebuilt(Network(max_dim, budget), damaged=damaged)
