"""`windrate inputs`: a run's files, written out so that a run on them rates the same records."""

import ntpath
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import pandas as pd

from calib.directory.amendments import Amender
from calib.directory.listings import Key, Label, rated_in
from calib.directory.versions import Candidates, Version
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.log import joined
from calib.records.measured import MeasuredPoint
from calib.records.system import System
from warehouse.display import csv_text
from warehouse.ledger.stored import StoredDirectory
from warehouse.readers.config import Config
from warehouse.readers.contents import Contents
from warehouse.readers.formats import read_bytes
from warehouse.store.atomic import write_whole
from warehouse.store.files import input_name
from warehouse.store.guard import Guard
from warehouse.store.inputs import input_rows, stored_config
from warehouse.store.snapshot import Snapshot

KEPT, HIDDEN = "kept", ".kept"


def _unhidden(path: Path) -> Path:
    """Return the path with _ for the dot at the start of any folder's name, since a run would pass over that."""
    return Path(*(part.replace(".", "_", part.startswith(".")) for part in path.parent.parts), path.name)


def _path_parts(directory: str, source: str) -> tuple[str, ...]:
    """Return the folders and the name of a file that a run in `directory` read. On Windows, the drive comes first.

    The run may have been made on another system than this one.
    """
    if "\\" in directory and PureWindowsPath(directory).drive:
        path = PureWindowsPath(ntpath.normpath(ntpath.join(directory, source)))
        return (re.sub(r"\W+", "_", path.drive).strip("_"), *path.parts[1:])
    return PurePosixPath(posixpath.normpath(posixpath.join(directory, source))).parts[1:]


def places_of(directory: str, sources: Iterable[str]) -> dict[str, Path]:
    """Return each file's path from the deepest folder that holds them all."""
    parts = {source: _path_parts(directory, source) for source in sources}
    levels = zip(*(path[:-1] for path in parts.values()), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return {source: _unhidden(Path(*path[shared:])) for source, path in parts.items()}


def _laid_out(run: Snapshot, rows: list[dict[str, Any]]) -> dict[str, tuple[Path, bytes]]:
    """Return each file's place among the others, and its bytes, by its name in that run."""
    places = places_of(run.run.directory or "/", [row["source"] for row in rows])
    read = run.journal.files.read
    return {row["source"]: (places[row["source"]], read(input_name(row["sha256"]))) for row in rows}


def _as_tables(versions: Mapping[Key, Version]) -> dict[Path, bytes]:
    """Return collectors, systems and test data as plain tables with our own headers."""
    tables = {}
    for name, kind in (("collectors", Collector), ("systems", System)):
        records = (version.record for version in versions.values() if isinstance(version.record, kind))
        rows = [record.model_dump(include=set(kind.columns()), exclude_unset=True) for record in records]
        tables[name] = pd.DataFrame(rows, dtype=object)
    if logs := [log for version in versions.values() for log in version.logs]:
        points = joined(logs)
        tables["test_points"] = points[points.fault.isna()][MeasuredPoint.columns()].dropna(axis="columns", how="all")
    return {Path(KEPT, f"{name}.csv"): csv_text(table).encode() for name, table in tables.items() if len(table)}


def _reads_as(originals: Mapping[str, tuple[Path, bytes]], labels: Mapping[Key, Label], config: Config) -> bool:
    """Return whether the files hold these versions, and nothing else."""
    contents = Contents()
    for source, (_, data) in originals.items():
        contents.extend(read_bytes(data, source, config.reading))
    found = Candidates(contents, config.settings, Amender())
    hashes = {key: version.figures_hash for key, version in found.versions.items()}
    is_clean = not any(finding.severity == "refused" for finding in found.findings)
    return is_clean and hashes == {key: label.figures_hash for key, label in labels.items()}


def _of_kept_records(run: Snapshot) -> dict[Path, bytes]:
    """Return the files behind the kept records.

    An earlier run's files go in `kept/RUN` if all that they hold is kept. Otherwise their other rows would be rated
    too, so they are hidden in `.kept/RUN`, and their kept records are written as tables in `kept`.
    """
    stored, config = StoredDirectory.of(run), stored_config(run).config()
    by_run: dict[str, dict[Key, Label]] = defaultdict(dict)
    for key, label in rated_in(stored.directory).items():
        if label.read_in_run_id:
            by_run[label.read_in_run_id][key] = label
    written, as_tables = dict[Path, bytes](), dict[Key, Label]()
    for run_id, labels in by_run.items():
        earlier, files = run.of_run(run_id), {file for label in labels.values() for file in label.files}
        weather = {label.files[0] for key, label in labels.items() if key.record_type == "site"}
        rows = [row for row in earlier.rows("inputs", role="input") if row["source"] in files]
        originals = _laid_out(
            earlier, [row for row in rows if run.journal.files.is_readable(input_name(row["sha256"]))]
        )
        is_whole = _reads_as(originals, labels, config)
        for source, (path, data) in originals.items():
            written[Path(KEPT if is_whole or source in weather else HIDDEN, run_id, path)] = data
        as_tables |= {} if is_whole else labels
    return written | _as_tables(stored.versions.load(as_tables))


def write_inputs(run: Snapshot, out: Path) -> list[Path]:
    """Write the run's files, in their places relative to each other. Nothing is overwritten."""
    Guard.of(run).check(out / "file")
    if out.is_file():
        raise InputError(f"{out} is a file; give a folder")
    files = dict(_laid_out(run, input_rows(run)).values()) | _of_kept_records(run)
    targets = {out / path: data for path, data in files.items()}
    for target in targets:
        if os.path.lexists(target):
            raise InputError(f"{target} already exists; nothing was written")
    for target, data in targets.items():
        write_whole(target, data)
    return list(targets)
