"""The order of revisions: numbers, letters and dates, in their usual spellings."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from dateutil import parser

from calib.records.findings import InputError

_PREFIX = re.compile(r"(?:revision|version|issue|rev|ver)\b[\s.:#_-]*|(?:rev|ver|[vr])[\s.:#_-]*(?=\d)", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})|(\d\d?)([-/])(\d\d?)\6(\d\d)")
_HAS_MONTH = re.compile(r"(?=.*\d\d)(?:.*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|\d{4}-\d\d$|\d\d?/\d{4}$)")
_NUMBER = re.compile(r"(\d{1,9}(?:\.\d{1,9}){0,3}) ?([a-z]?)")


class Revision(NamedTuple):
    """A parsed revision. Revisions of different kinds have no order."""

    kind: Literal["none", "number", "letter", "date"]
    places: tuple[tuple[int, ...], ...]  # its place in the order; 03/04/2026 has two, as it can be read two ways


def _possible_dates(text: str) -> list[date]:
    """Return each day that the text can mean."""
    readings = []
    if match := _YEAR_FIRST.fullmatch(text):
        readings = [(int(match[1]), int(match[2]), int(match[3]))]
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = (part for part in match.groups() if part)
        full_year = int(year) if len(year) == 4 else 2000 + int(year)
        readings = [(full_year, int(second), int(first))]
        if mark != ".":
            readings.append((full_year, int(first), int(second)))
    elif _HAS_MONTH.match(text.lower()):
        with suppress(ValueError, OverflowError):
            day = parser.parse(text[:40], default=datetime(1, 1, 1), ignoretz=True)
            readings = [(day.year, day.month, day.day)] if day.year > 1 else []
    days = []
    for reading in readings:
        with suppress(ValueError):
            days.append(date(*reading))
    return sorted(set(days))


@lru_cache(maxsize=4096)
def revision_of(text: str | None) -> Revision:
    """Return the kind and the place of a revision. 1.10 comes after 1.9. Raise InputError if it is not a revision."""
    if text is None:
        return Revision("none", ((),))
    prefix = _PREFIX.match(text)
    bare = text[prefix.end() if prefix else 0 :].strip()
    if days := _possible_dates(bare):
        return Revision("date", tuple((day.year, day.month, day.day) for day in days))
    if (match := _NUMBER.fullmatch(bare.lower())) and not (_YEAR_FIRST.fullmatch(bare) or _YEAR_LAST.fullmatch(bare)):
        parts = [int(part) for part in match[1].split(".")]
        parts += [0] * (4 - len(parts))
        return Revision("number", ((*parts, *map(ord, match[2])),))
    if re.fullmatch(r"[A-Za-z]{1,2}", bare):
        return Revision("letter", ((len(bare), *map(ord, bare.upper())),))
    message = f"{text!r} is not a revision; use a number such as 2 or v1.10, a letter, or a date such as 2026-12-20"
    raise InputError(message, "revision", code="bad_revision")


def is_later(one: str | None, other: str | None) -> bool:
    """Return whether `one` certainly comes after `other`. A record with no revision is older than one that has one."""
    ours, theirs = revision_of(one), revision_of(other)
    return theirs.kind in (ours.kind, "none") and min(ours.places) > max(theirs.places)


def are_unordered(one: str | None, other: str | None) -> bool:
    """Return whether two revisions differ, and it cannot be told which is the later."""
    return revision_of(one) != revision_of(other) and not is_later(one, other) and not is_later(other, one)
