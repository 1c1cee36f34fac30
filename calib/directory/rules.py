"""The rules of the directory: which events follow from a run's inputs, and from what the operator asks.

The table of rules in `docs/directory.md` says the same in words.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from calib.directory.events import Event, fold
from calib.directory.listings import IN_DIRECTORY, Directory, Key, Label, Listing, Refusal
from calib.directory.revisions import are_unordered, is_later
from calib.records.findings import Doubt, Finding


@dataclass(frozen=True)
class Submission:
    """A good version in a run's inputs, and how it compares with the version that the directory holds."""

    label: Label
    changes_curve: bool = False  # for a system, a figure that both state; for a site, its weather
    changes_row: bool = False  # a figure in its own row differs; test data do not count
    lacks_test_data: bool = False  # a file of its test data is gone or broken
    is_export: bool = False  # it is from a file that windrate exported
    concerns: tuple[Doubt, ...] = ()  # why a person should look at it before it takes effect


@dataclass(frozen=True)
class Inbox:
    """What a run has read."""

    submissions: Mapping[Key, Submission] = field(default_factory=dict)
    refusals: Mapping[Key, Refusal] = field(default_factory=dict)
    read_again: Mapping[str, Label] = field(default_factory=dict)  # what the files of stored versions give today
    unratable: Mapping[str, str] = field(default_factory=dict)  # stored versions that cannot be rated, with the reason
    waiting: Mapping[Key, Submission] = field(default_factory=dict)  # the declined versions that `reinstate` takes


@dataclass(frozen=True)
class Policy:
    """What the operator has asked for."""

    keep: bool = False  # a record that is absent or refused keeps its last good version
    review: bool = False  # a submission with a concern, or for a withdrawn record, waits for `reinstate`
    withdraw: Mapping[Key, str] = field(default_factory=dict)  # each with its reason
    reinstate: Mapping[Key, str] = field(default_factory=dict)
    restore: tuple[str, Directory] | None = None  # a run's id, and its directory
    changed_settings: Mapping[str, str] = field(default_factory=dict)  # how each has changed, by its name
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


def _warn_of_concerns(key: Key, submission: Submission) -> tuple[Finding, ...]:
    label = submission.label
    return tuple(label.finding(key, "warning", its.message, its.field, code=its.code) for its in submission.concerns)


def _decline(key: Key, listing: Listing, label: Label, why: str, concerns: tuple[Finding, ...] = ()) -> Event:
    last = listing.declined or listing.held
    is_same = listing.held is not None and listing.held.identity == label.identity
    if listing.state == "withdrawn" and is_same:
        finding = label.finding(key, "note", f"withdrawn: {listing.reason}; this row changes nothing", code="withdrawn")
    else:
        said = "it waits for review, so see its warnings" if concerns and listing.state != "withdrawn" else why
        message = f"this row is not used: {said}. To use it anyway, run `windrate reinstate` with its id and `--why`"
        is_grave = listing.state == "withdrawn" or concerns
        finding = label.finding(key, "warning" if is_grave else "note", message, code="not_taken")
    is_news = last is None or last.identity != label.identity
    return Event("declined", key, label, why, (*concerns, finding), is_news)


def _submit_while_withdrawn(key: Key, listing: Listing, submission: Submission, policy: Policy) -> Event:
    """Return the event that reinstates a withdrawn record, or the one that declines the submission."""
    label, concerns = submission.label, _warn_of_concerns(key, submission)
    revision = listing.held.rated_revision if listing.held else None
    if policy.review:
        why = f"the record is withdrawn ({listing.reason}), and under `review` no row brings it back"
        return _decline(key, listing, label, why, concerns)
    if submission.is_export:
        obstacle = "a row from an export does not bring it back"
    elif is_later(revision, label.rated_revision):
        obstacle = f"the row has {_describe_revision(label.rated_revision)}, which is before {revision}"
    elif label.identity in listing.earlier:
        obstacle = "this row repeats one of its earlier versions"
    elif is_later(label.rated_revision, revision) or submission.changes_curve:
        what = "curve" if key.record_type == "collector" else "figures"
        why = f"its {what} changed"
        if is_later(label.rated_revision, revision):
            why = f"it has a later revision, {label.rated_revision}"
        message = f"it was withdrawn ({listing.reason}), but {why}, so it is rated again"
        warning = label.finding(key, "warning", message, code="reinstated")
        return Event("reinstated", key, label, why, (warning, *concerns))
    else:
        obstacle = "only a later revision or a changed curve brings it back"
    return _decline(key, listing, label, f"the record is withdrawn ({listing.reason}), and {obstacle}")


