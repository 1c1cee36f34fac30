"""Units as engineers write them, converted by pint. Units exist only at the edges of the program."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from calib.records.findings import InputError

_ATOMS = {
    "kbtu": "kBtu", "btu": "Btu", "kwh": "kWh", "wh": "Wh", "kw": "kW", "w": "W", "mj": "MJ", "kj": "kJ", "j": "J",
    "mph": "mph", "kph": "kph", "knots": "knot", "knot": "knot", "kn": "knot", "gpm": "(gallon/minute)",
    "lpm": "(liter/minute)", "lph": "(liter/hour)", "sqft": "(foot**2)", "sqm": "(meter**2)", "feet": "foot",
    "ft": "foot", "inch": "inch", "in": "inch", "mm": "mm", "cm": "cm", "km": "km", "m": "meter",
    "gallons": "gallon", "gal": "gallon", "litres": "liter", "liters": "liter", "ml": "ml", "l": "liter",
    "kg": "kg", "g": "gram", "lbm": "lb", "lbs": "lb", "lb": "lb", "hours": "hour", "hour": "hour", "hr": "hour",
    "h": "hour", "min": "minute", "seconds": "second", "sec": "second", "s": "second",
    "degf": "delta_degF", "degc": "kelvin", "f": "delta_degF", "c": "kelvin", "k": "kelvin", "degr": "delta_degF",
    "r": "delta_degF",
    "mi": "mile", "degree": "degree", "degrees": "degree", "deg": "degree", "rad": "radian", "%": "percent",
}  # fmt: skip
_ATOM = re.compile(f"({'|'.join(sorted(_ATOMS, key=len, reverse=True))})(?:\\^?(-?[1-4]))?")
_WORDS = {
    "meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "foot": "ft", "feet": "ft", "second": "s",
    "minute": "min", "hour": "h", "watt": "w", "kilowatt": "kw", "liter": "l", "litre": "l", "ltr": "l",
    "gallon": "gal", "kilogram": "kg", "gram": "g", "pound": "lb", "mile": "mi", "kt": "knot", "celsius": "c",
    "centigrade": "c", "fahrenheit": "f", "kelvin": "k", "rankine": "r", "percent": "%", "radian": "rad", "mps": "m/s",
}  # fmt: skip
_SPELLED = re.compile(rf"(?<![a-z])({'|'.join(_WORDS)})s?(?![a-z])")
_TEMPERATURES = {"c": (1.0, 0.0), "f": (1 / 1.8, -32 / 1.8), "k": (1.0, -273.15), "r": (1 / 1.8, -273.15)}
_NONE = ("", "-", "1", "none", "dimensionless", "fraction", "text")


@dataclass(frozen=True)
class Conversion:
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: float) -> float:
        return value * self.scale + self.offset


@cache
def _registry() -> Any:
    import pint  # slow to load, and most files name no unit

    return pint.UnitRegistry()


def _normalise(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("−", "-").replace("**", "^")
    text = _SPELLED.sub(lambda word: _WORDS[word[1]], text.replace("_", " "))
    text = re.sub(r"\b(square|cubic) (m|ft)\b", lambda power: power[2] + "23"[power[1] == "cubic"], text)
    text = re.sub(r"\b(m|ft) squared\b", r"\g<1>2", text)
    text = re.sub(r"(?:°|^o|deg(?:rees?|s)?\.?)\s*([cfkr])\b", r"\1", re.sub(r"sq\.? ?", "sq", text))
    return text.replace("°", "deg").replace(" per ", "/").strip(" []")


def _translate_for_pint(unit: str) -> str | None:
    """Return a unit as pint spells it, or None. All after the first slash is the denominator, as in `Btu/h ft2 F`."""
    factors = []
    for index, part in enumerate(_normalise(unit).removeprefix("1").split("/")):
        for word in re.split(r"[\s·⋅*.()]+|-(?![1-4])", part):
            if _ATOM.sub("", word):
                return None
            factors += [
                f"{_ATOMS[atom]}**{int(power or 1) * (-1 if index else 1)}" for atom, power in _ATOM.findall(word)
            ]
    return " * ".join(factors) if 0 < len(factors) <= 8 else None


def is_unit(text: str) -> bool:
    return len(text) <= 40 and _translate_for_pint(text) is not None and _normalise(text) != "r"


@lru_cache(maxsize=1024)
def conversion(unit: str, ours: str) -> Conversion | None:
    """Return the conversion from `unit` to `ours`; None if `unit` is unknown, or measures something else."""
    if _normalise(unit) in _NONE or _normalise(unit) == _normalise(ours):
        return Conversion()
    if ours == "s" and re.fullmatch(
        r"ms|msecs?|milliseconds?", _normalise(unit)
    ):  # elsewhere it is metres times seconds
        return Conversion(1e-3)
    if ours == "°C":
        found = _TEMPERATURES.get(_normalise(unit))
        return found and Conversion(*found)
    if not ours:
        return {"%": Conversion(0.01), "tenths": Conversion(0.1)}.get(_normalise(unit))
    target = _translate_for_pint(ours)
    for expression in filter(None, map(_translate_for_pint, _list_readings(unit))):
        if expression == target:
            return Conversion()
        if (quantity := _registry().Quantity(1.0, expression)).is_compatible_with(target):
            return Conversion(float(quantity.to(target).magnitude))
    return None


def _list_readings(unit: str) -> Iterator[str]:
    """Yield the unit, and then what else it can mean: `W/Km2` has no kilometre, and `kmh` or `Wm2` has lost a slash."""
    if len(text := _normalise(unit)) > 40:
        return
    yield text
    yield text.replace("km", "k m")
    if "/" not in text and "-" not in text:
        yield from (f"{text[:split]}/{text[split:]}" for split in range(1, len(text)))


def wind_speed(text: str) -> float:
    """Return the speed in m/s, from text such as `3mph` or `1.3 m/s`. Raise InputError if it is not one."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-zA-Z].*?)\s*", text)
    if match is None or _normalise(match[2]) in _NONE or (convert := conversion(match[2], "m/s")) is None:
        raise InputError(f"{text!r} is not a wind speed with its unit; write it as 3mph or 1.3m/s", "wind")
    if (speed := convert(float(match[1]))) > 15:
        raise InputError(f"{text} is above 15 m/s, the strongest wind that is rated", "wind")
    # Rounding removes the conversion's last bit, so that 3mph is exactly the default rating wind.
    return round(speed, 12)
