"""The site, from the lines above a weather table."""

import re
from itertools import pairwise

from calib.constants import FOOT
from calib.records.findings import InputError
from warehouse.readers.tables.cells import squash
from warehouse.readers.weather.raw import Place

_KEYS = {
    "latitude": "latitude lat", "longitude": "longitude lon lng long", "elevation": "elevation elev altitude alt",
    "zone": "timezone tz utcoffset", "local": "localtimezone", "offset": "irradiancetimeoffset",
    "city": "city site station name", "id": "locationid location", "source": "source", "version": "version",
    "seconds": "utcoffsetseconds", "height": "anemometerheight windheight windspeedheight windmeasurementheight",
}  # fmt: skip
_KEY_OF = {word: key for key, words in _KEYS.items() for word in words.split()}
_FIGURE = re.compile(
    r"(?:UTC|GMT|UT)? *(?P<whole>[-+]?\d+(?:\.\d*)?)"
    r"(?:(?::|° ?)(?P<minutes>\d\d?(?:\.\d+)?)(?:['′:] ?(?:(?P<seconds>\d\d?(?:\.\d+)?)(?:''|″)?)?)?)?"
    r" *(?:°|deg[a-z]*|h|m|(?P<feet>ft|feet))? *(?P<side>[NSEW])?",
    re.I,
)
_IN_A_SENTENCE = re.compile(
    r"\b(lat|latitude|lon|long|longitude|elevation|altitude|(?:local )?time ?zone)\b"
    r"[ :=]+((?:UTC|GMT)?[-+]?\d[^ ,;]*(?: (?:[NSEW]|ft|feet)\b)?)",
    re.I,
)
_STATION = re.compile(r"\w*,([^,]*),[^,]*,([-+\d. ]*),([-+\d. ]+),([-+\d. ]+),([-+\d. ]*),*")  # TMY3's first line


def _key(label: str) -> str | None:
    word = squash(re.sub(r"[(\[].*", "", label))
    return _KEY_OF.get(word, word if word.endswith(("unit", "units")) else None)


def stated(lines: list[str]) -> dict[str, str]:
    """What the lines say: as a row of labels over a row of values, as `label: value`, or as TMY3 does."""
    about: dict[str, str] = {}
    for line, below in pairwise([*lines, ""]):
        cells = " ".join(line.split()).split(",")
        keys = [_key(cell) for cell in cells]
        pairs: list[tuple[str, str]]
        if "latitude" in keys and "longitude" in keys and not any(_FIGURE.fullmatch(cell.strip()) for cell in cells):
            pairs = list(zip(cells, below.split(","), strict=False))
        elif station := _STATION.fullmatch(line):
            pairs = list(zip(("city", "timezone", "latitude", "longitude", "elevation"), station.groups(), strict=True))
        else:
            parts = [part for cell in cells for part in re.split(r"[:=]", cell, maxsplit=1) if part.strip()]
            pairs = [*_IN_A_SENTENCE.findall(line), *pairwise(parts)]
        for label, value in pairs:
            if (key := _key(label)) and (value := value.strip()) not in ("", "-"):
                in_feet = re.search(r"(?i)[(\[](?:ft|feet)", label) and value[-1].isdigit()
                about.setdefault(key, f"{value} ft" if in_feet else value)
    return about


def figure(about: dict[str, str], key: str) -> float | None:
    """A number, which may be written as 33.9 S, 33°54'S or UTC+05:30. Feet become metres."""
    text = " ".join(about.get(key, "").split())
    if not text:
        return None
    if text.upper() in ("UTC", "GMT"):
        return 0.0
    if not (match := _FIGURE.fullmatch(text)):
        what = {"zone": "time zone", "local": "local time zone"}.get(key, key)
        raise InputError(f"the weather's {what} is {text[:40]!r}; write it as a plain number", code="bad_weather")
    size = abs(float(match["whole"])) + float(match["minutes"] or 0) / 60 + float(match["seconds"] or 0) / 3600
    size *= FOOT if match["feet"] else 1.0
    return -size if match["whole"].startswith("-") or (match["side"] or "").upper() in ("S", "W") else size


def anemometer_height(about: dict[str, str]) -> float | None:
    """In m, from words such as `10 m AGL` or `33 ft`; None if they give no height that one can have."""
    match = re.match(r"(?i)(\d+\.?\d*) ?(f(?:ee|oo)?t)?", about.get("height", ""))
    height = float(match[1]) * (FOOT if match[2] else 1.0) if match else 0.0
    return height if 0.5 <= height <= 200 else None


def place_of(about: dict[str, str]) -> Place:
    latitude, longitude, local, seconds = (figure(about, key) for key in ("latitude", "longitude", "local", "seconds"))
    zone = figure(about, "zone") if seconds is None else seconds / 3600
    if latitude is None or longitude is None:
        raise InputError(
            "it seems to be weather, but does not say where; put lines such as "
            "'Latitude: 45.0', 'Longitude: 8.0' and 'Time zone: 1' above the header",
            "latitude" if latitude is None else "longitude",
            code="bad_weather",
        )
    longitude -= 360 * (180 < longitude <= 360)
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and max(abs(zone or 0), abs(local or 0)) <= 14):
        raise InputError(
            f"latitude {latitude}, longitude {longitude} and time zone {zone} are no place", code="bad_weather"
        )
    name = " ".join(about.get("city", about.get("id", "")).split())
    return Place(name, latitude, longitude, figure(about, "elevation") or 0.0, zone, local)
