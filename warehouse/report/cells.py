"""The page of `check --out`: each grid, with every cell marked as read, passed over or unread."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from calib.records.findings import Finding, InputError
from warehouse.readers.accounts import Account, Mark
from warehouse.readers.grids.grid import cell_at, is_blank
from warehouse.readers.layout import cell_name, column_letters
from warehouse.readers.values.cells import as_typed, looks_numeric
from warehouse.report.pages import templates
from warehouse.store.atomic import write_whole
from warehouse.store.guard import Guard

MOST_COLUMNS, MOST_GRIDS = 120, 200


def _describe_cell(account: Account, row: int, column: int, value: Any, above: Mark | None) -> dict[str, Any]:
    """Return what the page shows of a cell. It has a label only if its mark differs from that of the cell above."""
    if is_blank(value):
        return {"text": "", "mark": above, "state": "", "label": "", "tip": ""}
    mark = account.mark_at(row, column)
    if mark is None and looks_numeric(value):
        mark = Mark("unread", "no layout names it")
    if mark is None or (mark.state == "passed over" and not looks_numeric(value) and not account.is_skipped(row)):
        return {"text": as_typed(value), "mark": None, "state": "", "label": "", "tip": cell_name(row, column)}
    outcome = "read as" if mark.state == "read" else f"{mark.state}, since"
    tip = f"{cell_name(row, column)}: {outcome} {mark.label}"
    label = mark.label if mark != above else ""
    return {"text": as_typed(value), "mark": mark, "state": mark.state.split()[0], "label": label, "tip": tip}


def _describe_grid(account: Account, findings: Sequence[Finding]) -> dict[str, Any]:
    filled = {at for _, cells in account.rows for at, cell in enumerate(cells) if not is_blank(cell)}
    columns = sorted(filled)[:MOST_COLUMNS]
    refused = {f.row for f in findings if f.severity == "refused" and f.record_id}

    def rows() -> Iterator[dict[str, Any]]:
        above: list[Mark | None] = [None] * len(columns)
        for number, values in account.rows:
            cells = [
                _describe_cell(account, number, at, cell_at(values, at), mark)
                for at, mark in zip(columns, above, strict=True)
            ]
            above = [cell["mark"] for cell in cells]
            for left, right in pairwise(cells):
                if right["mark"] == left["mark"] and right["state"] != "read" and left["text"]:
                    right["label"] = ""  # a reason is given only once in a row
            yield {"number": number, "cells": cells, "is_refused": number in refused}

    return {
        "source": account.source,
        "columns": [column_letters(at) for at in columns],
        "rows": list(rows()),
        "is_shortened": account.is_long or len(account.rows) < account.row_count or len(filled) > MOST_COLUMNS,
        "findings": [finding for finding in findings if finding.severity != "note" or finding.record_id is None][:100],
    }


def _is_our_page(path: Path) -> bool:
    with path.open("rb") as file:
        return b'<meta name="generator" content="windrate">' in file.read(300)


def write_cells_page(
    out: Path, accounts: Sequence[Account], findings: Sequence[Finding], inputs: Sequence[Path]
) -> None:
    """Write the page, unless `out` is a file that holds records. An earlier page of ours may be replaced."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} cannot take the page of cells; give a file name that ends in .html")
    Guard.of_files(path for path in inputs if not _is_our_page(path)).check(out)
    drawn = {account.source for account in accounts[:MOST_GRIDS]}
    grids = [
        _describe_grid(account, [f for f in findings if f.source == account.source])
        for account in accounts[:MOST_GRIDS]
    ]
    others = [f for f in findings if f.severity != "note" and f.source not in drawn][:100]
    page = (
        templates().get_template("cells.html").render(grids=grids, left_out=len(accounts) - len(grids), others=others)
    )
    write_whole(out, page.encode())
