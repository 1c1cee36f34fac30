"""From formats 1 and 2. Replacing the manifest is the one step that changes the format, so a kill loses nothing.

In format 1, a run was one Parquet file for each table. Those files stay where they are, as pieces of the usual kind,
and each run gets its pages and its journal entry.

Format 2 had no ledger and no stored versions. Its runs stay as they are. The first run that goes on from one of them
stores the versions of its directory; see `warehouse.ledger.older_formats`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from warehouse.store.files import Damaged
from warehouse.store.journal import FORMAT_VERSION, Journal, Line, Manifest, Run
from warehouse.store.listing import piece_use, store_pages

_CACHE = ("priors", "calibrate", "og100", "og300_daily", "og300_annual")


def _about(old: Journal, line: Line) -> dict[str, Any]:
    """Return a run's row of `runs`. If that is damaged, the run keeps its id, its status and its other tables."""
    try:
        return old.run(line).about
    except Damaged:
        stamp = line.run_id[:15]
        return {
            "run_id": line.run_id,
            "status": line.status,
            "started_at": stamp,
            "finished_at": stamp,
            "input_hashes": "{}",
            "settings": "{}",
        }


def migrate(old: Journal, say: Callable[[str], None]) -> Journal:
    """Return the journal in today's format. The caller holds the writer's lock."""
    if old.manifest.format_version == FORMAT_VERSION:
        return old
    say(f"Migrating {old.folder} from format {old.manifest.format_version}")
    if old.manifest.format_version == 2:
        new = old.having(format_version=FORMAT_VERSION)
        if old.listed:  # or the entries that were lost with the manifest must be looked for first
            new.write_manifest()
        return new
    for name in old.files.names("journal"):  # of a migration that was cut short
        (old.folder / name).unlink()
    new = Journal(old.files, Manifest())
    for line in old.runs:
        tables = {name: file for name, file in line.tables.items() if name != "runs"}
        pages = {name: store_pages(old.files, [piece_use(file)]) for name, file in tables.items()}
        new, entry = new.plus(Run(about=_about(old, line), stages={name: name for name in tables}, pages=pages))
        old.files.write(*entry.popitem())
    new.write_manifest()
    for folder in (*(old.folder / "cache" / step for step in _CACHE), old.folder / "cache"):
        for path in folder.glob("*.parquet*") if folder.name in _CACHE else ():
            path.unlink()
        with suppress(OSError):
            folder.rmdir()
    return new
