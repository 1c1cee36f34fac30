"""Sets what a run has read against the directory as the run finds it, and applies the rules once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from calib.directory.amendments import Amendment
from calib.directory.comparison import compare_with_held
from calib.directory.dates import Calendar
from calib.directory.events import Event, fold
from calib.directory.inbox import inbox_of
from calib.directory.listings import IN_DIRECTORY, Directory, Key, Label, Listing, Refusal, rated_in
from calib.directory.preparation import Preparer
from calib.directory.rules import Inbox, Policy, Submission, decide
from calib.directory.shelf import Load, Shelf
from calib.directory.versions import Candidates, Version
from calib.records.findings import Finding
from calib.records.found import Found
from calib.records.log import Log

LOST = "the warehouse has no copy of it, so it cannot be kept; give its file again"


@dataclass(frozen=True, eq=False)
class Past:
    """The directory as a run finds it, and what the run is asked to do. The defaults stand for no directory."""

    run_id: str | None = None  # of the run that is being made
    directory: Directory = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    load: Load = lambda _: {}
    # For `rerate`: what the files of the kept versions give today, by the name of each version. None in any other run.
    read_again: Mapping[str, Version] | None = None
    new_files: frozenset[str] = frozenset()  # for `rerate`: the inputs that are not stored ones
    reusable: frozenset[Key] = frozenset()  # records whose previous rows stay valid, if no event touches them
    refused_later: Mapping[str, Sequence[Finding]] = field(default_factory=dict)  # by a later stage, for each version
    findings: Sequence[Finding] = ()
    old_amendments: Sequence[Amendment] = ()  # those of today's that the previous run had too
    expired: frozenset[Key] = frozenset()  # in the previous run
    calendar: Calendar = field(default_factory=lambda: Calendar(datetime.now(UTC).date()))


def orphan_refusal(name: str, logs: Sequence[Log]) -> Finding:
    count = sum(len(log.rows) for log in logs)
    message = (
        f"{count} test points belong to {name!r}, which has no usable row among the inputs; add or correct its row"
    )
    return logs[0].finding("refused", message, "collector_id", code="no_collector")


def find_carried(past: Past, directory: Directory, events: Sequence[Event], inbox: Inbox) -> frozenset[Key]:
    """Return the records whose rows can be taken from the previous run.

    A collector and its systems go together, and so do records of one id, since a finding does not say whose it is.
    """
    if not past.reusable:
        return frozenset()
    before, now = rated_in(past.directory), rated_in(directory)
    sites = [
        {key: label.version for key, label in rated.items() if key.record_type == "site"} for rated in (before, now)
    ]
    if sites[0] != sites[1]:
        return frozenset()
    touched = {*(event.key for event in events), *inbox.refusals, *(now.keys() - past.reusable)}
    links = defaultdict(set)
    for key, label in (*before.items(), *now.items()):
        if label.used_collector_id is not None:
            links[key.record_id].add(label.used_collector_id)
            links[label.used_collector_id].add(key.record_id)
    changed: set[str] = set()
    waiting = [key.record_id for key in touched]
    while waiting:
        if (name := waiting.pop()) not in changed:
            changed.add(name)
            waiting += links.get(name, ())
    return frozenset(key for key in now if key.record_id not in changed)


def _may_change(past: Past, submitted: Mapping[Key, Label]) -> set[Key]:
    """Return the records whose stored versions the rules need to see, as today's settings amend them."""
    keys = set(past.policy.reinstate)
    for key, listing in past.directory.items():
        is_replaced = key in submitted and listing.held is not None and submitted[key].identity != listing.held.identity
        may_stay = listing.state in IN_DIRECTORY and (past.policy.keep or key in submitted)
        is_refused = listing.held is not None and listing.held.version in past.refused_later
        if is_replaced or is_refused or (key not in past.reusable and (may_stay or key in submitted)):
            keys.add(key)
    return keys


def _unratable(labels: Iterable[Label | None], shelf: Shelf, prepare: Preparer) -> dict[str, str]:
    """Return why today's settings cannot rate each of these versions, for those that they cannot."""
    reasons = {}
    for label in filter(None, labels):
        if (version := shelf.get(label)) is None:
            reasons[label.version] = LOST
        elif (prepared := prepare(label.version, version)).value is None:
            reasons[label.version] = prepared.why_refused
    return reasons


