"""The directory as a value: what it knows of each record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from calib.records.findings import Finding, Severity

State = Literal["rated", "dormant", "withdrawn", "refused", "removed"]
IN_DIRECTORY = ("rated", "dormant")  # the states of a record that is rated whenever its collector is
RATED = ("current", "kept", "stale")  # the statuses of a record whose state is `rated`


class Key(NamedTuple):
    record_type: str  # `collector`, `system` or `site`
    record_id: str


class Particulars(NamedTuple):
    """The two figures of a record on which the rules of the directory depend."""

    revision: str | None
    collector_id: str | None


@dataclass(frozen=True, slots=True)
class Label:
    """What the directory knows of one version of a record, as it was read. The version is stored under `version`."""

    version: str
    figures_hash: str  # of its figures and its test data, without its revision and its place
    revision: str | None = None
    files: tuple[str, ...] = ()  # its own, and then those of its test data
    read_in_run_id: str | None = None  # the earlier run whose inputs hold those files; None if this run's do
    source: str | None = None
    row: int | None = None
    collector_id: str | None = None  # the collector that a system uses, or whose test a collector shares
    amended: Particulars | None = field(default=None, compare=False)  # under today's settings; each run finds it anew

    @property
    def rated_revision(self) -> str | None:
        return (self.amended or self).revision

    @property
    def used_collector_id(self) -> str | None:
        return (self.amended or self).collector_id

    @property
    def identity(self) -> str:
        """Return what makes two labels the same version, wherever it was read."""
        return f"{self.figures_hash} {self.revision or ''}".strip()

    def finding(self, key: Key, severity: Severity, message: str, field: str | None = None, *, code: str) -> Finding:
        """Return a finding about this very version, so that the same finding about the next one is new."""
        return Finding(severity, message, field, key.record_id, self.source, self.row, code).about(self.identity)


class Refusal(NamedTuple):
    reason: str
    revision: str | None = None  # of the row that was refused, where that could be read


@dataclass(frozen=True, slots=True)
class Listing:
    """One record in the directory."""

    state: State
    first_run_id: str | None
    held: Label | None = None  # the version that is rated, or was last rated
    reason: str | None = None  # why it is withdrawn or dormant
    refusal: Refusal | None = None  # the last refusal, until a good version replaces it
    declined: Label | None = None  # the version last submitted, if it was good but was not taken
    earlier: tuple[str, ...] = ()  # the identities of the versions that `held` has replaced
    test_data_lost: bool = False  # `held` came without a file of test data that the version before it had

    @property
    def status(self) -> str:
        """Return the word that the `directory` table has for it."""
        if self.state != "rated":
            return self.state
        if self.refusal:
            return "stale"
        return "kept" if self.held and self.held.read_in_run_id else "current"


Directory = Mapping[Key, Listing]


def rated_in(directory: Directory) -> dict[Key, Label]:
    """Return the version of each record that is rated."""
    return {key: listing.held for key, listing in directory.items() if listing.state == "rated" and listing.held}


def after_run(directory: Directory, run_id: str) -> dict[Key, Listing]:
    """Return the directory of run `run_id` for a later run: what it read is marked with `read_in_run_id`."""

    def with_run_id(label: Label | None) -> Label | None:
        return replace(label, read_in_run_id=run_id) if label and label.read_in_run_id is None else label

    result = dict(directory)
    for key, listing in directory.items():
        held, declined = with_run_id(listing.held), with_run_id(listing.declined)
        if held is not listing.held or declined is not listing.declined:
            result[key] = replace(listing, held=held, declined=declined)
    return result
