"""Tells a weather file by its first lines, and hands it to the reader of its format."""

import re
import warnings
from collections.abc import Callable

from calib.records.findings import InputError
from warehouse.readers.weather.positional import epw_start, read_epw, read_tmy2, tmy2_start
from warehouse.readers.weather.raw import RawWeather
from warehouse.readers.weather.table import header_row, read_table

_HEAD = 20_000  # characters
# Name → the line that its header is on, if the file is of this format; and how to read it.
WEATHER_FORMATS: dict[str, tuple[Callable[[list[str]], int | None], Callable[[list[str]], RawWeather]]] = {
    "EPW": (epw_start, read_epw),
    "TMY2": (tmy2_start, read_tmy2),
    "CSV": (header_row, read_table),
}
# What a file seems to be → its mark, and what to do.
NOT_READ = {
    "PVGIS's JSON": (r'\A\s*\{\s*"inputs":\s*\{\s*"location"', "download the typical year as CSV or EPW"),
    "the statistics of an EPW file": (r"\A\s*Statistics for ", "give the .epw file that came with it"),
    "Daysim's weather, which has no temperature": (r"\Aplace .*\nlatitude ", "give the EPW file of the site"),
    "Modelica's weather": (r"(?m)^#LOCATION,", "give the EPW file that it was made from"),
    "a test reference year of the DWD": (r"(?m)^ *RW +HW +MM +DD +HH ", "convert it to EPW"),
    "an EPW file whose LOCATION line is missing or damaged": (
        r"(?m)^DATA PERIODS[,;\t]",
        "copy or download it again",
    ),
    "a TMY2 file whose first line is missing or damaged": (
        r"(?m)^ ?\d{20}[A-I?]\d{5}[A-I?]\d{5}[A-I?]",
        "copy or download it again",
    ),
}


def _unquoted(cell: re.Match[str]) -> str:
    return cell[1].replace(",", "." if re.fullmatch(r"-?\d+,\d+", cell[1]) else " ")


def _as_published(text: str) -> list[str]:
    """Undo what a spreadsheet does: quotes, empty rows, and semicolons or tabs with decimal commas."""
    head = text[:_HEAD]
    delimiter = max(";\t", key=head.count)
    if head.count(delimiter) > head.count(",") / 2:
        text = text.replace(",", ".").replace(delimiter, ",")
    text = re.sub(r'(?<=\d)"(?= ?[NSEW]\b)', "″", text[:_HEAD]) + text[_HEAD:]  # seconds of arc, and no quote
    text = re.sub(r'"([^"\n]*)"', _unquoted, text).replace('"', "").replace("\N{MINUS SIGN}", "-")
    return [line.rstrip() for line in text.split("\n") if line.strip(" ,;\t\r")]


def weather_format(text: str) -> str | None:
    """The name of the format, or of what the file seems to be. Only the start is looked at."""
    head = text[:_HEAD]
    lines = _as_published(head)
    read = (name for name, (header, _) in WEATHER_FORMATS.items() if header(lines) is not None)
    return next(read, None) or next((name for name, (mark, _) in NOT_READ.items() if re.search(mark, head)), None)


def read_raw(text: str, name: str) -> RawWeather:
    if name in NOT_READ:
        raise InputError(f"it seems to be {name}; {NOT_READ[name][1]}", code="bad_weather")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas on ragged rows and mixed columns, which are masked later
            return WEATHER_FORMATS[name][1](_as_published(text))
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"it starts as {name} weather does, but its rows are not in that form; copy or download it again",
            code="bad_weather",
        ) from None
