"""The rules of the directory: which events follow from a run's inputs, and from what the operator asks.

The table of rules in `docs/directory.md` says the same in words.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from calib.directory.events import Event, fold
from calib.directory.listings import Directory, Key, Label, Listing, Refusal
from calib.directory.revisions import are_unordered, is_later
from calib.records.findings import Finding

_IN_DIRECTORY = ("rated", "dormant")


@dataclass(frozen=True)
class Submission:
    """A good version in a run's inputs, and how it compares with the version that the directory holds."""

    label: Label
    changes_curve: bool = False  # for a system, a figure that both state; for a site, its weather
    changes_row: bool = False  # a figure in its own row differs; test data do not count
    lacks_test_data: bool = False  # a file of its test data is gone or broken
    is_export: bool = False  # it is from a file that windrate exported


@dataclass(frozen=True)
class Inbox:
    """What a run has read."""

    submissions: Mapping[Key, Submission] = field(default_factory=dict)
    refusals: Mapping[Key, Refusal] = field(default_factory=dict)
    read_again: Mapping[Key, Label] = field(default_factory=dict)  # kept records, from their stored files
    unratable: Mapping[str, str] = field(default_factory=dict)  # stored versions that cannot be rated, with the reason


@dataclass(frozen=True)
class Policy:
    """What the operator has asked for."""

    keep: bool = False  # a record that is absent or refused keeps its last good version
    rereading: bool = False  # the inputs are stored ones, so nothing in them is a new submission
    withdraw: Mapping[Key, str] = field(default_factory=dict)  # each with its reason
    reinstate: Mapping[Key, str] = field(default_factory=dict)
    restore: tuple[str, Directory] | None = None  # a run's id, and its directory
    changed_settings: Sequence[str] = ()  # each starts with the setting's name
    previous_run_id: str | None = None


def _describe_revision(revision: str | None) -> str:
    return "no revision" if revision is None else f"revision {revision}"


def _warn_of_leaving(key: Key, why: str, policy: Policy) -> Finding:
    message = f"this {key.record_type} was in the previous run, but {why}"
    if not policy.keep:
        message += (
            f". To undo this run, use `windrate restore --run {policy.previous_run_id}`. "
            "To go on rating such records, set `keep = true`"
        )
    return Finding("warning", message, record_id=key.record_id, code="record_left")


def _decline(key: Key, listing: Listing, label: Label, why: str) -> Event:
    last = listing.declined or listing.held
    is_same = listing.held is not None and listing.held.identity == label.identity
    if listing.state == "withdrawn" and is_same:
        finding = label.finding(key, "note", f"withdrawn: {listing.reason}", code="withdrawn")
    else:
        message = f"this row is not used: {why}. To use it anyway, run `windrate reinstate`"
        finding = label.finding(key, "warning" if listing.state == "withdrawn" else "note", message, code="not_taken")
    return Event("declined", key, label, why, (finding,), is_news=last is None or last.identity != label.identity)


def _submit_while_withdrawn(key: Key, listing: Listing, submission: Submission, policy: Policy) -> Event:
    """Return the event that reinstates a withdrawn record, or the one that declines the submission."""
    label = submission.label
    revision = listing.held.revision if listing.held else None
    if submission.is_export or policy.rereading:
        obstacle = "a row from an export or a stored file does not bring it back"
    elif is_later(revision, label.revision):
        obstacle = f"the row has {_describe_revision(label.revision)}, which is before {revision}"
    elif label.identity in listing.earlier:
        obstacle = "this row repeats one of its earlier versions"
    elif is_later(label.revision, revision) or submission.changes_curve:
        what = "curve" if key.record_type == "collector" else "figures"
        why = f"its {what} changed"
        if is_later(label.revision, revision):
            why = f"it has a later revision, {label.revision}"
        message = f"it was withdrawn ({listing.reason}), but {why}, so it is rated again"
        return Event("reinstated", key, label, why, (label.finding(key, "warning", message, code="reinstated"),))
    else:
        obstacle = "only a later revision or a changed curve brings it back"
    return _decline(key, listing, label, f"the record is withdrawn ({listing.reason}), and {obstacle}")


