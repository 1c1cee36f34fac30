"""A modifier that stands under its angles: in the columns of a table, or as a small block beside a form."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from warehouse.readers.grids.grid import Grid, is_blank
from warehouse.readers.values import cells

_ANGLE = re.compile(r"([1-9]?0)(?:\.0+)? ?(?:°|deg)?")
_MODIFIER = re.compile(
    r"(?i)iam|modifier|^k(?:[_ ]?(?:θ|theta|b|t|l|trans\w*|long\w*))*\W*(?:θ\W*)?$|transvers|longitud"
)
_ALONG_TUBES = re.compile(r"(?i)long|(?:θ|theta|_|\b|^k)l\b")


class Block(NamedTuple):
    """A row of angles, with a row of modifiers under it."""

    angles_row: int
    values_row: int
    names: dict[int, str | None]  # our column for each position; None at 0° and 90°, where it is 1 and 0


def _read_angle(cell: Any) -> int | None:
    match = None if is_blank(cell) else _ANGLE.fullmatch(cells.label(cell))
    return int(match[1]) if match else None


def _name_modifier_column(label: str, angle: int) -> str:
    return f"iam_long_{angle}" if _ALONG_TUBES.search(label) else f"iam_{angle}"


def _find_angle_runs(row: list[Any]) -> Iterator[dict[int, int]]:
    """Yield each run of three or more rising angles, by position."""
    run: dict[int, int] = {}
    for position, angle in enumerate([*map(_read_angle, row), None]):
        if angle is None or (run and angle <= run[position - 1]):
            if len(run) >= 3:
                yield run
            run = {}
        if angle is not None:
            run[position] = angle


def with_angles_named(row: list[Any]) -> list[Any]:
    """Return a row of titles in which the angles after a label, such as `IAM transversal`, are named as our columns."""
    if len(row) <= 3 or not isinstance(row[0] or "", str):
        return row
    titles = row
    for run in _find_angle_runs(row):
        label = row[min(run) - 1] if min(run) else None
        if isinstance(label, str) and _MODIFIER.search(label.strip()):
            titles = [
                _name_modifier_column(label, run[at]) if at in run else "" if at == min(run) - 1 else cell
                for at, cell in enumerate(titles)
            ]
    return titles


def _find_labels(row: list[Any], angles: dict[int, int]) -> list[str]:
    return [str(cell).strip() for at, cell in enumerate(row) if at not in angles and not is_blank(cell)]


def modifier_blocks(grid: Grid) -> Iterator[Block]:
    """Yield the blocks whose rows hold nothing else but a label or two. A tube has two rows under one of angles."""
    rows = dict(grid.rows[:200])
    for number, row in rows.items():
        for angles in _find_angle_runs(row):
            for below in (number + 1, number + 2):
                values = rows.get(below, [])
                own, labels = _find_labels(values, angles), _find_labels(row, angles) + _find_labels(values, angles)
                has_values = sum(cells.looks_numeric(values[at]) for at in angles if at < len(values)) >= 3
                is_alone = len(labels) <= 4 and not any(map(cells.looks_numeric, labels))
                if not (has_values and is_alone and any(map(_MODIFIER.search, labels))) or any(
                    _find_angle_runs(values)
                ):
                    break
                label = " ".join(own if below > number + 1 or re.search("(?i)trans", " ".join(own)) else labels)
                names = {
                    at: _name_modifier_column(label, angle) if 0 < angle < 90 else None for at, angle in angles.items()
                }
                yield Block(number, below, names)
