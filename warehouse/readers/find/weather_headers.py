"""The usual headers of weather tables."""

import re
from dataclasses import dataclass
from functools import partial

from warehouse.readers.values.cells import squash
from warehouse.readers.values.units import is_unit

LIGHT = ("ghi", "dni", "dhi")
_NAMES = {
    "month": "month mo mm m", "day": "day dy dd dm", "hour": "hour hr hh h", "minute": "minute min mi",
    "date": "date", "time": "time",
    "stamp": "datetime timestamp timeutc datetimeutc timestamputc localtime periodend periodstart",
    "ghi": "ghi gh ggh global globalhorizontal globhor glohorzrad allskysfcswdwn shortwave",
    "dni": "dni dn bni gbn gdn beam beamnormal directnormal dirnormrad allskysfcswdni",
    "dhi": "dhi df dif dh gdh diffuse diffusehorizontal diffhor difhorzrad allskysfcswdiff",
    "t_air": "tdry temperature temp drybulb t2m ta tair tamb tempair air ambient",
    "t_dew": "tdew dewpoint td dew tempdew t2mdew",
    "wind": "wspd windspeed wind ws ff windvel windvelocity",
    "humidity": "rh rhum relativehumidity humidity",
    "infrared": "irh ghiinfrared infrared horizontalinfrared",
    "cloud": "opqcld",
}  # fmt: skip
_NAME_OF = {word: name for name, words in _NAMES.items() for word in words.split()}
_TRAILING = re.compile(r"(?:irradiance|irradiation|radiation|temperature|temp)$")
_HEIGHT = re.compile(r"(?:at)?(\d{1,3})m$")
_UNIT = re.compile(r"[(\[]([^)\]]*)|[ _]((?:k?wh?|mj)[/_]?m[2²]|m[/_]s|km[/_]?h|mph|(?:°|deg ?)?[cf]|%)$", re.I)
# Columns that weather files hold, and that are not used.
_BESIDE = re.compile(
    r"^(?:|y|yr|sp|wd|wdir|dd|rr|etrn?|twet|g[bdr]?i|hsun|int|unnamed\d*)$|year|pres|direction|albedo|snow|precip|rain|cloud|cld|"
    r"zenith|azimuth|clearsky|aerosol|ozone|flag|source|uncert|illum|visib|wetbulb|gust|^wd\d"
)
_OF_A_TEST = re.compile(
    r"inlet|outlet|(?<!air)flow|mdot|efficiency|collectorid|^(?:t|te|temp|temperature)(?:in|out)[cfk]?$|[vr]\w+lauf"
)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str
    height_m: float | None


def _split_name_and_unit(header: str) -> tuple[str, str]:
    """Return a header's name, squashed, and its unit."""
    header = re.sub(r"(?<=\w)\(([hni])\)", r"\1", header.strip(), flags=re.I)  # PVGIS's G(h) is a name
    unit = _UNIT.search(header)
    return (squash(header[: unit.start()]), unit[1] or unit[2] or "") if unit else (squash(header), "")


def _find_quantity(word: str) -> str | None:
    bare = _HEIGHT.sub("", word)
    return _NAME_OF.get(word) or _NAME_OF.get(bare) or _NAME_OF.get(_TRAILING.sub("", bare))


def columns_of(line: str) -> dict[str, Column]:
    """Return the column of each quantity that a line of headers names.

    Of several for one quantity, it prefers the air's to a bare `Temperature`, the wind nearest 10 m, and then the
    first.
    """
    found: dict[str, list[Column]] = {}
    for index, header in enumerate(line.split(",")):
        word, unit = _split_name_and_unit(header)
        if name := _find_quantity(word):
            height = _HEIGHT.search(word)
            found.setdefault(name, []).append(Column(index, header.strip(), unit, float(height[1]) if height else None))

    def doubt(name: str, column: Column) -> float:
        if name == "wind":
            return abs((column.height_m or 10.0) - 10.0)
        return _split_name_and_unit(column.header)[0] in ("temperature", "temp")

    return {name: min(columns, key=partial(doubt, name)) for name, columns in found.items()}


def stated_units(about: dict[str, str]) -> dict[str | None, str]:
    """Return the unit of each quantity that has a line such as `Wind speed unit: km/h`."""
    return {_find_quantity(word[1]): unit for key, unit in about.items() if (word := re.fullmatch(r"(.+)units?", key))}


def is_units(line: str) -> bool:
    return sum(is_unit(cell.strip(" []()")) for cell in line.split(",")) >= 3


def count_unknown_columns(line: str) -> int:
    """Return how many of a header's columns are not known from weather files."""
    words = (_split_name_and_unit(header)[0] for header in line.split(","))
    return sum(not _find_quantity(word) and not _BESIDE.search(word) for word in words)


def is_test_header(line: str) -> bool:
    """Return whether a header names a collector's fluid, and so is that of a test and not of weather."""
    return any(_OF_A_TEST.search(_split_name_and_unit(header)[0]) for header in line.split(","))
