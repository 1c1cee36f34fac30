"""A formatted workbook: OG-100 as on a certificate, then a sheet for each table."""

import io
from collections import Counter
from datetime import date, datetime
from typing import Any

import xlsxwriter

from calib.constants import KBTU_PER_KWH
from calib.rating.og100 import CATEGORIES
from calib.records.findings import Finding
from warehouse import display
from warehouse.readers.exports import CERTIFICATES_SHEET, WORKBOOK_TITLE
from warehouse.schema import TABLES, Table
from warehouse.store.snapshot import Snapshot

SHEET_ROWS = 1_000_000  # Excel holds a few more; a longer table goes on in another sheet
CELL_LENGTH = 32_767  # the most that Excel holds, in UTF-16 units
CUT_MARK = " … [cut]"
# Text is always written as text, so that a model named =1+1 is no formula.
_OPTIONS = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
_BLOCKS = {
    "Uncorrected": "uncorrected_kwh",
    "Corrected": "corrected_kwh",
    "90% band, low": "corrected_low_kwh",
    "90% band, high": "corrected_high_kwh",
    "90% total, low": "total_low_kwh",
    "90% total, high": "total_high_kwh",
}


def _cut_to_fit(text: str) -> str:
    """Return as much of the text as a cell holds, with a mark if it is cut."""
    if 2 * len(text) <= CELL_LENGTH or len(units := text.encode("utf-16-le")) <= 2 * CELL_LENGTH:
        return text
    return units[: 2 * (CELL_LENGTH - len(CUT_MARK))].decode("utf-16-le", errors="ignore") + CUT_MARK


