"""A version: one record as it was read, with its test data and the reader's findings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, TypeVar

from calib.directory.amendments import Amender
from calib.directory.duplicate_records import choose_latest, rounded
from calib.directory.listings import Key, Label
from calib.records.codes import CODES
from calib.records.codes.marks import Marks
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.found import Found, Origin
from calib.records.log import Log
from calib.records.settings import Settings
from calib.records.system import System
from calib.records.weather import Weather
from calib.support.fingerprint import fingerprint

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Version:
    """One record as it was read, before any amendment. It is stored, so that a later reader cannot change it."""

    record: Collector | System | Weather
    source: str | None
    files: tuple[str, ...] = ()  # its own, and then those of its test data
    logs: tuple[Log, ...] = ()
    findings: tuple[Finding, ...] = ()
    origins: tuple[Origin, ...] = ()  # where each figure was read

    @property
    def key(self) -> Key:
        if isinstance(self.record, Weather):
            return Key("site", self.record.site_id)
        return Key("system" if isinstance(self.record, System) else "collector", str(self.record.record_id))

    @cached_property
    def figures_hash(self) -> str:
        """Return a hash of what it states. A column that a later windrate adds does not change it."""
        if isinstance(self.record, Weather):
            return self.record.year_hash
        stated = self.record.model_dump(exclude={"source", "row", "revision"}, exclude_defaults=True)
        test_data = sorted(log.figures()["rows"] for log in self.logs)
        return fingerprint({name: rounded(value) for name, value in stated.items()}, test_data)

    def label(self) -> Label:
        """Return its label, as a run that has just read it gives it."""
        record = self.record
        whole = record.input_hash if isinstance(record, Weather) else record.model_dump(exclude_unset=True)
        logs = [(log.source, log.row, log.figures()) for log in self.logs]
        version = fingerprint(whole, self.source, self.files, logs, [astuple(f) for f in self.findings], self.origins)
        if isinstance(record, Weather):
            return Label(version, self.figures_hash, files=self.files, source=self.source)
        place = (self.files, None, self.source, record.row)
        return Label(version, self.figures_hash, record.revision, *place, record.uses_collector_id)


def _grouped(pairs: Iterable[tuple[Any, T]]) -> dict[Any, list[T]]:
    groups = defaultdict(list)
    for name, item in pairs:
        groups[name].append(item)
    return groups


def _distinct_logs(logs: list[Log], findings: list[Finding]) -> tuple[Log, ...]:
    """Return the logs without second copies, which would make the same data look more certain."""
    distinct: dict[str, Log] = {}
    for log in sorted(logs, key=lambda log: (str(log.source), log.row or 0)):
        if (first := distinct.setdefault(fingerprint(log.figures()), log)) is not log:
            message = f"the same test data as in {first.source}; used once"
            findings.append(log.finding("note", message, code="repeated_test_data"))
    joined = tuple(distinct.values())
    if len(sources := list(dict.fromkeys(str(log.source) for log in joined))) > 1:
        names = " and ".join(sources) if len(sources) < 5 else f"{sources[0]} and {len(sources) - 1} more files"
        message = f"the test data in {names} are fitted together"
        findings.append(joined[0].finding("note", message, code="joined_test_data"))
    return joined


def _records_by_key(
    found: Found, logs: dict[str, list[Log]], findings: list[Finding]
) -> dict[Key, list[Collector | System]]:
    """Return the records that ask to be rated, by their key."""
    rivals: dict[Key, list[Collector | System]] = defaultdict(list)
    for collector in found.of(Collector):
        if collector.tested or collector.has_curve or collector.collector_id in logs:
            rivals[Key("collector", collector.collector_id)].append(collector)
        else:
            message = "this row has construction data but no curve, so it is not rated; `windrate design` computes one"
            findings.append(collector.finding("note", message, code="construction_only"))
    for system in found.of(System):
        rivals[Key("system", system.system_id)].append(system)
    return rivals


class Candidates:
    """Chooses one version for each id in some files. `findings` holds those that belong to no chosen version."""

    def __init__(self, found: Found, settings: Settings, amend: Amender) -> None:
        self.versions: dict[Key, Version] = {}
        self.findings: list[Finding] = []
        self.refusals: dict[Key, Finding] = {}  # of the ids whose records contradict each other
        self.logs = _grouped((log.collector_id, log) for log in found.of(Log))
        self._found, self._file = found, found.file_of
        not_refusals = (f for f in found.findings if f.severity != "refused")
        # The owner is a record's id, or (source,) for a finding about a whole file.
        self._findings_by_owner = _grouped((f.record_id or (f.source,), f) for f in not_refusals)
        for key, records in sorted(_records_by_key(found, self.logs, self.findings).items()):
            self._choose(key, records, settings, amend)
        self._add_sites()
        ids = {key.record_id for key in self.versions}
        weather = {version.source for key, version in self.versions.items() if key.record_type == "site"}
        self.findings += [
            finding
            for finding in found.findings
            if finding.severity == "refused" or not (finding.record_id in ids or finding.source in weather)
        ]

    def _choose(self, key: Key, records: Sequence[Collector | System], settings: Settings, amend: Amender) -> None:
        amended = [amend.preview(record) for record in records]
        verdicts: list[Finding] = []
        chosen = choose_latest(amended, f"{key.record_type}_id", settings, verdicts)
        self.findings += verdicts
        if refusal := next((finding for finding in verdicts if finding.severity == "refused"), None):
            self.refusals[key] = refusal
        if chosen is None:
            return
        record = next(record for record, its in zip(records, amended, strict=True) if its is chosen)
        notes = list[Finding]()
        logs = _distinct_logs(self.logs.get(key.record_id, []), notes) if key.record_type == "collector" else ()
        sources = list(dict.fromkeys([record.source, *(log.source for log in logs)]))
        other_rows = {(other.source, other.row) for other in records} - {(record.source, record.row)}
        remarks = [
            finding
            for finding in self._findings_by_owner.get(key.record_id, ())
            if (finding.source, finding.row) not in other_rows
            and self._file(finding.source) in map(self._file, sources)
        ]
        about_file = self._findings_by_owner.get((record.source,), ())
        remarks += [f for f in about_file if CODES[f.code].marks is not Marks.NOTHING]
        files = (self._file(record.source), *dict.fromkeys(self._file(log.source) for log in logs))
        origins = self._origins(record, logs)
        self.versions[key] = Version(record, record.source, files, logs, (*remarks, *notes), origins)

    def _split_off_sheets(self, origins: Iterable[Origin]) -> tuple[Origin, ...]:
        """Return the origins with their worksheet apart from their source."""
        return tuple(o._replace(source=o.source.removesuffix(f"[{o.sheet}]")) if o.sheet else o for o in origins)

    def _origins(self, record: Collector | System, logs: Sequence[Log]) -> tuple[Origin, ...]:
        """Return where each figure was read. A certificate has no cells, so its figures name only the file."""
        own = self._found.origins_of(record)
        stated = [] if own else [name for name in record.columns() if name in record.model_fields_set]
        in_file = (Origin(name, str(record.source), None, None, None) for name in stated)
        of_logs = (origin for log in logs for origin in self._found.origins_of(log))
        return self._split_off_sheets([*own, *in_file, *of_logs])

    def _add_sites(self) -> None:
        weathers = self._found.weathers
        for site_id, sources in sorted(_grouped((site.site_id, source) for source, site in weathers.items()).items()):
            key, first = Key("site", site_id), sources[0]
            if len({weathers[source].input_hash for source in sources}) == 1:
                remarks = tuple(f for f in self._found.findings if f.source == first and f.severity != "refused")
                origins = self._split_off_sheets(self._found.origins.get((Weather, first, None, site_id), ()))
                self.versions[key] = Version(weathers[first], first, (self._file(first),), (), remarks, origins)
                continue
            message = f"{' and '.join(sources)} hold different weather, but their names give one site id; rename one"
            self.findings += [
                Finding("refused", message, "site_id", site_id, s, code="conflicting_sites") for s in sources
            ]
            self.refusals[key] = self.findings[-1]
