"""Rebuilds a version from the file that it was read from, or from its rows in the tables.

`rerate` uses the file. Either can replace a stored version that is lost, or that an earlier format never stored.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from calib.collector.curve_basis import with_bases
from calib.directory.amendments import Amender
from calib.directory.duplicate_records import are_same
from calib.directory.listings import Key, Label
from calib.directory.versions import Candidates, Version
from calib.records.codes import reading
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError, WarehouseError
from calib.records.log import NUMBERS, Log
from calib.records.settings import Settings
from calib.records.system import System
from warehouse.display import grouped
from warehouse.readers.contents import Contents
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import read_file
from warehouse.store.inputs import stored_files
from warehouse.store.snapshot import Snapshot

_READERS_CODES = {code for topic, codes in reading.TOPICS.items() if topic != reading.DIRECTORY for code in codes}


def _group_by_reading_run(
    snapshot: Snapshot, labels: Mapping[Key, Label]
) -> Iterator[tuple[Snapshot, dict[Key, Label]]]:
    groups: dict[str, dict[Key, Label]] = defaultdict(dict)
    for key, label in labels.items():
        groups[label.read_in_run_id or snapshot.run_id][key] = label
    for run_id, run_labels in groups.items():
        with suppress(WarehouseError):
            run = snapshot.of_run(run_id)
            yield run, run_labels


def _read_stored_files(run: Snapshot, labels: Mapping[Key, Label]) -> dict[Key, Version]:
    """Return the versions in a run's stored files, read with that run's own settings and mappings."""
    settings = json.loads(run.run.about["settings"])
    options = ReadOptions.model_validate(
        {name: settings[name] for name in ReadOptions.model_fields if name in settings}
    )
    wanted, contents = {file for label in labels.values() for file in label.files}, Contents()
    for file in stored_files(run)["input"]:
        if file.source in wanted:
            with suppress(WarehouseError):
                contents.extend(read_file(file, options))
    own = {(key.record_id, file) for key, label in labels.items() for file in label.files}
    contents.records = [r for r in contents.records if (r.record_id, contents.file_of(r.source)) in own]
    versions = Candidates(contents, Settings(), Amender()).versions
    return {key: versions[key] for key in labels.keys() & versions.keys() if versions[key].files == labels[key].files}


def read_again(snapshot: Snapshot, labels: Mapping[Key, Label]) -> dict[Key, Version]:
    """Return what today's readers make of the records' stored files. Omit a record that they do not find."""
    versions: dict[Key, Version] = {}
    for run, run_labels in _group_by_reading_run(snapshot, labels):
        with suppress(WarehouseError):
            versions |= _read_stored_files(run, run_labels)
    return versions


class _Tables:
    """The records that one run rated, as its tables have them."""

    def __init__(self, run: Snapshot) -> None:
        self._run = run
        self._rows = {
            kind: {row[f"{kind}_id"]: row for row in run.rows(f"{kind}s")} for kind in ("collector", "system")
        }
        self._findings = grouped(run.rows("findings"), "record_id")

    @cached_property
    def _tested(self) -> set[str]:
        return {name for part in self._run.stream("test_points") for name in part["collector_id"].unique().to_pylist()}

    @cached_property
    def _published(self) -> dict[str, list[dict[str, Any]]]:
        columns = ["collector_id", "category", "day", "published_kwh"]
        return grouped(self._run.table("og100_ratings").select(columns).drop_null().to_pylist(), "collector_id")

    def record(self, key: Key) -> Collector | System | None:
        """Return the record, without the figures that the run took by default."""
        if (row := self._rows.get(key.record_type, {}).get(key.record_id)) is None:
            return None
        kind = Collector if key.record_type == "collector" else System
        notes = (f for f in self._findings.get(key.record_id, ()) if f["message"].startswith("not stated; taken as"))
        assumed = {note["field"] for note in notes if note["source"] == row["source"]}
        figures = {name: row[name] for name in kind.model_fields if row.get(name) is not None and name not in assumed}
        return kind.model_validate(figures)

    def _logs(self, name: str) -> Iterator[Log]:
        points = self._run.table("test_points", collector_id=name).to_pandas()
        for source, rows in points.groupby("source", sort=False):
            rows = rows[["row", "test", "time", "exclude", "fault", *NUMBERS]].reset_index(drop=True)
            rows = rows.assign(exclude=rows.exclude.eq(True))
            yield Log(collector_id=name, rows=rows, source=source, row=int(rows.row.fillna(0).iloc[0]) or None)

    def version(self, key: Key, label: Label) -> Version | None:
        if (record := self.record(key)) is None:
            return None
        logs: tuple[Log, ...] = ()
        if isinstance(record, Collector):
            logs = tuple(self._logs(key.record_id)) if key.record_id in self._tested else ()
            cells = tuple(
                (c["category"], c["day"], c["published_kwh"], 0.05) for c in self._published.get(key.record_id, ())
            )
            record = record.model_copy(update={"published": cells} if cells else {})
        not_refusals = (row for row in self._findings.get(key.record_id, ()) if row["severity"] != "refused")
        findings = tuple(
            replace(Finding.from_row(row), is_new=None, accepted_because=None)
            for row in not_refusals
            if row["code"] in _READERS_CODES
        )
        files = label.files or (str(record.source), *(str(log.source) for log in logs))
        return Version(record, record.source, files, logs, findings)

    def agree_with(self, key: Key, version: Version) -> bool:
        """Return whether a version that was read again is the one that the run rated, as far as the tables tell."""
        rated = self.record(key)
        if isinstance(version.record, Collector | System) and rated and not version.logs:
            with suppress(InputError):
                read = version.record
                if isinstance(read, Collector) and not read.tested_as:
                    read = with_bases(read, [])
                return are_same(read, rated, Settings())
        return True


def recover(snapshot: Snapshot, labels: Mapping[Key, Label]) -> dict[Key, Version]:
    """Return the versions as they were rated. Use the tables if a file is lost, or now reads differently."""
    versions = read_again(snapshot, labels)
    for run, run_labels in _group_by_reading_run(snapshot, labels):
        with suppress(WarehouseError):
            tables = _Tables(run)
            for key, label in run_labels.items():
                if key in versions and not tables.agree_with(key, versions[key]):
                    versions[key] = tables.version(key, label) or versions[key]
            earlier: Snapshot | None = run
            # A run that read a dormant system has no row for it, but an earlier one may have.
            records = [key for key in run_labels if key.record_type != "site"]
            while earlier and (lost := [key for key in records if key not in versions]):
                tables = tables if earlier is run else _Tables(earlier)
                versions |= {key: version for key in lost if (version := tables.version(key, run_labels[key]))}
                earlier = earlier.before()
    return versions
