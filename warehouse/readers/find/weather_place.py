"""The site, from the lines above a weather table."""

import re
from itertools import pairwise

from calib.constants import FOOT
from calib.records.findings import InputError
from warehouse.readers.grids.grid import Grid
from warehouse.readers.layout import Value
from warehouse.readers.values.cells import label, squash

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
_STATION = re.compile(r"\w*,([^,]*),[^,]*,([-+\d. ]*),([-+\d. ]+),([-+\d. ]+),([-+\d. ]*)(?:,.*)?")  # TMY3's first line


def top_lines_of(grid: Grid) -> dict[int, str]:
    """Return the top of a grid as lines of plain cells between commas, by their numbers, however it was saved."""

    def plain(cell: object) -> str:
        text = "" if cell is None else cell if isinstance(cell, str) else label(cell)
        text = re.sub(r'(?<=\d)"(?= ?[NSEW]\b)', "″", text).replace('"', "").replace("\N{MINUS SIGN}", "-")
        is_decimal = grid.delimiter != "," or re.fullmatch(r"-?\d+,\d+", text)
        return text.replace(",", "." if is_decimal else " ")

    return {number: ",".join(map(plain, cells)).rstrip() for number, cells in grid.rows[:70]}


def _find_key(title: str) -> str | None:
    word = squash(re.sub(r"[(\[].*", "", title))
    return _KEY_OF.get(word, word if word.endswith(("unit", "units")) else None)


def read_site_facts(lines: list[str]) -> dict[str, str]:
    """Return what the lines say of the site: as a row of labels over values, as `label: value`, or as TMY3 does."""
    about: dict[str, str] = {}
    for line, below in pairwise([*lines, ""]):
        cells = " ".join(line.split()).split(",")
        keys = [_find_key(cell) for cell in cells]
        pairs: list[tuple[str, str]]
        if "latitude" in keys and "longitude" in keys and not any(_FIGURE.fullmatch(cell.strip()) for cell in cells):
            pairs = list(zip(cells, below.split(","), strict=False))
        elif station := _STATION.fullmatch(line):
            pairs = list(zip(("city", "timezone", "latitude", "longitude", "elevation"), station.groups(), strict=True))
        else:
            parts = [part for cell in cells for part in re.split(r"[:=]", cell, maxsplit=1) if part.strip()]
            pairs = [*_IN_A_SENTENCE.findall(line), *pairwise(parts)]
        for title, value in pairs:
            if (key := _find_key(title)) and (value := value.strip()) not in ("", "-"):
                in_feet = re.search(r"(?i)[(\[](?:ft|feet)", title) and value[-1].isdigit()
                about.setdefault(key, f"{value} ft" if in_feet else value)
    return about


def read_figure(about: dict[str, str], key: str) -> float | None:
    """Return the number under `key`, which may be written as 33.9 S, 33°54'S or UTC+05:30. Feet become metres."""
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
    """Return the height in m, from words such as `10 m AGL` or `33 ft`; None if they give no possible height."""
    match = re.match(r"(?i)(\d+\.?\d*) ?(f(?:ee|oo)?t)?", about.get("height", ""))
    height = float(match[1]) * (FOOT if match[2] else 1.0) if match else 0.0
    return height if 0.5 <= height <= 200 else None


def read_place(about: dict[str, str]) -> tuple[dict[str, Value], float | None, float | None]:
    """Return the place as a layout's `values`, the time zone of the stamps, and that of the site if it is another."""
    figures = {key: read_figure(about, key) for key in ("latitude", "longitude", "elevation", "local", "seconds")}
    zone = read_figure(about, "zone") if figures["seconds"] is None else figures["seconds"] / 3600
    if max(abs(zone or 0), abs(figures["local"] or 0)) > 14:
        place = f"latitude {figures['latitude']}, longitude {figures['longitude']} and time zone {zone}"
        message = f"the file gives {place}, but a time zone must be within 14 hours of UTC; correct it"
        raise InputError(message, code="bad_weather")
    name = " ".join(about.get("city", about.get("id", "")).split()) or None
    values = {
        "name": name,
        "latitude": figures["latitude"],
        "longitude": figures["longitude"],
        "elevation_m": figures["elevation"],
    }
    return {key: value for key, value in values.items() if value is not None}, zone, figures["local"]
