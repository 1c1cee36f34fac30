"""Values on a sheet, found by their label and their unit."""

import re
from dataclasses import dataclass

_PATTERNS = {
    "supplier": r"(?:supplier|manufacturer) *:",
    "model": r"model(?: +(?:name|number|no\.?))? *:",
    "type": r"collector +type *:?",
    "number": r"(?:certification|certificate|srcc) *(?:#|number|no\b\.?) *:?",
    "gross_area": r"gross +(?:collector +)?area(?: *:|(?=[ \t]{1,80}\d))",
    "aperture_area": r"(?:net +)?aperture +area(?: *:|(?=[ \t]{1,80}\d))",
    "outer_cover": r"(?:cover *\( *outer *\)|outer +cover) *:?",
    "inner_cover": r"(?:cover *\( *inner *\)|inner +cover) *:?",
    "absorber": r"(?:absorber +material *:?|fin *:)",
    "coating": r"absorber +coating *:?",
    "sky_ratio": r"(?:ε|eps(?:ilon)?|emissivity|emittance) */ *"
    r"(?:α|alpha|absorptivity|absorptance)(?: +ratio)?\)? *[:=]",
    "side_insulation": r"(?:insulation *\(? *side *\)?|side +insulation) *:?",
    "back_insulation": r"(?:insulation *\(? *back *\)?|back +insulation) *:?",
    "length": r"gross +length *:?",
    "width": r"gross +width *:?",
    "wind": r"(?:test|mean|average) +(?:wind|air) +(?:speed|velocity) *:?",
    "fluid": r"test +fluid *:?",
    "flow": r"test +(?:mass +)?flow(?: +rate)? *:?",
    "intercept": r"y[- ]?intercept *:?",
    "slope": r"slope *:?",
    # These only end the value before them.
    "other": r"(?:brand|original +certification(?: +date)?|expiration +date|date +certified|dry +weight|"
    r"fluid +capacity|test +pressure|model +tested|frame|remarks|flow|gpm|absorber +area|"
    r"enclosure +(?:back|side)|gross +depth|riser +tube|tested +in +accordance +with|impact +safety +rating) *:",
}
LABELS = {name: re.compile(rf"(?<![a-z]){pattern}", re.IGNORECASE) for name, pattern in _PATTERNS.items()}
IDENTITY = ("supplier", "model", "type", "number")
_ANY_LABEL = re.compile("|".join(label.pattern for label in LABELS.values()), re.IGNORECASE)
NUMBER = r"(?<![\d.,])(?:\d{1,9}(?:[.,]\d{1,9})?|\.\d{1,9})"


@dataclass(frozen=True)
class Printed:
    """A number, and half of its last digit."""

    value: float
    rounding: float

    @classmethod
    def of(cls, text: str) -> "Printed":
        digits = text.replace(",", ".")
        return cls(float(digits), 0.5 * 10.0 ** -len(digits.partition(".")[2]))

    def __mul__(self, factor: float) -> "Printed":
        return Printed(self.value * factor, self.rounding * factor)

    def agrees_with(self, other: "Printed", share: float = 0.005) -> bool:
        return abs(self.value - other.value) <= self.rounding + other.rounding + share * abs(self.value)


def texts_after(text: str, label: str) -> list[str]:
    """Return the text after each use of the label, up to the next label; or under it, if it is alone on its line."""
    found = []
    for match in LABELS[label].finditer(text):
        own, _, rest = text[match.end() : match.end() + 400].partition("\n")
        value = _ANY_LABEL.split(own, maxsplit=1)[0].strip()
        if not value and not text[max(match.start() - 200, 0) : match.start()].rpartition("\n")[2].strip():
            value = _ANY_LABEL.split(rest.lstrip("\n").partition("\n")[0], maxsplit=1)[0].strip()
        found.append(value)
    return found


def is_label(text: str) -> bool:
    return _ANY_LABEL.fullmatch(text.rstrip(": ") + ":") is not None


def first_value_of(text: str, label: str) -> str | None:
    """Return the label's first value, as text."""
    values = [re.split(r"\t| {3,}", value)[0].strip() for value in texts_after(text, label)]
    return next((" ".join(value.split()) for value in values if value), None)


def find_quantity(text: str, units: dict[str, float]) -> Printed | None:
    """Return the first number that is followed by one of `units`, converted. `units` maps a pattern to its size."""
    for unit, size in units.items():
        if match := re.search(rf"({NUMBER})\s*(?:{unit})", text, re.IGNORECASE):
            return Printed.of(match[1]) * size
    return None
