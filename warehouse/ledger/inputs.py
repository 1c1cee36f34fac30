"""`windrate inputs`: a run's files, written out so that a run on them rates the same records."""

import ntpath
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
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
from warehouse.readers.config import FILE_KEYS, Config, load_config
from warehouse.readers.contents import Contents
from warehouse.readers.formats import read_bytes
from warehouse.readers.options import CONFIG_NAME
from warehouse.store.atomic import write_whole
from warehouse.store.files import input_name
from warehouse.store.guard import Guard
from warehouse.store.inputs import input_rows, still_stored, stored_config
from warehouse.store.snapshot import Snapshot

KEPT, HIDDEN, SETTINGS = "kept", ".kept", ".settings"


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


def _input_rows_if_any(run: Snapshot) -> list[dict[str, Any]]:
    return run.rows("inputs", role="input") if run.journal.files.is_readable(run.line.file) else []


def _of_kept_records(run: Snapshot, own_files: Collection[str]) -> dict[Path, bytes]:
    """Return the files behind the kept records, and behind any others whose files are not among `own_files`.

    An earlier run's files go in `kept/RUN` if all that they hold is kept. Otherwise their other rows would be rated
    too, so they are hidden in `.kept/RUN`, and their kept records are written as tables in `kept`.
    """
    stored, config = StoredDirectory.of(run), stored_config(run).config()
    by_run: dict[str, dict[Key, Label]] = defaultdict(dict)
    for key, label in rated_in(stored.directory).items():
        if label.read_in_run_id or not all(file in own_files for file in label.files):
            by_run[label.read_in_run_id or run.run_id][key] = label
    written, as_tables = dict[Path, bytes](), dict[Key, Label]()
    for run_id, labels in by_run.items():
        earlier, files = run.of_run(run_id), {file for label in labels.values() for file in label.files}
        weather = {label.files[0] for key, label in labels.items() if key.record_type == "site"}
        rows = [row for row in _input_rows_if_any(earlier) if row["source"] in files]
        originals = _laid_out(earlier, still_stored(run, rows))
        is_whole = _reads_as(originals, labels, config)
        for source, (path, data) in originals.items():
            written[Path(KEPT if is_whole or source in weather else HIDDEN, run_id, path)] = data
        as_tables |= {} if is_whole else labels
    return written | _as_tables(stored.versions.load(as_tables))


def _of_own_run(run: Snapshot, rows: list[dict[str, Any]]) -> dict[Path, bytes]:
    """Return the run's files, with a settings file at the top that gives the run's settings.

    That is the run's own file if it will do. Otherwise one is written, and the settings' files go in `.settings`.
    """
    stored, laid_out = stored_config(run), _laid_out(run, rows)
    config = stored.config()
    by_role = {
        role: dict(laid_out[row["source"]] for row in rows if row["role"] == role) for role in ("input", *stored.files)
    }
    inputs, top = by_role.pop("input"), Path(CONFIG_NAME)
    if not by_role["settings"] and config.summary() == load_config().summary():
        return inputs
    for place, data in by_role["settings"].items():
        finds_its_days = not stored.files["rating_days"] or place.parent == top.parent
        hides_an_input = any(config.reading.ignores(str(path)) for path in inputs)
        # A run on the folder would rate the files of `wind_tested` too, so those must be hidden.
        if finds_its_days and not hides_an_input and not stored.files["wind_tested"] and stored.is_stated_by(data):
            return inputs | by_role["rating_days"] | {top: data}
    hidden = {Path(SETTINGS, place): data for files in by_role.values() for place, data in files.items()}
    days, library = ([Path(SETTINGS, place).as_posix() for place in by_role[role]] for role in FILE_KEYS)
    return inputs | hidden | {top: stored.as_toml(rating_days=next(iter(days), None), wind_tested=library, ignore=[])}


def write_inputs(run: Snapshot, out: Path) -> list[Path]:
    """Write the run's files, in their places relative to each other. Nothing is overwritten."""
    Guard.of(run).check(out / "file")
    if out.is_file():
        raise InputError(f"{out} is a file; give a folder")
    rows = still_stored(run, input_rows(run))
    files = _of_own_run(run, rows) | _of_kept_records(run, {row["source"] for row in rows})
    targets = {out / path: data for path, data in files.items()}
    for target in targets:
        if os.path.lexists(target):
            raise InputError(f"{target} already exists; nothing was written")
    for target, data in targets.items():
        write_whole(target, data)
    return list(targets)
