"""Reads rows of weather from the cells that a layout selects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.constants import Array
from calib.records.findings import InputError
from warehouse.readers import limits
from warehouse.readers.grids.grid import Part
from warehouse.readers.layout import WEATHER_QUANTITIES, Layout
from warehouse.readers.read.selection import Selection
from warehouse.readers.values import times
from warehouse.readers.values.columns import numbers, texts
from warehouse.readers.weather.raw import NO_ROWS, RawWeather, place_of


def _is_mostly_missing(values: Array) -> bool:
    return bool(2 * np.isfinite(values).sum() < len(values))


def _read_columns(selection: Selection, parts: Sequence[Part]) -> dict[str, Array | pa.Array]:
    """Return each column without the rows that have a fault, which are then reported as gaps."""
    mark, columns = selection.decimal_mark(), {}
    sound = np.concatenate([~np.isin(np.arange(len(part.lines)), list(part.faults)) for part in parts])
    for position, target in selection.targets.items():
        if target.convert:
            pieces = [numbers(part.cells[position], mark, target.convert)[0] for part in parts]
            columns[target.name] = np.concatenate(pieces)[sound]
        else:
            columns[target.name] = pa.concat_arrays([texts(part.cells[position]) for part in parts]).filter(sound)
    return columns


def _read_stamps(columns: dict[str, Array | pa.Array], layout: Layout) -> times.Stamps:
    """Return the stamps of rows that have a date, or a time, as text."""
    text: pa.Array | None = columns.get("date", columns.get("time"))
    if "date" in columns and "time" in columns:
        text = pc.binary_join_element_wise(times.without_midnight(columns["date"]), columns["time"], " ")
    elif "time" in columns and {"month", "day"} <= columns.keys():
        month, day = (pa.array(np.nan_to_num(columns[name]).astype(int)).cast(pa.string()) for name in ("month", "day"))
        text = pc.binary_join_element_wise(pc.binary_join_element_wise("2000", month, day, "-"), columns["time"], " ")
    if text is None:
        lacking = next(name for name in ("month", "day", "hour") if name not in columns)
        message = "the file has no such column; weather needs a date and time, or a month, a day and an hour"
        raise InputError(message, lacking, code="missing_column")
    stamps = times.calendar_stamps(text, layout.time_format)
    if _is_mostly_missing(stamps.days):
        example = str(next(iter(text.drop_null().to_pylist()), ""))[:40]
        cure = f" in the format {layout.time_format!r}" if layout.time_format else "; write it as 2020-01-31 13:00"
        message = f"the file seems to be weather, but {example!r} is not a date and time{cure}"
        raise InputError(message, code="bad_weather")
    return stamps


def _read_calendar(columns: dict[str, Array | pa.Array], layout: Layout) -> tuple[pd.DataFrame, float | None]:
    """Return month, day, hour and minute as the file numbers them; and the standard time zone of those stamps.

    They stay labels: a calendar would move 24:00, and refuse the mixed years of a typical year.
    """
    rows = pd.DataFrame({name: columns[name] for name in ("month", "day", "hour", "minute") if name in columns})
    if {"month", "day", "hour"} <= columns.keys():
        dates = rows[["month", "day"]].assign(year=columns.get("year", 2001))
        days = (pd.to_datetime(dates, errors="coerce") - pd.Timestamp(0)).dt.total_seconds().to_numpy()
        offsets = np.full(len(rows), np.nan)
    else:
        stamps = _read_stamps(columns, layout)
        days = stamps.days
        offsets = stamps.offsets
        minutes = np.round(stamps.seconds / 60)
        dates = pd.to_datetime(days, unit="s", errors="coerce")
        clock = {} if "hour" in columns and "time" not in columns else {"hour": minutes // 60, "minute": minutes % 60}
        rows = pd.DataFrame({"minute": np.zeros(len(days)), **rows, "month": dates.month, "day": dates.day, **clock})
    if _is_mostly_missing(offsets):
        if layout.time_zone is None:
            return rows, None
        offsets = times.offsets_in(layout.time_zone, days + 3600 * rows.hour.to_numpy())
    standard = float(pd.Series(offsets).quantile(0.05, interpolation="lower"))
    return rows.assign(ahead=np.nan_to_num(offsets - standard) / 3600), standard / 3600


def read_raw_weather(selection: Selection) -> RawWeather:
    """Return the place, the clock and the rows as the layout states them. Raise InputError if it cannot be used."""
    layout, parts, count = selection.layout, [], 0
    place = place_of(layout.values, layout.site_time_zone)
    for part in selection.parts(alike=True):
        parts.append(part)
        limits.within(count := count + len(part.lines), limits.WEATHER_ROWS, "rows")
    if not count:
        raise InputError(NO_ROWS, code="bad_weather")
    columns = _read_columns(selection, parts)
    rows, zone = _read_calendar(columns, layout)
    if zone is None and not layout.correct_clock:
        message = 'the [[mapping]] must state the time zone of the timestamps, as in `time_zone = "UTC+1"`'
        raise InputError(message, "time_zone", code="bad_layout")
    stated_zone = times.fixed_zone_h(layout.time_zone)
    if place.local_zone_h is None and stated_zone not in (None, zone):  # the stamps carry a zone of their own
        place = replace(place, local_zone_h=stated_zone)
    for name in WEATHER_QUANTITIES:
        if (values := columns.get(name, columns.get(f"{name}_sum"))) is not None:
            rows[name] = values
    return RawWeather(
        replace(place, zone_h=zone),
        rows,
        instant_h=0.0 if layout.stamps == "instant" and layout.stamp_offset_h is None else layout.stamp_offset_h,
        stamps=layout.stamps,
        summed=tuple(name for name in ("ghi", "dni", "dhi") if f"{name}_sum" in columns),
        may_correct_clock=layout.correct_clock,
        origins=selection.origins_of_columns(int(max(part.lines.max(initial=0) for part in parts))),
    )
