"""The five weather formats, each brought to the same columns with hours counted from their start."""

import csv
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from calib.records.findings import InputError
from warehouse.readers.tables.cells import squash


@dataclass(frozen=True, eq=False)
class RawWeather:
    """`rows` has year, month, day and hour (0 to 23), and whichever quantities the file holds, in SI."""

    name: str
    latitude: float
    longitude: float
    utc_offset_h: float
    elevation_m: float
    rows: pd.DataFrame
    wind_height_m: float = 10.0
    shift_h: int = 0  # from the file's clock to local standard time
    on_the_hour: bool = False  # values are instants at the start of each hour, not means over it


_PVLIB_NAMES = {"temp_air": "t_air", "temp_dew": "t_dew", "wind_speed": "wind", "ghi_infrared": "infrared"}
_TMY2_HEADER = re.compile(
    r" ?\d{5} (.{1,40}?)(?: +[A-Z]{2})? +(-?\d{1,2}) ([NS]) +(\d+) +(\d+) ([EW]) +(\d+) +(\d+) +(-?\d+) *"
)
# Columns of a TMY2 line, and the factor to SI.
_TMY2_FIELDS = {
    "year": (1, 3, 1), "month": (3, 5, 1), "day": (5, 7, 1), "hour": (7, 9, 1), "ghi": (17, 21, 1), "dni": (23, 27, 1),
    "dhi": (29, 33, 1), "cloud": (63, 65, 0.1), "t_air": (67, 71, 0.1), "t_dew": (73, 77, 0.1), "wind": (95, 98, 0.1),
}  # fmt: skip
_SAM_COLUMNS = {
    "year": ("year", "yr"), "month": ("month", "mo"), "day": ("day",), "hour": ("hour", "hr"),
    "minute": ("minute", "min"),
    "ghi": ("ghi", "gh", "global", "globalhorizontal"), "dni": ("dni", "dn", "beam", "directnormal"),
    "dhi": ("dhi", "df", "diffuse", "diffusehorizontal"), "t_air": ("tdry", "temperature", "temp", "drybulb"),
    "t_dew": ("tdew", "dewpoint"), "wind": ("wspd", "windspeed"),
}  # fmt: skip


