"""The column that an unknown header was probably meant to name."""

import difflib
import re
from collections.abc import Collection
from contextlib import suppress

from calib.records.base import Record
from calib.records.findings import InputError
from warehouse.readers.find.column_names import names_of
from warehouse.readers.values.cells import choice, squash

# A data sheet's table of modifiers may start at 0° and end at 90°, where they are 1 and 0 by definition.
FIXED_MODIFIER = re.compile(r"(?:iam|k)[a-z]*?(?<!b)9?0(?:deg)?")
# Too loose to be read as these columns: the words or the unit under them may be others.
_OTHER_NAMES = {"test_fluid": r"fluid$", "a5": r"(?:heat|thermal) capacity", "area_basis": r"reference area"}
_REJECTED = re.compile(r"excluded?|invalid|bad|reject(?:ed)?|discard(?:ed)?")


def suggest_by_spelling(
    header: str, kind: type[Record], taken: Collection[str] = (), cutoff: float = 0.8
) -> str | None:
    """Return the column, not yet `taken`, that is spelled nearly as the header is, or whose symbol is in it."""
    names = {spelling: column.name for spelling, column in names_of(kind).items() if column.name not in taken}
    bare = re.split(r"[\[({]", header[:60])[0]
    if FIXED_MODIFIER.fullmatch(squash(bare)):
        return None
    words = [squash(word) for word in re.split(r"[\W_]+", header[:60]) if word]
    runs = ("".join(words[start : start + size]) for size in (3, 2, 1) for start in range(len(words)))
    symbols = [run for run in runs if run in names and (run == "kd" or not run.isalpha())]
    # A letter O for a zero, or an l for a one, is too large a part of a short name to be found as a near spelling.
    retyped = [text for text in (squash(bare).replace(*pair) for pair in ("o0", "l1")) if text in names]
    spelled = (difflib.get_close_matches(squash(text), names, 1, cutoff) for text in (header[:60], bare))
    found = retyped or next((close for close in spelled if close), []) or symbols
    return names[found[0]] if found else None


def suggest_by_meaning(header: str, words: Collection[str], kind: type[Record], taken: Collection[str]) -> str | None:
    """Return the column, not yet `taken`, that the header loosely names, or whose choices all the `words` are."""
    for name in (name for name in kind.columns() if name not in taken):
        if name in _OTHER_NAMES and re.search(_OTHER_NAMES[name], header.lower()):
            return name
        if name == "exclude" and any(_REJECTED.fullmatch(squash(word)) for word in words):
            return name
        if words and (choices := kind.choices_of(name)):
            with suppress(InputError):
                for word in words:
                    choice(word, choices)
                return name
    return None
