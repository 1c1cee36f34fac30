"""One cell as a number or a word, however it was spelled."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, time
from typing import Any, Literal

from calib.records.findings import InputError

DecimalMark = Literal[".", ",", "stated ,", "both", "unknown"]  # only a stated comma makes 1.234 certain

_EMPTY = frozenset(
    ("", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "/", "./.", "k.a.", "n.d.")
)
_MINUS = str.maketrans("−–‐‑", "----")
_RAISED = re.compile(r"[\d)] ?[⁰¹²³⁴-⁹]|^\s*[⁰¹²³⁴-⁹]")
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Reads as a decimal and as thousands alike: 1,234 or 12.500.
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?%?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_MIDNIGHT = re.compile(r"(?<=^\d{4}-\d\d-\d\d)[ T]00:00(:00(\.0+)?)?(Z|[-+]\d\d:\d\d)?$")
_NUMERIC = re.compile(r"\s*[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)? ?%?\s*")

_SYNONYMS = {
    "flatplate": "glazed", "flatplateglazed": "glazed", "covered": "glazed", "fpc": "glazed",
    "flatplateunglazed": "unglazed", "evacuatedtubes": "tubular", "vacuumtubes": "tubular", "etc": "tubular",
    "glazedflatplate": "glazed", "unglazedflatplate": "unglazed", "uncovered": "unglazed", "wisc": "unglazed",
    "evacuatedtube": "tubular", "evacuatedtubular": "tubular", "vacuumtube": "tubular", "tube": "tubular",
    "tm": "mean", "ti": "inlet",
    "average": "mean", "glycol": "propylene_glycol", "2tank": "two_tank", "1tank": "one_tank",
    "singletank": "one_tank", "naturalgas": "gas", "electricity": "electric",
    "along": "along_slope", "upslope": "along_slope", "acrossslope": "across",
    "active": "pumped", "forced": "pumped", "forcedcirculation": "pumped", "pump": "pumped",
    "thermosyphon": "thermosiphon", "thermosiphonic": "thermosiphon", "naturalcirculation": "thermosiphon",
    "ics": "integral", "batch": "integral", "integralstorage": "integral", "integralcollectorstorage": "integral",
    "lpg": "propane", "lpgas": "propane", "stratifier": "stratifying", "seeking": "stratifying",
}  # fmt: skip
_TRUTH = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}


@dataclass(frozen=True)
class Unsaved:
    """A workbook's formula whose value was never worked out."""

    place: str

    def __str__(self) -> str:
        return f"the formula in {self.place}"

    def error(self) -> InputError:
        message = f"{self} has no saved value; open the workbook in a spreadsheet program, recalculate and save it"
        return InputError(message, code="unsaved_formula")


class Percentage(float):
    """A workbook's fraction that is shown with a % sign."""


class Padded(float):
    """A workbook's number that is shown with added zeros, as the id 00123 or the revision 1.10 is."""

    __slots__ = ("pattern",)
    pattern: str

    def __new__(cls, value: float, pattern: str) -> "Padded":
        padded = super().__new__(cls, value)
        padded.pattern = pattern
        return padded

    def shown(self) -> str | None:
        """Return the text that the cell shows; None if that is rounded."""
        parts = re.findall(r'"[^"]*"|[\\_*].|.', self.pattern)
        places, decimals = parts.count("0"), parts[parts.index(".") :].count("0") if "." in parts else 0
        text = f"{self:.{decimals}f}"
        if float(text) != self or self < 0:
            return None
        digits, shown = list(text.replace(".", "").zfill(places)), ""
        for part in reversed(parts):
            if part == "0":
                places -= 1
                shown = (digits.pop() if places else "".join(digits)) + shown
            elif part[0] not in "_*":
                shown = part.strip('"').removeprefix("\\") + shown
        return shown.strip()


def is_percentage(cell: Any) -> bool:
    """Return whether the cell has its own % sign, so that a [%] in its header must not be applied again."""
    return isinstance(cell, Percentage) or (isinstance(cell, str) and "%" in cell)


def looks_numeric(cell: Any) -> bool:
    """Return whether a cell is a figure and not a word, whatever its decimal mark."""
    if isinstance(cell, str):
        return _NUMERIC.fullmatch(cell[:60]) is not None
    return isinstance(cell, float | int | Unsaved) and not isinstance(cell, bool)


