"""Every setting, with its type, its bounds and its default."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field, to_builtins

from cechd.config.gateway import GatewaySettings
from cechd.config.section import Section, Text
from cechd.model import limits
from cechd.model.events import Name
from cechd.model.services import Patterns
from cechd.model.severity import OutageScale, People, Severity
from cechd.transport import endpoints

Count = Annotated[int, Meta(ge=0, le=limits.MAX_SEQ)]
PositiveCount = Annotated[int, Meta(ge=1, le=limits.MAX_SEQ)]
Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Days = Annotated[float, Meta(gt=0, le=36_500)]

_SCALE = OutageScale()


class FeedSettings(Section, frozen=True):
    silence: Seconds = 30.0
    """Without a message from a source, before `feed.silent`. 0 never raises it."""
    backlog_mib: Annotated[int, Meta(ge=1, le=1 << 20)] = 64
    """Messages received and not yet applied."""


class Snapshot(Section, frozen=True):
    """A snapshot is due when any count is reached. 0 turns that trigger off."""

    every_steps: Count = 20_000
    every_events: Count = 20_000
    every_seconds: Seconds = 3600.0


class Retention(Section, frozen=True):
    """What passes any of these bounds is pruned."""

    days: Days = 7.0
    """Of the journal and the snapshots."""
    journal_steps: PositiveCount = 10_000_000
    snapshots: Annotated[int, Meta(ge=3, le=1_000_000)] = 12
    alerts: PositiveCount = 1_000_000
    alert_days: Days = 90.0


class Curve(Section, frozen=True):
    """A public key is given as its file or as its 40 characters."""

    key: Text | None = None
    """The daemon's secret key file. Giving it turns CURVE on."""
    admins: tuple[Text, ...] = ()
    readers: tuple[Text, ...] = ()
    controller: Text | dict[str, Text] | None = None
    """The public key of the controller, or of the one at each endpoint of `events`."""


class Log(Section, frozen=True):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "text", "json"] = "auto"


class Reading(Section, frozen=True, omit_defaults=True):
    """How `cells` is read. These are the fields of `ReadOptions`, which checks their values."""

    layer: Text | None = None
    radius: float | None = None
    max_radius: float | None = None
    columns: dict[str, str] | None = None
    crs: Text | None = None
    radius_unit: Text | None = None
    decimal: Text | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    table: Text | None = None
    sectors: bool | None = None
    propagation: Text | None = None
    threshold: float | None = None
    defaults: dict[str, float | str] | None = None
    where: dict[str, int | float | str] | None = None

    @property
    def given(self) -> dict[str, Any]:
        return dict(to_builtins(self))


class ServiceSettings(Section, frozen=True):
    """A service to define in an empty database."""

    layers: Patterns = ()
    """Shell-style patterns. With none, it has every layer."""
    population: Text | None = None
    population_column: Text | None = None
    places: Text | None = None


class OutageSettings(Section, frozen=True):
    close_seconds: Seconds = 60.0
    """With nothing lost, before an outage closes."""
    update_seconds: Seconds = 60.0
    """The least time between two routine `outage.changed` alerts of one outage."""
    critical_people: People = _SCALE.critical_people
    major_people: People = _SCALE.major_people
    minor_people: People = _SCALE.minor_people

    @property
    def scale(self) -> OutageScale:
        return OutageScale(self.critical_people, self.major_people, self.minor_people)


class MapSettings(Section, frozen=True):
    """The map's backdrop."""

    tiles: Text | None = None
    """A URL template with {z}, {x} and {y}, or the path of an MBTiles file."""
    outlines: Text | None = None
    """The path of a GeoJSON file."""
    attribution: Text | None = None

    @property
    def tiles_url(self) -> str | None:
        return self.tiles if self.tiles and "://" in self.tiles else None

    @property
    def tiles_file(self) -> str | None:
        return None if self.tiles_url else self.tiles


class Receiver(Section, frozen=True):
    """A webhook or an Alertmanager."""

    url: Text
    name: Annotated[str, Meta(pattern=r"^[\w.-]{1,64}\Z")] = "default"
    """Names its stored cursor, so the URL can change without a replay."""
    min_severity: Severity = "info"
    min_area: Annotated[float, Meta(ge=0, le=1e300)] = 0.0
    timeout: Annotated[float, Meta(gt=0, le=600)] = 10.0
    token_file: Text | None = None
    kinds: tuple[Text, ...] = ()
    """For a webhook: the kinds of alert to send, or their families. With none, all."""
    layer_alerts: bool = False
    """For an Alertmanager: also fire for the holes and cells of layers that are in a service."""
    severity_alerts: bool = False
    """For an Alertmanager: also fire one alert for each severity that an outage has reached."""


class Config(Section, frozen=True):
    db: Text = "cechd.db"
    events: tuple[Text, ...] = (endpoints.DEFAULT_EVENTS,)
    alerts: Text = endpoints.DEFAULT_ALERTS
    control: Text = field(default_factory=endpoints.default_control)
    cells: Text | None = None
    http: Text | None = None
    """HOST:PORT."""
    http_token: Text | None = None
    http_hosts: tuple[Text, ...] = ()
    """Names accepted in the Host header besides localhost: a DNS name, or a proxy's."""
    http_url: Text | None = None
    """The map's address as people reach it, for links in alerts. By default, that of `http`."""
    max_dim: Annotated[int, Meta(ge=0, le=limits.MAX_DIM)] = 2
    budget: Count = limits.DEFAULT_BUDGET
    name: Annotated[str, Meta(min_length=1, max_length=limits.MAX_NAME_LENGTH)] = "cechd"
    """Tells this daemon from others at a shared receiver."""
    ipc_access: Literal["owner", "group"] = "owner"
    allow_insecure: bool = False
    reading: Reading = Reading()
    service: Annotated[dict[Name, ServiceSettings], Meta(max_length=limits.MAX_SERVICES)] = field(
        default_factory=dict
    )
    outage: OutageSettings = OutageSettings()
    map: MapSettings = MapSettings()
    feed: FeedSettings = FeedSettings()
    snapshot: Snapshot = Snapshot()
    retention: Retention = Retention()
    curve: Curve = Curve()
    log: Log = Log()
    gateway: GatewaySettings = GatewaySettings()
    webhook: tuple[Receiver, ...] = ()
    alertmanager: tuple[Receiver, ...] = ()
