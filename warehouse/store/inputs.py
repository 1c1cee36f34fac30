"""A run's own input files and settings, from the warehouse."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from calib.records.findings import Finding, WarehouseError
from warehouse.readers.config import StoredConfig
from warehouse.readers.sources.files import InputFile
from warehouse.store.files import Damaged, go_on_without, input_name
from warehouse.store.snapshot import Snapshot


def input_rows(snapshot: Snapshot) -> list[dict[str, Any]]:
    if "inputs" not in snapshot.run.stages:
        raise WarehouseError(
            f"run {snapshot.run_id} was made in warehouse format 1, which did not keep its input files; "
            "`runs.input_hashes` says which they were"
        )
    return snapshot.rows("inputs")


def still_stored(snapshot: Snapshot, rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return those rows of `inputs` whose files can be read, and warn of the others."""
    files, sound = snapshot.journal.files, []
    for row in rows:
        if files.is_readable(name := input_name(row["sha256"])):
            sound.append(row)
        else:
            go_on_without(Damaged(files.folder, name))
    return sound


def _by_role(snapshot: Snapshot, rows: Iterable[dict[str, Any]]) -> dict[str, list[InputFile]]:
    files: dict[str, list[InputFile]] = {"input": [], "settings": [], "rating_days": [], "wind_tested": []}
    for row in still_stored(snapshot, rows):
        load = partial(snapshot.journal.files.read, input_name(row["sha256"]))
        files[row["role"]].append(InputFile(Path(row["source"]), row["source"], row["named"], load))
    return files


def stored_files(snapshot: Snapshot) -> dict[str, list[InputFile]]:
    """Return a run's files by their role, to be read from the warehouse. Those that are lost are left out."""
    return _by_role(snapshot, input_rows(snapshot))


def named_in_settings(snapshot: Snapshot) -> dict[str, list[str]]:
    """Return the names of the files that a run's settings pointed to, by their role."""
    settings = snapshot.settings
    days = settings.get("rating_days")
    return {"rating_days": [days] if days else [], "wind_tested": settings.get("wind_tested", [])}


def stored_config(snapshot: Snapshot) -> StoredConfig:
    """Return a run's settings. A file that they name is read from its old place if the warehouse does not have it."""
    pieces, damage = snapshot.listed_inputs()
    rows = [row for piece in pieces for row in piece.to_pylist() if row["role"] != "input"]
    files = _by_role(snapshot, rows)
    del files["input"]
    messages = [f"the list of the files of run {snapshot.run_id} is incomplete: {lost}" for lost in damage[:1]]
    is_lost = bool(damage) or len(rows) > sum(map(len, files.values()))
    for role, sources in named_in_settings(snapshot).items():
        if not files[role] or (is_lost and len(files[role]) < len(sources)):
            start = Path(snapshot.run.directory or "")
            files[role] = [InputFile(start / source, source) for source in sources]
            messages += [f"the warehouse has no copy of {source}, so that file is read again" for source in sources]
    findings = tuple(Finding("warning", message, code="history_incomplete") for message in messages)
    return StoredConfig(snapshot.settings, files, findings)


def files_behind(snapshot: Snapshot, listings: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of `inputs` that some rows of `directory` point to, each with the `run_id` that read it."""
    wanted = defaultdict(set)
    for listing in listings:
        wanted[listing["read_in_run_id"] or snapshot.run_id].update(listing["files"])
    runs = {run_id: snapshot.of_run(run_id).rows("inputs", role="input") for run_id in wanted}
    return [
        row | {"run_id": run_id} for run_id, rows in runs.items() for row in rows if row["source"] in wanted[run_id]
    ]
