"""What the name of a column says: the fields that it may hold, and how well it fits each."""

import re
import unicodedata
from functools import lru_cache

# A file that was once read must keep its cells. So a new name for one of these fields belongs in
# `guessing`, which is only asked about files that these names do not explain.
_MEASURES = {
    "lon": "lon longitude lng long longitud longitudine langengrad",
    "lat": "lat latitude latitud latitudine breitengrad",
    "x": "x easting eastings east e",
    "y": "y northing northings north n",
    "radius": "radius range r rayon raio reichweite",
    "max_radius": "maxradius radiusmax maxrange maximumradius",
    "power": "power",
}
# Of several names for a label or a radio field, the earlier is taken.
_LABELS = {
    "id": "id cellid cell cellname ecgi cgi eci sectorid siteid sitecode stationid towerid site "
    "name sitename featureid objectid fid",
    "site": "site siteid sitecode towerid mastid sitename",
    "layer": "layer layername",
    "state": "state cellstate status",
    "protected": "protected",
    "mcc": "mcc",
    "net": "net mnc",
    "radio": "radio rat act",
    "area": "area lac tac",
    "cell": "cell cellid cid ci eci",
    "name": "name placename facilityname nom nome nombre naam navn namn nimi nazwa namelsad "
    "place label title locality neighbourhood neighborhood bairro district village town city "
    "commune municipality municipio gemeinde kunta",
}
_RADIO = {
    "azimuth": "azimuth azimut azimute azim azi az aernbazimut azymut bearing hauptstrahlrichtung "
    "hoofdstraalrichting orientation direction",
    "beamwidth": "beamwidth hbw hpbw hbeamwidth halfpowerbeamwidth azimuthbeamwidth "
    "angulomeiapotencia ouverture offnungswinkel",
    "tx_power": "txpower txpwr transmitpower transmitterpower transmissionpower outputpower "
    "rfpower maxtxpower configuredmaxtxpower potenciatransmissor potencia puissance "
    "sendeleistung",
    "frequency": "frequency freq centerfrequency centrefrequency carrierfrequency frequencia "
    "frecuencia frequence frequenz frequentie frequenza",
    "height": "height ht hgt agl altura hauteur hohe montagehohe hoogte altezza aernbaltbas "
    "mastheight towerheight structureheight structht",
    "gain": "gain ganho ganancia gewinn guadagno",
    "bandwidth": "bandwidth channelbandwidth bw largurabanda larguradebanda anchodebanda "
    "largeurdebande bandbreite",
}
_PEOPLE = (
    "people population pop persons inhabitants residents einwohner einwohnerzahl habitants "
    "habitantes abitanti poblacion populacao popolazione inwoners aantalinwoners befolkning vaesto "
    "asukkaita ludnosc pessoas totp popest subscribers count"
)
NAMES = {
    field: names.split()
    for field, names in (_MEASURES | _LABELS | _RADIO | {"people": _PEOPLE}).items()
}
LABEL_FIELDS = frozenset(_LABELS)

_DECIMAL = {"dd", "dec", "decimal"}
_QUALIFIERS = _DECIMAL | set(
    """m meter meters metre metres km kms kilometer kilometers kilometre kilometres ft feet mi mile
    miles w watt watts kw in dms wgs wgs84 84 deg degree degrees coord coordinate gps geo pos
    position location point center centre site cell tower coverage""".split()  # noqa: SIM905
)
# Names such as `tx_ant_horiz_beamwidth` and `FreqTxMHz`, which cannot be cut into words for sure.
_AROUND_RADIO = (
    "(?:tx|transmit|transmitter|dl|downlink|ant|antenna|antena|antenne|antennen|aerial|sector|cell"
    "|horiz|horizontal|hor|angle|max|agl|aboveground|in|deg|degrees|graus|rad|radians|db[mwid]?"
    "|[mk]?w|watts?|[kmg]?hz|m|meters|metres|ft|feet)*"
)
_RADIO_NAMES = {
    field: re.compile(f"{_AROUND_RADIO}?({'|'.join(NAMES[field])}){_AROUND_RADIO}")
    for field in _RADIO
}
_TRANSMITTING = re.compile("tx|transmit|^ant|^dl|downlink")
# Power drawn is in watts, so a power in decibels can only be the signal's.
_SIGNAL_POWER = re.compile("(?:power|pwr)(?:in)?db[mw]")
_AROUND_PEOPLE = "(?:total|tot|totale|sum|est|estimate|estimated|resident|num|numberof|n|count)?"
_PEOPLE_NAME = re.compile(
    rf"{_AROUND_PEOPLE}({'|'.join(NAMES['people'])}){_AROUND_PEOPLE}(\d\d|\d{{4}})?{_AROUND_PEOPLE}"
)
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d|p\d\d)(.+)")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", name[:200])
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    plain = re.sub(r"(?<=radius)(?=k?m\b)|(?<=range)(?=k?m\b)|(?<=itude)(?=dd\b)", " ", plain)
    return tuple(re.findall(r"[^\W_]+", plain))


def short_words(name: str) -> tuple[str, ...]:
    """As `words`, and also cut before every capital that follows a small letter: `LatD`."""
    return words(re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200]))


def key(name: str) -> str:
    """Equal for names that differ only in case, accents and punctuation."""
    return "".join(words(name))


@lru_cache(maxsize=16384)
def rank(field: str, name: str) -> float | None:
    """How well a name fits a field, where lower is better. None if it does not fit."""
    whole, known = key(name), NAMES.get(field, [])
    if field in _MEASURES:
        core = "".join(word for word in words(name) if word not in _QUALIFIERS)
        if whole not in known and core not in known:
            return None
        return 0 if whole == known[0] else 1 if _DECIMAL & set(words(name)) else 2
    if field in _RADIO:
        return _rank_radio(field, whole)
    if field == "people":
        return _rank_people(whole)
    if field == "name" and whole not in known:
        # As in NAME_2, NM_BAIRRO or hospital_name.
        return len(known) if {"name", "nm", "nom", "nome"} & set(words(name)) else None
    return known.index(whole) if whole in known else None


def _rank_radio(field: str, whole: str) -> float | None:
    if field == "tx_power" and _SIGNAL_POWER.fullmatch(whole):
        return len(NAMES[field])
    found = _RADIO_NAMES[field].fullmatch(whole) if len(whole) <= 48 else None
    if not found:
        return None
    return NAMES[field].index(found[1]) - (0.5 if _TRANSMITTING.search(whole) else 0)


def _rank_people(whole: str) -> float | None:
    """Of the counts of several years, the latest fits best."""
    if dated := _YEAR_FIRST.fullmatch(whole):
        whole = dated[2] + dated[1].lstrip("p")
    if not (found := _PEOPLE_NAME.fullmatch(whole)):
        return None
    year = int(found[2] or 0)
    if found[2] and year < 100:
        year += 1900 if year > 50 else 2000
    # `pop100` and `pop0014` count a part of the people, if they count people at all.
    if found[2] and len(found[2]) == 4 and not 1900 <= int(found[2]) < 2100:
        return None
    # A bare `count` may be of anything, so every other name comes before it.
    return 2 if found[1] == "count" else 1 - year / 10_000 if year else 0
