"""The daemon's settings: a TOML file, overridden by the environment and then by flags."""

from cechd.config.loading import load_config
from cechd.config.schema import (
    Config,
    Curve,
    FeedSettings,
    Log,
    MapSettings,
    OutageSettings,
    Receiver,
    Retention,
    ServiceSettings,
    Snapshot,
)

__all__ = [
    "Config",
    "Curve",
    "FeedSettings",
    "Log",
    "MapSettings",
    "OutageSettings",
    "Receiver",
    "Retention",
    "ServiceSettings",
    "Snapshot",
    "load_config",
]
