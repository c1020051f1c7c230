"""Carries alerts to webhooks and Alertmanagers, each on its own thread, apart from the feed."""

from cechd.config import Config
from cechd.daemon.delivery.alertmanager import Alertmanager
from cechd.daemon.delivery.firing import Firing
from cechd.daemon.delivery.webhook import Webhook
from cechd.daemon.observers import Observer


def observers(config: Config) -> list[Observer]:
    found: list[Observer] = [Webhook(receiver, config.name) for receiver in config.webhook]
    if config.alertmanager:
        mirrors = [Alertmanager(receiver, config.name) for receiver in config.alertmanager]
        found.append(Firing(mirrors))
    return found
