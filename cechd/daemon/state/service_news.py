"""What has happened to each service since its outages were last worked out."""

from msgspec import Struct

from cechd.network.change import Change
from cechd.network.core import Network


class ServiceNews(Struct):
    time: int
    """Of its last change."""
    losses: dict[str, int] = {}
    """When each cell first went off in a step that lost ground."""


def note_step(news: dict[str, ServiceNews], network: Network, change: Change, now: int) -> None:
    layers = {cell.layer for pair in change.cells for cell in pair if cell}
    for name in network.services_of(layers):
        if (own := news.get(name)) is None:
            own = news[name] = ServiceNews(now)
        own.time = now
        if change.services[name].lost_area:
            for _, cell in change.cells:
                if cell and cell.state != "on":
                    own.losses.setdefault(cell.id, now)
