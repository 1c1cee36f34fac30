"""Stores each version of a record as plain values, so that it can be loaded again without a reader.

A version is one JSON document. Its test data, or a site's hours, are Parquet files beside it, called attachments.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from calib.directory.listings import Directory, Key, Label, rated_in
from calib.directory.versions import Version
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.found import Origin
from calib.records.log import Log
from calib.records.system import System
from calib.records.weather import Weather
from warehouse.ledger.recovery import recover
from warehouse.rows import finding_row
from warehouse.schema import VERSIONS
from warehouse.store.files import Damaged, Files
from warehouse.store.listing import Owner, Use, read_page, store_piece
from warehouse.store.results import Results, batch_of
from warehouse.store.snapshot import Snapshot

ATTACHMENTS = "attachments"
VERSIONS_IN_A_FILE = 500
_RECORDS: dict[str, type[Collector | System]] = {"collector": Collector, "system": System}


def _to_document(version: Version, files: Files) -> dict[str, Any]:
    """Return the version as plain values, and store its attachments."""

    def attach(table: pa.Table) -> str:
        return store_piece(files, ATTACHMENTS, table.replace_schema_metadata()).file

    if isinstance(version.record, Weather):
        hours = {name: value for name, value in version.record.figures().items() if isinstance(value, np.ndarray)}
        record = {name: value for name, value in version.record.figures().items() if name not in hours}
        attachments = [attach(pa.table(hours))]
    else:
        record = version.record.model_dump(mode="json", exclude_unset=True)
        attachments = [attach(pa.Table.from_pandas(log.rows, preserve_index=False)) for log in version.logs]
    return {
        "record": record,
        "source": version.source,
        "files": version.files,
        "logs": [log.model_dump(exclude={"rows"}) for log in version.logs],
        "attachments": attachments,
        "origins": version.origins,
        "findings": [{name: value for name, value in finding_row(f).items() if value} for f in version.findings],
    }


def _from_document(key: Key, document: dict[str, Any], files: Files) -> Version:
    tables = [files.table(name) for name in document["attachments"]]
    record: Collector | System | Weather
    if key.record_type == "site":
        hours: dict[str, Any] = {name: np.array(tables[0][name]) for name in tables[0].column_names}
        record, logs = Weather(**document["record"], **hours), []
    else:
        record = _RECORDS[key.record_type].model_validate(document["record"])
        logs = [Log(**about, rows=rows.to_pandas()) for about, rows in zip(document["logs"], tables, strict=True)]
    findings = tuple(map(Finding.from_row, document["findings"]))
    origins = tuple(Origin(*origin) for origin in document.get("origins", ()))
    return Version(record, document["source"], tuple(document["files"]), tuple(logs), findings, origins)


def _is_itself(name: str, version: Version) -> bool:
    return all(finding.code != "rebuilt_from_tables" for finding in version.findings) or version.label().version == name


class VersionStore:
    """The versions that some runs hold. A label with no `read_in_run_id` is from the first of those runs."""

    def __init__(self, runs: Sequence[Snapshot] = ()) -> None:
        self._runs = runs
        self.recovered: dict[str, Version] = {}  # versions that are not stored yet, or whose files are lost

    @cached_property
    def _uses(self) -> dict[str, dict[str, list[Use]]]:
        """Return, for the documents and for the attachments, the stored files of each version."""
        found: dict[str, dict[str, list[Use]]] = {VERSIONS.name: {}, ATTACHMENTS: {}}
        for run in reversed(self._runs):
            for stage, by_version in found.items():
                run_uses = defaultdict(list)
                for page in run.run.pages.get(stage, ()):
                    with suppress(Damaged):
                        for use in read_page(run.journal.files, page):
                            run_uses[use.key].append(use)
                by_version |= run_uses
        return found

    def load(self, labels: Mapping[Key, Label]) -> dict[Key, Version]:
        """Return the versions. Recover those whose files are damaged, and omit any that cannot be recovered."""
        if not labels or not self._runs:
            return {}
        files = self._runs[0].journal.files
        found: dict[Key, Version] = {}
        results = Results(files)
        stored = {
            key: uses[0] for key, label in labels.items() if (uses := self._uses[VERSIONS.name].get(label.version))
        }
        for key, use in sorted(stored.items(), key=lambda item: item[1].file):
            with suppress(Damaged):
                found[key] = _from_document(key, json.loads(results.rows(VERSIONS.name, use)[0]["document"]), files)
        lost = {key: label for key, label in labels.items() if key not in found and label.version not in self.recovered}
        self.recovered |= {lost[key].version: version for key, version in recover(self._runs[0], lost).items()}
        recovered = {key: label.version for key, label in labels.items() if label.version in self.recovered}
        return found | {key: self.recovered[name] for key, name in recovered.items()}

    def _intact(self, versions: Iterable[str]) -> set[str]:
        """Return those of the versions whose files are all there, and whole."""
        documents, attachments = self._uses[VERSIONS.name], self._uses[ATTACHMENTS]
        needs = {name: (*documents[name], *attachments.get(name, ())) for name in versions if name in documents}
        files = {use.file for uses in needs.values() for use in uses}
        damaged = {file for file in files if not self._runs[0].journal.files.is_readable(file)}
        return {name for name, uses in needs.items() if not any(use.file in damaged for use in uses)}

    def are_whole(self, directory: Directory) -> bool:
        """Return whether every version that the directory rates can be loaded from its own files."""
        versions = {label.version for label in rated_in(directory).values()}
        return self._intact(versions) == versions

    def store(self, files: Files, directory: Directory, read: Mapping[str, Version]) -> dict[str, list[Use]]:
        """Store the versions of `directory` that are not stored yet. Return the run's lists of all of them."""
        labels = {
            label.version: (key, label)
            for key, listing in directory.items()
            for label in (listing.held, listing.declined)
            if label
        }
        intact = self._intact(labels)
        lists = {stage: {name: uses[name] for name in intact if name in uses} for stage, uses in self._uses.items()}
        damaged = (name for name in labels.keys() - intact - read.keys() if name in self._uses[VERSIONS.name])
        self.load(dict(labels[name] for name in damaged))  # which recovers them
        # What is rebuilt from tables must not be stored under the name that its file gives, for that may come back.
        at_hand = {name: its for name, its in self.recovered.items() if _is_itself(name, its)} | dict(read)
        new = [name for name in labels if name not in intact and name in at_hand]
        for start in range(0, len(new), VERSIONS_IN_A_FILE):
            documents = {name: _to_document(at_hand[name], files) for name in new[start : start + VERSIONS_IN_A_FILE]}
            rows = {name: {VERSIONS.name: [{"document": json.dumps(its)}]} for name, its in documents.items()}
            file = Results(files).put(f"{VERSIONS.name}/1", batch_of(rows, [VERSIONS.name]))
            for name, document in documents.items():
                lists[VERSIONS.name][name] = [Use(name, file, Owner(labels[name][0].record_id))]
                lists[ATTACHMENTS][name] = [Use(name, attachment) for attachment in document["attachments"]]
        return {stage: [use for name in labels for use in uses.get(name, ())] for stage, uses in lists.items()}
