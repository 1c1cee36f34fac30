"""The entry workbook: a blank form for makers. Its headers are windrate's own, so reading it needs no guesses."""

import io
from datetime import date
from typing import Any

import xlsxwriter

from calib.records.base import Record
from warehouse.readers.layout import DATES, KINDS
from warehouse.readers.values.dates import YEARS

ROWS = 1000  # rows that Excel validates; more may be filled in
_TABLES = ("collectors", "systems", "test_points")
_INSTRUCTIONS = (
    "How to fill in this workbook",
    "Give each collector, system or test point one row, on its sheet. A sheet may stay empty.",
    "Dark headers are required. A collector also needs eta0 and a1, unless it has test points.",
    "Another size or brand of a tested collector needs only its id, its area, and that one's id under tested_as.",
    "Leave a cell empty if you do not have the figure. Click a cell to see what it is for.",
    "Use the unit in the header. Heat losses are positive. Write dates as 2027-03-01.",
    "Do not rename the headers, and do not add titles, totals or remarks.",
)


def _excel_validation(kind: type[Record], name: str) -> dict[str, Any]:
    """Return Excel's validation of a column: its list of words, or its range."""
    if words := kind.choices_of(name) or (("true", "false") if kind.type_of(name) is bool else ()):
        return {"validate": "list", "source": list(words), "error_message": "Choose one from the list."}
    if name in DATES:
        return {
            "validate": "date",
            "criteria": "between",
            "minimum": date(YEARS[0], 1, 1),
            "maximum": date(YEARS[-1], 12, 31),
            "error_message": "It must be a whole date, such as 2027-03-01.",
        }
    bounds = {
        side: getattr(limit, side)
        for limit in kind.model_fields[name].metadata
        for side in ("gt", "ge", "le")
        if hasattr(limit, side)
    }
    if "le" not in bounds:
        return {"validate": "any"}
    least, most = bounds.get("ge", bounds.get("gt", 0)), bounds["le"]
    return {
        "validate": "integer" if kind.type_of(name) is int else "decimal",
        "criteria": "between",
        "minimum": least,
        "maximum": most,
        "error_message": f"It must be from {least:g} to {most:g} {kind.unit_of(name)}".strip() + ".",
    }


def entry_workbook() -> bytes:
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        formats = {
            str: book.add_format({"num_format": "@"}),  # so that 00123 and 1.10 stay as they are typed
            date: book.add_format({"num_format": "yyyy-mm-dd"}),
        }
        required = book.add_format({"bold": True, "bg_color": "#0b5fa5", "font_color": "white"})
        optional = book.add_format({"bold": True, "bg_color": "#dfe9f2"})
        instructions = book.add_worksheet("Read me")
        instructions.set_column(0, 0, 100)
        instructions.write_column(0, 0, _INSTRUCTIONS)
        instructions.write(0, 0, _INSTRUCTIONS[0], optional)
        for table in _TABLES:
            kind, sheet = KINDS[table], book.add_worksheet(table)
            sheet.freeze_panes(1, 1)
            dates_last = sorted(kind.columns(), key=lambda name: name in DATES)  # as no older column may move
            for column, name in enumerate(dates_last):
                about, unit = kind.model_fields[name], kind.unit_of(name)
                title = f"{name} [{unit}]" if unit else name
                style = None if name == "time" else formats.get(kind.type_of(name))
                sheet.set_column(column, column, max(len(title) + 2, 14 if style else 8), style)
                sheet.write_string(0, column, title, required if name in kind.required() else optional)
                hint = {"input_title": name[:32], "input_message": str(about.description).replace("`", "")[:255]}
                sheet.data_validation(1, column, ROWS, column, _excel_validation(kind, name) | hint)
    return sink.getvalue()
