"""A column of time stamps as seconds, however a logger wrote them."""

import re
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.constants import Array
from calib.records.findings import InputError
from calib.records.log import Clock
from warehouse.readers.logs.columns import Faults, numbers, words
from warehouse.readers.tables import cells
from warehouse.readers.units import Conversion

DAY = 86400.0
SERIAL_1970 = 25569.0  # a spreadsheet's number for 1 January 1970
MOST_DATES = 20_000  # that differ, in one column; beyond that it holds something else
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[ T_-]?([0-2]\d):?([0-5]\d):?([0-5]\d)?(Z?)$"
SECONDS_1904 = 2_082_844_800  # to 1970
# Those that mean one thing. CST, IST and BST do not.
_ZONES = {
    "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10,
    "AEDT": 11, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
_STAMP = (
    r"^(?P<date>.*?)[ T_,-]*\b(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d)(?:[.,:](?P<part>\d+))?)?"
    r"\s*(?P<half>[AaPp]\.? ?[Mm]\b\.?)?\s*"
    rf"(?P<zone>(?:Z|(?:UTC|GMT)?\s?[-+]\d\d?(?::?\d\d)?|UTC|GMT|{'|'.join(_ZONES)})$)?(?P<rest>.*)$"
)
_OFFSET = re.compile(
    r"(?:(?<![a-z])(?:utc|gmt)(?![a-z])|^z$|^(?=[-+]))\s?(?:([-+])(\d\d?)(?:[:]?(\d\d)|(\.\d+))?)?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Array
    clock: Clock
    faults: Faults = field(default_factory=dict)
    note: str | None = None  # of what had to be assumed


def _offset_s(text: str) -> float | None:
    """Of `UTC`, `GMT+1`, `-05:00`, `CET` or `Z`."""
    if text in _ZONES:
        return 3600.0 * _ZONES[text]
    if not (match := _OFFSET.search(text)):
        return None
    sign, hours, minutes, decimals = match.groups(default="0")
    return (3600.0 * (int(hours) + float(decimals)) + 60.0 * int(minutes)) * (-1 if sign == "-" else 1)


def in_zone(times: Times, *titles: str) -> Times:
    """In UTC, if one of the column's titles names the zone: `time [UTC+1]` or `time [Europe/Vienna]`."""
    for title in titles if times.clock == "local" else ():
        if (named := re.search(r"[A-Z]\w+/[A-Z][\w/-]+", title)) and named[0] in zoneinfo.available_timezones():
            local = pd.to_datetime(times.seconds, unit="s", errors="coerce")
            summer = ~local.duplicated()  # of the hour that comes twice, the first
            zoned = local.tz_localize(named[0], ambiguous=summer, nonexistent="shift_forward").tz_convert(None)
            return replace(times, seconds=times.seconds - (local - zoned).total_seconds().to_numpy(), clock="utc")
        if (offset := _offset_s(title)) is not None:
            return replace(times, seconds=times.seconds - offset, clock="utc")
    return times


def from_numbers(values: Array, faults: Faults | None = None) -> Times:
    """Seconds from any origin; or a spreadsheet's days, or milliseconds since 1970, where they can be nothing else."""
    known, faults = values[np.isfinite(values)], faults or {}
    if len(known) > 1 and 20_000 < known.min() <= known.max() < 60_000 and np.median(np.abs(np.diff(known))) < 0.05:
        note = "its numbers are read as a spreadsheet's dates, in days"
        return Times((values - SERIAL_1970) * DAY, "local", faults, note)
    if len(known) and 3e11 < np.median(known) < 4e12:
        return Times(values / 1000.0, "local", faults, "its numbers are read as milliseconds since 1970")
    if len(known) and 3e9 < np.median(known) < 5e9:
        return Times(
            values - SECONDS_1904, "local", faults, "its numbers are read as seconds since 1904, as in LabVIEW"
        )
    return Times(values, "local" if len(known) and 3e8 < np.median(known) < 4e9 else "undated", faults)


def of_the_day(text: pa.Array) -> tuple[pa.Array, str | None]:
    """Times beside a date, written as 10.15, 10.25 or 0.427, as 10:15; and a note. Any others are left as they are."""
    given = [cell.replace(",", ".") for cell in text.drop_null().unique().to_pylist()[:MOST_DATES]]
    if not all(re.fullmatch(r"[0-2]?\d(\.\d+)?", cell) for cell in given) or "." not in "".join(given):
        return text, None
    values = numbers(pc.replace_substring(text, ",", "."), ".", Conversion())[0]
    readings = {"days": values * DAY} if np.nanmax(values) <= 1 else {"decimal hours": values * 3600.0}
    if all(re.fullmatch(r"\d+(\.[0-5]\d?)?", cell) for cell in given):
        readings = {"hours and minutes": values // 1 * 3600.0 + values % 1 * 6000.0} | readings
    # The right reading has the evenest steps.
    unit = min(readings, key=lambda unit: len(np.unique(np.diff(np.round(readings[unit])))))
    seconds = np.round(readings[unit])
    spelled = {s: f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in set(seconds[np.isfinite(seconds)])}
    return pa.array([spelled.get(s) for s in seconds], pa.string()), f"its numbers are read as {unit}"


def past_midnight(times: Times, dated: Array) -> Times:
    """For rows that take the date of the last one that is `dated`."""
    steps = pd.Series(times.seconds).ffill().diff()
    nights = ((steps < -DAY / 2) & ~dated).groupby(np.cumsum(dated)).cumsum()
    return replace(times, seconds=times.seconds + DAY * nights.to_numpy())


def _iso(text: pa.Array) -> Times | None:
    forms: dict[Clock, pa.DataType] = {"local": pa.timestamp("us"), "utc": pa.timestamp("us", "UTC")}
    for clock, form in forms.items():
        with suppress(pa.ArrowInvalid):
            return Times(text.cast(form).cast(pa.int64()).to_numpy(zero_copy_only=False) / 1e6, clock)
    return None


def _span(days: Array) -> float:
    return float(pd.Series(days).max() - pd.Series(days).min())


def _year_first(date: str) -> float:
    return cells.seconds("20" + re.sub(r"\D", "-", date), False)


def _days(dates: pa.Array) -> tuple[Array, bool, str | None]:
    """Each date's midnight, NaN if it is no date; whether that is certain; and a note."""
    different = dates.drop_null().unique().to_pylist()[:MOST_DATES]

    def midnights(day_first: bool) -> Array:
        found = {}
        for date in different:
            with suppress(InputError):
                found[date] = cells.seconds(date, day_first)
        return np.asarray(words(dates, found.get)[0], dtype=float)

    day_first = cells.day_comes_first(different)
    if all(re.fullmatch(r"\d\d([-/.])\d\d\1\d\d", date) for date in different) and len(different) > 1:
        by_year = np.asarray(words(dates, _year_first)[0], dtype=float)
        usual = [midnights(first) for first in (False, True) if day_first in (first, None)]
        if all(30 * _span(by_year) < _span(days) and np.isnan(by_year).sum() <= np.isnan(days).sum() for days in usual):
            return by_year, True, "read as year first, which keeps the days closest together"
    if day_first is not None:
        return midnights(day_first), True, None
    readings = {"month": midnights(False), "day": midnights(True)}
    spans = {first: _span(days) for first, days in readings.items()}
    first = "day" if spans["day"] < spans["month"] else "month"
    certain = spans["day"] != spans["month"] or np.array_equal(readings["day"], readings["month"], equal_nan=True)
    why = ", which keeps the days closest together" if spans["day"] != spans["month"] else ""
    return readings[first], certain, f"no date tells day from month; read as {first} first{why}"


def _spelled(text: pa.Array) -> Times:
    """A log has few different dates, so each is parsed once, and the time of day is worked out by the column."""
    parts = pc.extract_regex(pc.replace_substring_regex(text, r"(\d)[T_](\d)", r"\1 \2"), _STAMP)

    def part(name: str) -> pa.Array:
        found = pc.struct_field(parts, name)
        return pc.if_else(pc.equal(found, ""), None, found)

    def number(digits: pa.Array) -> Array:
        return digits.cast(pa.float64()).fill_null(0.0).to_numpy()

    hour, half = number(part("hour")), words(part("half"), lambda word: 12.0 * (word[0] in "Pp"))[0]
    hour = np.where(half.isna(), hour, hour % 12 + np.asarray(half, dtype=float))
    seconds = 3600.0 * hour + 60.0 * number(part("minute")) + number(part("second"))
    seconds += number(pc.binary_join_element_wise("0.", part("part"), ""))
    beside = pc.binary_join_element_wise(pc.struct_field(parts, "date"), pc.struct_field(parts, "rest"), " ")
    dates = pc.utf8_trim_whitespace(pc.coalesce(beside, text))  # with no time of day, the cell may be a date alone
    dates = pc.if_else(pc.equal(dates, ""), None, dates)
    if 2 * dates.null_count > len(dates) + text.null_count:  # times of day, which start again at midnight
        seconds[np.asarray(parts.is_null())] = np.nan
        steps = pd.Series(seconds).ffill().diff().to_numpy()
        return Times(seconds + DAY * np.cumsum(steps < -DAY / 2), "undated")
    days, certain, note = _days(dates)
    offsets = np.asarray(words(part("zone"), _offset_s)[0], dtype=float)
    clock: Clock = "undated" if not certain else "utc" if np.isfinite(offsets).mean() > 0.5 else "local"
    return Times(np.where(hour <= 24, days + seconds - np.nan_to_num(offsets), np.nan), clock, note=note)


def stamps(text: pa.Array, mark: cells.DecimalMark) -> Times:
    """`text` is null where a row has no time."""
    sample = text.drop_null()[:200]
    if (
        pc.any(pc.match_substring_regex(sample, _COMPACT)).as_py()
        and not pc.any(pc.match_substring_regex(sample, r"^\d{1,11}$|^\d{13}$")).as_py()
    ):
        text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
        text = pc.replace_substring_regex(text, r":(Z?)$", r"\1")
    elif 2 * len(numbers(sample, mark, Conversion())[1]) < len(sample):
        return from_numbers(*numbers(text, mark, Conversion()))
    times = _iso(text) or _spelled(text)
    unread = np.flatnonzero(np.isnan(times.seconds) & np.asarray(text.is_valid()))
    wrong = zip(unread.tolist(), text.take(unread).to_pylist(), strict=True)
    return replace(times, faults={place: f"{cell[:40]!r} is not a date and time" for place, cell in wrong})
