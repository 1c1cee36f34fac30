"""What a workbook says of its cells beyond their values."""

import re
import zipfile
from dataclasses import dataclass, field

Merge = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), from 0

PERCENT = "%"  # stands for every number format that shows a fraction as a percentage
_RAISE = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Unseen:
    """What the values of one worksheet do not show. Places are (row, column), from 0."""

    errors: list[str] = field(default_factory=list)
    unsaved: list[tuple[int, int]] = field(default_factory=list)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # PERCENT, or a padding such as 0.00 or 00000
    footnoted: dict[str, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)  # where calamine does not give them


def mark_superscripts(runs: list[tuple[str, bool]]) -> dict[str, str]:
    """Return {"2.53": "2.5³"} for a figure whose `runs` of text are partly raised; for other text, nothing."""
    flat = "".join(part for part, _ in runs)
    marked = "".join(part.translate(_RAISE) if raised else part for part, raised in runs)
    return {flat: marked} if marked != flat and re.fullmatch(r"[-+\d.,\s]+", flat) else {}


def part_of(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""
