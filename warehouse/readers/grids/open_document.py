"""What calamine does not tell of an .ods workbook: merges, errors, unsaved formulas, percentages and footnotes."""

import io
import re
import zipfile
from xml.etree import ElementTree

from xlsxwriter.utility import xl_rowcol_to_cell

from warehouse.readers import limits
from warehouse.readers.grids.formatting import PERCENT, Unseen, mark_superscripts, part_of


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: text for key, text in element.items()}


def _is_raised(style: ElementTree.Element) -> bool:
    return any(re.match(r"super|[1-9]", _attributes(part).get("text-position", "")) for part in style)


def _inspect_cell(
    cell: ElementTree.Element, given: dict[str, str], row: int, column: int, raised: set[str], sheet: Unseen
) -> None:
    kinds = {text for key, text in cell.items() if key.endswith("}value-type")}
    down, across = (int(given.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
    if down * across > 1:
        sheet.merges.append(((row, column), (row + down - 1, column + across - 1)))
    shown = "".join(cell.itertext()).strip()
    if "error" in kinds or ("formula" in given and re.match(r"#[A-Z]|Err:", shown)):
        sheet.errors.append(xl_rowcol_to_cell(row, column))
    elif "formula" in given and not kinds and not len(cell):
        sheet.unsaved.append((row, column))
    elif "percentage" in kinds or ("float" in kinds and re.fullmatch(r"0\d+|\d+[.,]\d*0", shown)):
        pattern = PERCENT if "percentage" in kinds else re.sub(r"\d", "0", shown.replace(",", "."))
        repeats = min(int(given.get("number-columns-repeated", 1)), limits.COLUMNS)
        sheet.formats.update({(row, column + place): pattern for place in range(repeats)})
    if not raised:
        return
    for line in cell.iterfind("{*}p"):
        runs = [(line.text or "", False)]
        for span in line:
            runs += [(span.text or "", _attributes(span).get("style-name") in raised), (span.tail or "", False)]
        sheet.footnoted.update(mark_superscripts(runs))


def inspect(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    """Return what is found on each sheet, by its name; nothing for another format."""
    xml = part_of(archive, "content.xml")
    if not xml:
        return {}
    sheets: dict[str, Unseen] = {}
    sheet, raised, row, column = Unseen(), set[str](), 0, 0
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        tag, given = element.tag.rpartition("}")[2], _attributes(element)
        if (event, tag) == ("start", "table"):
            sheet, row = sheets.setdefault(given.get("name", ""), Unseen()), 0
        elif (event, tag) == ("end", "style") and _is_raised(element):
            raised.add(given.get("name", ""))
        elif (event, tag) == ("end", "table-row"):
            row, column = row + int(given.get("number-rows-repeated", 1)), 0
            element.clear()
        elif event == "end" and tag in ("table-cell", "covered-table-cell"):
            _inspect_cell(element, given, row, column, raised, sheet)
            column += int(given.get("number-columns-repeated", 1))
    return sheets
