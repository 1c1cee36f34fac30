"""Finds the layout of weather under named columns: TMY3, PVGIS, the NSRDB, SAM, and the like.

pvlib's readers of these need every column and the header on its usual line, which saved files often lack.
"""

import re
from typing import Any

from calib.records.findings import InputError
from warehouse.readers.accounts import Account, Draft
from warehouse.readers.find.weather_headers import (
    LIGHT,
    Column,
    columns_of,
    count_unknown_columns,
    is_test_header,
    is_units,
    stated_units,
)
from warehouse.readers.find.weather_place import (
    anemometer_height,
    read_figure,
    read_place,
    read_site_facts,
    top_lines_of,
)
from warehouse.readers.grids.grid import Grid
from warehouse.readers.layout import END, WEATHER_QUANTITIES, Area, Layout, column_letters
from warehouse.readers.values import cells
from warehouse.readers.values.cells import squash

TITLE_LINES = 60
_TIMES = frozenset(("hour", "date", "time", "stamp"))
_FIGURES = re.compile(r"(?:^|,) *-?\d")


def _is_sam_layout(header: str, above: list[str]) -> bool:
    """Return whether labels stand over values, and then come the calendar's columns, as in SAM and the NSRDB."""
    by_calendar = {"month", "day", "hour"} <= columns_of(header).keys()
    return by_calendar and len(above) > 1 and above[-2].count(",") > 2 and "latitude" in read_site_facts(above[-2:])


def _is_tmy3(header: str) -> bool:
    return squash(header).startswith("datemmddyyyytimehhmm")


def _is_weather(header: str, above: list[str]) -> bool:
    """Return whether a header is weather's. Unknown columns count against it, as they may be a test's fluid."""
    names = columns_of(header).keys()
    light = len(names & set(LIGHT))
    by_calendar = {"month", "day", "hour"} <= names
    if _is_tmy3(header):
        return True
    if not {"latitude", "longitude"} & read_site_facts(above).keys():
        return light > 0 and count_unknown_columns(header) < 2 and (by_calendar or names & _TIMES != {"hour"})
    return _is_sam_layout(header, above) or count_unknown_columns(header) < (3 if light == len(LIGHT) else 2)


def _find_header_index(lines: list[str]) -> int | None:
    """Return where the header of a weather table is. A collector's log has sunlight and air too, and is not one."""
    for row, line in enumerate(lines[:TITLE_LINES]):
        if line.count(",") < 2 or not re.search(r"(?i)date|time|period|h(?:ou)?r|\bhh?\b", line):
            continue
        names = columns_of(line).keys()
        if not (names & _TIMES and names & {*LIGHT, "t_air"}):
            continue
        # A header may run to a second row. A line of figures is none, though its station be called Cook Inlet.
        beside = (other for other in lines[max(row - 1, 0) : row + 2] if not _FIGURES.search(other))
        if is_test_header(line) or any(map(is_test_header, beside)):
            return None
        if _is_weather(line, lines[:row]):
            return row
    return None


def holds_weather(grid: Grid) -> bool:
    return _find_header_index(list(top_lines_of(grid).values())) is not None


def is_published_format(grid: Grid) -> bool:
    """Return whether it is TMY3, SAM's, the NSRDB's or PVGIS's weather, which `strict` reads too."""
    lines = list(top_lines_of(grid).values())
    row = _find_header_index(lines)
    return row is not None and (
        _is_tmy3(lines[row]) or _is_sam_layout(lines[row], lines[:row]) or "Gb(n)" in lines[row]
    )


def _find_time_columns(columns: dict[str, Column]) -> dict[str, Column]:
    """Return the columns that give the timestamps, by the names that a layout has for them."""
    if {"month", "day", "hour"} <= columns.keys():
        wanted = ["month", "day", "hour", "minute"]
    elif "stamp" in columns:
        return {"time": columns["stamp"]}
    elif "date" in columns:
        wanted = ["date", "time"] if "time" in columns else ["date", "hour", "minute"]
    else:
        wanted = ["month", "day", "time" if "time" in columns else "hour"]
    return {name: columns[name] for name in wanted if name in columns}


