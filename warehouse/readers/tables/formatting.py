"""What an .xlsx file's formatting says of a cell's meaning: a % sign, and a footnote's raised digit."""

import re
import zipfile
from xml.etree import ElementTree

_BUILT_IN_PERCENTAGES = {"9", "10"}
_RAISE = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _part(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""


def percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """The numbers of the styles that show a fraction as a percentage. A quoted or escaped % is only a label."""
    if not (xml := _part(archive, "xl/styles.xml")):
        return set()
    styles = ElementTree.fromstring(xml)
    formats = _BUILT_IN_PERCENTAGES | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", each.get("formatCode", ""))
    }
    return {
        b"%d" % n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    }


def footnoted(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each figure with digits in superscript, by the text that it would be read as: 2.53 → 2.5³."""
    xml, found = _part(archive, "xl/sharedStrings.xml"), {}
    for text in ElementTree.fromstring(xml) if b"superscript" in xml else ():
        runs = [
            (run.findtext("{*}t", ""), run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None)
            for run in text.iterfind("{*}r")
        ]
        if re.fullmatch(r"[-+\d.,\s]+", flat := "".join(part for part, _ in runs)):
            found[flat] = "".join(part.translate(_RAISE) if raised else part for part, raised in runs)
    return found