def _waiting(past: Past, directory: Directory, shelf: Shelf, prepare: Preparer) -> Iterator[tuple[Key, Submission]]:
    """Yield each declined version that is to be reinstated, with the concerns that it raises."""
    for key in past.policy.reinstate:
        label, held = directory[key].declined, directory[key].held
        if label and held and (new := shelf.get(label)) and (earlier := shelf.get(held)):
            yield key, compare_with_held(label, new, earlier, (), prepare.settings, past.old_amendments)


def _rereading(inbox: Inbox, past: Past, directory: Directory, shelf: Shelf, prepare: Preparer) -> Inbox:
    """Return the inbox of `rerate`. Each version gives way to what its own files hold today, if that can be rated.

    The other rows of the last run's files have had their answer. They are submitted again only under other settings.
    """
    read_again, refusals = {}, {}
    for key, listing in directory.items():
        for label in filter(None, (listing.held, listing.declined)):
            submission = inbox.submissions.get(key)
            if label.read_in_run_id is None and submission and submission.label.files[:1] == label.files[:1]:
                read_again[label.version] = submission.label
            elif label.read_in_run_id is None and label is listing.held and key in inbox.refusals:
                refusals[key] = inbox.refusals[key]
            elif version := (past.read_again or {}).get(label.version):
                again = replace(shelf.add(version), read_in_run_id=label.read_in_run_id)
                if prepare(again.version, version).value is not None:
                    read_again[label.version] = again
                elif label is listing.held:
                    refusals[key] = Refusal(prepare.done[again.version].why_refused)

    def is_wanted(key: Key, label: Label) -> bool:
        if past.new_files.intersection(label.files):
            return True
        return bool(past.policy.changed_settings) and (key not in directory or directory[key].state != "withdrawn")

    submissions = {key: its for key, its in inbox.submissions.items() if is_wanted(key, its.label)}
    for key, submission in submissions.items():
        held = directory[key].held if key in directory else None
        if held and read_again.get(held.version) is submission.label:
            submissions[key] = Submission(submission.label)
    standing = {key: its for key, its in inbox.refusals.items() if key in submissions and key in directory}
    return Inbox(submissions, standing | refusals if past.policy.changed_settings else {}, read_again)


def decide_directory(
    found: Found, candidates: Candidates, past: Past, shelf: Shelf, prepare: Preparer
) -> tuple[Inbox, list[Event], dict[Key, Listing]]:
    """Return the inbox, the events and the new directory. Every version is amended before the rules see it."""
    submitted = {key: shelf.add(version) for key, version in candidates.versions.items()}
    policy, keys = past.policy, _may_change(past, submitted)
    directory = shelf.amended(past.directory, keys)
    at_stake = [directory[key].held for key in keys if directory[key].state in IN_DIRECTORY]
    at_stake += [directory[key].declined or directory[key].held for key in policy.reinstate]
    if policy.restore:
        run_id, earlier = policy.restore
        returning = [key for key, listing in earlier.items() if listing.state in IN_DIRECTORY]
        earlier = shelf.amended(earlier, returning)
        policy = replace(policy, restore=(run_id, earlier))
        at_stake += [earlier[key].held for key in returning]

    old_amendments = past.old_amendments if policy.keep or policy.review else None
    inbox = inbox_of(found, candidates, submitted, prepare, directory, shelf, old_amendments)
    orphans = {Key("collector", name): its for name, its in candidates.logs.items()}
    orphans = {key: its for key, its in orphans.items() if key not in submitted}
    refusals = {key: Refusal(orphan_refusal(key.record_id, logs).message) for key, logs in orphans.items()}
    inbox = replace(inbox, refusals=refusals | dict(inbox.refusals))
    if past.read_again is not None:
        inbox = _rereading(inbox, past, directory, shelf, prepare)
    staying = (label for label in at_stake if label and label.version not in inbox.read_again)
    waiting = dict(_waiting(past, directory, shelf, prepare))
    inbox = replace(inbox, unratable=_unratable(staying, shelf, prepare), waiting=waiting)

    events = decide(directory, inbox, policy)
    return inbox, events, dict(sorted(fold(directory, events, past.run_id).items()))


def why_they_left(events: Iterable[Event], directory: Directory, inbox: Inbox, prepare: Preparer) -> Iterator[Finding]:
    """Yield the refusals of the stored versions that could not be rated."""
    for key in dict.fromkeys(event.key for event in events if event.leaves):
        held = directory[key].held
        if held and held.version in prepare.done and held.version in inbox.unratable:
            yield from prepare.done[held.version].findings
        elif held and held.version in inbox.unratable:
            yield held.finding(key, "refused" if held.figures_hash else "warning", LOST, code="history_incomplete")
