"""Chooses an export's format, and writes it."""

import os
from collections.abc import Callable
from pathlib import Path

from calib.records.findings import Finding, InputError
from warehouse import display
from warehouse.export.libraries import SAM_FILE_NAME, idf_text, sam_text
from warehouse.export.workbook import workbook_bytes
from warehouse.schema import TABLES
from warehouse.store.atomic import parquet_bytes, write_whole
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot

DEFAULT_TABLE = "og100_ratings"

# Formats with a file for each table. A byte-order mark makes Excel read CSV as UTF-8.
BY_TABLE: dict[str, Callable[[Snapshot, str], bytes]] = {
    "csv": lambda snapshot, name: display.csv_text(snapshot.frame(name)).encode("utf-8-sig"),
    "parquet": lambda snapshot, name: parquet_bytes(snapshot.table(name)),
}
# Formats with a single file. Each function takes the run, the tables and a list for findings, and returns the bytes.
WHOLE: dict[str, Callable[[Snapshot, list[str], list[Finding]], bytes]] = {
    "xlsx": workbook_bytes,
    "idf": lambda snapshot, _, findings: idf_text(snapshot, findings).encode(),
    "sam": lambda snapshot, _, findings: sam_text(snapshot, findings).encode(),
}


def _sam_path(out: Path, is_folder: bool, findings: list[Finding]) -> Path:
    if is_folder:
        return out / SAM_FILE_NAME
    if out.name != SAM_FILE_NAME:
        message = (
            f"SAM finds its library only by the name {SAM_FILE_NAME!r}; rename the file, or export to a folder, "
            f"as in --out {out.with_suffix('')}/"
        )
        findings.append(Finding("warning", message, source=str(out), code="export_renamed"))
    return out


def export_run(
    snapshot: Snapshot, target: str | os.PathLike[str], to: str | None, table: str | None
) -> tuple[list[Path], list[Finding]]:
    """Write the export, and return its files and the findings.

    CSV and Parquet give one table if `target` has a suffix, and otherwise a folder of all the tables.
    SAM's library gets SAM's own file name if `target` is an existing folder, or ends in a slash.
    """
    out = Path(target)
    is_folder = out.is_dir() or os.fspath(target).endswith(("/", os.sep))
    name = (to or out.suffix.removeprefix(".") or "csv").lower()
    if name not in BY_TABLE and name not in WHOLE:
        raise InputError(f"{name!r} is not an export format; use {', '.join([*WHOLE, *BY_TABLE])}")
    if table is not None and table not in TABLES:
        raise InputError(f"{table!r} is not one of the tables: {', '.join(TABLES)}")
    tables, findings = [table] if table else list(TABLES), list[Finding]()
    guard = Guard.of(snapshot)
    if name == "sam":
        out = _sam_path(out, is_folder, findings)
    if name in WHOLE:
        guard.check(out)
        write_whole(out, WHOLE[name](snapshot, tables, findings))
        return [out], findings
    to_folder = is_folder or not out.suffix
    files = {out / f"{each}.{name}": each for each in tables} if to_folder else {out: table or DEFAULT_TABLE}
    for path in files:
        guard.check(path)
    for path, each in files.items():
        write_whole(path, BY_TABLE[name](snapshot, each))
    return list(files), findings
