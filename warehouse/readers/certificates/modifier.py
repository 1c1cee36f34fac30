"""A sheet's incidence angle modifiers: a row of angles over rows of values, or equations. A tube has two."""

import re
from collections.abc import Iterator
from typing import Any

from calib.physics.modifier import POLYNOMIAL_LIMIT, Modifier, Table
from calib.records.collector import MODIFIER_ANGLES
from calib.records.findings import Finding
from warehouse.readers.certificates.curve import equations_in
from warehouse.readers.certificates.equations import X_SQUARED, X
from warehouse.readers.certificates.labels import Printed

_ANGLES = re.compile(r"(?<![\d.])(?:\d?[05])°?(?:\s+\d[05]°?){2,18}(?![\d.])")
_VALUES = re.compile(r"(?<![\d.])[012](?:[.,]\d+)?(?:\s+[012](?:[.,]\d+)?(?![\d.])){2,18}")
_AT_ONE_ANGLE = re.compile(r"(?:\bat|@|\() ?([1-8]0) ?(?:°|deg\w*)?\)?\s*[:=]?\s*([012][.,]\d+)")
_MODIFIER = re.compile(r"(?i:modifier)|\bIAM\b|\bK[a-zα-ω]{0,2} ?\(")
# In a PDF, the Symbol font's θ can come out as q.
_AXIS = re.compile(
    r"(?i:transvers|perpendicular +to +(?:the +)?tube)|(?:\bKq?|θ) ?_?T\b"
    r"|(?P<along>(?i:longitudinal|parallel +to +(?:the +)?tube)|(?:\bKq?|θ) ?_?L\b)"
)
# The axes, by the start of their columns' names. A flat plate's one modifier is held as the transverse.
TRANSVERSE, LONGITUDINAL = "iam", "iam_long"
_ANGLES_REACH, _HEADING_REACH = 3, 6  # lines


def _find_angle_rows(line: str) -> list[list[int]]:
    """Return the rising runs of angles in a line. There are two where two tables stand side by side."""
    if re.search(r"[A-E]\s?\(", line):  # a row of ratings
        return []
    rows = []
    for run in _ANGLES.findall(line):
        angles = [int(angle) for angle in re.findall(r"\d+", run)]
        half = angles[: len(angles) // 2]
        rows += [half, half] if angles == half * 2 else [angles]
    return [angles for angles in rows if angles == sorted(set(angles))]


def _read_modifiers(text: str, angle_rows: list[list[int]], named: bool = True) -> list[Modifier]:
    """Return the modifiers in a piece of a line, under the `angle_rows` above it. A lone value must be `named`."""
    tables: list[Table] = []
    for run in _VALUES.findall(text):
        values = [Printed.of(value).value for value in run.split()]
        for angles in angle_rows[len(tables) :]:
            if len(values) >= len(angles):
                tables.append(tuple(pair for pair in zip(angles, values, strict=False) if 0 < pair[0] < 90))
                values = values[len(angles) :]
    if named and (points := _AT_ONE_ANGLE.findall(text)):
        tables.append(tuple(sorted({int(angle): Printed.of(value).value for angle, value in points}.items())))
    equations = [equation.terms for equation in equations_in(text, "S")]
    return [Modifier(table=table) for table in tables if table] + [
        Modifier(-terms[X] + 0.0, -terms.get(X_SQUARED, 0.0) + 0.0) for terms in equations
    ]


def _split_by_axis(line: str) -> list[tuple[str | None, str]]:
    """Return the line in pieces, cut before each label of another axis. The first piece has no label."""
    starts: list[tuple[str | None, int]] = [(None, 0)]
    for label in _AXIS.finditer(line):
        if (axis := LONGITUDINAL if label["along"] else TRANSVERSE) != starts[-1][0]:
            starts.append((axis, label.start()))
    ends = [start for _, start in starts[1:]] + [len(line)]
    return [(axis, line[start:end]) for (axis, start), end in zip(starts, ends, strict=True)]


def _find_modifiers_by_axis(text: str) -> Iterator[tuple[str, Modifier]]:
    """Yield each modifier with its axis, which a label in its line gives, or else the heading above it."""
    angle_rows, heading = list[list[int]](), list[str]()
    angles_end = heading_end = 0
    for index, line in enumerate(line for line in text.split("\n") if line.strip()):
        above = angle_rows if index <= angles_end else []
        (_, start), *labelled = _split_by_axis(line)
        bare = _read_modifiers(start, above, named=bool(_MODIFIER.search(start)))
        found = [(axis, piece, _read_modifiers(piece, above)) for axis, piece in labelled if axis]
        unclaimed = [axis for axis, _, statements in found if not statements]
        if bare and len(found) == len(unclaimed) == 1 and not re.search("(?i):|modifier", found[0][1]):
            yield from ((unclaimed[0], statement) for statement in bare)  # the label follows its figures
            bare, unclaimed = [], []
        for statement in bare:
            heading = heading if heading and index <= heading_end else [TRANSVERSE]
            yield heading[0], statement
            heading = heading[1:] + heading[:1]  # under a heading of both, they take turns
        yield from ((axis, statement) for axis, _, statements in found for statement in statements)
        if unclaimed:
            heading, heading_end = unclaimed, index + _HEADING_REACH
        if rows := _find_angle_rows(line):
            angle_rows, angles_end = rows, index + _ANGLES_REACH
        elif above and _VALUES.search(line):
            angles_end = index + _ANGLES_REACH


def _choose_fullest(statements: list[Modifier]) -> Modifier:
    """Return the first table; or else the equation with the most terms; or else a lone value."""
    return max(statements, key=lambda each: (len(each.table) > 1, not each.table, each.b1 != 0))


def _convert_to_columns(axis: str, modifier: Modifier) -> dict[str, float]:
    if axis == TRANSVERSE and not modifier.table:
        return {"iam_b0": modifier.b0, "iam_b1": modifier.b1}
    table = dict(modifier.table)
    first, last = (min(table), max(table)) if table else (0, POLYNOMIAL_LIMIT)
    angles = (angle for angle in MODIFIER_ANGLES if first <= angle <= last)
    return {f"{axis}_{angle}": table.get(angle, float(modifier.beam(angle))) for angle in angles}


def read_modifier(text: str) -> tuple[dict[str, Any], list[Finding]]:
    statements = list(_find_modifiers_by_axis(text))
    figures, doubts = dict[str, Any](), list[Finding]()
    for axis, mentioned, field, title in (
        (TRANSVERSE, r"angle +modifier|transvers", "iam_b0", "incidence angle"),
        (LONGITUDINAL, "longitudinal", "iam_long_50", "longitudinal"),
    ):
        if mine := [statement for label, statement in statements if label == axis]:
            figures |= _convert_to_columns(axis, _choose_fullest(mine))
            if len({statement.table for statement in mine if len(statement.table) > 1}) > 1:
                message = (
                    "there are two tables of modifiers, and no label tells their axes, so the first is used; "
                    "label them Transverse and Longitudinal"
                )
                doubts.append(Finding("warning", message, f"{axis}_50", code="sheet_guess"))
        elif re.search(mentioned, text, re.IGNORECASE):
            message = f"the {title} modifier cannot be read; correct its text, or type the figures into a table"
            doubts.append(Finding("warning", message, field, code="sheet_illegible"))
    return figures, doubts
