"""What every weather format is first read into: its place, its clock and its rows, as the file states them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.records.findings import InputError
from calib.records.found import Origin
from warehouse.readers.values import cells

NO_ROWS = "the file starts like a weather file, but has no rows of data; copy or download it again"


@dataclass(frozen=True)
class Place:
    name: str
    latitude: float
    longitude: float
    elevation_m: float
    zone_h: float | None = None  # of the rows' stamps
    local_zone_h: float | None = None  # of the site, where the file states it apart
    wind_height_m: float = 10.0
    site_id: str | None = None  # None: the stem of the file's name


@dataclass(frozen=True, eq=False)
class RawWeather:
    """`rows` has month, day, hour and perhaps minute as the file numbers them, and its quantities in SI."""

    place: Place
    rows: pd.DataFrame
    instant_h: float | None = None  # from a stamp to the instant of its light, where the source says so
    stamps: str | None = None  # `start` or `end`, where it is stated what a stamp marks of its interval
    summed: tuple[str, ...] = ()  # light given as Wh/m² in each row's interval
    may_correct_clock: bool = True
    origins: Sequence[Origin] = ()


def place_of(values: Mapping[str, Any], local_zone_h: float | None = None) -> Place:
    """Return the place that a layout's `values` give."""
    if lacking := [name for name in ("latitude", "longitude") if values.get(name, "") == ""]:
        message = (
            "the file seems to be weather, but does not say where the site is; put lines such as 'Latitude: 45.0', "
            "'Longitude: 8.0' and 'Time zone: 1' above the header, or state them in a [[mapping]]"
        )
        raise InputError(message, lacking[0], code="bad_weather")
    defaults = {"latitude": 0.0, "longitude": 0.0, "elevation_m": 0.0, "wind_height_m": 10.0}
    latitude, longitude, elevation, height = (cells.number(values.get(name, usual)) for name, usual in defaults.items())
    longitude -= 360 * (180 < longitude <= 360)
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(
            f"latitude {latitude} or longitude {longitude} is out of range; give them in degrees, within ±90 and ±180",
            code="bad_weather",
        )
    if not 0.5 <= height <= 200:
        raise InputError("the anemometer's height must be from 0.5 to 200 m", "wind_height_m", code="bad_weather")
    site_id = cells.label(values["site_id"]) if values.get("site_id") else None
    return Place(str(values.get("name", "")), latitude, longitude, elevation, None, local_zone_h, height, site_id)
