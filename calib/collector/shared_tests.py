"""Collectors that rest on one test: by their own word, `tested_as`, or because their figures are the same.

A rating never depends on a stranger's record. Only ranks, medians and counts take equal figures for one test.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from calib.collector.plausibility import curve_doubts
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.specimen import Panel

# The columns that describe a product. All others describe its test.
OF_PRODUCT = (
    *("collector_id", "tested_as", "revision", "manufacturer", "model", "expires"),
    *("gross_area_m2", "aperture_area_m2", "length_m", "width_m", "depth_m"),
)
OF_TEST = tuple(name for name in Collector.columns() if name not in OF_PRODUCT)
# Catalogues give every size the flow of the one that was tested, and may restate it for water.
_NOT_COMPARED = ("test_flow_kg_s_m2", "test_fluid", "glycol_fraction", "a2_dropped")
_ZERO_IF_EMPTY = ("a3", "a4", "a6", "a7", "a8")
# Half the last digit that a catalogue prints, and a little for its conversion of units.
_ROUNDING = {"eta0": 0.00051, "a1": 0.0051, "a2": 0.0001, "iam_b0": 0.0051, "iam_b1": 0.0051}


def _agree(name: str, one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-4, abs_tol=_ROUNDING.get(name, 0.0))
    return bool(one == other)


def panel_sharing(test: Panel, product: Collector, findings: list[Finding]) -> Panel:
    """Return the panel of a `product` that is `tested_as` another. It has that one's figures for each m²."""
    tested = test.collector
    message = f"it is rated from the test of {tested.collector_id!r}, for each m² of gross area"
    findings.append(product.assumption("tested_as", tested.collector_id, message, code="shared_test"))
    for name in OF_TEST:
        own, shared = getattr(product, name), getattr(tested, name)
        if name in product.model_fields_set and own is not None and not _agree(name, own or 0, shared or 0):
            in_test = "none" if shared is None else shared
            message = f"it is {own} here, but the test of {tested.collector_id!r} has {in_test}, and that is used"
            findings.append(product.finding("warning", message, name, code="differs_from_its_test"))
    figures = {name: getattr(tested, name) for name in OF_TEST}
    if tested.aperture_area_m2 and not product.aperture_area_m2:
        figures["aperture_area_m2"] = tested.aperture_area_m2 / tested.gross_area_m2 * product.gross_area_m2
    panel = Panel(product.model_copy(update=figures), test.specimen, test.modifier)
    of_size = (doubt for doubt in curve_doubts(panel) if doubt.field in OF_PRODUCT)
    findings += [product.finding("warning", doubt.message, doubt.field, code=doubt.code) for doubt in of_size]
    return panel


class Fullness(NamedTuple):
    """How much of its test a record holds. A greater one is fuller."""

    has_test_data: bool
    has_a2: bool
    figures: int


class Membership(NamedTuple):
    """A record's place among those of its test."""

    test_id: str  # the id of the test's fullest record
    fullness: Fullness


def _comparable(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return the figures of the test that a row of `collectors` states."""
    zeros = dict.fromkeys(_ZERO_IF_EMPTY if row.get("a2_dropped") else (*_ZERO_IF_EMPTY, "a2"), 0.0)
    return zeros | {name: row[name] for name in OF_TEST if name not in _NOT_COMPARED and row.get(name) is not None}


def _are_one_test(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(_agree(name, one[name], other[name]) for name in one.keys() & other.keys())


def _cells(figures: Mapping[str, Any], reach: Iterable[int]) -> Iterable[tuple[int, ...]]:
    """Return the places, on a coarse grid of eta0 and a1, of these figures moved by each `reach` of their rounding."""
    axes = ({int(figures[name] / _ROUNDING[name] + step) // 4 for step in reach} for name in ("eta0", "a1"))
    return product(*axes)


def tests_of(rows: Iterable[Mapping[str, Any]], with_test_data: Collection[str]) -> dict[str, Membership]:
    """Return the test of each row of `collectors`, fullest records first.

    Two records are of one test if they state a curve, and agree, but for rounding, in all that both state of the test.
    """
    described = []
    for row in rows:
        stated = sum(row.get(name) is not None for name in OF_TEST if name != "a2_dropped")
        described.append((row, Fullness(row["collector_id"] in with_test_data, not row.get("a2_dropped"), stated)))
    described.sort(key=lambda pair: (pair[0].get("tested_as") is not None, pair[0]["collector_id"]))
    described.sort(key=lambda pair: pair[1], reverse=True)
    tests: dict[str, Membership] = {}
    fullest_near: dict[tuple[int, ...], list[tuple[int, str, dict[str, Any]]]] = defaultdict(list)
    for row, fullness in described:
        test_id, figures = row["collector_id"], _comparable(row)
        if row.get("tested_as") in tests:
            test_id = tests[row["tested_as"]].test_id
        elif "eta0" in figures and "a1" in figures:
            near = sorted(known for cell in _cells(figures, (-1, 1)) for known in fullest_near.get(cell, ()))
            test_id = next((name for _, name, its in near if _are_one_test(figures, its)), test_id)
            for cell in _cells(figures, (0,)) if test_id == row["collector_id"] else ():
                fullest_near[cell].append((len(tests), test_id, figures))
        tests[row["collector_id"]] = Membership(test_id, fullness)
    return tests