def _findings_on_replacing(key: Key, listing: Listing, submission: Submission, policy: Policy) -> Iterator[Finding]:
    """Yield the findings about a submission that replaces another version."""
    label, held = submission.label, listing.held
    if held is None or held.identity == label.identity:
        return
    if is_later(held.revision, label.revision):
        message = f"{_describe_revision(label.revision)} replaces the later revision {held.revision}"
        yield label.finding(key, "warning", message, code="earlier_version_returned")
    elif label.identity in listing.earlier:
        under = "the same revision" if label.revision == held.revision else _describe_revision(label.revision)
        message = f"an earlier version has returned under {under}, and replaces the one from {held.source}"
        yield label.finding(key, "warning", message, code="earlier_version_returned")
    elif policy.keep and are_unordered(held.revision, label.revision):
        message = f"revision {label.revision} replaces {held.revision}, but it is not clear which is the later"
        yield label.finding(key, "warning", message, code="revision_unordered")
    else:
        message = f"it replaces the version from {held.source}, which had {_describe_revision(held.revision)}"
        yield label.finding(key, "note", message, code="record_changed")
    if policy.keep and submission.lacks_test_data:
        message = "it is rated again because its row has changed, but a file of its test data is missing or broken"
        yield label.finding(key, "warning", message, code="test_data_lost")


def _submit(key: Key, listing: Listing | None, submission: Submission, refused: bool, policy: Policy) -> Event:
    label = submission.label
    if listing is None:
        return Event("submitted", key, label)
    if listing.state == "withdrawn":
        return _submit_while_withdrawn(key, listing, submission, policy)
    held = listing.held if listing.state in _IN_DIRECTORY else None
    if held and policy.keep and is_later(held.revision, label.revision):
        why = f"it has {_describe_revision(label.revision)}, which is before {held.revision}"
        return _decline(key, listing, label, why)
    if held and policy.keep and submission.lacks_test_data and not submission.changes_row:
        why = "a file of its test data is gone; if that is intended, give the row a later revision"
        return _decline(key, listing, label, why)
    # A good version clears the last refusal, unless another row is refused now, or the refused revision was later.
    refusal = listing.refusal
    if refusal and not refused and not (policy.keep and is_later(refusal.revision, label.revision)):
        refusal = None
    clears_refusal = refusal != listing.refusal
    return Event(
        "submitted",
        key,
        label,
        "it replaces the input that was refused" if clears_refusal else None,
        tuple(_findings_on_replacing(key, listing, submission, policy)),
        is_news=held is None or held.identity != label.identity or clears_refusal,
        refusal=refusal,
    )


def _refuse(key: Key, listing: Listing, refusal: Refusal, policy: Policy, *, leaves: bool) -> Event:
    if listing.refusal and is_later(listing.refusal.revision, refusal.revision) and not leaves:
        refusal = listing.refusal  # otherwise, correcting the older row would clear the later refusal
    is_leaving = leaves and listing.state in _IN_DIRECTORY
    return Event(
        "refused",
        key,
        reason=refusal.reason,
        findings=(_warn_of_leaving(key, "is refused now", policy),) if is_leaving else (),
        is_news=is_leaving or refusal != listing.refusal or (leaves and listing.state != "refused"),
        refusal=refusal,
        leaves=leaves,
    )


def _take_reread(key: Key, listing: Listing, label: Label) -> Event:
    if listing.held and listing.held.identity == label.identity:
        return Event("submitted", key, label, is_news=False, refusal=listing.refusal)
    why = "its stored file was read again, and now gives different figures"
    finding = label.finding(key, "warning", why, code="record_changed")
    return Event("submitted", key, label, why, (finding,), refusal=listing.refusal)


