"""What a run says of the directory as it stands: records that are kept or stale, and ids that look alike."""

import re
import unicodedata
from collections.abc import Iterator

from calib.directory.listings import Directory, Key
from calib.records.findings import Finding

_PARTS = re.compile(r"\d+|[^\W\d_]+|[+]")


def kept_and_stale(directory: Directory) -> Iterator[Finding]:
    """Yield a finding for each record that is rated from something other than its newest input."""
    for key, listing in directory.items():
        if listing.state != "rated" or not (held := listing.held):
            continue
        run = f", from run {held.read_in_run_id}" if held.read_in_run_id else ""
        if listing.refusal:
            message = f"its newest input was refused ({listing.refusal.reason}); its last good version is rated{run}"
            yield held.finding(key, "warning", message, code="record_stale").about(listing.refusal.reason)
        elif run:
            why = "this record is not in the inputs"
            if listing.declined:
                submitted, rated = listing.declined.rated_revision or "none", held.rated_revision or "none"
                why = f"the version last submitted (revision {submitted}) did not replace the rated one ({rated})"
            yield held.finding(key, "note", f"{why}; its last good version is rated{run}", code="record_kept")


def _plain_spelling(name: str) -> tuple[str, ...]:
    """Return an id without its letter case, punctuation and leading zeros."""
    parts = _PARTS.findall(unicodedata.normalize("NFKC", name).casefold())
    return tuple(part.lstrip("0") for part in parts) or (name,)


def likely_twins(directory: Directory) -> Iterator[Finding]:
    """Yield a warning for each rated record that may be another one under a second id."""
    firsts: dict[object, Key] = {}
    listed = [key for key, listing in directory.items() if listing.state in ("rated", "withdrawn", "dormant")]
    for key in sorted(
        listed, key=lambda key: (directory[key].state == "rated", directory[key].first_run_id or "", key)
    ):
        if not (held := directory[key].held):
            continue
        twin = firsts.setdefault((key.record_type, _plain_spelling(key.record_id)), key)
        likeness = "its id is spelled almost like"
        if twin == key and key.record_type == "site":
            twin, likeness = firsts.setdefault(held.figures_hash, key), "it has the same weather as"
        if twin != key and directory[key].state == "rated":
            withdrawn = ", which is withdrawn" if directory[twin].state == "withdrawn" else ""
            message = f"{likeness} {twin.record_id!r}{withdrawn}; if they are the same {key.record_type}, use one id"
            yield held.finding(key, "warning", message, code="likely_twin").about(twin.record_id)
