"""The usual headers and units of weather tables."""

import re
from dataclasses import dataclass
from functools import partial

from calib.constants import BTU_H_FT2, MPH
from calib.records.findings import InputError
from warehouse.readers.tables.cells import squash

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

_SAME = (1.0, 0.0)
_BTU = (BTU_H_FT2, 0.0)  # and as many Wh/m² in a Btu/ft²
_RADIANT = {"wm2": _SAME, "kwm2": (1e3, 0.0), "btuhft2": _BTU, "btuhrft2": _BTU}
_SUMS = {"whm2": _SAME, "kwhm2": (1e3, 0.0), "mjm2": (1e6 / 3600, 0.0), "kjm2": (1 / 3.6, 0.0),
         "jm2": (1 / 3600, 0.0), "jcm2": (1e4 / 3600, 0.0), "btuft2": _BTU}  # fmt: skip
_DEGREES = {"c": _SAME, "celsius": _SAME, "k": (1.0, -273.15), "kelvin": (1.0, -273.15),
            "f": (5 / 9, -160 / 9), "fahrenheit": (5 / 9, -160 / 9)}  # fmt: skip
_SPEEDS = {**dict.fromkeys(("ms", "ms1", "msec", "mps", "metrespersecond", "meterspersecond"), _SAME),
           **dict.fromkeys(("kmh", "kmhr", "kph"), (1 / 3.6, 0.0)),
           **dict.fromkeys(("mph", "milesperhour"), (MPH, 0.0)),
           **dict.fromkeys(("kn", "kt", "kts", "knots"), (1852 / 3600, 0.0))}  # fmt: skip
# Quantity → unit → the factor and the addend to SI.
UNITS = {
    **dict.fromkeys(LIGHT, _RADIANT | _SUMS),
    "t_air": _DEGREES, "t_dew": _DEGREES, "wind": _SPEEDS, "infrared": _RADIANT | {"whm2": _SAME},
    "humidity": {"percent": _SAME}, "cloud": {"tenths": (0.1, 0.0)},
}  # fmt: skip


def _unit(written: str) -> str:
    return re.sub(r"^(?:degrees?|deg|o)", "", squash(written))


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str
    height_m: float | None

    def to_si(self, name: str, unit_elsewhere: str) -> tuple[float, float, bool]:
        """The factor, the addend, and whether the figure is a sum over its interval."""
        written = self.unit or unit_elsewhere
        unit = _unit(written)
        if unit and unit not in UNITS[name]:
            message = f"the unit {written!r} of {self.header!r} is not known; give weather in W/m², °C and m/s"
            raise InputError(message, name, code="bad_weather")
        return *UNITS[name].get(unit, _SAME), name in LIGHT and unit in _SUMS


def _parts(header: str) -> tuple[str, str]:
    """The name, squashed, and the unit."""
    header = re.sub(r"(?<=\w)\(([hni])\)", r"\1", header.strip(), flags=re.I)  # PVGIS's G(h) is a name
    unit = _UNIT.search(header)
    return (squash(header[: unit.start()]), unit[1] or unit[2] or "") if unit else (squash(header), "")


def _name(word: str) -> str | None:
    bare = _HEIGHT.sub("", word)
    return _NAME_OF.get(word) or _NAME_OF.get(bare) or _NAME_OF.get(_TRAILING.sub("", bare))


def columns_of(line: str) -> dict[str, Column]:
    """Of several columns for one quantity: the air's before a bare `Temperature`, the wind nearest 10 m, the first."""
    found: dict[str, list[Column]] = {}
    for index, header in enumerate(line.split(",")):
        word, unit = _parts(header)
        if name := _name(word):
            height = _HEIGHT.search(word)
            found.setdefault(name, []).append(Column(index, header.strip(), unit, float(height[1]) if height else None))

    def doubt(name: str, column: Column) -> float:
        if name == "wind":
            return abs((column.height_m or 10.0) - 10.0)
        return _parts(column.header)[0] in ("temperature", "temp")

    return {name: min(columns, key=partial(doubt, name)) for name, columns in found.items()}


def stated_units(about: dict[str, str]) -> dict[str | None, str]:
    """By quantity, from lines such as `Wind speed unit: km/h`."""
    return {_name(word[1]): unit for key, unit in about.items() if (word := re.fullmatch(r"(.+)units?", key))}


def is_units(line: str) -> bool:
    return sum(any(_unit(cell) in units for units in UNITS.values()) for cell in line.split(",")) >= 3


def strangers(line: str) -> int:
    """How many of a header's columns are not known from weather files."""
    words = (_parts(header)[0] for header in line.split(","))
    return sum(not _name(word) and not _BESIDE.search(word) for word in words)


def of_a_test(line: str) -> bool:
    """Whether a header names a collector's fluid."""
    return any(_OF_A_TEST.search(_parts(header)[0]) for header in line.split(","))
