"""What a message says, in the gateway's own terms."""

import math
from contextlib import suppress
from typing import Any

from msgspec import Struct

from cechd.gateway.messages.paths import Subject

# The causes that are not alarms, as they are stored and listed.
DISABLED = "disabled"
LOCKED = "locked"
ENERGY_SAVING = "energy-saving"
OUT_OF_SERVICE = "out-of-service"
MAINTENANCE = "maintenance"
ZERO_POWER = "zero-power"

ALARM = "alarm:"
"""Starts the cause of an alarm. The alarm's name or id follows."""
EVERY_ALARM = "alarm:*"
"""What `CELL UP` clears."""

MAX_TEXT = 1024
"""Characters of a field that are read."""
_LAST_MICROSECOND = 10**17
_DEFAULT_INTERVAL = 60.0


class Origin(Struct, frozen=True, gc=False):
    sender: str
    time: int
    """The message's own time, in microseconds since 1970."""


class CauseReport(Struct, frozen=True, gc=False, tag="cause"):
    """A reason for cells to be off has begun or ended."""

    subject: Subject
    origin: Origin
    cause: str
    stands: bool
    label: str = ""
    """The alarm's name, as the sender spelt it."""
    conclusive: bool = True
    """False for an end that says nothing of a cell unless this cause stood, such as the clearing
    of an alarm that is known only by its id."""


class PowerReport(Struct, frozen=True, gc=False, tag="power"):
    subject: Subject
    origin: Origin
    milliwatts: float
    before: float | None = None


class Mention(Struct, frozen=True, gc=False, tag="mention"):
    """An alarm that takes no cell down. It still shows whether its name is known."""

    subject: Subject
    origin: Origin


class Beat(Struct, frozen=True, gc=False):
    sender: str
    interval: float

    @classmethod
    def stating(cls, sender: str, interval: object) -> "Beat":
        """A sender that states no usable interval gets the default of VES."""
        seconds = number_in(interval)
        return cls(sender, seconds if seconds and 0 < seconds <= 1e9 else _DEFAULT_INTERVAL)


CellReport = CauseReport | PowerReport | Mention
Report = CellReport | Beat


def text_in(value: object) -> str:
    """A field as text. Senders also give ids as numbers."""
    return str(value).strip()[:MAX_TEXT] if type(value) in (str, int) else ""


def number_in(value: Any) -> float | None:
    """A field as a finite number. Senders also give numbers as text."""
    if type(value) in (str, int, float):
        with suppress(ValueError, OverflowError):
            return number if math.isfinite(number := float(value)) else None
    return None


def object_in(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def time_in(microseconds: object) -> int | None:
    number = number_in(microseconds)
    return round(number) if number and 0 < number <= _LAST_MICROSECOND else None
