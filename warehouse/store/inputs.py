"""A run's own input files and settings, from the warehouse."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from calib.directory import RATED
from calib.records.findings import InputError, WarehouseError
from warehouse.display import grouped
from warehouse.readers.config import StoredConfig
from warehouse.readers.files import InputFile, named_file
from warehouse.store.atomic import write_whole
from warehouse.store.files import input_name
from warehouse.store.guard import Guard
from warehouse.store.snapshot import Snapshot


def _listed(snapshot: Snapshot) -> list[dict[str, Any]]:
    if "inputs" not in snapshot.run.stages:
        raise WarehouseError(
            f"run {snapshot.run_id} was made in warehouse format 1, which did not keep its input files; "
            "`runs.input_hashes` says which they were"
        )
    return snapshot.rows("inputs")


def stored_files(snapshot: Snapshot) -> dict[str, list[InputFile]]:
    """A run's files by their role, to be read from the warehouse."""
    files: dict[str, list[InputFile]] = {"input": [], "settings": [], "rating_days": [], "wind_tested": []}
    for row in _listed(snapshot):
        load = partial(snapshot.journal.files.read, input_name(row["sha256"]))
        files[row["role"]].append(InputFile(Path(row["source"]), row["source"], row["named"], load))
    return files


def stored_config(snapshot: Snapshot) -> StoredConfig:
    summary = json.loads(snapshot.run.about["settings"])
    if "inputs" in snapshot.run.stages:
        files = stored_files(snapshot)
        del files["input"]
    else:  # format 1 has the values, and the name of the rating days' file
        files = {
            "settings": [],
            "wind_tested": [],
            "rating_days": [named_file(days) for days in [summary.get("rating_days")] if days],
        }
    return StoredConfig(summary, files)


def files_behind(snapshot: Snapshot, listings: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of `inputs` that some rows of `directory` point to, each with the `run_id` that read it."""
    wanted = defaultdict(set)
    for listing in listings:
        wanted[listing["read_in_run_id"] or snapshot.run_id].update(listing["files"])
    runs = {run_id: snapshot.of_run(run_id).rows("inputs", role="input") for run_id in wanted}
    return [
        row | {"run_id": run_id} for run_id, rows in runs.items() for row in rows if row["source"] in wanted[run_id]
    ]


def _laid_out(snapshot: Snapshot, rows: list[dict[str, Any]], out: Path) -> dict[Path, str]:
    start = Path(snapshot.run.directory or "/")
    hashes = {Path(os.path.normpath(start / row["source"])): row["sha256"] for row in rows}
    top = os.path.commonpath([path.parent for path in hashes] or [start])
    return {out / path.relative_to(top): sha256 for path, sha256 in hashes.items()}


def write_inputs(snapshot: Snapshot, out: Path) -> list[Path]:
    """The files keep their places relative to each other. Nothing is overwritten.

    Those of kept records go in `.kept/RUN`, where a run on `out` passes them over.
    """
    targets = _laid_out(snapshot, _listed(snapshot), out)
    kept = [row for row in snapshot.rows("directory") if row["read_in_run_id"] and row["status"] in RATED]
    for run_id, rows in grouped(files_behind(snapshot, kept), "run_id").items():
        targets |= _laid_out(snapshot.of_run(run_id), rows, out / ".kept" / run_id)
    Guard.of(snapshot).check(out / "file")
    if out.is_file():
        raise InputError(f"{out} is a file; give a folder")
    for target, sha256 in targets.items():
        if os.path.lexists(target):
            raise InputError(f"{target} already exists; nothing was written")
        snapshot.journal.files.read(input_name(sha256))
    for target, sha256 in targets.items():
        write_whole(target, snapshot.journal.files.read(input_name(sha256)))
    return list(targets)
