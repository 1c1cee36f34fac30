"""The events of the ledger, and what each does to the directory."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from calib.directory.listings import Directory, Key, Label, Listing, Refusal
from calib.records.findings import Finding

Kind = Literal[
    "submitted", "declined", "refused", "removed", "withdrawn", "dormant", "reinstated", "restored", "expired",
    "setting changed",
]  # fmt: skip


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to one record, or to one setting, in one run."""

    kind: Kind
    key: Key
    label: Label | None = None  # the version that it is about
    reason: str | None = None
    findings: tuple[Finding, ...] = ()  # what the user is told of it
    is_news: bool = True  # False where an input only repeats itself; the ledger then has no row for it
    refusal: Refusal | None = None  # the refusal that stands afterwards, for `submitted`, `reinstated` and `refused`
    leaves: bool = False  # for `refused`: whether the record stops being rated
    listing: Listing | None = None  # the whole listing afterwards, where it is restored or read again
    lacks_test_data: bool = False  # for `submitted`
    drops_declined: bool = False  # a row that was waiting for review is given up


def _take_version(listing: Listing, event: Event) -> Listing:
    """Return the listing with the event's version as the one that it holds."""
    assert event.label is not None
    earlier = [identity for identity in listing.earlier if identity != event.label.identity]
    if listing.held and listing.held.identity != event.label.identity:
        earlier.append(listing.held.identity)
        listing = replace(listing, test_data_lost=event.lacks_test_data)
    listing = replace(listing, held=event.label, refusal=event.refusal, declined=None, earlier=tuple(earlier))
    if listing.state == "dormant" and event.kind == "submitted":
        return listing
    return replace(listing, state="rated", reason=None)


def _apply_event(listing: Listing, event: Event) -> Listing:
    if event.listing:
        return event.listing
    if event.kind in ("submitted", "reinstated") and event.label:
        return _take_version(listing, event)
    if event.kind == "reinstated":  # a dormant system, with its collector
        return replace(listing, state="rated", reason=None)
    if event.kind == "declined":
        is_held = listing.held and event.label and listing.held.identity == event.label.identity
        return replace(listing, declined=None if is_held else event.label)
    if event.kind == "refused" and event.leaves:
        return replace(listing, state="refused", refusal=event.refusal, reason=None)
    if event.kind == "refused":
        return replace(listing, refusal=event.refusal)
    if event.kind == "removed":
        return replace(listing, state="removed", refusal=None, reason=None)
    if event.kind == "withdrawn" or event.kind == "dormant":
        declined = None if event.drops_declined else listing.declined
        return replace(listing, state=event.kind, reason=event.reason, declined=declined)
    return listing


def fold(directory: Directory, events: Iterable[Event], run_id: str | None = None) -> dict[Key, Listing]:
    """Return the directory after the events of run `run_id`. A record is listed from its first good version on."""
    result = dict(directory)
    for event in events:
        if event.key in result or event.kind in ("submitted", "restored"):
            result[event.key] = _apply_event(result.get(event.key) or Listing("removed", run_id), event)
    return result
