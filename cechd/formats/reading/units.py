"""Units, and the one that a column's name states."""

import re
from collections.abc import Collection, Mapping

from cechd.formats.reading.vocabulary import key, words

USUAL_METRES = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0),
    **dict.fromkeys(["km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
}
METRES = {
    **USUAL_METRES,
    **dict.fromkeys(["metro", "metros", "metri", "mtr", "mtrs", "mts"], 1.0),
    **dict.fromkeys(["nm", "nmi", "nautical"], 1852.0),
    **dict.fromkeys(["yd", "yds", "yard", "yards"], 0.9144),
    "foot": 0.3048,
    "cm": 0.01,
    "mm": 0.001,
}
WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1000.0}

_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([^\W\d_][^()\[\]]{0,19})[)\]]\s*$")
_REMARK = re.compile(
    "max|min|est|approx|avg|average|mean|median|typical|nominal|planned|measured|actual|calc"
    "|outdoor|indoor|urban|rural|agl|aboveground|tx|dl|downlink|hor|lte|gsm|umts|new|old"
)


def unit_in(name: str, units: Mapping[str, float]) -> float | None:
    """The size of the unit that a column's name states, as in `radius_km` or `Range (m)`."""
    said = words(name)
    if "nautical" in said and "nautical" in units:
        return units["nautical"]
    return next((units[word] for word in reversed(said) if word in units), None)


def unit_ending(name: str, units: Collection[str]) -> str | None:
    """The unit that a name states as a word or as its last letters, as in `FreqTxMHz`."""
    if word := next((word for word in reversed(words(name)) if word in units), None):
        return word
    whole = key(name)
    # A short unit needs its capital: `TxPowerW` has one, and `bw` has none.
    capitals = re.search(r"(?<=[a-z])(?:[mk]?W|Ft|M)$", name.strip())
    if capitals and capitals[0].lower() in units and not whole.endswith(("dbw", "dbm")):
        return capitals[0].lower()
    return max((u for u in units if len(u) > 1 and whole.endswith(u)), key=len, default=None)


def bracketed_unit(name: str) -> str | None:
    """What a name has in brackets at its end, unless that is a remark such as `(max)`."""
    found = _BRACKETED.search(name)
    return found[1].strip() if found and not _REMARK.match(key(found[1])) else None
