"""Rebuilds a version that is lost, or that an earlier format never stored: from its file, or else from the tables."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from calib.collector.curve_basis import with_bases
from calib.directory.amendments import Amender
from calib.directory.duplicate_records import are_same
from calib.directory.listings import Key, Label
from calib.directory.versions import Version
from calib.records.codes import reading
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError, WarehouseError
from calib.records.log import NUMBERS, Log
from calib.records.settings import Settings
from calib.records.system import System
from warehouse.display import grouped
from warehouse.ledger.rereading import by_reading_run, read_again
from warehouse.store.inputs import stored_config
from warehouse.store.snapshot import Snapshot

_READERS_CODES = {code for topic, codes in reading.TOPICS.items() if topic != reading.DIRECTORY for code in codes}


def _is_default(finding: dict[str, Any]) -> bool:
    """Return whether a row of `findings` says that a default was taken. Format 1 has only its words for that."""
    return bool(finding["code"] == "default_taken" if finding["code"] else finding["message"].startswith("not stated;"))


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
        notes = filter(_is_default, self._findings.get(key.record_id, ()))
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
        if "inputs" in self._run.run.stages:  # format 1 kept no files, so nothing of it is lost
            message = (
                f"neither its stored version nor its file can be used, so it is rebuilt from the tables of run "
                f"{self._run.run_id}, with any amendment of that time in it; give its file again"
            )
            findings += (record.finding("warning", message, code="rebuilt_from_tables"),)
        files = label.files or (str(record.source), *(str(log.source) for log in logs))
        return Version(record, record.source, files, logs, findings)

    def agree_with(self, key: Key, version: Version) -> bool:
        """Return whether a version that was read again is the one that the run rated, as far as the tables tell."""
        rated = self.record(key)
        if isinstance(version.record, Collector | System) and rated and not version.logs:
            with suppress(InputError):
                read = Amender(stored_config(self._run).config().amend).preview(version.record)
                if isinstance(read, Collector) and not read.tested_as:
                    read = with_bases(read, [])
                return are_same(read, rated, Settings())
        return True


def recover(snapshot: Snapshot, labels: Mapping[Key, Label]) -> dict[Key, Version]:
    """Return the versions as they were rated. Use the tables if a file is lost, or now reads differently."""
    versions = read_again(snapshot, labels)
    for run, run_labels in by_reading_run(snapshot, labels):
        with suppress(WarehouseError):
            tables = _Tables(run)
            for key, label in run_labels.items():
                differs = key in versions and versions[key].figures_hash != label.figures_hash
                if differs and not tables.agree_with(key, versions[key]):
                    versions[key] = tables.version(key, label) or versions[key]
            earlier: Snapshot | None = run
            # A run that read a dormant system has no row for it, but an earlier one may have.
            records = [key for key in run_labels if key.record_type != "site"]
            while earlier and (lost := [key for key in records if key not in versions]):
                tables = tables if earlier is run else _Tables(earlier)
                versions |= {key: version for key in lost if (version := tables.version(key, run_labels[key]))}
                earlier = earlier.before()
    return versions