def squash(text: str) -> str:
    """Return only the letters and digits, in lower case, with the usual Greek letters spelled out."""
    text = unicodedata.normalize("NFKC", text).lower()
    for letter, spelled in (("η", "eta"), ("τ", "t"), ("α", "a"), ("θ", "theta"), ("δ", "delta")):
        text = text.replace(letter, spelled)
    return re.sub(r"[\W_]+", "", text)


def _tidy(cell: str) -> str:
    return (
        cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_MINUS).replace("\u200b", "")
    ).strip()


def is_empty(cell: Any) -> bool:
    if isinstance(cell, str):
        return _tidy(cell).lower() in _EMPTY
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def decimal_mark(cells: Iterable[Any], delimiter: str | None = None) -> DecimalMark:
    """Return what the cells that can be read only one way say of the table's decimal mark."""
    texts = {_tidy(cell) for cell in cells if isinstance(cell, str)}
    marks = {match[1] for text in texts if (match := _FRACTION.fullmatch(text)) and not _TWO_WAYS.fullmatch(text)}
    if len(marks) == 1:
        return "," if "," in marks else "."
    return "both" if marks or delimiter == ";" else "unknown"  # where semicolons are used, 2.900 is often thousands


def could_be_thousands(cell: Any, separator: str) -> bool:
    match = _TWO_WAYS.fullmatch(_tidy(cell)) if isinstance(cell, str) else None
    return match is not None and match[1] == separator


def number(cell: Any, mark: DecimalMark = ".") -> float:
    """Return a cell's number. Raise InputError if it has none, or if its separator could be read in two ways."""
    if isinstance(cell, Unsaved):
        raise cell.error()
    if isinstance(cell, bool | date | time):
        message = f"{cell} is not a number; the spreadsheet may have reformatted the cell, so type it again as a number"
        raise InputError(message, code="not_a_number")
    if isinstance(cell, str) and not cell.isascii() and _RAISED.search(cell):
        message = f"{cell.strip()[:40]!r} has a raised digit (a superscript); if it marks a footnote, remove it"
        raise InputError(message, code="not_a_number")
    text = _tidy(str(cell))
    scale = 0.01 if text.endswith("%") else 1.0
    text = text.rstrip("% ") if scale != 1 else text
    if isinstance(cell, str) and (both_ways := _TWO_WAYS.fullmatch(text)):
        own = both_ways[1]
        if mark == "both" or (own, mark) in ((".", ","), (",", "unknown")):
            message = f"{text} could be a decimal or thousands; write it as {text}0 or {text.replace(own, '')}"
            raise InputError(message, code="ambiguous_number")
        text = text.replace(own, "." if own == mark[-1] or (own, mark) == (".", "unknown") else "")
    elif isinstance(cell, str) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        raise InputError(f"{str(cell).strip()[:40]!r} is not a number", code="not_a_number")
    return value * scale


def label(cell: Any) -> str:
    """Return a cell's text as the user wrote it: the id 123.0 as 123, and without the ' that guards a formula."""
    if isinstance(cell, Padded) and (shown := cell.shown()):
        return shown
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ").strip().strip("\u200b\ufeff")
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def as_typed(cell: Any) -> str:
    """Return the text of a cell as its user sees it."""
    if isinstance(cell, Percentage):
        return f"{cell * 100:.10g}%"
    return cell.strip() if isinstance(cell, str) else label(cell)


def translated(cell: Any, words: Mapping[str, Any]) -> Any:
    """Return what the cell stands for, if `words` has its text in lower case; or else the cell."""
    if not words or cell is None:
        return cell
    return words.get(label(float(cell) if isinstance(cell, Padded) else cell).casefold(), cell)


def revision(cell: Any) -> str:
    """Return a revision's text, without the midnight that a spreadsheet or a Parquet file adds to a date."""
    return _MIDNIGHT.sub("", label(cell))


def choice(cell: Any, choices: tuple[str, ...]) -> str:
    word = squash(label(cell))
    if word not in _SYNONYMS:
        word = re.sub(r"(?:solar)?collectors?$", "", word)
    word = _SYNONYMS.get(word, word)
    for option in choices:
        if squash(option) == squash(word):
            return option
    raise InputError(f"{label(cell)[:40]!r} is not one of {', '.join(choices)}", code="unknown_word")


def truth(cell: Any) -> bool:
    if (value := _TRUTH.get(label(float(cell) if isinstance(cell, Padded) else cell).lower())) is None:
        raise InputError(f"{label(cell)[:40]!r} is neither true nor false; write yes or no", code="unknown_word")
    return value