def _decide_record(
    key: Key,
    listing: Listing | None,
    submission: Submission | None,
    refusal: Refusal | None,
    inbox: Inbox,
    policy: Policy,
) -> list[Event]:
    """Return the events of one record, from its submission and its refusal in this run."""
    events = list[Event]()

    def so_far() -> Listing | None:
        return fold({key: listing} if listing else {}, events).get(key)

    if listing and listing.state in _IN_DIRECTORY and key in inbox.read_again:
        events.append(_take_reread(key, listing, inbox.read_again[key]))
    if submission:
        events.append(_submit(key, so_far(), submission, refusal is not None, policy))
    if refusal and (now := so_far()):
        stays = now.state == "withdrawn" or (now.state in _IN_DIRECTORY and (policy.keep or submission is not None))
        events.append(_refuse(key, now, refusal, policy, leaves=not stays))
    elif listing and not submission and not policy.keep and listing.state in _IN_DIRECTORY:
        why = "is not in the inputs"
        events.append(Event("removed", key, listing.held, f"it {why}", (_warn_of_leaving(key, why, policy),)))
    return events


def _withdraw_and_reinstate(directory: Directory, policy: Policy) -> Iterator[Event]:
    """Yield the events of `withdraw` and `reinstate`."""
    for key, why in policy.withdraw.items():
        finding = Finding("note", f"withdrawn: {why}", record_id=key.record_id, code="withdrawn")
        yield Event("withdrawn", key, directory[key].held, why, (finding,))
    for key, why in policy.reinstate.items():
        label = directory[key].declined or directory[key].held
        assert label is not None
        message = f"reinstated with {_describe_revision(label.revision)}: {why}"
        finding = label.finding(key, "note", message, code="reinstated")
        yield Event("reinstated", key, label, why, (finding,))


def _restore(directory: Directory, run_id: str, earlier: Directory) -> Iterator[Event]:
    def standing(listing: Listing) -> object:
        return listing.state, listing.held and listing.held.identity, listing.refusal

    for key in sorted(directory.keys() | earlier.keys()):
        now, then = directory.get(key), earlier.get(key)
        if now and now.state == "withdrawn":
            if then and then.state in _IN_DIRECTORY:
                message = f"it is not restored, since it was withdrawn later: {now.reason}"
                finding = Finding("warning", message, record_id=key.record_id, code="withdrawn_since")
                yield Event("withdrawn", key, now.held, now.reason, (finding,), is_news=False)
        elif then and now != then:
            is_news = now is None or standing(now) != standing(then)
            message = f"it is restored to what it was in run {run_id}: {then.status}"
            leaves = now is not None and now.state == "rated" and then.state != "rated"
            finding = Finding("warning" if leaves else "note", message, record_id=key.record_id, code="restored")
            findings = (finding,) if is_news else ()
            yield Event("restored", key, then.held, f"as in run {run_id}", findings, is_news, listing=then)
        elif not then and now and now.state in _IN_DIRECTORY:
            message = (
                f"this {key.record_type} was added after run {run_id}, so it is no longer rated; "
                "`windrate reinstate` brings it back"
            )
            finding = Finding("warning", message, record_id=key.record_id, code="record_left")
            yield Event("removed", key, now.held, f"it was not in run {run_id}", (finding,))


def _describe_use(key: Key, label: Label) -> tuple[str, str]:
    """Return the words for the collector that a record uses, and the column that names it."""
    if key.record_type == "system":
        return f"its collector, {label.collector_id!r},", "collector_id"
    return f"the collector whose test it shares, {label.collector_id!r},", "tested_as"


def _missing_collector(key: Key, label: Label, directory: Directory, inbox: Inbox) -> Finding | None:
    """Return the refusal of a record whose collector is neither in the directory nor withdrawn."""
    collector = Key("collector", str(label.collector_id))
    listing, submission = directory.get(collector), inbox.submissions.get(collector)
    is_there = listing is not None and listing.state in (*_IN_DIRECTORY, "withdrawn")
    its_label = listing.held if listing and is_there else submission and submission.label
    if key.record_type == "collector" and (collector == key or (its_label and its_label.collector_id)):
        fault = "has no test of its own; name the collector that was tested"
    elif is_there:
        return None
    elif collector in inbox.refusals or submission or (listing and listing.state == "refused"):
        fault = "was refused"
    else:
        fault = "is not among the inputs"
    words, column = _describe_use(key, label)
    return label.finding(key, "refused", f"{words} {fault}", column, code="no_collector")


