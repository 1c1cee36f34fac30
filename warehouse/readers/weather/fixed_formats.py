"""EPW and TMY2, whose fields are known by their position; and formats of weather that are not read.

pvlib's readers are not used: one bad date stops that of EPW, and that of TMY2 takes only a path.
"""

import re
from dataclasses import replace

import pandas as pd

from calib.records.findings import InputError
from calib.records.found import Origin
from warehouse.readers.find.weather_place import read_place, top_lines_of
from warehouse.readers.grids.grid import Grid
from warehouse.readers.layout import Layout
from warehouse.readers.weather.raw import NO_ROWS, RawWeather, place_of

_HEAD = 40  # lines
_EPW_FIELDS = {
    "B": "month", "C": "day", "D": "hour", "G": "t_air", "H": "t_dew", "M": "infrared", "N": "ghi", "O": "dni",
    "P": "dhi", "V": "wind", "X": "cloud [tenths]",
}  # fmt: skip
_EPW_ROW = re.compile(r" *\d[^,]*, *\d")
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): *([-+]?\d+(?:\.\d+)?)", re.I)
_TMY2_HEADER = re.compile(
    r" ?\w{1,6} (.{1,40}?)(?: +[A-Z]{2})? +([-+]?\d{1,2}(?:\.\d+)?) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+)"
    r" +(-?\d+)[ ,;\t]*"
)
# The characters of each field in a TMY2 line, and its factor to SI.
_TMY2_FIELDS = {
    "month": (3, 5, 1), "day": (5, 7, 1), "hour": (7, 9, 1), "ghi": (17, 21, 1), "dni": (23, 27, 1),
    "dhi": (29, 33, 1), "cloud": (63, 65, 0.1), "t_air": (67, 71, 0.1), "t_dew": (73, 77, 0.1), "wind": (95, 98, 0.1),
}  # fmt: skip
# What a file seems to be → its mark, and what to do.
_NOT_READ = {
    "PVGIS's JSON": (r'\A\s*\{\s*"inputs":\s*\{\s*"location"', "download the typical year as CSV or EPW"),
    "the statistics of an EPW file": (r"\A\s*Statistics for ", "give the .epw file that came with it"),
    "Daysim's weather, which has no temperature": (r"\Aplace .*\nlatitude ", "give the EPW file of the site"),
    "Modelica's weather": (r"(?m)^#LOCATION,", "give the EPW file that it was made from"),
    "a test reference year of the DWD": (r"(?m)^ *RW +HW +MM +DD +HH ", "convert it to EPW, or state its layout"),
    "an EPW file whose LOCATION line is missing or damaged": (r"(?m)^DATA PERIODS[,;\t]", "copy or download it again"),
    "a TMY2 file whose first line is missing or damaged": (
        r"(?m)^ ?\d{20}[A-I?]\d{5}[A-I?]\d{5}[A-I?]",
        "copy or download it again",
    ),
}


def refuse_other_weather(text: str) -> None:
    for name, (mark, cure) in _NOT_READ.items():
        if re.search(mark, text[:20_000]):
            raise InputError(f"the file seems to be {name}; {cure}", code="bad_weather")


def epw_layout(grid: Grid) -> Layout | None:
    """Return the layout of an EPW file, which needs no guess; None if the grid is something else."""
    lines = dict(list(top_lines_of(grid).items())[:_HEAD])
    for number, line in lines.items():
        first = [cell.strip() for cell in line.split(",")]
        # SAM's CSV can start with the same word, but has labels where this has the latitude.
        if not (first[0].upper() == "LOCATION" and len(first) > 9 and re.fullmatch(r"[-+]?[\d.]+", first[6])):
            continue
        elevation = re.match(r"[-+]?\d*(?:\.\d+)?", first[9])  # some programs write remarks after it
        about = {"city": first[1], "latitude": first[6], "longitude": first[7], "zone": first[8]}
        values, zone, _ = read_place(about | {"elevation": elevation[0] if elevation else ""})
        top = next((row for row, text in lines.items() if row > number and _EPW_ROW.match(text)), None)
        if top is None:
            raise InputError(NO_ROWS, code="bad_weather")
        layout = Layout(
            table="weather",
            range=f"A{top}:",
            at=_EPW_FIELDS,
            values=values,
            time_zone=zone,
            stamps="end",
            correct_clock=True,
        )
        if offset := _PVGIS_OFFSET.search("\n".join(lines.values())):  # PVGIS names the local zone, but writes UTC
            return layout.model_copy(
                update={"time_zone": 0.0, "site_time_zone": zone, "stamp_offset_h": float(offset[1])}
            )
        return layout
    return None


def _tmy2_lines(text: str) -> list[str]:
    return [line.replace('"', "").rstrip(" ,;\t") for line in text.split("\n") if line.strip(" ,;\t")]


def is_tmy2(text: str) -> bool:
    return any(_TMY2_HEADER.fullmatch(line[:200]) for line in _tmy2_lines(text[:20_000])[:_HEAD])


def read_tmy2(text: str, source: str) -> RawWeather:
    lines = _tmy2_lines(text)
    start, header = next(
        (row, found) for row, line in enumerate(lines) if (found := _TMY2_HEADER.fullmatch(line[:200]))
    )
    name, zone, north, lat, lat_minutes, east, lon, lon_minutes, elevation = header.groups()
    latitude, longitude = f"{int(lat) + int(lat_minutes) / 60}{north}", f"{int(lon) + int(lon_minutes) / 60}{east}"
    values, zone_h, _ = read_place(
        {"city": name, "latitude": latitude, "longitude": longitude, "zone": zone, "elevation": elevation}
    )
    cut = pd.Series([" " + line.strip() for line in lines[start + 1 :]], dtype=object)
    if len(cut):  # a line that has lost or gained a character is a gap
        cut = cut[cut.str.len() == cut.str.len().mode()[0]]
    rows, origins = pd.DataFrame(), []
    for field, (first, last, factor) in _TMY2_FIELDS.items():
        rows[field] = pd.to_numeric(cut.str[first:last], errors="coerce").astype(float) * factor
        origins.append(Origin(field, source, None, f"characters {first + 1} to {last}", None))
    return RawWeather(replace(place_of(values), zone_h=zone_h), rows, stamps="end", origins=origins)
