"""Burch and Casey's Table 3: how far a common wind moves the ratings of three kinds of collector."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from calib.collector.prepare import panel_from_curve
from calib.companions.design import design
from calib.constants import MPH, WATER_CP
from calib.fitting.family import shipped_panels
from calib.fitting.library import PAPER
from calib.rating import og100
from calib.rating.og100 import RatingDays
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.heater import Heater
from calib.records.collector import Collector
from calib.records.specimen import Panel
from calib.records.system import System
from calib.validation.check import Check
from calib.validation.collectors import CLEAR, SETTINGS, WIND, change_pct, correction_of
from calib.validation.published import TABLE_3

ARRAY_M2 = 4.0
# The paper gives no glazed curves, so each is computed from a construction that fits its words.
CONSTRUCTIONS: dict[str, dict[str, Any]] = {
    "insulated glazed": {"coating": "selective"},
    "non-selective, low insulation": {"coating": "nonselective", "back_insulation_m": 0.01, "edge_insulation_m": 0.0},
}
# The paper's changes in %, for category B, category C and the one-day OG-300 rating; and what they stand for.
PUBLISHED = {
    "insulated glazed": (
        tuple(TABLE_3["glazed"].values()),
        "the paper has about 0 in B, and well under 1 in the others",
    ),
    "non-selective, low insulation": (
        tuple(TABLE_3["high-loss glazed"].values()),
        "as in the paper's Fig. 1: 1 cm of insulation at the back, and none at the sides",
    ),
}


def _design_glazed_panel(name: str) -> Panel:
    sketch = Collector(collector_id=name, kind="glazed", standard="ashrae93", gross_area_m2=2.4, **CONSTRUCTIONS[name])
    return panel_from_curve(design(sketch, 7.5 * MPH, "mcadams", []).collector, SETTINGS, [])


def _one_day_change(panel: Panel) -> float:
    """Return the change in % of the solar fraction of a two-tank electric heater, at the flow of the panel's test."""
    correction, capacity = correction_of(panel.specimen), panel.specimen.build.capacity
    system = System(system_id="table-3", collector_id="table-3", tank_l=300, flow_kg_s=ARRAY_M2 * capacity / WATER_CP)
    as_tested = Heater(system, ARRAY_M2, capacity, panel.modifier, correction.uncorrected[None])
    corrected = replace(as_tested, curves=correction.curves([WIND]))
    before, after = rate_one_day([as_tested, corrected], SETTINGS.one_day, SETTINGS.simulation)
    return 100 * (after.solar_fraction / before.solar_fraction - 1)


def glazed_og100(days: RatingDays) -> Iterator[Check]:
    """Yield our change of each glazed collector's B and C ratings beside the paper's. They are not judged."""
    for name, ((in_b, in_c, _), note) in PUBLISHED.items():
        panel = _design_glazed_panel(name)
        table = og100.rate(correction_of(panel.specimen), panel.modifier, days, WIND)
        for category, published in (("B", in_b), ("C", in_c)):
            title, ours = f"{name} {category}, change in %", change_pct(table, CLEAR[category])
            yield Check("Burch and Casey, Table 3, glazed", title, "published", published, ours, note=note)


def og300() -> Iterator[Check]:
    """Yield our change of the one-day rating beside the paper's. It names no system, so they are not judged."""
    group = "Burch and Casey, Table 3, OG-300: change of the one-day solar fraction, in %"
    system = f"the paper names no system; ours has {ARRAY_M2:g} m², 300 L, two tanks and an electric backup"
    for name, ((*_, published), _) in PUBLISHED.items():
        yield Check(group, name, "published", published, _one_day_change(_design_glazed_panel(name)), note=system)
    changes = [_one_day_change(shipped_panels()[collector.collector_id]) for collector in PAPER]
    name = "unglazed, the mean of the paper's six"
    yield Check(group, name, "published", TABLE_3["unglazed"]["OG-300"], float(np.mean(changes)), note=system)
