"""The families of alert kinds. A kind is also the topic under which its alerts are published."""

from cechd.errors import InputError
from cechd.model.alerts import KINDS


def kind_prefix(name: str) -> str:
    """What `kind + "."` begins with for each kind that a name such as `hole` or `hole.*` means.

    Raises InputError if the name means no kind.
    """
    prefix = name.removesuffix("*").removesuffix(".") + "."
    if not any(f"{kind}.".startswith(prefix) for kind in KINDS):
        raise InputError(
            f"{name!r} is not a kind of alert; give {', '.join(KINDS)}, "
            "or a family such as outage or service.hole"
        )
    return prefix
