"""Dates and times written as text, by the column.

They are taken apart as labels: a calendar would move 24:00, and refuse the mixed years of a typical year.
"""

import pandas as pd

from calib.records.findings import InputError
from warehouse.readers.weather.raw import numbers

_STAMP = (
    r"^\s*(?:\d{4}(?P<m>\d\d)(?P<d>\d\d)|(?P<a>\d{1,4})[-/.](?P<b>\d\d?)(?:[-/.](?P<c>\d{1,4}))?)"
    r"[ T:_]*(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:\.\d+)?)?|\.0)?"
    r" *(?P<half>[AaPp][Mm])? *(?:(?P<utc>Z|UTC)|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?\s*$"
)
_DATE_ALONE = r"^\s*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})\s*$"  # as a spreadsheet writes midnight
_LONGEST = 40  # characters; a long run of spaces would take the pattern minutes
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SERIAL_DAYS = (10_000, 80_000)  # a spreadsheet's count of days, from 1927 to 2119
_UNIX_SECONDS = (3e8, 1.9e9)  # from 1979 to 2030


def _in_figures(text: pd.Series) -> pd.Series:
    """With months' names, a spreadsheet's serial days and seconds since 1970 written as dates in figures."""
    sample = text.iloc[len(text) // 2 :][:9]
    if numbers(sample).between(*_SERIAL_DAYS).mean() > 0.5:
        days = numbers(text)
        minutes = (days.where(days.between(*_SERIAL_DAYS)) * 1440).round()
        return (pd.Timestamp(1899, 12, 30) + pd.to_timedelta(minutes, unit="min")).astype(str)
    # Ten digits may also be YYYYMMDDHH, which starts with 19 or 20.
    if numbers(sample).between(*_UNIX_SECONDS).mean() > 0.5:
        seconds = numbers(text)
        return pd.to_datetime(seconds.where(seconds.between(*_UNIX_SECONDS)), unit="s").dt.strftime("%Y-%m-%d %H:%MZ")
    if sample.str.contains("|".join(_MONTHS), case=False).any():
        for number, month in enumerate(_MONTHS, 1):
            text = text.str.replace(rf"(?i)^(\d+)[-/. ]+{month}[a-z]*[-/. ]+", rf"\1/{number}/", regex=True)
            text = text.str.replace(rf"(?i)^{month}[a-z]*[-/. ]+(\d+)[-/. ]+", rf"{number}/\1/", regex=True)
    return text


def dated(stamps: pd.Series) -> tuple[pd.DataFrame, float | None]:
    """Month, day, hour and minute; and the standard time zone, if the stamps carry one."""
    text = stamps.astype(str).fillna("").str.strip().str[:_LONGEST]
    parts = _in_figures(text).str.replace(_DATE_ALONE, r"\1 00:00", regex=True).str.extract(_STAMP)
    if parts.hour.notna().mean() < 0.5:
        raise InputError(
            f"it seems to be weather, but {text.iloc[0][:40]!r} is not a date and time; write it as 2020-01-31 13:00",
            code="bad_weather",
        )
    a, b, c, hour = (numbers(parts[name]) for name in ("a", "b", "c", "hour"))
    if parts.m.notna().mean() > 0.5:
        month, day = numbers(parts.m), numbers(parts.d)
    elif a.median() > 31:
        month, day = b, c
    else:  # over a year, only the day passes 12
        month, day = (b, a) if (a > 12).sum() > (b > 12).sum() else (a, b)
    hour = hour.where(parts.half.isna(), hour % 12 + 12 * parts.half.isin(["PM", "pm", "Pm"]))
    minute = (numbers(parts.minute).fillna(0) + numbers(parts.second).fillna(0) / 60).round()
    zones = (numbers(parts.zh) + numbers(parts.zm).fillna(0) / 60) * parts.sign.map({"+": 1.0, "-": -1.0})
    zones = zones.where(parts.utc.isna(), 0.0)
    rows = pd.DataFrame({"month": month, "day": day, "hour": hour, "minute": minute})
    if zones.notna().mean() < 0.5:
        return rows, None
    standard = float(zones.quantile(0.05, interpolation="lower"))
    return rows.assign(ahead=(zones - standard).fillna(0)), standard
