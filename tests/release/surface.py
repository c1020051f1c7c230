"""Describes the public surface as plain data: what programs outside may be written against."""

import inspect
from typing import get_args

import typer
from msgspec import Struct
from msgspec import inspect as shapes

import cechd
from cechd.cli import app
from cechd.config.loading import TYPES
from cechd.model import alerts, events, replies, requests


def python_names():
    """Each public callable's parameters in order, as `name`, `name=default` or `*`."""
    found = {}
    for name in cechd.__all__:
        owner = getattr(cechd, name)
        for member in ["__init__", *(each for each in dir(owner) if not each.startswith("_"))]:
            value = getattr(owner, member)
            function = inspect.isfunction(value) or inspect.ismethod(value)
            found[f"{name}.{member}"] = _parameters(value) if function else []
        found |= {f"{name}.{field}": [] for field in getattr(owner, "__annotations__", ())}
        if issubclass(owner, Struct):
            found[f"{name}.__init__"] = [*owner.__struct_fields__]
    return found


def commands():
    """Each command's arguments and flags."""

    def walk(group, prefix):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from walk(command, f"{prefix}{name} ")
            else:
                words = (
                    word if word.startswith("-") else "ARGUMENT"
                    for each in command.params
                    for word in each.opts
                )
                yield prefix + name, sorted(words)

    return dict(walk(typer.main.get_command(app.build_app()), ""))


def inputs():
    """The fields of each event and request, with `!` after those that must be given."""
    kinds = [*get_args(events.Event), *get_args(requests.Request)]
    return {kind.__struct_config__.tag: _paths(shapes.type_info(kind), "!") for kind in kinds}


def outputs():
    """The fields of each reply, and of an alert."""
    kinds = [alerts.Alert, *replies.Reply.__subclasses__()]
    return {kind.__name__: _paths(shapes.type_info(kind), "") for kind in kinds}


def settings():
    return sorted(TYPES)


def _parameters(function):
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind is not each.VAR_KEYWORD:
            default = getattr(each.default, "__name__", repr(each.default))
            words.append(each.name if each.default is each.empty else f"{each.name}={default}")
    return words


def _paths(shape, required):
    if isinstance(shape, shapes.StructType):
        return sorted(
            f"{field.encode_name}{ending}"
            for field in shape.fields
            for ending in (
                required * field.required,
                *(f".{path}" for path in _paths(field.type, required)),
            )
        )
    inner = [getattr(shape, part, None) for part in ("item_type", "value_type")]
    inner += getattr(shape, "types", ())
    # Events are described once, and not again in each place that holds some.
    plain = (each for each in inner if each and not getattr(each, "tag", None))
    return sorted({path for each in plain for path in _paths(each, required)})