def _epw(text: str) -> RawWeather:
    from pvlib.iotools import read_epw

    data, meta = read_epw(io.StringIO(text))  # never a name: pvlib would download one that starts with http
    rows = data.reset_index(drop=True).rename(columns=_PVLIB_NAMES)
    rows = rows.assign(hour=rows.hour - 1, cloud=pd.to_numeric(rows.opaque_sky_cover, errors="coerce") / 10)
    return RawWeather(meta["city"], meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"], rows)


def _tmy3(text: str) -> RawWeather:
    from pvlib.iotools import read_tmy3

    first, _, rest = text.partition("\n")
    station = [cell.replace(",", " ") for cell in next(csv.reader([first]))[:7]]  # pvlib splits on every comma
    data, meta = read_tmy3(io.StringIO(f"{','.join(station)}\n{rest}"), map_variables=True)
    rows = data.reset_index(drop=True).rename(columns=_PVLIB_NAMES)
    # pvlib's index moves 24:00 and leap days, so the file's own labels are used.
    month, day, year = (rows["Date (MM/DD/YYYY)"].str.split("/").str[part].astype(int) for part in range(3))
    hour = rows["Time (HH:MM)"].str.split(":").str[0].astype(int) - 1
    cloud = pd.to_numeric(rows["OpqCld (tenths)"], errors="coerce") / 10
    rows = rows.assign(year=year, month=month, day=day, hour=hour, cloud=cloud)
    return RawWeather(meta["Name"], meta["latitude"], meta["longitude"], meta["TZ"], meta["altitude"], rows)


def _tmy2(text: str) -> RawWeather:
    """Read here, because pvlib's reader takes only a path, and fails on a station name with a space."""
    first, *lines = (line for line in text.split("\n") if line.strip())
    header = _TMY2_HEADER.fullmatch(first)
    assert header is not None
    name, zone, north, lat, lat_minutes, east, lon, lon_minutes, elevation = header.groups()
    cut = pd.Series([" " + line.lstrip() for line in lines])
    rows = pd.DataFrame(
        {
            field: pd.to_numeric(cut.str[start:end], errors="coerce") * size
            for field, (start, end, size) in _TMY2_FIELDS.items()
        }
    )
    latitude = (int(lat) + int(lat_minutes) / 60) * (1 if north == "N" else -1)
    longitude = (int(lon) + int(lon_minutes) / 60) * (1 if east == "E" else -1)
    return RawWeather(
        " ".join(name.split()), latitude, longitude, int(zone), int(elevation), rows.assign(hour=rows.hour - 1)
    )


def _sam(text: str) -> RawWeather:
    """SAM's CSV, of which the NSRDB's download is one kind."""
    keys, values = csv.reader(text.split("\n", 2)[:2])
    meta = {squash(key): value.strip() for key, value in zip(keys, values, strict=False)}

    def figure(*names: str) -> float:
        if (name := next((name for name in names if meta.get(name)), None)) is None:
            raise InputError("the second line does not give it", names[0], 2, code="bad_weather")
        return float(meta[name])

    data = pd.read_csv(io.StringIO(text), skiprows=2, low_memory=False, index_col=False)
    named = {squash(re.sub(r"\(.*", "", column)): column for column in reversed(data.columns)}
    rows = pd.DataFrame(
        {ours: data[named[name]] for ours, names in _SAM_COLUMNS.items() for name in names if name in named}
    ).apply(pd.to_numeric, errors="coerce")
    if rows.hour.min() == 1 and rows.hour.max() == 24:
        rows["hour"] -= 1
    zone = figure("timezone", "tz")
    local = figure("localtimezone") if meta.get("localtimezone") else zone
    satellite = meta.get("source", "").upper().startswith("NSRDB")
    name = next((meta[key] for key in ("city", "locationid") if meta.get(key, "-") not in ("-", "")), "")
    return RawWeather(
        name,
        figure("latitude", "lat"),
        figure("longitude", "lon", "lng"),
        zone + round(local - zone),
        float(meta.get("elevation") or 0),
        rows,
        wind_height_m=2.0 if satellite else 10.0,  # the NSRDB takes its wind from a reanalysis, at 2 m
        shift_h=round(local - zone),
        on_the_hour=satellite and "minute" in rows and bool((rows.minute == 0).all()),
    )


def _is_sam(lines: list[str]) -> bool:
    first, third = ({squash(cell) for cell in line.split(",")} for line in (lines[0], lines[2]))
    return bool(first & {"latitude", "lat"} and third & {"hour", "hr"})


# Name → how to tell it by its first three lines, and how to read it.
WEATHER_FORMATS: dict[str, tuple[Callable[[list[str]], bool], Callable[[str], RawWeather]]] = {
    "EPW": (lambda lines: lines[0].upper().startswith("LOCATION,") and lines[0].count(",") >= 9, _epw),
    "TMY3": (lambda lines: lines[1].startswith("Date (MM/DD/YYYY),Time (HH:MM)"), _tmy3),
    "TMY2": (lambda lines: _TMY2_HEADER.fullmatch(lines[0]) is not None, _tmy2),
    "NSRDB or SAM CSV": (_is_sam, _sam),
}


def _as_published(text: str) -> str:
    """Undo what a spreadsheet does to a weather file: empty rows, and semicolons or tabs with decimal commas."""
    text = "\n".join(line for line in text.split("\n") if line.strip(" ,;\t"))
    first = text.partition("\n")[0]
    delimiter = max(";\t", key=first.count)
    return text.replace(",", ".").replace(delimiter, ",") if first.count(delimiter) > first.count(",") else text


def weather_format(text: str) -> str | None:
    lines = [*_as_published(text[:20_000]).split("\n")[:3], "", ""]
    return next((name for name, (recognises, _) in WEATHER_FORMATS.items() if recognises(lines)), None)


def read_raw(text: str, name: str) -> RawWeather:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas on mixed columns, which are masked later
            return WEATHER_FORMATS[name][1](_as_published(text))
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError, csv.Error) as error:
        cause = str(error).strip().split("\n")[0][:200]
        raise InputError(
            f"it starts like a {name} weather file, but cannot be read as one ({cause})", code="bad_weather"
        ) from None
