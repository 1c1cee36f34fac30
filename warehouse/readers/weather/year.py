"""Rows of weather as one checked year of 8,760 hours."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from calib.constants import HOURS, MONTH_DAYS, MONTH_STARTS, OUTDOOR_SKY, Array
from calib.records.findings import InputError
from calib.records.weather import Weather
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.options import WeatherOptions
from warehouse.readers.weather.formats import RawWeather, read_raw

# What is possible. Every format's missing-value codes (−9900, 99.9, 999, 9999) lie outside.
REQUIRED = {"ghi": (-20, 1500), "dni": (-20, 1400), "dhi": (-20, 950), "t_air": (-80, 65), "wind": (0, 60)}
OPTIONAL = {"t_dew": (-90, 45), "infrared": (40, 700), "cloud": (0, 1)}
LIGHT = ("ghi", "dni", "dhi")
LONGEST_GAP = 6  # hours
MOST_MISSING = 0.05


def _when(hour: int) -> str:
    return f"{pd.Timestamp(2001, 1, 1) + pd.Timedelta(hours=int(hour)):%d %B %H:00}".lstrip("0")


def _hourly(raw: RawWeather, source: str, out: Contents) -> pd.DataFrame:
    """A row for each hour of the year, with NaN for what is missing or impossible."""
    ranges = {name: bounds for name, bounds in (REQUIRED | OPTIONAL).items() if name in raw.rows}
    for name in ("month", "day", *REQUIRED):
        if name not in raw.rows:
            raise InputError("the file has no such column", name, code="missing_column")
    rows = raw.rows[["month", "day", "hour", *ranges]].apply(pd.to_numeric, errors="coerce")
    leap = (rows.month == 2) & (rows.day == 29)
    if leap.any():
        out.say("note", "29 February is left out", source, code="leap_day")
    dated = rows.month.isin(range(1, 13)) & rows.hour.isin(range(24)) & rows.day.isin(range(1, 32))
    rows = rows[dated & ~leap]
    month = rows.month.to_numpy(dtype=int) - 1
    hour = MONTH_STARTS[month] + (rows.day.to_numpy(dtype=int) - 1) * 24 + rows.hour.to_numpy(dtype=int)
    possible = rows.day.to_numpy() <= MONTH_DAYS[month]
    if np.sum(np.diff(hour[possible]) != 0) > HOURS * 1.01:
        raise InputError("it holds more than one year; give one year to a file", code="bad_weather")
    values = pd.DataFrame({name: rows[name].where(rows[name].between(*bounds)) for name, bounds in ranges.items()})
    return values[possible].groupby(hour[possible]).mean().reindex(range(HOURS))


def _filled(name: str, values: Array, source: str, out: Contents) -> Array:
    missing = np.isnan(values)
    if not missing.any():
        return values
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    longest = int((ends - starts).argmax())
    if (length := ends[longest] - starts[longest]) > LONGEST_GAP:
        raise InputError(
            f"a gap of {length} hours from {_when(starts[longest])}, where values are missing or impossible; "
            f"gaps of up to {LONGEST_GAP} hours are filled",
            name,
            code="weather_gap",
        )
    if missing.mean() > MOST_MISSING:
        raise InputError(
            f"{missing.sum()} hours are missing or impossible, which is over {MOST_MISSING:.0%}",
            name,
            code="weather_gap",
        )
    message = (
        f"{missing.sum()} missing or impossible hours are filled by interpolation, the first at {_when(starts[0])}"
    )
    out.say("warning" if name in REQUIRED else "note", message, source, field=name, code="weather_filled")
    return np.interp(np.arange(HOURS), np.flatnonzero(~missing), values[~missing])


def _check_clock(weather: Weather, source: str, out: Contents) -> None:
    """Over a year the light is centred on solar noon, unless the time zone or the longitude is wrong."""
    if not weather.ghi.any():
        out.say("warning", "the year has no sunlight", source, field="ghi", code="no_sunlight")
        return
    solar_hour = np.arange(HOURS) + 0.5 + weather.longitude / 15 - weather.utc_offset_h
    offset = float(np.angle(np.sum(weather.ghi * np.exp(2j * np.pi * (solar_hour - 12) / 24)))) * 12 / np.pi
    message = (
        f"its sunlight is centred {offset:+.1f} h from solar noon; check the time zone, the longitude and the hours"
    )
    if abs(offset) > 2:
        raise InputError(message, "ghi", code="weather_clock")
    if abs(offset) > 0.6:
        out.say("warning", message, source, field="ghi", code="weather_clock")


def read_weather(text: str, format_name: str, source: str, options: WeatherOptions, out: Contents) -> None:
    limits.within(text.count("\n"), limits.ROWS, "rows")
    raw = read_raw(text, format_name)
    if not (abs(raw.latitude) <= 90 and abs(raw.longitude) <= 180 and abs(raw.utc_offset_h) <= 14):
        raise InputError(
            f"latitude {raw.latitude}, longitude {raw.longitude} and time zone {raw.utc_offset_h} are no place",
            code="bad_weather",
        )
    site_id, columns = PurePath(source).stem, dict[str, Array]()
    for name, values in _hourly(raw, source, out).items():
        try:
            hours = np.roll(_filled(name, values.to_numpy(dtype=float), source, out), raw.shift_h)
        except InputError as error:
            if name in REQUIRED:
                raise
            out.say("note", f"not used: {error}", source, field=name, code=error.code)
            continue
        hours = (hours + np.roll(hours, -1)) / 2 if raw.on_the_hour else hours
        columns[name] = np.maximum(hours, 0.0) if name in LIGHT else hours
    if "infrared" not in columns and "t_dew" not in columns:
        message = (
            "with no infrared and no dew point, the sky is taken as in an outdoor test: "
            f"a net long-wave loss of {-OUTDOOR_SKY:.0%} of the sunlight"
        )
        out.say("warning", message, source, field="t_dew", code="sky_assumed")
    height = options.wind_height_by_site.get(site_id, options.wind_height_m)
    if height is None:
        height = raw.wind_height_m
        out.say(
            "note",
            f"the wind is taken as measured at {height:g} m, as is usual for this source",
            source,
            field="wind",
            code="default_taken",
        )
    weather = Weather(
        site_id, str(raw.name), raw.latitude, raw.longitude, raw.utc_offset_h, raw.elevation_m, height, **columns
    )
    _check_clock(weather, source, out)
    out.weathers[source] = weather
