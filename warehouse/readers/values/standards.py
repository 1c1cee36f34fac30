"""The standards that a cell or a sheet names, however it spells them."""

import re
import unicodedata
from collections.abc import Iterator

from calib.records.findings import InputError
from calib.records.standards import STANDARDS
from warehouse.readers.values.cells import label, squash

_GAP = r"[ _.,/:(-]{0,3}"
_NO_ORDINAL = r"(?!st|nd|rd)(?:(?<=-\d)|(?![eèa]\b|ème|\.? ?(?:[eé]d|au[fs])))"
_MENTION = re.compile(
    r"ashrae\D{0,12}(?P<ashrae>9[36])"
    rf"|(?P<national>[a-z]{{2,6}}{_GAP}en{_GAP})?(?:iso|en){_GAP}(?P<number>9806|12975)"
    # A part is one digit, or two parts at once; it is not an ordinal, or the start of a year or of a measure.
    rf"(?:{_GAP}(?P<part>1 ?(?:[,/&+]|and) ?-?2|[123]){_NO_ORDINAL}(?=(?:19|20)\d\d|(?!\d|[.,]\d(?!\d{{3}}))))?"
    rf"(?:(?: ?: ?|{_GAP}(?=(?:19|20)\d\d))(?P<year>\d+))?"
)
_DASHES = str.maketrans("−–—‐‑", "-----")
# A national adoption is dated by its own printing, which is usually the next year, and can be later.
_ISO_YEARS = {
    "1994": "1995", "1995": "1995", "2013": "2013", "2014": "2013", "2017": "2017", "2018": "2017", "2025": "2025",
    "2026": "2025",
}  # fmt: skip
_LATE_ADOPTIONS = {"2015": "2013", "2016": "2013", "2019": "2017", "2020": "2017"}
_PRECEDENCE = (
    *("iso9806:2025", "iso9806:2017", "iso9806:2013", "en12975-2", "iso9806:1995"),
    *("iso9806", "ashrae96", "ashrae93", "en12975"),
)


def _name_standard(mention: re.Match[str]) -> str | None:
    """Return windrate's name for a mentioned standard; None for a year in which no edition came out."""
    if mention["ashrae"]:
        return f"ashrae{mention['ashrae']}"
    if mention["number"] == "12975":
        return "en12975-2" if (mention["part"] or "").endswith("2") else "en12975"
    if not mention["year"]:
        return "iso9806:1995" if mention["part"] else "iso9806"  # only the first edition had parts
    edition = (_ISO_YEARS | _LATE_ADOPTIONS if mention["national"] else _ISO_YEARS).get(mention["year"])
    return edition and f"iso9806:{edition}"


def _find_mentions(text: str) -> list[re.Match[str]]:
    return list(_MENTION.finditer(unicodedata.normalize("NFKC", text).translate(_DASHES).lower()))


def _find_abridged(mentions: list[re.Match[str]]) -> Iterator[str]:
    """Yield the standards that follow a mention by year or number alone, as in ISO 9806:2013/2017 and ASHRAE 93/96."""
    for mention in mentions:
        if joined := re.match(r" ?(?:[/,&+]|and|or) ?(\d+)(?![\d-])", mention.string[mention.end() :]):
            if mention["ashrae"] and joined[1] in ("93", "96"):
                yield f"ashrae{joined[1]}"
            elif mention["number"] == "9806" and mention["year"] and joined[1] in _ISO_YEARS:
                yield f"iso9806:{_ISO_YEARS[joined[1]]}"


def standards_in(text: str) -> list[str]:
    """Return the test standards that `text` names, the latest first. Plain EN 12975 counts only if it is alone."""
    names = {_name_standard(mention) or "iso9806" for mention in _find_mentions(text)}
    if any(name.startswith("iso9806:") for name in names):
        names.discard("iso9806")
    if len(names) > 1:
        names.discard("en12975")
    return sorted(names, key=_PRECEDENCE.index)


def standard_of(cell: object) -> str:
    """Return the one standard that a table's cell names. Raise InputError if it names none, or several."""
    shown = label(cell)[:200]
    text = shown if _find_mentions(shown) else squash(shown)
    if unknown := next((mention for mention in _find_mentions(text) if _name_standard(mention) is None), None):
        message = f"ISO 9806 has no edition of {unknown['year']}; those known are 1994/1995, 2013, 2017 and 2025"
        raise InputError(message, code="unknown_word")
    names = list(dict.fromkeys([*standards_in(text), *_find_abridged(_find_mentions(text))]))
    if not names:
        raise InputError(f"{shown[:40]!r} is not one of {', '.join(STANDARDS)}", code="unknown_word")
    if len(names) > 1:
        message = f"the cell names {titles(names)}. Which of them is the curve from? Name only that one"
        raise InputError(message, code="edition_open")
    return names[0]


def titles(names: list[str]) -> str:
    return " and ".join(STANDARDS[name].title for name in names)