def _findings_on_replacing(key: Key, listing: Listing, submission: Submission, policy: Policy) -> Iterator[Finding]:
    """Yield the findings about a submission that replaces another version."""
    label, held = submission.label, listing.held
    if held is None or held.identity == label.identity:
        return
    if is_later(held.rated_revision, label.rated_revision):
        message = f"{_describe_revision(label.rated_revision)} replaces the later revision {held.rated_revision}"
        yield label.finding(key, "warning", message, code="earlier_version_returned")
    elif label.identity in listing.earlier:
        under = (
            "the same revision"
            if label.rated_revision == held.rated_revision
            else _describe_revision(label.rated_revision)
        )
        message = f"an earlier version has returned under {under}, and replaces the one from {held.source}"
        yield label.finding(key, "warning", message, code="earlier_version_returned")
    elif policy.keep and are_unordered(held.rated_revision, label.rated_revision):
        message = (
            f"revision {label.rated_revision} replaces {held.rated_revision}, but it is not clear which is the later"
        )
        yield label.finding(key, "warning", message, code="revision_unordered")
    else:
        message = f"it replaces the version from {held.source}, which had {_describe_revision(held.rated_revision)}"
        yield label.finding(key, "note", message, code="record_changed")
    yield from _warn_of_concerns(key, submission)


def _submit(key: Key, listing: Listing | None, submission: Submission, refused: bool, policy: Policy) -> Event:
    label = submission.label
    if listing is None:
        return Event("submitted", key, label)
    if listing.state == "withdrawn":
        return _submit_while_withdrawn(key, listing, submission, policy)
    held = listing.held if listing.state in IN_DIRECTORY else None
    if held and policy.keep and is_later(held.rated_revision, label.rated_revision):
        why = f"it has {_describe_revision(label.rated_revision)}, which is before {held.rated_revision}"
        return _decline(key, listing, label, why)
    if held and policy.keep and submission.lacks_test_data and not submission.changes_row:
        why = "a file of its test data is gone; if that is intended, give the row a later revision"
        return _decline(key, listing, label, why)
    if policy.review and submission.concerns:
        why = f"it waits for review, because {'; and '.join(its.message for its in submission.concerns)}"
        return _decline(key, listing, label, why, _warn_of_concerns(key, submission))
    # A good version clears the last refusal, unless another row is refused now, or the refused revision was later.
    refusal = listing.refusal
    if refusal and not refused and not (policy.keep and is_later(refusal.revision, label.rated_revision)):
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
        lacks_test_data=policy.keep and submission.lacks_test_data,
    )


def _refuse(key: Key, listing: Listing, refusal: Refusal, policy: Policy, *, leaves: bool) -> Event:
    if listing.refusal and is_later(listing.refusal.revision, refusal.revision) and not leaves:
        refusal = listing.refusal  # otherwise, correcting the older row would clear the later refusal
    is_leaving = leaves and listing.state in IN_DIRECTORY
    return Event(
        "refused",
        key,
        reason=refusal.reason,
        findings=(_warn_of_leaving(key, "is refused now", policy),) if is_leaving else (),
        is_news=is_leaving or refusal != listing.refusal or (leaves and listing.state != "refused"),
        refusal=refusal,
        leaves=leaves,
    )


def _read_again(directory: Directory, inbox: Inbox) -> Iterator[Event]:
    """Yield the events that put what a stored file gives today in the place of what it gave before."""
    for key, listing in directory.items() if inbox.read_again else ():
        held, declined = (its and inbox.read_again.get(its.version, its) for its in (listing.held, listing.declined))
        again = replace(listing, held=held, declined=declined)
        if held and listing.held and held.identity != listing.held.identity and listing.state in IN_DIRECTORY:
            why = "its stored file was read again, and now gives different figures"
            warning = held.finding(key, "warning", why, code="record_changed")
            yield Event("submitted", key, held, why, (warning,), listing=again)
        elif again != listing:
            yield Event("submitted", key, held, is_news=False, listing=again)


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

    if submission:
        events.append(_submit(key, listing, submission, refusal is not None, policy))
    if refusal and (now := so_far()):
        stays = now.state == "withdrawn" or (now.state in IN_DIRECTORY and (policy.keep or submission is not None))
        events.append(_refuse(key, now, refusal, policy, leaves=not stays))
    elif listing and not submission and not policy.keep and listing.state in IN_DIRECTORY:
        why = "is not in the inputs"
        events.append(Event("removed", key, listing.held, f"it {why}", (_warn_of_leaving(key, why, policy),)))
    now = so_far() if inbox.unratable else None
    if now and now.state in IN_DIRECTORY and now.held and now.held.version in inbox.unratable:
        events.append(_refuse(key, now, Refusal(inbox.unratable[now.held.version]), policy, leaves=True))
    return events


