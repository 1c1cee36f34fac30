"""What calamine does not tell of an .xlsx workbook: errors, unsaved formulas, number formats and footnotes.

The XML is parsed by its namespaces, so it does not matter which program wrote it.
"""

import re
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from warehouse.readers import limits
from warehouse.readers.grids.formatting import PERCENT, Unseen, mark_superscripts, part_of

_BUILT_IN_FORMATS = {"2": "0.00", "9": PERCENT, "10": PERCENT}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def _read_number_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the number format of each style that shows a percentage, or pads a number with zeros."""
    if not (xml := part_of(archive, "xl/styles.xml")):
        return {}
    styles, formats = ElementTree.fromstring(xml), dict(_BUILT_IN_FORMATS)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = each.get("formatCode", "").partition(";")[0]
        if "%" in (digits := _LITERAL.sub("", code)):  # a quoted or padding % is only a label
            formats[each.get("numFmtId", "")] = PERCENT
        elif re.fullmatch(r"[0 -]+(\.0+)?", digits) and code != "0":
            formats[each.get("numFmtId", "")] = code
    ids = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): formats[its] for number, its in enumerate(ids) if its in formats}


def _find_footnoted(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return each figure that has digits in superscript, as `mark_superscripts` gives it."""
    if not (xml := part_of(archive, "xl/sharedStrings.xml")):
        return {}
    found: dict[str, str] = {}
    for text in ElementTree.fromstring(xml):
        runs = [
            (run.findtext("{*}t", ""), run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None)
            for run in text.iterfind("{*}r")
        ]
        found |= mark_superscripts(runs)
    return found


class _SheetParser:
    """Goes through one worksheet's cells, without building a tree of them."""

    def __init__(self, formats: dict[str, str], sheet: Unseen) -> None:
        self._formats, self._sheet = formats, sheet
        self._row = self._column = -1
        self._height = self._width = 0
        self._cell: dict[str, str] = {}
        self._formulas: dict[tuple[int, int], str | None] = {}  # each with its saved value; None if that is text
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        self._parser.CharacterDataHandler = None
        if tag == "c":
            self._cell = attributes
            place = attributes.get("r")
            self._row, self._column = xl_cell_to_rowcol(place) if place else (self._row, self._column + 1)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag in ("v", "is", "f") and self._column >= 0:
            self._content(tag, (self._row, self._column))

    def _content(self, tag: str, place: tuple[int, int]) -> None:
        self._height, self._width = max(self._height, place[0] + 1), max(self._width, place[1] + 1)
        if tag == "f":
            self._formulas[place] = ""
        elif place in self._formulas and (tag == "is" or self._cell.get("t") == "str"):
            self._formulas[place] = None
        elif place in self._formulas:
            self._parser.CharacterDataHandler = lambda text: self._formulas.update(
                {place: f"{self._formulas[place]}{text.strip()}"}
            )
        if tag == "v" and self._cell.get("t") == "e":
            self._sheet.errors.append(xl_rowcol_to_cell(*place))
        elif tag == "v" and (pattern := self._formats.get(self._cell.get("s", ""))):
            self._sheet.formats[place] = pattern

    def parse(self, xml: bytes, never_calculated: bool) -> None:
        """Go through the cells. Refuse a far-off cell, since loading the full rectangle could exhaust the memory."""
        self._parser.Parse(xml, True)
        limits.within(self._height, limits.ROWS, "rows")
        limits.within(self._height * self._width, limits.CELLS, "cells")
        # Some programs write 0 as the value of every formula.
        placeholders = never_calculated and all(value in ("", "0", None) for value in self._formulas.values())
        for place, value in self._formulas.items():
            if value == "" or (placeholders and value is not None):
                self._sheet.unsaved.append(place)


def inspect(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    """Return what is found on each sheet, by its name; nothing for another format."""
    if not (xml := part_of(archive, "xl/workbook.xml")):
        return {}
    book, links = ElementTree.fromstring(xml), ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    never_calculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    formats, footnoted, sheets = _read_number_formats(archive), _find_footnoted(archive), {}
    real_names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((link for key, link in sheet.items() if key.endswith("}id")), None)
        if part := real_names.get(parts.get(link, "").lower()):
            sheets[sheet.get("name", "")] = unseen = Unseen(footnoted=footnoted)
            _SheetParser(formats, unseen).parse(archive.read(part), never_calculated)
    return sheets
