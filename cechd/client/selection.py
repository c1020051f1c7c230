"""Which alerts a reader wants."""

from collections.abc import Iterable

from cechd.errors import InputError
from cechd.model.alerts import KINDS, Alert
from cechd.model.severity import SEVERITIES


class Selection:
    """An alert must pass every filter that is given. Feed alerts belong to no layer."""

    def __init__(
        self,
        kinds: str | Iterable[str] | None = None,
        layers: str | Iterable[str] | None = None,
        min_severity: str | None = None,
    ) -> None:
        self._kinds = {kind for name in _names(kinds) for kind in _family(name)} or set(KINDS)
        self._layers = set(_names(layers))
        if min_severity is not None and min_severity not in SEVERITIES:
            raise InputError(f"{min_severity!r} is not a severity; give {', '.join(SEVERITIES)}")
        self._severities = SEVERITIES[SEVERITIES.index(min_severity or "info") :]

    def __call__(self, alert: Alert) -> bool:
        return (
            alert.kind in self._kinds
            and alert.severity in self._severities
            and (not self._layers or alert.layer in self._layers)
        )


def _names(given: str | Iterable[str] | None) -> Iterable[str]:
    return [given] if isinstance(given, str) else given or ()


def _family(name: str) -> list[str]:
    family = name.removesuffix("*").removesuffix(".")
    if members := [kind for kind in KINDS if family in (kind, kind.partition(".")[0])]:
        return list(members)
    raise InputError(
        f"{name!r} is not a kind of alert; give {', '.join(KINDS)}, or a family such as hole"
    )