class _Book:
    def __init__(self, sink: io.BytesIO, findings: list[Finding]) -> None:
        self.findings = findings
        self.cut = Counter[tuple[str, str]]()  # cells, by sheet and column
        self.book = xlsxwriter.Workbook(sink, _OPTIONS)
        style = self.book.add_format
        heading = {
            "bold": True,
            "bg_color": "#DCE6EE",
            "text_wrap": True,
            "valign": "top",
            "border": 1,
            "border_color": "#B5C2CC",
        }
        self.heading, self.title = style(heading), style({"bold": True, "font_size": 12})
        rating = {"num_format": "0.00", "border": 1, "border_color": "#B5C2CC"}
        self.rating = style(rating)
        self.marked = style(rating | {"italic": True, "bg_color": "#FBE0B7"})
        self.number, self.time = style({"num_format": "0.0###"}), style({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self.date = style({"num_format": "yyyy-mm-dd"})

    def write_about(self, snapshot: Snapshot) -> None:
        sheet = self.book.add_worksheet("About")
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, 1, 90)
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, f"{WORKBOOK_TITLE}{snapshot.run_id}", self.title)
        sheet.write_string(1, 0, f"{display.NOT_OFFICIAL} The default rating days are a reconstruction.")
        sheet.write_row(3, 0, ["Sheet", "One row per"], self.heading)
        for row, table in enumerate(TABLES.values(), 4):
            sheet.write_row(row, 0, [table.name, table.row])

    def write_certificates(self, snapshot: Snapshot) -> None:
        sheet, row = self.book.add_worksheet(CERTIFICATES_SHEET), 0
        sheet.set_column(0, 0, 17)
        sheet.set_column(1, 3 * len(_BLOCKS), 14)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        ratings = display.grouped(snapshot.rows("og100_ratings"), "collector_id")
        collectors = snapshot.rows("collectors")
        for done, collector in enumerate(collectors):
            if row >= SHEET_ROWS:
                message = (
                    f"the sheet {CERTIFICATES_SHEET} is full after {done} of {len(collectors)} collectors; "
                    "the table og100_ratings has them all"
                )
                self.findings.append(Finding("warning", message, code="export_drops_term"))
                break
            cells = ratings[collector["collector_id"]]
            names = [collector[name] for name in ("collector_id", "manufacturer", "model")]
            sheet.write_string(row, 0, self._fit_and_count(sheet, "title", " · ".join(filter(None, names))), self.title)
            before, after = (display.wind(cells[0][name]) for name in ("reference_wind_m_s", "rating_wind_m_s"))
            how = "not corrected" if cells[0]["method"] == "none" else f"corrected from {before} to {after}"
            subtitle = f"{collector['kind'].capitalize()}, {collector['gross_area_m2']:g} m² gross; {how}"
            sheet.write_string(row + 1, 0, subtitle)
            row = self._write_ratings(sheet, row + 2, cells, "kWh", 1.0, "°C", 1.0)
            row = self._write_ratings(sheet, row, cells, "kBtu", KBTU_PER_KWH, "°F", 1.8) + 1
            for line in display.caveats(cells):
                sheet.write_string(row - 1, 0, line)
                row += 1

    def _write_ratings(
        self, sheet: Any, row: int, cells: list[dict], unit: str, per_kwh: float, degree: str, per_k: float
    ) -> int:
        """Write one collector's ratings in one system of units, and return the next free row."""
        sheet.write_string(row, 0, f"{unit}/panel/day", self.heading)
        for index, title in enumerate(_BLOCKS):
            sheet.merge_range(row, 1 + 3 * index, row, 3 + 3 * index, title, self.heading)
        sheet.write_row(row + 1, 0, ["Category", *list(display.DAY_TITLES.values()) * len(_BLOCKS)], self.heading)
        for index, (category, days) in enumerate(display.grouped(cells, "category").items()):
            label = f"{category}{display.mark(days[0])} ({CATEGORIES[category] * per_k:g} {degree})"
            sheet.write_string(row + 2 + index, 0, label, self.heading)
            figures = [day[column] and day[column] * per_kwh for column in _BLOCKS.values() for day in days]
            sheet.write_row(row + 2 + index, 1, figures, self.marked if display.is_marked(days[0]) else self.rating)
        return row + 2 + len(CATEGORIES)

    def write_table(self, snapshot: Snapshot, table: Table) -> None:
        whole = snapshot.table(table.name)
        for part, start in enumerate(range(0, max(len(whole), 1), SHEET_ROWS), 1):
            rows = whole.slice(start, SHEET_ROWS)
            sheet = self.book.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
            for index, column in enumerate(table.columns):
                width = 70 if column.name == "message" else 24 if column.type in ("VARCHAR", "TIMESTAMP") else 14
                sheet.set_column(
                    index, index, max(width, len(column.name) + 3), self.number if column.type == "DOUBLE" else None
                )
            sheet.set_row(0, 30)
            sheet.write_row(0, 0, [c.name + (f" [{c.unit}]" if c.unit else "") for c in table.columns], self.heading)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)
            records = (record for batch in rows.to_batches(10_000) for record in batch.to_pylist())
            for row, record in enumerate(records, 1):
                for index, (name, value) in enumerate(record.items()):
                    self._write_cell(sheet, row, index, name, value)

    def _fit_and_count(self, sheet: Any, name: str, text: str) -> str:
        if (fitted := _cut_to_fit(text)) != text:
            self.cut[sheet.name, name] += 1
        return fitted

    def _write_cell(self, sheet: Any, row: int, column: int, name: str, value: Any) -> None:
        if isinstance(value, str | list):
            sheet.write_string(row, column, self._fit_and_count(sheet, name, str(value)))
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self.time if isinstance(value, datetime) else self.date)
        elif value is not None:
            sheet.write(row, column, value)


def workbook_bytes(snapshot: Snapshot, tables: list[str], findings: list[Finding]) -> bytes:
    sink = io.BytesIO()
    book = _Book(sink, findings)
    book.book.set_properties({"created": snapshot.about()["started_at"]})  # so that one run always gives the same bytes
    book.write_about(snapshot)
    book.write_certificates(snapshot)
    for name in tables:
        book.write_table(snapshot, TABLES[name])
    book.book.close()
    for (sheet, name), count in book.cut.items():
        message = (
            f"{count} {'cell is' if count == 1 else 'cells are'} cut to Excel's {CELL_LENGTH:,} characters, "
            "and marked as cut; CSV and Parquet hold the whole text"
        )
        findings.append(Finding("warning", message, name, source=f"sheet {sheet}", code="export_approximates"))
    return sink.getvalue()
