"""The one reader of time stamps: a column of stamps, in a stated format or in any usual spelling."""

import re
import warnings
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from calib.constants import Array
from calib.records.findings import InputError
from calib.records.log import Clock
from warehouse.readers.grids.grid import Faults
from warehouse.readers.values import cells
from warehouse.readers.values.columns import numbers, words
from warehouse.readers.values.units import Conversion

DAY = 86400.0
SERIAL_1970 = 25569.0  # a spreadsheet's number for 1 January 1970
MOST_DATES = 20_000  # that differ, in one column; beyond that it holds something else
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[ T_:-]?([0-2]\d):?([0-5]\d):?([0-5]\d)?(Z?)$"
SECONDS_1904 = 2_082_844_800  # to 1970
# The formats in which a time is one number: its seconds, and its origin's seconds since 1970.
NUMBER_FORMATS = {
    "seconds": (1.0, 0.0),
    "milliseconds": (1e-3, 0.0),
    "days": (DAY, -SERIAL_1970 * DAY),
    "labview": (1.0, -SECONDS_1904),
}
_DAY_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})(?:\2\d{2,4})?\b(?![./-]\d)")
# The names of zones that mean one thing. CST, IST and BST do not.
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
    form: str | None = None  # the key of `NUMBER_FORMATS` that was assumed


@dataclass(frozen=True, eq=False)
class Stamps:
    """Stamps in their parts, so that 24:00 is not yet the next day. All are in seconds, and NaN where unknown."""

    days: Array  # each date's midnight, since 1970
    seconds: Array  # since that midnight
    offsets: Array  # of the zone that a stamp carries
    is_certain: bool = True  # that the day and the month are the right way round
    note: str | None = None


def _parse_offset_s(text: str) -> float | None:
    """Return the seconds ahead of UTC for `UTC`, `GMT+1`, `-05:00`, `CET` or `Z`; None for other text."""
    if text in _ZONES:
        return 3600.0 * _ZONES[text]
    if not (match := _OFFSET.search(text)):
        return None
    sign, hours, minutes, decimals = match.groups(default="0")
    return (3600.0 * (int(hours) + float(decimals)) + 60.0 * int(minutes)) * (-1 if sign == "-" else 1)


def _is_named_zone(zone: str | float) -> bool:
    return isinstance(zone, str) and "/" in zone and zone in zoneinfo.available_timezones()


def fixed_zone_h(zone: str | float | None) -> float | None:
    """Return a zone's hours ahead of UTC; None if it has daylight saving time, or is no zone."""
    if not isinstance(zone, str):
        return zone
    return None if _is_named_zone(zone) or (offset := _parse_offset_s(zone.strip())) is None else offset / 3600


def check_zone(zone: str | float) -> None:
    hours = fixed_zone_h(zone)
    if not _is_named_zone(zone) and (hours is None or abs(hours) > 14):
        raise ValueError(f"{zone!r} is not a time zone; write it as UTC+1, Europe/Vienna, or the hours ahead of UTC")


def zone_in(titles: list[str]) -> str | float | None:
    """Return the zone that one of a column's titles names: `time [UTC+1]` or `time [Europe/Vienna]`."""
    for title in titles:
        if (named := re.search(r"[A-Z]\w+/[A-Z][\w/-]+", title)) and _is_named_zone(named[0]):
            return named[0]
        if (offset := _parse_offset_s(title)) is not None and abs(offset) <= 14 * 3600:
            return offset / 3600
    return None


def offsets_in(zone: str | float, local_s: Array) -> Array:
    """Return the seconds by which a zone is ahead of UTC, at times on its own clock."""
    if (hours := fixed_zone_h(zone)) is not None:
        return np.full(len(local_s), 3600.0 * hours)
    local = pd.to_datetime(local_s, unit="s", errors="coerce")
    summer = ~local.duplicated()  # of the hour that comes twice, the first
    zoned = local.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward").tz_convert(None)
    return np.asarray((local - zoned).total_seconds())


def in_zone(times: Times, zone: str | float | None) -> Times:
    """Return local times in UTC, if their zone is known."""
    if zone is None or times.clock != "local":
        return times
    return replace(times, seconds=times.seconds - offsets_in(zone, times.seconds), clock="utc")


def without_midnight(dates: pa.Array) -> pa.Array:
    """Return the dates without the midnight that a spreadsheet adds to each."""
    return pc.replace_substring_regex(dates, r"[ T]00:00(:00(\.0+)?)?$", "")


def from_numbers(values: Array, faults: Faults | None = None) -> Times:
    """Return times from numbers: seconds, unless their size shows spreadsheet days, milliseconds or LabVIEW time."""
    known, faults = values[np.isfinite(values)], faults or {}
    if len(known) > 1 and 10_000 < known.min() <= known.max() < 80_000 and np.median(np.abs(np.diff(known))) < 0.05:
        note = "the times are read as a spreadsheet's dates, in days"
        return Times((values - SERIAL_1970) * DAY, "local", faults, note, "days")
    if len(known) and 3e11 < np.median(known) < 4e12:
        note = "the times are read as milliseconds since 1970"
        return Times(values / 1000.0, "local", faults, note, "milliseconds")
    if len(known) and 3e9 < np.median(known) < 5e9:
        note = "the times are read as seconds since 1904, as in LabVIEW"
        return Times(values - SECONDS_1904, "local", faults, note, "labview")
    return Times(values, "local" if len(known) and 3e8 < np.median(known) < 4e9 else "undated", faults)


