"""A directory that lasts from run to run: what is kept, what is withdrawn, and what has changed since."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, NamedTuple, TypeVar

import pandas as pd

from calib.records.findings import Finding
from calib.records.found import Found
from calib.records.system import System
from calib.sameness import are_unordered, is_later, points_in_common
from calib.standing import Acceptance

T = TypeVar("T")
Status = Literal["current", "kept", "stale", "withdrawn", "dormant", "refused", "removed"]
RATED = ("current", "kept", "stale")


class Key(NamedTuple):
    record_type: str  # `collector`, `system` or `site`
    record_id: str


@dataclass(frozen=True, slots=True)
class Listing:
    """A row of `directory`."""

    status: Status
    first_run_id: str | None
    reason: str | None = None
    revision: str | None = None
    read_in_run_id: str | None = None
    files: tuple[str, ...] = ()  # its own, and then those of its test data


@dataclass(frozen=True, eq=False)
class Past:
    """The directory as a run finds it. With the defaults there is none."""

    run_id: str | None = None  # of the run that is being made
    keep: bool = False
    listings: Mapping[Key, Listing] = field(default_factory=dict)
    fetch: Callable[[Sequence[Key]], Found] = lambda _: Found()  # their last good versions, from their stored files
    refused_later: Mapping[Key, Sequence[Finding]] = field(default_factory=dict)  # by a stage after ingest
    findings: Sequence[Finding] = ()  # about the directory itself


@dataclass(frozen=True, eq=False, slots=True)
class Version(Generic[T]):
    """One good version of a record."""

    value: T
    files: tuple[str, ...]
    revision: str | None = None
    source: str | None = None
    row: int | None = None
    points: pd.DataFrame | None = None  # its test data


Versions = dict[str, Version[T]]
# Whether two versions have the same figures, whatever their names; if the flag is set, leaving their test data aside.
Same = Callable[[T, T, bool], bool]


def _name(file: str | None) -> str:
    """A file's folder may be named in another way from run to run."""
    return (file or "").replace("\\", "/").rpartition("/")[2]


def _lacks_a_file(given: Version, listing: Listing) -> bool:
    return bool(Counter(map(_name, listing.files[1:])) - Counter(map(_name, given.files[1:])))


def _has_lost_data(old: Version, new: Version, listing: Listing, broken: Collection[str | None]) -> bool:
    """Whether a file of test data is broken, or has gone with its rows. One that was renamed or merged has not."""
    if not set(new.files[1:]).isdisjoint(broken):
        return True
    if old.points is None or not _lacks_a_file(new, listing):
        return False
    if new.points is None:
        return True
    remaining = points_in_common(old.points, new.points)
    is_retest = not remaining.any() and not set(map(_name, new.files[1:])) <= set(map(_name, listing.files[1:]))
    return not is_retest and bool((remaining.groupby(old.points.source, observed=True).mean() < 0.5).any())


