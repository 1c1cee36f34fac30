"""What a workbook says of its cells beyond their values; and, for .xlsx, a % sign and a footnote's raised digit."""

import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Merge = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), from 0

_BUILT_IN_PERCENTAGES = {"9", "10"}
_RAISE = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Unseen:
    """Of one sheet. Places are (row, column), from 0."""

    errors: list[str] = field(default_factory=list)
    unsaved: list[tuple[int, int, str]] = field(default_factory=list)  # with the cell's name
    percentages: list[tuple[int, int]] = field(default_factory=list)
    footnoted: dict[str, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)  # where calamine does not give them


def with_marks(runs: list[tuple[str, bool]]) -> dict[str, str]:
    """A figure made of `runs`, each raised or not, by the text that it would be read as: 2.53 → 2.5³."""
    flat = "".join(part for part, _ in runs)
    marked = "".join(part.translate(_RAISE) if raised else part for part, raised in runs)
    return {flat: marked} if marked != flat and re.fullmatch(r"[-+\d.,\s]+", flat) else {}


def part_of(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""


def percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """The numbers of the styles that show a fraction as a percentage. A quoted or padding % is only a label."""
    if not (xml := part_of(archive, "xl/styles.xml")):
        return set()
    styles = ElementTree.fromstring(xml)
    formats = _BUILT_IN_PERCENTAGES | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    return {
        b"%d" % n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    }


def footnoted(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each figure with digits in superscript, as `with_marks` gives it."""
    xml, found = part_of(archive, "xl/sharedStrings.xml"), dict[str, str]()
    for text in ElementTree.fromstring(xml) if b"superscript" in xml else ():
        runs = [
            (run.findtext("{*}t", ""), run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None)
            for run in text.iterfind("{*}r")
        ]
        found |= with_marks(runs)
    return found
