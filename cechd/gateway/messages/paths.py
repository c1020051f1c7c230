"""Distinguished names and paths, and the fields of a message that may hold them."""

import re
from urllib.parse import unquote

from msgspec import Struct

_SEPARATOR = re.compile("[/,]")
_MOST_PARTS = 32
_NODE_CLASSES = {
    "managedelement",
    "mecontext",
    "gnbdufunction",
    "gnbcucpfunction",
    "gnbcuupfunction",
    "enbfunction",
}
_PLACEHOLDER = re.compile(r"href\d*")


class Subject(Struct, frozen=True, gc=False, array_like=True):
    """The names that a message gives, any of which may mean a cell or a site."""

    address: str
    """From `path` or `href`."""
    source: str
    ids: tuple[str, ...] = ()
    """From `alarmId`, `eventId` or an interface. These often hold no name at all."""

    def names(self) -> list[str]:
        """The most reliable first."""
        distinguished = [name for name in self.ids if "=" in name]
        others = [name for name in self.ids if "=" not in name]
        return list(filter(None, [self.address, *distinguished, self.source, *others]))

    def missing_name(self) -> str:
        """The name that most needs a row in the names file. Empty if the message has none."""
        names = self.names()
        ranked = [*filter(is_inside_node, names), self.address, self.source, *names]
        return shortened(next(filter(None, ranked), ""))


def parts(name: str) -> list[str]:
    """`/` and `,` separate alike."""
    return [part for piece in _SEPARATOR.split(name) if (part := piece.strip())]


def endings(name: str) -> list[str]:
    """The ends of a path, the longest first, with commas between their parts."""
    last = parts(name)[-_MOST_PARTS:]
    found = [",".join(last[start:]) for start in range(len(last))]
    # This object exists once in a cell, so the cell's own name will do for it.
    if last and _class_of(last[-1]) == "cesmanagementfunction":
        found += [",".join(last[start:-1]) for start in range(len(last) - 1)]
    return found


def is_inside_node(name: str) -> bool:
    """Whether this is the distinguished name of a part of a base station, such as one cell."""
    return "=" in name and _class_of(parts(name)[-1]) not in _NODE_CLASSES


def shortened(name: str) -> str:
    """The distinguished name in a path, without the host and version before it."""
    pieces = parts(name)
    first = next((index for index, part in enumerate(pieces) if "=" in part), None)
    return name if first is None else ",".join(pieces[first:])


def from_uri(uri: str) -> str:
    """The path in `href` or `path`. Empty for a placeholder, such as `href1`."""
    if _PLACEHOLDER.fullmatch(uri):
        return ""
    return unquote(uri.partition("?")[0]) if "/" in uri else uri


def below(base: str, path: str) -> str:
    """A change's full path. Release 18 gives it relative to `href`, and Release 16 in full."""
    if not path.strip("/"):
        return base
    if "=" not in base or "=" not in path:
        return path
    own = shortened(path)
    above = {_class_of(part) for part in parts(base)}
    return path if _class_of(parts(own)[0]) in above else f"{base}/{own}"


def _class_of(part: str) -> str:
    return part.partition("=")[0].lower()