class Keeper:
    """Sets the versions in a run's inputs against the directory, a type of record at a time."""

    def __init__(self, past: Past, found: Found, findings: list[Finding]) -> None:
        self._past, self._found, self._findings = past, found, findings
        self.listings: dict[Key, Listing] = {}
        findings += past.findings

    def _say(self, severity: Literal["note", "warning"], name: str, of: Version, message: str, *, code: str) -> None:
        self._findings.append(Finding(severity, message, None, name, of.source, of.row, code=code))

    def _sources_of_others(self, record_type: str) -> set[str]:
        """Where only other types of record come from. A system may have a collector's id, and a finding has no type."""
        types = defaultdict(set)
        for record in self._found.records:
            types[_name(record.source)].add("system" if isinstance(record, System) else "collector")
        for key, listing in self._past.listings.items():
            for file in listing.files:
                types[_name(file)].add(key.record_type)
        return {source for source, its in types.items() if record_type not in its}

    def _refusals(self, record_type: str) -> tuple[dict[str | None, list[Finding]], dict[str | None, Finding]]:
        """By record; and those of whole files, by file."""
        by_record, by_file, others = dict[str | None, list[Finding]](), {}, self._sources_of_others(record_type)
        for finding in (finding for finding in self._findings if finding.severity == "refused"):
            if _name(finding.source) not in others:
                by_record.setdefault(finding.record_id, []).append(finding)
            if finding.record_id is None or finding.code == "cut_short":
                by_file[self._found.files.get(finding.source or "", finding.source)] = finding
        return by_record, by_file

    def _forget(self, names: Collection[str]) -> None:
        """What was said of versions that are not rated, but for their refusals."""
        self._findings[:] = [f for f in self._findings if f.record_id not in names or f.severity == "refused"]

    def reconcile(
        self,
        record_type: str,
        given: Versions[T],
        take: Callable[[Found, list[Finding]], Versions[T]],
        same: Same[T],
    ) -> Versions[T]:
        """The versions to rate. `take` makes versions of what is fetched."""
        past, current = self._past, dict(given)
        listed = {key.record_id: its for key, its in past.listings.items() if key.record_type == record_type}
        for key, findings in past.refused_later.items():
            if key.record_type == record_type and key.record_id in current:
                del current[key.record_id]
                self._findings += findings
        refusals, broken = self._refusals(record_type)
        asked = [name for name, its in listed.items() if self._may_differ(its, current.get(name), broken)]
        said = list[Finding]()
        found = past.fetch([Key(record_type, name) for name in asked])
        earlier, kept, out = take(found, said), {}, set()
        for name in asked:
            old, new = earlier.get(name), current.get(name)
            if listed[name].status == "withdrawn":
                if new and self._is_renewed(listed[name], old, new, same, broken):
                    message = "it was withdrawn, but has changed, so it is rated again"
                    self._say("warning", name, new, message, code="reinstated")
                else:
                    out.add(name)
            elif old and (not new or is_later(old.revision, new.revision)):
                kept[name] = old
            elif old and new and _has_lost_data(old, new, listed[name], broken):
                if same(old.value, new.value, True):
                    kept[name] = old
                else:
                    message = "its row has changed, so it is rated anew, but a file of its test data is gone or broken"
                    self._say("warning", name, new, message, code="test_data_lost")
        self._forget(out | kept.keys())
        self._findings += [f for f in (*found.findings, *said) if f.record_id in kept or f.record_id is None]
        for name in sorted(listed.keys() | current.keys()):
            before, version = listed.get(name), kept.get(name) or current.get(name)
            if before and version and name in out:
                self._say("note", name, version, f"withdrawn: {before.reason}", code="withdrawn")
            # A test row that is refused does not make its collector's figures old.
            data_files = version.files[1:] if version and name not in kept else ()
            faults = [
                f for f in refusals.get(name, ()) if self._found.files.get(f.source or "", f.source) not in data_files
            ]
            if before and (name in kept or not version):
                faults += [broken[file] for file in before.files if file in broken]
            rated = None if name in out else version
            listing = self._listing(name, before, rated, name in kept, faults, current.get(name))
            self.listings[Key(record_type, name)] = listing
        return dict(sorted({name: its for name, its in (current | kept).items() if name not in out}.items()))

    def _may_differ(self, listing: Listing, given: Version | None, broken: Collection[str | None]) -> bool:
        """Whether the version in the directory may count in place of the one that is given."""
        if listing.status == "withdrawn":
            return given is not None
        if not self._past.keep or listing.status in ("refused", "removed"):
            return False
        if given is None or is_later(listing.revision, given.revision):
            return True
        # A lost or half-copied file of test data must not leave a fit to the rest.
        return _lacks_a_file(given, listing) or not set(given.files[1:]).isdisjoint(broken)

    def _is_renewed(
        self,
        listing: Listing,
        old: Version[T] | None,
        new: Version[T],
        same: Same[T],
        broken: Collection[str | None],
    ) -> bool:
        """Whether a withdrawn record has new figures. An export, an earlier revision and fewer data are not new."""
        if not self._found.exports.isdisjoint(new.files) or is_later(listing.revision, new.revision):
            return False
        if old is None:
            return is_later(new.revision, listing.revision)
        return not same(old.value, new.value, _has_lost_data(old, new, listing, broken))

    def _listing(
        self,
        name: str,
        before: Listing | None,
        version: Version | None,
        kept: bool,
        faults: list[Finding],
        given: Version | None,
    ) -> Listing:
        first, reason = before.first_run_id if before else self._past.run_id, faults[0].message if faults else None
        if version is None:
            assert before is not None
            return (
                before if before.status == "withdrawn" else Listing("refused" if faults else "removed", first, reason)
            )
        if not (kept and before):
            if before and self._past.keep and are_unordered(before.revision, version.revision):
                message = f"revision {version.revision} replaces {before.revision}; a number and a date have no order"
                self._say("warning", name, version, message, code="revision_unordered")
            return Listing("stale" if faults else "current", first, reason, version.revision, None, version.files)
        if faults:
            why = "its newest input was refused"
        elif given is None:
            why = "not in the inputs"
        elif is_later(version.revision, given.revision):
            why = f"the inputs have revision {given.revision or 'none'}, which is before {version.revision}"
        else:
            why = "a file of its test data is gone (if that is meant, give it a later `revision`)"
        message = f"{why}; its last good version is rated, from run {before.read_in_run_id}"
        self._say("warning", name, version, message, code="record_stale" if faults else "record_kept")
        return replace(before, status="stale" if faults else "kept", reason=reason)


def identity(severity: str, field: str | None, record_id: str | None, source: str | None, message: str) -> int:
    """What makes two runs' findings one. A record that moves to another row or file keeps its findings."""
    return hash((severity, field, record_id or source, message))


def marked(findings: Iterable[Finding], known: Collection[int] | None, accepted: Sequence[Acceptance]) -> list[Finding]:
    """Each with `is_new`, if there is a run before to be `known`, and with the reason for which it is accepted."""
    return [
        replace(
            f,
            is_new=None
            if known is None
            else identity(f.severity, f.field, f.record_id, f.source, f.message) not in known,
            accepted_because=next((block.reason for block in accepted if block.covers(f)), None),
        )
        for f in findings
    ]


def departures(rated_before: Iterable[Key], listings: Mapping[Key, Listing], keep: bool) -> list[Finding]:
    """A warning for each record that the run before rated, and that has gone without being withdrawn."""
    findings = []
    for key in rated_before:
        status = listings[key].status if key in listings else "removed"
        if status in ("refused", "removed"):
            why = "is refused now" if status == "refused" else "is not in the inputs"
            why = "not in the one that this goes on from" if keep else f"{why}; `run --keep` holds on to such records"
            message = f"this {key.record_type} was in the run before, but {why}"
            findings.append(Finding("warning", message, record_id=key.record_id, code="record_left"))
    return findings