def _find_clock_keys(
    header: str, about: dict[str, str], times: dict[str, Column], zone: float | None, local: float | None
) -> dict[str, Any]:
    """Return the layout's keys for the clock."""
    titles = " ".join(column.header for column in times.values())
    named = re.search(r"(?:UTC|GMT) ?([-+][\d:.]+)", titles)
    in_header = (
        read_figure({"zone": named[1]}, "zone") if named else 0.0 if re.search("utc|gmt", squash(titles)) else None
    )
    if in_header is not None and in_header != zone:
        zone, local = in_header, zone if local is None else local
    offset = read_figure(about, "offset")
    is_satellite = about.get("source", "").upper().startswith("NSRDB")
    if offset is None and ("gb(n)" in header.lower() or (is_satellite and times.keys() & {"minute", "time", "date"})):
        offset = 0.0
    return {"time_zone": zone, "site_time_zone": local, "stamp_offset_h": offset, "correct_clock": True}


def _find_wind_height(about: dict[str, str], wind: Column | None) -> float:
    # From version 3 the NSRDB takes its wind from a reanalysis, at 2 m.
    is_early_version = re.match(r"(?i)v?[12]\b", about.get("version", ""))
    is_reanalysis = about.get("source", "").upper().startswith("NSRDB") and not is_early_version
    in_header = wind.height_m if wind and wind.height_m and 0.5 <= wind.height_m <= 200 else None
    return in_header or anemometer_height(about) or (2.0 if is_reanalysis else 10.0)


def find_weather(grid: Grid, account: Account) -> Draft | None:
    """Return the layout of the grid's weather; None if it holds none."""
    numbered = top_lines_of(grid)
    numbers, lines = list(numbered), list(numbered.values())
    if (row := _find_header_index(lines)) is None:
        return None
    about = read_site_facts(lines[:row])
    columns = columns_of(lines[row])
    if "ghi" not in columns and re.search(r"(?i)\bGb?\(i\)", lines[row]):
        message = (
            "the file is a PVGIS series on a tilted plane, but horizontal irradiance is needed; "
            "download PVGIS's typical year (TMY), as CSV or EPW"
        )
        raise InputError(message, code="bad_weather")
    has_units = row + 1 < len(lines) and not _FIGURES.search(lines[row + 1])
    over = lines[row - 1] if row and is_units(lines[row - 1]) and not _FIGURES.search(lines[row - 1]) else ""
    units = dict(enumerate((lines[row + 1] if has_units else over).split(",")))
    by_name = stated_units(about)
    times = _find_time_columns(columns)
    at = {column_letters(column.index): name for name, column in times.items()}
    for name in (name for name in WEATHER_QUANTITIES if name in columns):
        unit = columns[name].unit or units.get(columns[name].index, "").strip() or by_name.get(name, "")
        unit = unit.strip(" []()")
        at[column_letters(columns[name].index)] = f"{name} [{unit}]" if unit else name
    values, zone, local = read_place(about)
    values["wind_height_m"] = _find_wind_height(about, columns.get("wind"))
    top = numbers[row + has_units] + 1
    titles = lines[row].split(",")
    sample = (cell for _, its in grid.rows[row + 1 :] for cell in its)
    layout = Layout.model_construct(
        table="weather",
        range=str(Area(top, END, 0, len(titles) - 1)),
        decimal="," if cells.decimal_mark(sample) == "," else None,
        at=at,
        values=values,
        **_find_clock_keys(lines[row], about, times, zone, local),
    )
    account.mark(
        Area(1, top - 1), "passed over", "it is in the lines above the weather, which give the site and the units"
    )
    account.mark(Area(top), "passed over", "the ratings do not use this column of weather")
    return Draft(
        layout, {column_letters(index): title for index, title in enumerate(titles) if title}, line=numbers[row]
    )
