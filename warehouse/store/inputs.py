"""A run's own input files and settings, from the warehouse."""

import json
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from calib.records.findings import WarehouseError
from warehouse.readers.config import StoredConfig
from warehouse.readers.sources.files import InputFile, named_file
from warehouse.store.files import input_name
from warehouse.store.snapshot import Snapshot


def input_rows(snapshot: Snapshot) -> list[dict[str, Any]]:
    if "inputs" not in snapshot.run.stages:
        raise WarehouseError(
            f"run {snapshot.run_id} was made in warehouse format 1, which did not keep its input files; "
            "`runs.input_hashes` says which they were"
        )
    return snapshot.rows("inputs")


def stored_files(snapshot: Snapshot) -> dict[str, list[InputFile]]:
    """Return a run's files by their role, to be read from the warehouse."""
    files: dict[str, list[InputFile]] = {"input": [], "settings": [], "rating_days": [], "wind_tested": []}
    for row in input_rows(snapshot):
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
    """Return the rows of `inputs` that some rows of `directory` point to, each with the `run_id` that read it."""
    wanted = defaultdict(set)
    for listing in listings:
        wanted[listing["read_in_run_id"] or snapshot.run_id].update(listing["files"])
    runs = {run_id: snapshot.of_run(run_id).rows("inputs", role="input") for run_id in wanted}
    return [
        row | {"run_id": run_id} for run_id, rows in runs.items() for row in rows if row["source"] in wanted[run_id]
    ]
