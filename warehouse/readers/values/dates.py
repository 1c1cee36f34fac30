"""The dates of a certificate, each of which stands alone. Unlike a log's stamps, they need a year and have no order."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from dateutil import parser

from calib.records.findings import InputError, Severity
from warehouse.readers.values import cells
from warehouse.readers.values.times import SERIAL_1970

YEARS = range(1950, 2200)
_TIME_OF_DAY = re.compile(r"(?:[ T_,]+\d\d?:\d\d|(?<=\d{8})T\d{4})[\d:.,]* ?(?i:[ap]\.?m\.?)? ?[A-Z]{0,4}[-+\d:]{0,6}$")
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_DAY_AND_MONTH = re.compile(r"(\d\d?) ?(\W) ?(\d\d?) ?\2 ?(\d\d|\d{4})\.?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
# The parser takes what a text lacks from a default. With two defaults, each lacking part shows as a difference.
_DEFAULTS = (datetime(1972, 1, 1), datetime(1976, 12, 31, 23))


class _Calendar(parser.parserinfo):
    """The parser's own choice of a century depends on today's date, and a file must always mean the same."""

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return year if century_specified or year >= 100 else year + (1900 if year >= 70 else 2000)


_PARSER = parser.parser(_Calendar())


class Day(NamedTuple):
    """A date, with what had to be assumed in reading it."""

    value: date
    assumed: str = ""
    severity: Severity = "note"


class _Period(NamedTuple):
    """A day, a month or a year."""

    first: date
    last: date


@lru_cache(maxsize=16384)
def _parse_period(text: str) -> _Period | None:
    """Return the period that a text names; None if it names none. Numbers alone must be in the order of ISO."""
    if serial := _SERIAL.fullmatch(text):
        day = date(1970, 1, 1) + timedelta(int(serial[1]) - SERIAL_1970)
        return _Period(day, day)
    text = re.sub(r"^(\d{4})\.?(\d\d)$", r"\1-\2", text)
    text = re.sub(r"^(\d\d?)\.(\d{4})$", r"\2-\1", text)
    names_month = any(map(_PARSER.info.month, re.findall(r"[a-zA-Z]+", text)))
    if not (names_month or re.match(r"\d{4}|\d\d?\W\d{4}$", text)):  # the parser would guess the order
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a word that may be a time zone's name
            first, last = (_PARSER.parse(text, default=default) for default in _DEFAULTS)
    except (ValueError, ArithmeticError):
        return None
    has_time = first.hour == last.hour
    lacks_only_month = first.month != last.month and (first.day, last.day) != (1, 31)
    is_vague = first.date() != last.date() and str(first.year) not in text
    if first.year != last.year or has_time or lacks_only_month or is_vague:
        return None
    return _Period(first.date(), last.date())


def _text_of(cell: Any) -> str:
    """Return a cell's text without a weekday, a time of day, or the `.0` that a column of numbers adds."""
    text = " ".join(cells.label(cell)[:60].lstrip("'").split())
    return _TIME_OF_DAY.sub("", _WEEKDAY.sub("", text)).removesuffix(".0")


def _readings(parts: re.Match[str]) -> dict[bool, _Period]:
    """Return the possible readings of a date such as 3/1/2027, by whether they have the day first."""
    one, _, other, written_year = parts.groups()
    year = _Calendar().convertyear(int(written_year), len(written_year) == 4)
    readings = {}
    for is_day_first, day, month in ((True, one, other), (False, other, one)):
        with suppress(ValueError):
            reading = date(year, int(month), int(day))
            readings[is_day_first] = _Period(reading, reading)
    return readings


def is_day_first_in(form: str) -> bool | None:
    """Return whether a form such as `DD/MM/YYYY` has the day before the month; None if the text is no such form."""
    match = re.search(r"(?i)\b(?:([dt])\1?\W?mm?|mm?\W?dd?)\W?[yj]{2,4}\b", form)
    return bool(match[1]) if match else None


class DateReader:
    """Reads the dates of one table. Those that have only one reading settle the order of the others."""

    def __init__(self, table: Iterable[Any] = (), time_format: str | None = None) -> None:
        self._time_format = time_format
        self._orders: dict[str, set[bool]] = defaultdict(set)  # whether the day was seen first, by the separator
        for text in set(map(_text_of, table)):
            if (parts := _DAY_AND_MONTH.fullmatch(text)) and len(readings := _readings(parts)) == 1:
                self._orders[parts[2]].update(readings)

    def _periods(self, text: str, is_day_first: bool | None) -> list[_Period]:
        """Return all that the text may mean, the earliest first."""
        if not (parts := _DAY_AND_MONTH.fullmatch(text)):
            return [period] if (period := _parse_period(text)) else []
        readings = _readings(parts)
        if is_day_first is not None:
            return [readings[is_day_first]] if is_day_first in readings else []
        usual = {True} if parts[2] == "." else {True, False}
        orders = self._orders[parts[2]] or usual
        return sorted({readings[order] for order in orders if order in readings})

    def read(self, cell: Any, is_end: bool, is_day_first: bool | None = None) -> Day:
        """Return a cell's date, or raise InputError. With `is_end`, a month or a year means its last day."""
        if isinstance(cell, cells.Unsaved):
            raise cell.error()
        text = _text_of(cell)
        if self._time_format and "%d" in self._time_format:
            with suppress(ValueError, re.error):
                text = datetime.strptime(cells.label(cell), self._time_format).date().isoformat()
        periods = self._periods(text, is_day_first)
        if not periods or periods[0].first.year not in YEARS:
            raise InputError(f"{cells.as_typed(cell)[:40]!r} is not a date; write it as 2027-03-01", code="not_a_time")
        first, last = periods[0]
        if len(periods) > 1:
            message = (
                f"{text!r} may be {first} or {periods[1].first}, and the table's other dates do not settle which. "
                "The earlier is taken; write the date in that form, with the year first"
            )
            return Day(first, message, "warning")
        if first != last:
            day, which = (last, "last") if is_end else (first, "first")
            return Day(day, f"{text!r} names no day, so its {which} day is taken: {day}")
        if str(first.year) not in text:
            return Day(first, f"{text!r} does not spell out its year, and is read as {first}")
        return Day(first)
