"""What a person should look at in a submission that would replace another version of its record."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from calib.collector.shared_tests import OF_TEST
from calib.directory.amendments import EMPTY, Amendment
from calib.directory.duplicate_records import rounded
from calib.directory.revisions import revision_of
from calib.records.collector import Collector
from calib.records.findings import Doubt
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
    held: Product, new: Product, has_other_figures: bool, old_amendments: Sequence[Amendment]
) -> Iterator[Doubt]:
    """Yield the concerns about `new`. `old_amendments` are those that were in force before it came."""
    if are_other_makers(held.manufacturer, new.manufacturer):
        message = f"its maker is {new.manufacturer!r}, but this id was held by {held.manufacturer!r}"
        yield Doubt("manufacturer", message, code="maker_changed")
    if has_other_figures and revision_of(held.revision) == revision_of(new.revision):
        under = f"the same revision, {new.revision}" if new.revision else "no revision"
        yield Doubt("revision", f"it has other figures than before, under {under}", code="same_revision")
    if lost := _left_out(held, new):
        yield Doubt(lost[0], f"it leaves out {', '.join(lost)}, which it stated before", code="figures_left_out")
    if overruled := _overruled(held, new, old_amendments):
        message = (
            f"it is a new version, but an amendment that was made for an earlier one sets its {', '.join(overruled)}"
        )
        yield Doubt(overruled[0], message, code="old_amendment")
