"""The settings of `cechd gateway`: the section `[gateway]`."""

from typing import Annotated, Literal

from msgspec import Meta

from cechd.config.section import Section, Text

DOWN_ALARMS = (
    "CELL DOWN",
    "CELL IS DOWN",
    "CELL OUTAGE",
    "CELL OUT OF SERVICE",
    "CELL UNAVAILABLE",
    "LTE CELL DOWN",
    "NR CELL DOWN",
    "NR CELL UNAVAILABLE",
)
UP_ALARMS = ("CELL UP", "CELL IS UP", "LTE CELL UP", "NR CELL UP")

FILE_KEYS = ("db", "names", "client_key", "tls_cert", "tls_key", "client_ca", "users")
"""The settings that are paths."""

Timeout = Annotated[float, Meta(gt=0, le=3600)]


class GatewaySettings(Section, frozen=True):
    listen: Text = "127.0.0.1:8443"
    """HOST:PORT."""
    db: Text = "cechd-gateway.db"
    names: Text | None = None
    """A file with rows of `name,target`."""
    name: Annotated[str, Meta(pattern=r"^[\w.-]{1,64}\Z")] = "gateway"
    """The gateway's name among the daemon's sources."""

    control: Text | None = None
    """The daemon's control socket. By default it is found as other commands find it."""
    client_key: Text | None = None
    server_key: Text | None = None
    timeout: Timeout = 10.0
    """Seconds to wait for each of the daemon's replies."""

    locked: Literal["fault", "sleep"] = "fault"
    down_alarms: tuple[Text, ...] = DOWN_ALARMS
    up_alarms: tuple[Text, ...] = UP_ALARMS
    path_loss_exponent: Annotated[float, Meta(ge=1, le=10)] = 3.5

    tls_cert: Text | None = None
    tls_key: Text | None = None
    client_ca: Text | None = None
    users: Text | None = None
    """A file with lines of `user:password`, for Basic authentication."""
    allow_insecure: bool = False
    body_seconds: Timeout = 10.0
    """How long a request's body may take to arrive."""
    idle_seconds: Timeout = 25.0
    """How long a connection may stay open without sending the headers of a request."""
