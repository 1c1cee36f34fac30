"""EPW and TMY2, whose fields are known by their position.

pvlib's readers are not used: one bad date stops that of EPW, and that of TMY2 takes only a path.
"""

import re
from dataclasses import replace

import pandas as pd

from warehouse.readers.weather.place import place_of
from warehouse.readers.weather.raw import Place, RawWeather, cells_of, numbers

_HEAD = 40  # lines
_EPW_FIELDS = {
    "month": 1, "day": 2, "hour": 3, "t_air": 6, "t_dew": 7, "infrared": 12, "ghi": 13, "dni": 14, "dhi": 15,
    "wind": 21, "cloud": 23,
}  # fmt: skip
_EPW_ROW = re.compile(r" *\d[^,]*, *\d")
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *([-+]?\d+(?:\.\d+)?)", re.I)
_TMY2_HEADER = re.compile(
    r" ?\w{1,6} (.{1,40}?)(?: +[A-Z]{2})? +([-+]?\d{1,2}(?:\.\d+)?) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+)"
    r" +(-?\d+)[ ,]*"
)
# Columns of a TMY2 line, and the factor to SI.
_TMY2_FIELDS = {
    "month": (3, 5, 1), "day": (5, 7, 1), "hour": (7, 9, 1), "ghi": (17, 21, 1), "dni": (23, 27, 1),
    "dhi": (29, 33, 1), "cloud": (63, 65, 0.1), "t_air": (67, 71, 0.1), "t_dew": (73, 77, 0.1), "wind": (95, 98, 0.1),
}  # fmt: skip


def epw_start(lines: list[str]) -> int | None:
    for row, line in enumerate(lines[:_HEAD]):
        cells = [cell.strip() for cell in line.split(",")]
        # SAM's CSV can start with the same word, but has labels where this has the latitude.
        if cells[0].upper() == "LOCATION" and len(cells) > 9 and re.fullmatch(r"[-+]?[\d.]+", cells[6]):
            return row
    return None


def read_epw(lines: list[str]) -> RawWeather:
    start = epw_start(lines) or 0
    first = lines[start].split(",")
    elevation = re.match(r" *[-+]?\d*(?:\.\d+)?", first[9])  # some programs write remarks after it
    about = {"city": first[1], "latitude": first[6], "longitude": first[7], "zone": first[8]}
    place = place_of(about | {"elevation": elevation[0] if elevation else ""})
    cells = cells_of([line for line in lines[start:] if _EPW_ROW.match(line)], _EPW_FIELDS.values())
    rows = pd.DataFrame({name: numbers(cells[index]) for name, index in _EPW_FIELDS.items()})
    rows["cloud"] /= 10
    if offset := _PVGIS_OFFSET.search("\n".join(lines[:_HEAD])):  # PVGIS names the local zone, but writes UTC
        in_utc = replace(place, zone_h=0.0, local_zone_h=place.zone_h)
        return RawWeather(in_utc, rows, instant_h=float(offset[1]), hour_ending=True)
    return RawWeather(place, rows, hour_ending=True)


def tmy2_start(lines: list[str]) -> int | None:
    return next((row for row, line in enumerate(lines[:_HEAD]) if _TMY2_HEADER.fullmatch(line[:200])), None)


def _tmy2_place(line: str) -> Place:
    header = _TMY2_HEADER.fullmatch(line[:200])
    assert header is not None
    name, zone, north, lat, lat_minutes, east, lon, lon_minutes, elevation = header.groups()
    latitude, longitude = f"{int(lat) + int(lat_minutes) / 60}{north}", f"{int(lon) + int(lon_minutes) / 60}{east}"
    return place_of({"city": name, "latitude": latitude, "longitude": longitude, "zone": zone, "elevation": elevation})


def read_tmy2(lines: list[str]) -> RawWeather:
    start = tmy2_start(lines) or 0
    cut = pd.Series([" " + line.strip() for line in lines[start + 1 :]], dtype=object)
    if len(cut):  # a line that has lost or gained a character is a gap
        cut = cut[cut.str.len() == cut.str.len().mode()[0]]
    rows = pd.DataFrame({name: numbers(cut.str[a:b]) * size for name, (a, b, size) in _TMY2_FIELDS.items()})
    return RawWeather(_tmy2_place(lines[start]), rows, hour_ending=True)
