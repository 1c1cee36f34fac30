"""A run's own input files and settings, from the warehouse."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from calib.records.findings import InputError, WarehouseError
from warehouse.readers.config import Config, stored_config
from warehouse.readers.files import InputFile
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


def stored_inputs(snapshot: Snapshot) -> tuple[list[InputFile], Config]:
    """The files and the settings of a run, as it read them."""
    files: dict[str, list[InputFile]] = {"input": [], "settings": [], "rating_days": [], "wind_tested": []}
    for row in _listed(snapshot):
        load = partial(snapshot.journal.files.read, input_name(row["sha256"]))
        files[row["role"]].append(InputFile(Path(row["source"]), row["source"], row["named"], load))
    return files.pop("input"), stored_config(json.loads(snapshot.run.about["settings"]), files)


def write_inputs(snapshot: Snapshot, out: Path) -> list[Path]:
    """The files keep their places relative to each other. Nothing is overwritten."""
    rows, start = _listed(snapshot), Path(snapshot.run.directory or "/")
    hashes = {Path(os.path.normpath(start / row["source"])): row["sha256"] for row in rows}
    top = os.path.commonpath([path.parent for path in hashes] or [start])
    targets = {out / path.relative_to(top): sha256 for path, sha256 in hashes.items()}
    Guard.of(snapshot).check(out / "file")
    for target, sha256 in targets.items():
        if os.path.lexists(target):
            raise InputError(f"{target} already exists; nothing was written")
        snapshot.journal.files.read(input_name(sha256))
    for target, sha256 in targets.items():
        write_whole(target, snapshot.journal.files.read(input_name(sha256)))
    return list(targets)
