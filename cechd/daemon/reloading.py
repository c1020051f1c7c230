"""What SIGHUP does: new keys and receivers, with no restart."""

import logging
from collections.abc import Callable

from msgspec.structs import replace

from cechd.config import Config
from cechd.daemon.delivery.receivers import Delivery
from cechd.daemon.sockets import Sockets
from cechd.daemon.writer import Writer
from cechd.errors import InputError

log = logging.getLogger(__name__)

_RELOADED = ("curve", "webhook", "alertmanager", "http_url")


class Reloader:
    """For the writer thread, between two turns. Wrong settings change nothing."""

    def __init__(
        self,
        config: Config,
        read_config: Callable[[], Config],
        writer: Writer,
        sockets: Sockets,
        delivery: Delivery,
    ) -> None:
        self._config = config
        self._read_config = read_config
        self._writer = writer
        self._sockets = sockets
        self._delivery = delivery

    def reload(self) -> None:
        try:
            wanted = self._read_config()
            config = replace(self._config, **{key: getattr(wanted, key) for key in _RELOADED})
            if bool(config.curve.key) != bool(self._config.curve.key):
                raise InputError("turning CURVE on or off needs a restart")
            self._sockets.reload_keys(wanted)
        except InputError as error:
            log.error("Not reloaded, so the old settings stay", extra={"reason": str(error)})
            return
        self._config = config
        self._reload_receivers()
        receivers = len(config.webhook) + len(config.alertmanager)
        log.info("Reloaded the keys and the receivers", extra={"receivers": receivers})
        keys = Config.__struct_fields__
        if others := [key for key in keys if getattr(wanted, key) != getattr(config, key)]:
            log.warning("Some changed settings need a restart", extra={"keys": " ".join(others)})

    def _reload_receivers(self) -> None:
        writer, delivery = self._writer, self._delivery
        writer.commit()
        observers = writer.store.observers
        # With no observer, the status is not kept up to date.
        writer.handle.latest_status = writer.status()
        delivery.reload(self._config, writer.handle, writer.store.network.freeze)
        if delivery in observers:
            observers.remove(delivery)
        if delivery:
            observers.append(delivery)
        writer.handle.store_cursors(at_once=True)
