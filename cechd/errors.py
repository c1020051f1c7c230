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


class RequestError(InputError):
    """The request was not understood."""

    code = "bad_request"


class TooLargeError(InputError):
    """A message, or the reply to it, is past a stated limit."""

    code = "too_large"


class RepeatError(InputError):
    """A step repeats some stored events, but not only those."""

    code = "partial_duplicate"


class ConflictError(CechdError):
    """The network is not at the step that `if_step` named."""

    code = "conflict"


class ForbiddenError(CechdError):
    """A read-only key tried to write."""

    code = "forbidden"


class StorageError(CechdError):
    """The database could not be opened, read or written."""

    code = "storage"


class BusyError(CechdError):
    """The daemon is stopping, or has too much long work in hand. The request may be sent again."""

    code = "busy"


class LosesCoverError(CechdError):
    """A step sent with `keep_cover` would have lost ground, and was not applied."""

    code = "loses_cover"


class UpgradeError(CechdError):
    """The network uses a feature that the client did not say it understands."""

    code = "upgrade_needed"


REFUSALS: dict[str, type[CechdError]] = {
    error.code: error for family in (CechdError, InputError) for error in family.__subclasses__()
}
"""The errors that a daemon refuses a request with, by their codes."""


class EngineError(CechdError):
    """A step met a bug. The network in memory can no longer be trusted."""

    code = "internal"


class UnreachableError(CechdError):
    """The request was not sent: no daemon is there."""

    code = "unreachable"


class NoReplyError(CechdError):
    """The request was sent, and may or may not have been carried out."""

    code = "no_reply"


class NotAdmittedError(CechdError):
    """The daemon is there, and will not talk to this client."""

    code = "not_admitted"
