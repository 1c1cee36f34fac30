"""What a person should look at in a submission that would replace another version of its record."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calib.collector.shared_tests import OF_TEST
from calib.directory.amendments import EMPTY, Amendment
from calib.directory.duplicate_records import rounded
from calib.directory.revisions import revision_of
from calib.records.collector import Collector
from calib.records.findings import Doubt, Finding
from calib.records.system import System

Product = Collector | System
_LEGAL_FORMS = {
    "inc",
    "incorporated",
    "llc",
    "ltd",
    "limited",
    "co",
    "company",
    "corp",
    "corporation",
    "gmbh",
    "kg",
    "ag",
}


def _plain_name(maker: str) -> str:
    """Return a maker's name without its letter case, accents, punctuation and legal form."""
    letters = "".join(its for its in unicodedata.normalize("NFKD", maker) if not unicodedata.combining(its))
    return "".join(word for word in re.findall(r"\w+", letters.casefold().replace(".", "")) if word not in _LEGAL_FORMS)


def are_other_makers(one: str | None, other: str | None) -> bool:
    """Return whether both makers are named, and differ in more than their spelling."""
    return bool(one and other and _plain_name(one) != _plain_name(other))


def other_figures(one: Mapping[str, Any], other: Mapping[str, Any], columns: Sequence[str]) -> list[str]:
    """Return those of the columns, but for the names and the revision, in which two versions of a record differ."""
    figures = (name for name in columns if name not in ("manufacturer", "model", "revision"))
    return [name for name in figures if rounded(one[name]) != rounded(other[name])]


def _left_out(held: Product, new: Product) -> list[str]:
    """Return the columns that were stated before, and now are not. A shared test has its figures elsewhere."""
    excused = {"revision", *(OF_TEST if getattr(new, "tested_as", None) else ())}
    lost = (held.model_fields_set - new.model_fields_set) - excused
    return [name for name in held.columns() if name in lost and getattr(held, name) is not None]


def _overruled(held: Product, new: Product, old_amendments: Sequence[Amendment]) -> list[str]:
    """Return the columns of the new version that an amendment of the earlier one would change."""
    names = []
    for block in old_amendments:
        if block.covers(held) and block.covers(new):
            stated = {name: EMPTY if getattr(new, name) is None else getattr(new, name) for name in block.set}
            names += [name for name, value in block.set.items() if str(rounded(stated[name])) != str(rounded(value))]
    return list(dict.fromkeys(names))


def concerns_about(
    held: Product,
    new: Product,
    has_other_figures: bool,
    old_amendments: Sequence[Amendment],
    remarks: Sequence[Finding],
) -> Iterator[Doubt]:
    """Yield the concerns about `new`. `old_amendments` were in force before it; `remarks` are its reader's."""
    if are_other_makers(held.manufacturer, new.manufacturer):
        message = f"its maker is {new.manufacturer!r}, but this id was held by {held.manufacturer!r}"
        yield Doubt("manufacturer", message, code="maker_changed")
    if has_other_figures and revision_of(held.revision) == revision_of(new.revision):
        under = f"the same revision, {new.revision}" if new.revision else "no revision"
        what = ", ".join(other_figures(held.model_dump(), new.model_dump(), held.columns())) or "its test data"
        yield Doubt("revision", f"it has other figures than before ({what}), under {under}", code="same_revision")
    if lost := _left_out(held, new):
        unread = [f"; {its.field}: {its.message}" for its in remarks if its.severity == "warning" and its.field in lost]
        message = f"it leaves out {', '.join(lost)}, which it stated before{''.join(unread)}"
        yield Doubt(lost[0], message, code="figures_left_out")
    if overruled := _overruled(held, new, old_amendments):
        message = (
            f"it is a new version, but an amendment that was made for an earlier one sets its {', '.join(overruled)}; "
            "if that should no longer apply, remove its block or tie it to the earlier revision"
        )
        yield Doubt(overruled[0], message, code="old_amendment")
