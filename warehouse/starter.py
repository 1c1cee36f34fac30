"""The files that `windrate init` writes."""

from pathlib import Path

from calib.records.findings import InputError
from warehouse.entry_workbook import entry_workbook
from warehouse.readers.sources.files import DEFAULT_RATING_DAYS, EXAMPLE


def write_starter(folder: Path) -> list[Path]:
    files = {
        folder / file.relative_to(EXAMPLE): file.read_bytes() for file in sorted(EXAMPLE.rglob("*")) if file.is_file()
    }
    files[folder / "what-if" / DEFAULT_RATING_DAYS.name] = DEFAULT_RATING_DAYS.read_bytes()
    files[folder / "entry.xlsx"] = entry_workbook()
    if taken := [str(target) for target in files if target.exists()]:
        raise InputError(f"{taken[0]} already exists; nothing was written. Choose another folder")
    for target, data in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
    return list(files)