def spell_times_of_day(text: pa.Array) -> tuple[pa.Array, str | None]:
    """Return times of day such as 10.15, 10.25 or 0.427 as 10:15, and a note. Any others are left as they are."""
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
    return pa.array([spelled.get(s) for s in seconds], pa.string()), f"the times are read as {unit}"


def carry_past_midnight(times: Times, dated: Array) -> Times:
    """Return the times with a day added at each midnight, in rows that took the date of the last `dated` row."""
    steps = pd.Series(times.seconds).ffill().diff()
    nights = ((steps < -DAY / 2) & ~dated).groupby(np.cumsum(dated)).cumsum()
    return replace(times, seconds=times.seconds + DAY * nights.to_numpy())


def _parse_iso(text: pa.Array) -> Times | None:
    forms: dict[Clock, pa.DataType] = {"local": pa.timestamp("us"), "utc": pa.timestamp("us", "UTC")}
    for clock, form in forms.items():
        with suppress(pa.ArrowInvalid):
            return Times(text.cast(form).cast(pa.int64()).to_numpy(zero_copy_only=False) / 1e6, clock)
    return None


def _span(days: Array) -> float:
    return float(pd.Series(days).max() - pd.Series(days).min())


def _day_comes_first(dates: list[str]) -> bool | None:
    """Return whether dates such as 01/02/2024 have the day first; None if there are some, and none tells."""
    found = [match for date in dates if (match := _DAY_MONTH.match(date))]
    day_first, month_first = (sum(int(match[part]) > 12 for match in found) for part in (1, 3))
    if day_first != month_first or day_first or not found:
        return day_first > 0 and day_first >= month_first
    return True if any(match[2] == "." for match in found) else None


def _parse_date(text: str, day_first: bool) -> float:
    """Return a date's seconds since 1970. Raise InputError if it is no date."""
    try:
        if not re.search(r"\d", text):  # the parser would take a weekday or a month's name for a date
            raise ValueError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a time zone's name; only differences of time matter
            parts = _DAY_MONTH.match(text)
            spelled = (
                f"{parts[1]}/{parts[3]}/1972"
                if parts and parts[0] == text.rstrip(".") and text.count(parts[2]) - text.endswith(".") == 1
                else text[:60]
            )
            moment = parser.parse(spelled, default=datetime(1972, 1, 1), dayfirst=day_first and bool(parts))
        if parts and int(parts[1 if day_first else 3]) != moment.day:  # the parser has swapped them, to make a date
            raise ValueError
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is not a date and time", code="not_a_time") from None


def _parse_year_first(date: str) -> float:
    return _parse_date("20" + re.sub(r"\D", "-", date), False)


def _parse_dates(dates: pa.Array) -> tuple[Array, bool, str | None]:
    """Return each date's midnight, NaN if it is no date; whether that reading is certain; and a note."""
    different = dates.drop_null().unique().to_pylist()[:MOST_DATES]

    def midnights(day_first: bool) -> Array:
        found = {}
        for date in different:
            with suppress(InputError):
                found[date] = _parse_date(date, day_first)
        return np.asarray(words(dates, found.get)[0], dtype=float)

    day_first = _day_comes_first(different)
    if all(re.fullmatch(r"\d\d([-/.])\d\d\1\d\d", date) for date in different) and len(different) > 1:
        by_year = np.asarray(words(dates, _parse_year_first)[0], dtype=float)
        usual = [midnights(first) for first in (False, True) if day_first in (first, None)]
        if all(30 * _span(by_year) < _span(days) and np.isnan(by_year).sum() <= np.isnan(days).sum() for days in usual):
            return by_year, True, "the dates are read with the year first, which keeps the days closest together"
    if day_first is not None:
        return midnights(day_first), True, None
    readings = {"month": midnights(False), "day": midnights(True)}
    spans = {first: _span(days) for first, days in readings.items()}
    first = "day" if spans["day"] < spans["month"] else "month"
    certain = spans["day"] != spans["month"] or np.array_equal(readings["day"], readings["month"], equal_nan=True)
    why = ", which keeps the days closest together" if spans["day"] != spans["month"] else ""
    return readings[first], certain, f"no date tells day from month, so the dates are read with the {first} first{why}"


def _parse_any_spelling(text: pa.Array) -> Stamps:
    """Return stamps in any usual spelling. Each different date is parsed once, and the times all at once."""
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
        return _count_days_from_times(seconds)
    days, certain, note = _parse_dates(dates)
    offsets = np.asarray(words(part("zone"), _parse_offset_s)[0], dtype=float)
    return Stamps(np.where(hour <= 24, days, np.nan), seconds, offsets, certain, note)


