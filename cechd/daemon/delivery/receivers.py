"""All the receivers of a daemon, as one observer that can be given other settings while it runs."""

from collections.abc import Callable

from cechd.config import Config, Receiver
from cechd.daemon.delivery.alertmanager import Alertmanager
from cechd.daemon.delivery.firing import Firing
from cechd.daemon.delivery.webhook import Webhook
from cechd.daemon.observers import Commit, Handle
from cechd.model.replies import ReceiverStatus
from cechd.model.state import NetworkState


class Delivery:
    """Owns the webhooks and the Alertmanagers. Only the writer thread may use it.

    A receiver whose settings change is stopped and started again, as at a restart of the daemon.
    So it goes on from its cursor, and loses nothing.
    """

    def __init__(self, config: Config, served_at: str | None) -> None:
        self._config = config
        self._served_at = served_at
        self._webhooks: dict[Receiver, Webhook] = {}
        self._mirrors: list[Alertmanager] = []
        self._firing: Firing | None = None

    def __bool__(self) -> bool:
        return bool(self._config.webhook or self._config.alertmanager)

    def start(self, handle: Handle, state: NetworkState) -> None:
        self._start_missing(handle, lambda: state)

    def reload(self, config: Config, handle: Handle, freeze: Callable[[], NetworkState]) -> None:
        old, self._config = self._config, config
        for receiver in self._webhooks.keys() - set(config.webhook):
            self._webhooks.pop(receiver).close()
        if self._firing and (old.alertmanager, old.http_url) != (
            config.alertmanager,
            config.http_url,
        ):
            self._firing.close()
            self._firing, self._mirrors = None, []
        self._start_missing(handle, freeze)

    def committed(self, commit: Commit) -> None:
        for webhook in self._webhooks.values():
            webhook.committed(commit)
        if self._firing:
            self._firing.committed(commit)

    def receivers(self) -> list[ReceiverStatus]:
        return [
            *(webhook.report() for webhook in self._webhooks.values()),
            *(mirror.report() for mirror in self._mirrors),
        ]

    def close(self) -> None:
        for webhook in self._webhooks.values():
            webhook.close()
        if self._firing:
            self._firing.close()

    def _start_missing(self, handle: Handle, freeze: Callable[[], NetworkState]) -> None:
        config = self._config
        for receiver in config.webhook:
            if receiver not in self._webhooks:
                self._webhooks[receiver] = Webhook(receiver, config.name, handle)
        if config.alertmanager and not self._firing:
            self._mirrors = [Alertmanager(each, config.name) for each in config.alertmanager]
            self._firing = Firing(self._mirrors, config.http_url or self._served_at)
            self._firing.start(handle, freeze())
