"""What a run's files submit to the directory, and which of its records they have refused."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from calib.directory.amendments import Amendment
from calib.directory.comparison import compare_with_held
from calib.directory.listings import IN_DIRECTORY, Directory, Key, Label, Refusal
from calib.directory.preparation import Preparer
from calib.directory.revisions import revision_of
from calib.directory.rules import Inbox, Submission
from calib.directory.shelf import Shelf
from calib.directory.versions import Candidates
from calib.records.findings import Finding, InputError
from calib.records.found import Found


def _valid_revision(revision: str | None) -> str | None:
    with suppress(InputError):
        revision_of(revision)
        return revision
    return None


def _refused_rows(found: Found, taken: Mapping[Key, Submission]) -> dict[Key, Refusal]:
    """Return the refusals that name a record. A test row that is refused does not refuse its collector."""
    refusals: dict[Key, Refusal] = {}
    for finding in found.findings:
        if finding.severity != "refused" or finding.record_id is None:
            continue
        record_type, revision = found.refused_rows.get((finding.source, finding.row), (None, None))
        for possible_type in [record_type] if record_type else ["collector", "system"]:
            key = Key(possible_type, finding.record_id)
            is_test_row = key in taken and found.file_of(finding.source) in taken[key].label.files[1:]
            if record_type or not (is_test_row or (key in taken and key.record_type == "system")):
                refusals.setdefault(key, Refusal(finding.message, _valid_revision(revision)))
    return refusals


def _broken_files(found: Found) -> dict[str, Finding]:
    """Return the refusal of each file that was refused as a whole, or is cut short."""
    whole = (f for f in found.findings if f.severity == "refused" and (f.record_id is None or f.code == "cut_short"))
    return {found.file_of(finding.source): finding for finding in whole}


def _refused_by_broken_files(
    directory: Directory, submissions: Mapping[Key, Submission], broken: Mapping[str, Finding]
) -> Iterator[tuple[Key, Refusal]]:
    """Yield a refusal for each record that was read from a file that is now broken, unless it was submitted whole."""
    for key, listing in directory.items():
        is_whole = key in submissions and not submissions[key].lacks_test_data
        if listing.held and listing.state in IN_DIRECTORY and not is_whole:
            yield from ((key, Refusal(broken[file].message)) for file in listing.held.files if file in broken)


def inbox_of(
    found: Found,
    candidates: Candidates,
    labels: Mapping[Key, Label],
    prepare: Preparer,
    directory: Directory,
    shelf: Shelf,
    old_amendments: Sequence[Amendment] | None,
) -> Inbox:
    """Return the inbox that the rules take. Only a version that can be rated is a submission."""
    broken = _broken_files(found)
    refusals = {key: Refusal(finding.message) for key, finding in candidates.refusals.items()}
    submissions = {}
    for key, version in candidates.versions.items():
        label, held = labels[key], directory[key].held if key in directory else None
        if (prepared := prepare(label.version, version)).value is None:
            refusals[key] = Refusal(prepared.why_refused, label.rated_revision)
            continue
        submission = Submission(label)
        if held and held.identity != label.identity and (earlier := shelf.get(held)):
            submission = compare_with_held(label, version, earlier, broken, prepare.settings, old_amendments)
        submissions[key] = replace(submission, is_export=not found.exports.isdisjoint(label.files))
    refusals = _refused_rows(found, submissions) | refusals
    if broken:
        for key, refusal in _refused_by_broken_files(directory, submissions, broken):
            refusals.setdefault(key, refusal)
    return Inbox(submissions, refusals)
