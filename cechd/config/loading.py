"""Gathers settings from a file, the environment and flags, and says where a wrong one came from."""

import codecs
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

import msgspec
from msgspec.structs import fields

from cechd.config.checks import check
from cechd.config.gateway import FILE_KEYS
from cechd.config.schema import Config, MapSettings, Receiver, ServiceSettings
from cechd.config.section import Section
from cechd.errors import InputError
from cechd.transport import keys

Settings = dict[str, Any]
"""Values by dotted key, such as `snapshot.every_steps`."""

_PREFIX = "CECHD_"
_OTHER_VARIABLES = (
    "CECHD_CONFIG",
    "CECHD_CACHE_DIR",
    "CECHD_CHECKS",
    "CECHD_CLIENT_KEY",
    "CECHD_SERVER_KEY",
    "CECHD_TIMEOUT",
)
_RECEIVERS = ("webhook", "alertmanager")
_ALARM_LISTS = ("gateway.down_alarms", "gateway.up_alarms")
_LISTS = ("events", "http_hosts", "curve.admins", "curve.readers", *_ALARM_LISTS)
_FILES = ("db", "cells", "curve.key", "map.outlines", *(f"gateway.{key}" for key in FILE_KEYS))
_PUBLIC_KEYS = ("curve.admins", "curve.readers", "curve.controller", "gateway.server_key")


