"""Exact, incremental coverage topology for wireless networks.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cechd.client import Client
    from cechd.errors import CechdError, EventError, InputError
    from cechd.library import Network
    from cechd.model.alerts import Alert, Hole
    from cechd.model.cells import Cell
    from cechd.model.outages import Outage
    from cechd.network.change import Change

__all__ = [
    "Alert",
    "CechdError",
    "Cell",
    "Change",
    "Client",
    "EventError",
    "Hole",
    "InputError",
    "Network",
    "Outage",
]

# Loaded on first use, so that a client or `cechd status` never pays for importing Numba.
_HOMES = {
    "Alert": "cechd.model.alerts",
    "CechdError": "cechd.errors",
    "Cell": "cechd.model.cells",
    "Change": "cechd.network.change",
    "Client": "cechd.client",
    "EventError": "cechd.errors",
    "Hole": "cechd.model.alerts",
    "InputError": "cechd.errors",
    "Network": "cechd.library",
    "Outage": "cechd.model.outages",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'cechd' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