def _withdraw_and_reinstate(directory: Directory, inbox: Inbox, policy: Policy) -> Iterator[Event]:
    """Yield the events of `withdraw` and `reinstate`."""
    for key, why in policy.withdraw.items():
        finding = Finding("note", f"withdrawn: {why}", record_id=key.record_id, code="withdrawn")
        yield Event("withdrawn", key, directory[key].held, why, (finding,), drops_declined=policy.review)
    for key, why in policy.reinstate.items():
        label = directory[key].declined or directory[key].held
        assert label is not None
        message = f"reinstated with {_describe_revision(label.rated_revision)}: {why}"
        finding = label.finding(key, "note", message, code="reinstated")
        concerns = _warn_of_concerns(key, inbox.waiting[key]) if key in inbox.waiting else ()
        yield Event("reinstated", key, label, why, (finding, *concerns))


def _restore(directory: Directory, run_id: str, earlier: Directory) -> Iterator[Event]:
    def standing(listing: Listing) -> object:
        return listing.state, listing.held and listing.held.identity, listing.refusal

    for key in sorted(directory.keys() | earlier.keys()):
        now, then = directory.get(key), earlier.get(key)
        if now and now.state == "withdrawn":
            if then and then.state in IN_DIRECTORY:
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
        elif not then and now and now.state in IN_DIRECTORY:
            message = (
                f"this {key.record_type} was added after run {run_id}, so it is no longer rated; "
                "`windrate reinstate` brings it back"
            )
            finding = Finding("warning", message, record_id=key.record_id, code="record_left")
            yield Event("removed", key, now.held, f"it was not in run {run_id}", (finding,))


def _describe_use(key: Key, label: Label) -> tuple[str, str]:
    """Return the words for the collector that a record uses, and the column that names it."""
    if key.record_type == "system":
        return f"its collector, {label.used_collector_id!r},", "collector_id"
    return f"the collector whose test it shares, {label.used_collector_id!r},", "tested_as"


def _missing_collector(key: Key, label: Label, directory: Directory, inbox: Inbox) -> Finding | None:
    """Return the refusal of a record whose collector is neither in the directory nor withdrawn."""
    collector = Key("collector", str(label.used_collector_id))
    listing, submission = directory.get(collector), inbox.submissions.get(collector)
    is_there = listing is not None and listing.state in (*IN_DIRECTORY, "withdrawn")
    its_label = listing.held if listing and is_there else submission and submission.label
    if key.record_type == "collector" and (collector == key or (its_label and its_label.used_collector_id)):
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
        if label and label.used_collector_id and (missing := _missing_collector(key, label, directory, inbox)):
            refusal = Refusal(missing.message, label.rated_revision)
            events = _decide_record(key, directory.get(key), None, refusal, inbox, policy)
            last = events.pop() if events else Event("refused", key, is_news=False)
            yield from events
            yield replace(last, findings=(missing, *last.findings))
        else:
            yield from _decide_record(key, directory.get(key), submission, refusal, inbox, policy)


def _follow_collectors(record_type: str, directory: Directory, inbox: Inbox, policy: Policy) -> Iterator[Event]:
    """Yield the events by which a record is dormant while its collector is withdrawn, and leaves if that leaves."""
    for key, listing in directory.items():
        if key.record_type != record_type or listing.state not in IN_DIRECTORY or not (label := listing.held):
            continue
        collector = directory.get(Key("collector", str(label.used_collector_id))) if label.used_collector_id else None
        words, column = _describe_use(key, label)
        if label.used_collector_id and (missing := _missing_collector(key, label, directory, inbox)):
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
        Event("setting changed", Key("setting", name), reason=how) for name, how in policy.changed_settings.items()
    ]

    def apply(new: Iterable[Event]) -> None:
        nonlocal directory
        new = list(new)
        events.extend(new)
        directory = fold(directory, new)

    if policy.restore:
        apply(_restore(directory, *policy.restore))
    apply(_withdraw_and_reinstate(directory, inbox, policy))
    apply(_read_again(directory, inbox))
    keys = sorted({*directory, *inbox.submissions})
    systems = [key for key in keys if key.record_type == "system"]
    others = [key for key in keys if key.record_type != "system"]
    sizes = {key for key in others if key in inbox.submissions and inbox.submissions[key].label.used_collector_id}
    apply(_decide_records([key for key in others if key not in sizes], directory, inbox, policy))
    apply(_decide_records(sorted(sizes), directory, inbox, policy))
    apply(_follow_collectors("collector", directory, inbox, policy))
    apply(_decide_records(systems, directory, inbox, policy))
    apply(_follow_collectors("system", directory, inbox, policy))
    return events
