"""Rows of weather as one checked year of 8,760 hours."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from calib.constants import HOURS, OUTDOOR_SKY, Array
from calib.physics.climate import cloud_from_sunlight
from calib.physics.daylight import Path, completed, dew_point
from calib.records.findings import InputError
from calib.records.weather import DECIMALS, Weather
from warehouse.readers.contents import Contents
from warehouse.readers.options import WeatherOptions
from warehouse.readers.weather.clock import Clock
from warehouse.readers.weather.raw import RawWeather
from warehouse.readers.weather.stamps import Stamped, put_on_time_axis

# What is possible. Every format's missing-value codes (−9900, 99.9, 999, 9999) lie outside.
REQUIRED = {"ghi": (-20, 1500), "dni": (-20, 1400), "dhi": (-20, 950), "t_air": (-80, 65), "wind": (0, 60)}
OPTIONAL = {"t_dew": (-90, 45), "infrared": (40, 700), "cloud": (0, 1), "humidity": (1.5, 105)}
LIGHT = ("ghi", "dni", "dhi")
LONGEST_GAP = 6  # hours
LONGEST_STILL = {"ghi": 48, "wind": 168, "t_air": 168}  # hours with one reading
MOST_MISSING = 0.05
FEWEST_HOURS = 0.9 * HOURS  # below this the clock is not judged, as the gaps refuse the file


def _format_hour(hour: int) -> str:
    return f"{pd.Timestamp(2001, 1, 1) + pd.Timedelta(hours=int(hour)):%d %B %H:00}".lstrip("0")


def _mask_impossible(table: Stamped, summed: tuple[str, ...]) -> Stamped:
    """Return only the quantities, with NaN where impossible. Light that is missing or zero all year is dropped."""
    values = {}
    for name, bounds in (REQUIRED | OPTIONAL).items():
        if name in table.rows:
            column = table.rows[name] / (table.step_h if name in summed else 1.0)
            values[name] = column.where(column.between(*bounds))
    light = {name for name in LIGHT if name in values and values[name].notna().any()}
    light = {name for name in light if values[name].max() > 0} or light
    needed = ("t_air", "wind") if light >= {"dni", "dhi"} else ("ghi", "t_air", "wind")
    for name in needed:
        if name not in values:
            message = "the file has no such column; weather needs air temperature, wind, and GHI or both DNI and DHI"
            raise InputError(message, name, code="missing_column")
    unused = set(LIGHT) - light - set(needed) | ({"humidity"} if "t_dew" in values else set())
    return replace(table, rows=pd.DataFrame({name: values[name] for name in values if name not in unused}))


def _average_by_hour(rows: pd.DataFrame, centre_h: Array) -> tuple[pd.DataFrame, float]:
    """Return the mean of the rows in each hour of the year, and how far from mid-hour their light is centred."""
    hour = np.floor(centre_h + 1e-6)
    offset = float(np.median(pd.Series(centre_h - hour).groupby(hour).mean())) - 0.5
    return rows.groupby(hour.astype(int) % HOURS).mean().reindex(range(HOURS)), round(offset, 4) + 0.0


def _fill_gaps(name: str, values: Array, source: str, out: Contents) -> Array:
    missing = np.isnan(values)
    if not missing.any():
        return values
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    longest = int((ends - starts).argmax())
    if (length := ends[longest] - starts[longest]) > LONGEST_GAP:
        message = (
            f"missing or impossible values leave a gap of {length} hours from {_format_hour(starts[longest])}. "
            f"Only gaps of up to {LONGEST_GAP} hours are interpolated; fill this one, or use another file"
        )
        raise InputError(message, name, code="weather_gap")
    if missing.mean() > MOST_MISSING:
        message = (
            f"{missing.sum()} hours are missing or impossible, which is over {MOST_MISSING:.0%} of the year; "
            "fill them, or use another file"
        )
        raise InputError(message, name, code="weather_gap")
    first = _format_hour(starts[0])
    message = f"{missing.sum()} missing or impossible hours are filled by interpolation, the first at {first}"
    out.say("warning" if name in REQUIRED else "note", message, source, field=name, code="weather_filled")
    return np.interp(np.arange(HOURS), np.flatnonzero(~missing), values[~missing])


def _fill_columns(hours: pd.DataFrame, source: str, out: Contents) -> dict[str, Array]:
    columns = {}
    for name, values in hours.items():
        try:
            filled = _fill_gaps(name, values.to_numpy(dtype=float), source, out)
        except InputError as error:
            if name in REQUIRED:
                raise
            out.say("note", f"this optional column is not used: {error}", source, field=name, code=error.code)
            continue
        columns[name] = np.maximum(filled, 0.0) if name in LIGHT else filled
    return columns


def _warn_of_dead_sensors(columns: dict[str, Array], path: Path, source: str, out: Contents) -> None:
    """Warn of a reading that stays the same for days. GHI is judged only while the sun is well up.

    One figure for the whole year is taken as deliberate, unless it is a wind of zero.
    """
    for name, most in LONGEST_STILL.items():
        if name not in columns:
            continue
        is_calm = name == "wind" and not columns[name].any()
        if np.ptp(columns[name]) == 0 and not is_calm:
            continue
        hours = np.flatnonzero(path.cos_zenith() > 0.2) if name == "ghi" else np.arange(HOURS)
        values = columns[name][hours]
        starts = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
        lengths = np.diff(starts)
        if lengths.max(initial=0) > most:
            first = starts[lengths.argmax()]
            message = (
                f"the reading stays at {values[first]:g} for {lengths.max()} hours from {_format_hour(hours[first])}; "
                "check whether the sensor failed"
            )
            out.say("warning", message, source, field=name, code="weather_stuck")


def _derive_missing(columns: dict[str, Array], path: Path, source: str, out: Contents) -> dict[str, Array]:
    """Return the columns with the irradiance and the dew point that the file leaves out."""
    given = {name: values for name, values in columns.items() if name != "humidity"}
    if "humidity" in columns:
        given["t_dew"] = dew_point(columns["t_air"], np.minimum(columns["humidity"], 100.0))
        out.say("note", "the dew point is computed from the humidity", source, field="t_dew", code="weather_derived")
    absent = [name for name in LIGHT if name not in columns]
    if len(absent) == 1:
        message = "the file has no such column, so it is computed from GHI = DNI·cos z + DHI"
        out.say("note", message, source, field=absent[0], code="weather_derived")
    elif absent:
        message = (
            "the file has only GHI, so DNI and DHI are estimated by the Erbs model, and the irradiance on a tilted "
            "plane is less certain; use a file with DNI or DHI if there is one"
        )
        out.say("warning", message, source, field="dni", code="weather_derived")
    return completed(given, path) if absent else given


def _complete_sky(columns: dict[str, Array], path: Path, source: str, out: Contents) -> dict[str, Array]:
    """Return the columns with the cloud, if the sky needs it and the file has none. Say what is assumed."""
    if "infrared" in columns:
        return columns
    if "t_dew" not in columns:
        message = (
            "the file has no infrared and no dew point, so the net long-wave loss to the sky is taken as "
            f"{-OUTDOOR_SKY:.0%} of the sunlight, as in an outdoor test; use a file with either if there is one"
        )
        out.say("warning", message, source, field="t_dew", code="sky_assumed", value=OUTDOOR_SKY)
        return columns
    if "cloud" in columns:
        return columns
    cloud = cloud_from_sunlight(columns["ghi"], path.cos_zenith())
    message = (
        "the file has no cloud cover or infrared, so the cloud is estimated from how far GHI falls short of a clear "
        f"sky's; its mean is {cloud.mean():.0%}"
    )
    out.say("note", message, source, field="cloud", code="weather_derived", value=round(float(cloud.mean()), DECIMALS))
    return columns | {"cloud": cloud}


def add_weather(raw: RawWeather, source: str, options: WeatherOptions, out: Contents) -> None:
    """Check the rows, and add them as a site. Raise InputError if they do not make a year."""
    place, table = raw.place, _mask_impossible(put_on_time_axis(raw), raw.summed)
    site_id = place.site_id or PurePath(source.replace("\\", "/")).stem  # a stored source may be from Windows
    for name in LIGHT:
        if name in raw.rows and name not in table.rows:
            message = (
                "the column is zero, missing or impossible all year, so it is not used; check its values and its unit"
            )
            out.say("warning", message, source, field=name, code="weather_gap")
    if table.had_leap_day:
        out.say("note", "29 February is left out", source, code="leap_day")
    centre_h, zone_h = table.stamp_h + table.centre_h, place.zone_h or 0.0
    if len(np.unique(np.floor(centre_h))) >= FEWEST_HOURS:
        centre_h, zone_h = Clock(place, table, source, out, raw.may_correct_clock).local()
    hours, offset_h = _average_by_hour(table.rows, centre_h)
    path = Path.at(np.arange(HOURS) + 0.5 + offset_h - zone_h, place.latitude, place.longitude)
    columns = _fill_columns(hours, source, out)
    _warn_of_dead_sensors(columns, path, source, out)
    completed_columns = _complete_sky(_derive_missing(columns, path, source, out), path, source, out)
    columns |= {name: its.round(DECIMALS) for name, its in completed_columns.items() if name not in columns}
    columns.pop("humidity", None)
    height = options.height_at(site_id)
    if height is None:
        height = place.wind_height_m
        message = (
            f"the wind is taken as measured at {height:g} m above the ground; "
            "if it was not, set `wind_height_m` under [weather]"
        )
        out.say("note", message, source, field="wind", code="default_taken", value=height, unit="m")
    if source in out.weathers:  # several layouts read one sheet
        source = f"{source}#{site_id}"
    out.origins[Weather, source, None, site_id] = list(raw.origins)
    out.weathers[source] = Weather(
        site_id, place.name, place.latitude, place.longitude, zone_h, place.elevation_m, height,
        sun_offset_h=offset_h, **columns,
    )  # fmt: skip
