"""Weather as a table under named columns: TMY3, PVGIS, the NSRDB, SAM, and the like.

pvlib's readers of these need every column and the header on its usual line, which saved files often lack.
"""

import re
from dataclasses import replace

import pandas as pd

from calib.records.findings import InputError
from warehouse.readers.tables.cells import squash
from warehouse.readers.weather.columns import (
    LIGHT,
    UNITS,
    Column,
    columns_of,
    is_units,
    of_a_test,
    stated_units,
    strangers,
)
from warehouse.readers.weather.dates import dated
from warehouse.readers.weather.place import anemometer_height, figure, place_of, stated
from warehouse.readers.weather.raw import RawWeather, cells_of, numbers

TITLE_LINES = 60
_CALENDAR = ("month", "day", "hour", "minute")
_TIMES = frozenset(("hour", "date", "time", "stamp"))
_FIGURES = re.compile(r"(?:^|,) *-?\d")


def _is_weather(header: str, above: list[str]) -> bool:
    """A log may name its fluid in any words, so columns that are not known count against a table."""
    names = columns_of(header).keys()
    light, by_calendar = len(names & set(LIGHT)), {"month", "day", "hour"} <= names
    if squash(header).startswith("datemmddyyyytimehhmm"):
        return True
    if not {"latitude", "longitude"} & stated(above).keys():
        return light > 0 and strangers(header) < 2 and (by_calendar or names & _TIMES != {"hour"})
    as_sam = by_calendar and len(above) > 1 and above[-2].count(",") > 2 and "latitude" in stated(above[-2:])
    return as_sam or strangers(header) < (3 if light == len(LIGHT) else 2)


def header_row(lines: list[str]) -> int | None:
    """Where the header of a weather table is. A collector's log has sunlight and air too, and is not one."""
    for row, line in enumerate(lines[:TITLE_LINES]):
        if line.count(",") < 2 or not re.search(r"(?i)date|time|period|h(?:ou)?r|\bhh?\b", line):
            continue
        names = columns_of(line).keys()
        if not (names & _TIMES and names & {*LIGHT, "t_air"}):
            continue
        # A header may run to a second row. A line of figures is none, though its station be called Cook Inlet.
        beside = (other for other in lines[max(row - 1, 0) : row + 2] if not _FIGURES.search(other))
        if of_a_test(line) or any(map(of_a_test, beside)):
            return None
        if _is_weather(line, lines[:row]):
            return row
    return None


def _times(cells: pd.DataFrame, columns: dict[str, Column]) -> tuple[pd.DataFrame, float | None]:
    """The rows' stamps, and the time zone if they or their header state one."""
    at = {name: cells[column.index] for name, column in columns.items() if name not in UNITS}
    utc = any(re.search("utc|gmt", squash(columns[name].header)) for name in at)
    named = re.search(r"(?:UTC|GMT) ?([-+][\d:.]+)", " ".join(columns[name].header for name in at))
    in_header = figure({"zone": named[1]}, "zone") if named else 0.0 if utc else None
    if {"month", "day", "hour"} <= at.keys():
        return pd.DataFrame({name: numbers(at[name]) for name in _CALENDAR if name in at}), in_header
    clock = next((name for name in ("time", "hour") if name in at), None)
    if "stamp" in at:
        stamps = at["stamp"]
    elif "date" in at and clock:
        stamps = at["date"].astype(str) + " " + at[clock].astype(str)
    elif {"month", "day", "time"} <= at.keys():
        stamps = at["month"].astype(str) + "/" + at["day"].astype(str) + " " + at["time"].astype(str)
    elif "date" in at or "time" in at:
        stamps = at["date" if "date" in at else "time"]
    else:
        raise InputError("the file has no such column", "day" if "month" in at else "month", code="missing_column")
    rows, zone = dated(stamps)
    if clock == "hour" and "minute" in at:
        rows["minute"] = numbers(at["minute"])
    return rows, in_header if zone is None else zone


def read_table(lines: list[str]) -> RawWeather:
    row = header_row(lines)
    assert row is not None
    about, columns, body = stated(lines[:row]), columns_of(lines[row]), lines[row + 1 :]
    if "ghi" not in columns and re.search(r"(?i)\bGb?\(i\)", lines[row]):
        message = "it is a PVGIS series on a tilted plane; download PVGIS's typical year (TMY), as CSV or EPW"
        raise InputError(message, code="bad_weather")
    place = place_of(about)
    has_units = bool(body) and not _FIGURES.search(body[0])
    over = lines[row - 1] if row and is_units(lines[row - 1]) and not _FIGURES.search(lines[row - 1]) else ""
    line = body.pop(0) if has_units else over
    units, named = dict(enumerate(line.split(","))), stated_units(about)
    cells = cells_of(body, (column.index for column in columns.values()))
    rows, zone = _times(cells, columns)
    if zone is not None and zone != place.zone_h:
        local = place.zone_h if place.local_zone_h is None else place.local_zone_h
        place = replace(place, zone_h=zone, local_zone_h=local)
    summed = []
    for name in (name for name in UNITS if name in columns):
        elsewhere = units.get(columns[name].index) or named.get(name, "")
        factor, addend, is_sum = columns[name].to_si(name, elsewhere)
        rows[name] = numbers(cells[columns[name].index]) * factor + addend
        summed += [name] * is_sum
    satellite = about.get("source", "").upper().startswith("NSRDB")
    # From version 3 the NSRDB takes its wind from a reanalysis, at 2 m.
    usual_height = 2.0 if satellite and not re.match(r"(?i)v?[12]\b", about.get("version", "")) else 10.0
    height = (columns["wind"].height_m if "wind" in columns else None) or anemometer_height(about)
    instant = figure(about, "offset")
    if instant is None and ("gb(n)" in lines[row].lower() or (satellite and "minute" in rows)):
        instant = 0.0
    return RawWeather(place, rows, height or usual_height, instant, summed=tuple(summed))
