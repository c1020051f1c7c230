"""Which alerts a reader wants."""

from collections.abc import Iterable

from cechd.errors import InputError
from cechd.model.alerts import Alert
from cechd.model.severity import SEVERITIES
from cechd.transport.topics import kind_prefix

Names = str | Iterable[str] | None


class Selection:
    """An alert must be of one of the kinds, in one of the layers or services, and severe enough.

    Feed alerts belong to no layer or service. An outage's alerts count as severe as the outage has
    ever been, so that whoever heard of it also hears of its end.
    """

    def __init__(
        self,
        kinds: Names = None,
        layers: Names = None,
        min_severity: str | None = None,
        services: Names = None,
    ) -> None:
        self._prefixes = tuple(map(kind_prefix, _names(kinds))) or ("",)
        self._layers, self._services = set(_names(layers)), set(_names(services))
        if min_severity is not None and min_severity not in SEVERITIES:
            raise InputError(f"{min_severity!r} is not a severity; give {', '.join(SEVERITIES)}")
        self._severities = SEVERITIES[SEVERITIES.index(min_severity or "info") :]

    def __call__(self, alert: Alert) -> bool:
        anywhere = not self._layers and not self._services
        peak = alert.outage.peak_severity if alert.outage else alert.severity
        return (
            f"{alert.kind}.".startswith(self._prefixes)
            and (alert.severity in self._severities or peak in self._severities)
            and (anywhere or alert.layer in self._layers or alert.service in self._services)
        )


def _names(given: Names) -> Iterable[str]:
    return [given] if isinstance(given, str) else given or ()