def _leaves(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for entry in fields(section):
        if isinstance(entry.default, Section):
            yield from _leaves(type(entry.default), f"{entry.name}.")
        else:
            yield prefix + entry.name, entry.type


TYPES = dict(_leaves(Config))
VARIABLES = {_PREFIX + key.replace(".", "_").upper(): key for key in TYPES if key != "service"}
"""Kubernetes sets variables that begin with CECHD_SERVICE, so services have none."""
_SECTIONS = {key.partition(".")[0] for key in TYPES if "." in key}


def load_config(
    file: str | Path | None = None,
    flags: Mapping[str, Any] | None = None,
    environ: Mapping[str, str] = os.environ,
) -> Config:
    """The checked settings. `flags` is keyed like the file; None or [] there means not given."""
    config = read_config(file, flags, environ)
    check(config)
    return config


def read_config(
    file: str | Path | None = None,
    flags: Mapping[str, Any] | None = None,
    environ: Mapping[str, str] = os.environ,
) -> Config:
    """As `load_config`, without the checks of the daemon's sockets, keys and files."""
    file = file or environ.get("CECHD_CONFIG")
    settings = _from_file(Path(file)) if file else {}
    settings |= _from_environment(environ) | _from_flags(flags or {})

    tables: Settings = {}
    for key, value in settings.items():
        section, _, name = key.rpartition(".")
        (tables.setdefault(section, {}) if section else tables)[name] = value
    return msgspec.convert(tables, Config)


def _from_file(file: Path) -> Settings:
    try:
        document = tomllib.loads(_decode(file.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {file} ({error.strerror}); check --config") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file} is not UTF-8 text, at line {line}; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}") from None
    settings: Settings = {}
    for key, value in _flatten(document):
        _require_known(key, TYPES, str(file))
        settings[key] = _anchor(key, _typed(key, value, str(file)), file.absolute().parent)
    return settings


def _decode(content: bytes) -> str:
    """TOML is UTF-8, but Notepad and PowerShell also write UTF-16."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content:
        at = content.index(b"\0")
        raise UnicodeDecodeError("utf-8", content, at, at + 1, "a zero byte")
    return content.decode("utf-8-sig")


def _flatten(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, dict) and name not in TYPES and (value or name in _SECTIONS):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value


def _from_environment(environ: Mapping[str, str]) -> Settings:
    settings: Settings = {}
    for variable, text in environ.items():
        if not variable.startswith(_PREFIX) or variable in _OTHER_VARIABLES or not text:
            continue
        if key := VARIABLES.get(variable):
            settings[key] = _typed(key, _parse(key, text), variable, strict=False)
            continue
        # Only a near miss is an error: Kubernetes sets CECHD_PORT and the like by itself.
        known = [name.removeprefix(_PREFIX) for name in (*VARIABLES, *_OTHER_VARIABLES)]
        if near := get_close_matches(variable.removeprefix(_PREFIX), known, 1, 0.8):
            raise InputError(f"{variable} is not a setting; did you mean {_PREFIX}{near[0]}?")
    return settings


def _parse(key: str, text: str) -> object:
    if key in _RECEIVERS:
        return [{"url": text}]
    if key in _ALARM_LISTS:
        return [name.strip() for name in text.split(",")]
    return text.replace(",", " ").split() if key in _LISTS else text


def _from_flags(flags: Mapping[str, Any]) -> Settings:
    settings: Settings = {}
    for key, value in _flatten(flags):
        if value not in (None, [], ()):
            flag = "--" + key.removeprefix("gateway.").replace(".", "-").replace("_", "-")
            _require_known(key, TYPES, flag)
            settings[key] = _typed(key, str(value) if isinstance(value, Path) else value, flag)
    return settings


def _require_known(key: str, known: Iterable[str], origin: str) -> None:
    known = list(known)
    if key in known:
        return
    # In TOML, a top-level key written below a [section] lands in that section.
    name = key.rpartition(".")[2]
    if "." in key and name in TYPES:
        remedy = f"move `{name}` above the first [section]"
    elif key in _SECTIONS:
        remedy = f"start a section with [{key}]"
    elif near := [other for other in known if other.endswith(f".{name}")] or get_close_matches(
        key, known, 1
    ):
        remedy = f"did you mean `{near[0]}`?"
    else:
        remedy = "see docs/configuration.md"
    raise InputError(f"{origin}: `{key}` is not a setting; {remedy}")


def _typed(key: str, value: object, origin: str, *, strict: bool = True) -> Any:
    """Checks one value, and gives it back as plain data."""
    if key in _LISTS and isinstance(value, str):
        value = [value]
    if key in _RECEIVERS:
        value = [value] if isinstance(value, dict) else value
        if isinstance(value, list):
            value = [_table(key, table, Receiver, "kinds", origin) for table in value]
    if key == "service":
        value = _services(value, origin)
    try:
        return msgspec.to_builtins(msgspec.convert(value, TYPES[key], strict=strict))
    except msgspec.ValidationError as error:
        raise InputError(
            f"{origin}: `{key}` is not valid ({error}); {_remedy(key, str(error))}"
        ) from None


def _table(key: str, table: object, kind: type[Section], listed: str, origin: str) -> object:
    """Checks the names in one of several like tables. One text may stand for its list `listed`."""
    if not isinstance(table, dict):
        return table
    known = [f"{key}.{name}" for name in kind.__struct_fields__]
    for name in table:
        _require_known(f"{key}.{name}", known, origin)
    return table | {listed: [table[listed]]} if isinstance(table.get(listed), str) else table


def _services(tables: object, origin: str) -> dict[str, object]:
    if not (isinstance(tables, dict) and all(isinstance(each, dict) for each in tables.values())):
        raise InputError(f"{origin}: `service` needs a name; start each with [service.NAME]")
    return {
        name: _table(f"service.{name}", table, ServiceSettings, "layers", origin)
        for name, table in tables.items()
    }


def _remedy(key: str, problem: str) -> str:
    kind = Receiver.__annotations__["min_severity"] if "min_severity" in problem else TYPES[key]
    choices = [choice for choice in get_args(kind) if isinstance(choice, str)]
    return f"give one of {', '.join(choices)}" if choices else "see docs/configuration.md"


def _anchor(key: str, value: Any, folder: Path) -> Any:
    """Reads a file's relative paths from that file's folder, wherever the daemon is started."""

    def locate(path: str) -> str:
        return str(folder / os.path.expanduser(path))  # noqa: PTH111 (Path's version can raise)

    def located(table: Settings, *names: str) -> Settings:
        return table | {name: locate(table[name]) for name in names if table[name]}

    if key in _RECEIVERS:
        return [located(table, "token_file") for table in value]
    if key == "service":
        return {name: located(table, "population", "places") for name, table in value.items()}
    if key == "map.tiles":
        return MapSettings(value).tiles_url or locate(value)
    if key in _PUBLIC_KEYS and isinstance(value, dict):
        return {endpoint: _anchor(key, one, folder) for endpoint, one in value.items()}
    if key in _PUBLIC_KEYS and not isinstance(value, str):
        return [_anchor(key, one, folder) for one in value]
    if key in _FILES or (key in _PUBLIC_KEYS and not keys.is_inline(value)):
        return locate(value)
    return value
