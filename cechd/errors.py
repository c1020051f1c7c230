"""Errors whose message names a cause and a remedy, fit to show to a user as it stands."""


class CechdError(Exception):
    """Base of every error that cechd raises on purpose. `code` is its name on the wire."""

    code = "failed"


class InputError(CechdError, ValueError):
    """The caller's input was wrong, and nothing was changed."""

    code = "bad_input"


class EventError(InputError):
    """A step was refused whole."""

    code = "bad_event"


class NotFoundError(InputError):
    """A query named a cell, layer, hole or snapshot that does not exist."""

    code = "not_found"