def _decide_records(keys: Iterable[Key], directory: Directory, inbox: Inbox, policy: Policy) -> Iterator[Event]:
    """Yield the events of `keys`. `directory` must hold the collectors that they use, as those are after this run."""
    for key in keys:
        submission, refusal = inbox.submissions.get(key), inbox.refusals.get(key)
        label = submission.label if submission else None
        if label and label.collector_id and (missing := _missing_collector(key, label, directory, inbox)):
            refusal = Refusal(missing.message, label.revision)
            events = _decide_record(key, directory.get(key), None, refusal, inbox, policy)
            last = events.pop() if events else Event("refused", key, is_news=False)
            yield from events
            yield replace(last, findings=(missing, *last.findings))
        else:
            yield from _decide_record(key, directory.get(key), submission, refusal, inbox, policy)


def _refuse_unratable(directory: Directory, inbox: Inbox, policy: Policy) -> Iterator[Event]:
    for key, listing in directory.items() if inbox.unratable else ():
        if listing.state == "rated" and listing.held and (why := inbox.unratable.get(listing.held.version)):
            yield _refuse(key, listing, Refusal(why), policy, leaves=True)


def _follow_collectors(record_type: str, directory: Directory, inbox: Inbox, policy: Policy) -> Iterator[Event]:
    """Yield the events by which a record is dormant while its collector is withdrawn, and leaves if that leaves."""
    for key, listing in directory.items():
        if key.record_type != record_type or listing.state not in _IN_DIRECTORY or not (label := listing.held):
            continue
        collector = directory.get(Key("collector", str(label.collector_id))) if label.collector_id else None
        words, column = _describe_use(key, label)
        if label.collector_id and (missing := _missing_collector(key, label, directory, inbox)):
            event = _refuse(key, listing, Refusal(missing.message), policy, leaves=True)
            yield replace(event, findings=(missing, *event.findings))
        elif collector and collector.state != "rated":
            why = f"{words} is {collector.state}: {collector.reason}"
            is_news = listing.state != "dormant"
            is_reported = is_news or key in inbox.submissions
            findings = (label.finding(key, "note", why, column, code="withdrawn"),) if is_reported else ()
            yield Event("dormant", key, label, why, findings, is_news)
        elif listing.state == "dormant":
            why = f"{words} is rated again" if collector else "it has a test of its own"
            yield Event("reinstated", key, None, why, (label.finding(key, "note", why, code="reinstated"),))


def decide(directory: Directory, inbox: Inbox, policy: Policy) -> list[Event]:
    """Return the events of one run, in their order. A collector comes before the records that use it."""
    events = [
        Event("setting changed", Key("setting", change.split()[0]), reason=change) for change in policy.changed_settings
    ]
    if policy.restore:
        events += _restore(directory, *policy.restore)
    events += _withdraw_and_reinstate(directory, policy)
    keys = sorted({*directory, *inbox.submissions})
    systems = [key for key in keys if key.record_type == "system"]
    using = {key for key, its in inbox.submissions.items() if its.label.collector_id}
    rules: list[Callable[[Directory, Inbox, Policy], Iterator[Event]]] = [
        partial(_decide_records, [key for key in keys if key.record_type != "system" and key not in using]),
        _refuse_unratable,
        partial(_decide_records, [key for key in keys if key.record_type != "system" and key in using]),
        partial(_follow_collectors, "collector"),
        _refuse_unratable,
        partial(_decide_records, systems),
        partial(_follow_collectors, "system"),
        _refuse_unratable,
    ]
    directory = fold(directory, events)
    for rule in rules:
        events += (new := list(rule(directory, inbox, policy)))
        directory = fold(directory, new)
    return events