def _count_days_from_times(seconds: Array) -> Stamps:
    """Return times of day, which start again at midnight."""
    steps = pd.Series(seconds).ffill().diff().to_numpy()
    return Stamps(DAY * np.cumsum(steps < -DAY / 2), seconds, np.full(len(seconds), np.nan), is_certain=False)


def _parse_by_format(text: pa.Array, time_format: str) -> Stamps:
    """Return stamps that are in a format of Python's strptime. 24:00 is the end of its day."""
    spelled = pd.Series(text.to_pylist(), dtype=object)
    at_the_end = spelled.str.contains(r"(?<![\d:])24:00", na=False).to_numpy() & ("%H:" in time_format)
    spelled = spelled.mask(at_the_end, spelled.str.replace("24:00", "00:00", n=1))
    try:
        local = pd.to_datetime(
            spelled, format=time_format.replace("%z", "").strip(), exact="%z" not in time_format, errors="coerce"
        )
        in_utc = pd.to_datetime(spelled, format=time_format, errors="coerce", utc=True).dt.tz_convert(None)
    except (ValueError, re.error) as error:
        message = f"{time_format!r} is not a valid time format ({error}); write one such as %Y-%m-%d %H:%M"
        raise InputError(message, "time_format", code="bad_layout") from None
    since_1970 = (local - pd.Timestamp(0)).dt.total_seconds().to_numpy()
    seconds = since_1970 % DAY + DAY * at_the_end
    if not re.search("%[djcx]", time_format):
        return _count_days_from_times(seconds)
    offsets = (local - in_utc).dt.total_seconds().to_numpy() if "%z" in time_format else np.full(len(text), np.nan)
    return Stamps(since_1970 - since_1970 % DAY, seconds, offsets, is_certain=bool(re.search("%[Yycx]", time_format)))


def _expand_compact(text: pa.Array) -> pa.Array:
    """Return stamps such as 20240612T1400 with their separators."""
    text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
    return pc.replace_substring_regex(text, r":(Z?)$", r"\1")


def _parse_as_numbers(text: pa.Array, mark: cells.DecimalMark, time_format: str | None) -> Times | None:
    """Return the times, if each is one number."""
    if time_format in NUMBER_FORMATS:
        values, faults = numbers(text, mark, Conversion(*NUMBER_FORMATS[str(time_format)]))
        return Times(values, "local" if np.nanmax(values, initial=0) > 3e8 else "undated", faults)
    sample = text.drop_null()[:200]
    is_compact = pc.any(pc.match_substring_regex(sample, _COMPACT)).as_py()
    if time_format or (is_compact and not pc.any(pc.match_substring_regex(sample, r"^\d{1,11}$|^\d{13}$")).as_py()):
        return None
    is_numeric = 2 * len(numbers(sample, mark, Conversion())[1]) < len(sample)
    return from_numbers(*numbers(text, mark, Conversion())) if is_numeric else None


def log_times(text: pa.Array, mark: cells.DecimalMark, time_format: str | None = None) -> Times:
    """Return a log's stamps as seconds. `text` is null where a row has no time."""
    if times := _parse_as_numbers(text, mark, time_format):
        return times
    if time_format or (times := _parse_iso(text) or _parse_iso(expanded := _expand_compact(text))) is None:
        stamps = _parse_by_format(text, time_format) if time_format else _parse_any_spelling(expanded)
        clock: Clock = "utc" if np.isfinite(stamps.offsets).mean() > 0.5 else "local"
        seconds = stamps.days + stamps.seconds - np.nan_to_num(stamps.offsets)
        times = Times(seconds, clock if stamps.is_certain else "undated", note=stamps.note)
    unread = np.flatnonzero(np.isnan(times.seconds) & np.asarray(text.is_valid()))
    wrong = zip(unread.tolist(), text.take(unread).to_pylist(), strict=True)
    return replace(times, faults={place: f"{cell[:40]!r} is not a date and time" for place, cell in wrong})


def calendar_stamps(text: pa.Array, time_format: str | None = None) -> Stamps:
    """Return the stamps of weather, whose hours may be bare numbers. Seconds since 1970 are in UTC."""
    if time_format is None:
        text = pc.replace_substring_regex(
            pc.utf8_slice_codeunits(text, 0, 60), r"^((?:19|20)\d\d[01]\d[0-3]\d)[ T_:]?(\d\d)$", r"\1 \2:00"
        )
        text = pc.replace_substring_regex(text, r"^([-\d/.]{3,10})[ T_]+(\d\d?)(\d\d)$", r"\1 \2:\3")
        text = pc.replace_substring_regex(text, r"^([-\d/.]{3,10})[ T_]+(\d\d?)(?:\.0)?( ?[AaPp][Mm])?$", r"\1 \2:00\3")
    if (times := _parse_as_numbers(text, "unknown", time_format)) is None:
        return _parse_by_format(text, time_format) if time_format else _parse_any_spelling(_expand_compact(text))
    seconds = np.round(times.seconds / 60) * 60 if times.clock == "local" else np.full(len(text), np.nan)
    is_utc = time_format is None and times.form != "days"
    return Stamps(seconds - seconds % DAY, seconds % DAY, np.full(len(text), 0.0 if is_utc else np.nan))
