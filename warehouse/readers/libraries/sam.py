"""SAM's SRCC library of collectors."""

import re
from typing import Any

from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.found import Origin
from warehouse.readers import limits
from warehouse.readers.accounts import Account
from warehouse.readers.contents import Contents
from warehouse.readers.grids.grid import HEADER_SEARCH_ROWS, Grid, Row
from warehouse.readers.layout import END, Area, cell_name
from warehouse.readers.libraries.common import add_collector, exact_modifier, keep_doubt, read_field
from warehouse.readers.read.incomplete_rows import without_cut_row
from warehouse.readers.values import cells
from warehouse.readers.values.units import Conversion, conversion

_SAM_NUMBERS = {
    "area": "gross_area_m2", "testflowrate": "test_flow_kg_s", "frta": "eta0", "frul": "a1", "iam": "iam_b0",
    # Columns that `export` adds, and that SAM passes over.
    "a2": "a2", "iamb0": "iam_b0", "iamb1": "iam_b1", "testwind": "test_wind_m_s",
}  # fmt: skip
SAM_MARK = " (unsupported)"  # after the name of an exported curve with an open doubt, since SAM shows only names
_SAM_UNITS = {"area": "m²", "testflowrate": "kg/s", "frul": "W/m²K"}
_SAM_FIELDS = _SAM_NUMBERS | {"srccnumber": "collector_id", "name": "model", "type": "kind", "testfluid": "test_fluid"}


def header_index(grid: Grid) -> int | None:
    """Return the index of the header row; None if the grid is not SAM's library."""
    for index, (_, row) in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        names = {cells.squash(str(cell)) for cell in row[: limits.COLUMNS]}
        if {"srccnumber", "frta", "frul", "type", "name"} <= names and "standard" not in names:
            return index
    return None


def _read_units(grid: Grid, header: int, names: list[str]) -> dict[str, Conversion]:
    """Return each column's conversion, from the row of units. SAM has only SI there, but an edited library may not."""
    below = (dict(zip(names, values, strict=False)) for _, values in grid.rows[header + 1 : header + 3])
    units, found = next((row for row in below if cells.squash(str(row.get("name"))) == "units"), {}), {}
    for column, ours in _SAM_UNITS.items():
        if not (convert := conversion(unit := cells.label(units.get(column) or ""), ours)):
            message = f"the unit {unit[:40]!r} cannot be converted to {ours}; correct the row of units"
            raise InputError(message, _SAM_NUMBERS[column], grid.rows[header + 1][0], code="bad_unit")
        found[column] = convert
    return found


def _read_figures(row: dict[str, Any], mark: cells.DecimalMark, conversions: dict[str, Conversion]) -> dict[str, Any]:
    figures: dict[str, Any] = {"model": cells.label(row.get("name") or "").removesuffix(SAM_MARK) or None}
    figures["kind"] = read_field("kind", cells.choice, row.get("type", ""), Collector.choices_of("kind"))
    for column, name in _SAM_NUMBERS.items():
        if not cells.is_empty(row.get(column)):
            figures[name] = conversions.get(column, float)(read_field(name, cells.number, row[column], mark))
    if not cells.is_empty(exact := row.get("exactmodifier")):
        figures |= exact_modifier(cells.label(exact))
    if "a2" not in figures:
        figures["a2_dropped"] = True
    elif not cells.is_empty(dropped := row.get("a2dropped")):
        figures["a2_dropped"] = read_field("a2_dropped", cells.truth, dropped)
    if not cells.is_empty(fluid := row.get("testfluid")):
        word = {"0": "water", "1": "glycol"}.get(cells.label(fluid).removesuffix(".0"), fluid)
        figures["test_fluid"] = read_field("test_fluid", cells.choice, word, Collector.choices_of("test_fluid"))
    return figures


def sam_rows(grid: Grid, header: int) -> list[Row]:
    """Return the rows of collectors, without the rows of units and of variables, and repeated headers."""
    at = [cells.squash(str(cell)) for cell in grid.rows[header][1]].index("name")
    return [
        (number, values)
        for number, values in grid.rows[header + 1 :]
        if at >= len(values) or cells.squash(str(values[at])) not in ("units", "0", "name")
    ]


def _trace_origins(grid: Grid, names: list[str], row: Row) -> dict[str, Origin]:
    given = (
        (at, _SAM_FIELDS[name], cell)
        for at, (name, cell) in enumerate(zip(names, row[1], strict=False))
        if name in _SAM_FIELDS
    )
    return {
        field: Origin(field, grid.source, grid.sheet, cell_name(row[0], at), cells.as_typed(cell))
        for at, field, cell in given
        if not cells.is_empty(cell)
    }


def _account_for(grid: Grid, header: int, names: list[str], out: Contents) -> None:
    account, top = Account(grid), next((number for number, _ in sam_rows(grid, header)), END)
    for at, name in enumerate(names):
        if name in _SAM_FIELDS:
            account.mark(Area(top, END, at, at), "read", _SAM_FIELDS[name])
    account.mark(Area(), "passed over", "this part of SAM's library holds no figure of a collector")
    account.shorten(set())
    out.accounts.append(account)


def read_sam(grid: Grid, header: int, out: Contents) -> None:
    names = [cells.squash(str(cell)) for cell in grid.rows[header][1]]
    whole = without_cut_row(
        grid, Area(grid.rows[header][0] + 1), sam_rows(grid, header), len(names), names.index("srccnumber"), out
    )
    _account_for(grid, header, names, out)
    rows = [(number, dict(zip(names, values, strict=False)), values) for number, values in whole]
    mark = cells.decimal_mark(row.get(column) for _, row, _ in rows for column in _SAM_NUMBERS)
    units = _read_units(grid, header, names)
    if "a2" not in names:
        message = "SAM's library drops the quadratic term, so losses at high temperature are understated"
        out.say("note", message, grid.source, field="a2", code="a2_dropped")
    for number, row, values in rows:
        certificate = row.get("srccnumber")
        name = cells.label(row.get("name") or "" if cells.is_empty(certificate) else certificate)
        try:
            if not all(map(cells.is_empty, values[len(names) :])):
                message = f"the row has {len(values)} cells under {len(names)} headers; look for a stray separator"
                raise InputError(message, code="too_many_cells")
            figures = {**_read_figures(row, mark, units), "collector_id": name or None}
            collector = add_collector(figures, _trace_origins(grid, names, (number, values)), grid.source, number, out)
        except InputError as error:
            out.refuse(error, grid.source, number, name)
            continue
        if collector and not all(cells.is_empty(row.get(column)) for column in ("iamb0", "exactmodifier")):
            message = (
                "the incidence angle modifier is taken from the columns that windrate's export added, and not from "
                "SAM's IAM column"
            )
            out.findings.append(collector.finding("note", message, "iam_b0", code="figure_not_used"))
        if collector and not cells.is_empty(caveat := row.get("notsupported")):
            keep_doubt(collector, cells.label(caveat), out)
        if collector and re.fullmatch(r"\d{4,}[A-Z]{0,2}i", name):
            message = "this is an interim certificate, whose figures are placeholders; use the final certificate"
            out.findings.append(collector.finding("warning", message, "eta0", code="interim_certificate"))
