"""Rows of weather on one axis of time, with what their stamps say of the interval that each stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.constants import HOURS, MONTH_DAYS, MONTH_STARTS, Array
from calib.records.findings import InputError
from warehouse.readers.weather.raw import RawWeather


@dataclass(frozen=True, eq=False)
class Stamped:
    rows: pd.DataFrame
    stamp_h: Array  # from the start of the year, on the file's clock
    step_h: float
    centre_h: float  # from a stamp to the middle of its light, as far as the format and the stamps tell
    had_leap_day: bool


def _keep_valid_dates(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose stamps exist in a year without a leap day."""
    rows = rows[rows.month.isin(range(1, 13)) & rows.hour.between(0, 24) & rows.day.isin(range(1, 32))]
    rows = rows[rows.day.to_numpy() <= MONTH_DAYS[rows.month.to_numpy(dtype=int) - 1]]
    if "minute" in rows:
        rows = rows[rows.minute.between(0, 60)]
    if len(rows) < 2:
        raise InputError(
            "the file starts like a weather file, but has fewer than two rows with a valid date; give a whole year",
            code="bad_weather",
        )
    return rows.reset_index(drop=True)


def _find_minutes(rows: pd.DataFrame, hour: Array) -> Array:
    """Return each row's minute. Rows that share an hour, and state no minute, follow each other evenly."""
    if "minute" in rows:
        return np.asarray(rows.minute, dtype=float)
    same = pd.Series(hour).groupby(hour)
    count = same.size().median()
    return np.asarray(same.cumcount() % count * 60 / count, dtype=float)


def put_on_time_axis(raw: RawWeather) -> Stamped:
    """Return the rows on one axis of hours, with their step and the offset from a stamp to the middle of its light."""
    rows = _keep_valid_dates(raw.rows)
    hour = MONTH_STARTS[rows.month.to_numpy(dtype=int) - 1] + (rows.day.to_numpy() - 1) * 24 + rows.hour.to_numpy()
    if np.count_nonzero(np.diff(np.floor(hour))) > HOURS * 1.01:
        message = "the file holds more than one year of weather; put each year in a file of its own"
        raise InputError(message, code="bad_weather")
    minute = _find_minutes(rows, hour)
    stamp = hour + minute / 60 - np.asarray(rows.get("ahead", 0.0))
    steps = np.diff(np.unique(np.round(stamp * 60)))
    step = float(np.median(steps)) / 60 if len(steps) else 1.0
    if step > 1:
        message = f"the rows are {step:g} hours apart; give weather at steps of one hour or less"
        raise InputError(message, code="bad_weather")
    midnight = rows.hour.to_numpy() + minute / 60
    by_hours_alone = raw.stamps == "end" and "minute" not in rows  # as in EPW, whose hours are numbered from 1
    from_one = (by_hours_alone and raw.may_correct_clock) or (rows.hour == 24).sum() > (rows.hour < 1).sum()
    if from_one and (step < 1 or np.median(minute) > 0):  # the minutes count from the start of a numbered hour
        stamp = stamp - 1
        ending = bool(np.median(minute) == 60 or np.mean(minute == 60) > step / 2)
    else:
        ending = from_one or (midnight == 24).sum() > (midnight == 0).sum() or _ends_at_new_year(stamp, step)
    off_the_grid = np.median(np.round(stamp * 60) % round(step * 60)) > 0
    if raw.instant_h is not None and (raw.stamps or not from_one):
        centre = raw.instant_h
    elif raw.stamps and not (by_hours_alone and step < 1):
        centre = -step / 2 if raw.stamps == "end" else step / 2
    else:
        centre = 0.0 if off_the_grid else -step / 2 if ending else step / 2
    leap = bool(((raw.rows.month == 2) & (raw.rows.day == 29)).any())
    return Stamped(rows, stamp, step, centre, leap)


def _ends_at_new_year(stamp: Array, step: float) -> bool:
    """Return whether the stamps start one step into the year and end at 00:00, as those that end a mean do."""
    return bool(np.isclose(stamp[0], step) and stamp[-1] == 0)
