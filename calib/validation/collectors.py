"""Calibration and OG-100 against Burch and Casey (2009), a certificate, and measured glazed collectors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calib.collector.prepare import panel_from_curve
from calib.constants import MJ_PER_KWH, Array
from calib.fitting import library
from calib.fitting.calibrate import at_one_wind, calibrate, estimates
from calib.fitting.family import shipped
from calib.fitting.priors import Learned
from calib.physics.curve import useful_heat
from calib.physics.modifier import Modifier
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import B_CLEAR, C_CLEAR, CELLS, RatingDays
from calib.records.collector import Collector
from calib.records.settings import Settings
from calib.records.specimen import Panel, Specimen
from calib.validation.check import Check
from calib.validation.published import TABLE_3

SETTINGS = Settings()
WIND = SETTINGS.rating_wind_m_s
MODIFIER = Modifier(0.05)
CLEAR = {"A": CELLS.index(("A", "clear")), "B": B_CLEAR, "C": C_CLEAR}

TABLE_2 = {
    "mcadams": (1.3, 0.98, 0.0112),
    "watmuff": (2.0, 1.01, 0.0053),
    "lunde": (1.7, 1.00, 0.0108),
    "sharples": (1.4, 0.96, 0.0189),
    "turbulent": (2.2, 1.00, 0.0064),
}
UNGLAZED_CHANGES = {category: TABLE_3["unglazed"][category] for category in "ABC"}
CALCULATED_RATINGS = {
    1: ((5.968, 6.023), (4.509, 4.252), (2.702, 2.086)),
    5: ((6.341, 6.380), (4.749, 4.450), (2.771, 2.106)),
}
CALCULATED_CHANGES = {"A": (0.1, 1.0), "B": (-6.3, -5.4), "C": (-24.0, -21.0)}
# MJ per panel from SRCC's sheet of November 2006. None: blank, or its SI and inch-pound figures disagree.
GOBI_TABLE = (49, None, None, 45, 33, 21, 39, 27, 15, None, 14, 4, 10, 2, None)


def panel(**figures: Any) -> Panel:
    return panel_from_curve(Collector(**{"collector_id": "reference", **figures}), SETTINGS, [])


def correction_of(specimen: Specimen, family: Sequence[Learned] = ()) -> Correction:
    return Correction(specimen, calibrate(specimen, SETTINGS.correlations, family))


def table_2() -> Iterator[Check]:
    """Yield the checks of collector 5's calibration with each correlation against the paper's Table 2."""
    specimen, group = shipped().family[4].specimen, "Burch and Casey, Table 2"
    for calibration in calibrate(specimen, tuple(TABLE_2)):
        name, ours = calibration.correlation, estimates(specimen, calibration)
        factor, absorptivity, rms = TABLE_2[name]
        yield Check(group, f"{name} wind factor", "published", factor, ours["wind_factor"][0], 0.15, relative=True)
        yield Check(group, f"{name} absorptivity", "published", absorptivity, ours["absorptivity"][0], 0.07)
        limit, note = None, "the paper's points are not given"
        if name == "watmuff":
            limit, note = 0.012 - rms, "at most 0.012"
        yield Check(group, f"{name} rms", "published", rms, calibration.rms, limit, note=note)


def wind_tested(days: RatingDays) -> Iterator[Check]:
    """Yield the checks of the paper's six collectors against a separate calculation, and against its Table 3."""
    days = replace(days, longwave=0 * days.longwave)  # the reference, like the paper's Table 1, has no sky
    tables = [og100.rate(correction_of(member.specimen), MODIFIER, days, WIND) for member in shipped().family]
    group = "OG-100, clear day with L = 0, kWh/m²"
    for number, ratings in CALCULATED_RATINGS.items():
        for (category, cell), (calm, windy) in zip(CLEAR.items(), ratings, strict=True):
            table, name = tables[number - 1], f"burch-{number} {category}"
            yield Check(group, f"{name}, 1.5 mph", "trial", calm, table.uncorrected[cell], 0.002, relative=True)
            yield Check(group, f"{name}, 3 mph", "trial", windy, table.corrected[cell], 0.002, relative=True)
    for category, cell in CLEAR.items():
        changes = [100 * (table.corrected[cell] / table.uncorrected[cell] - 1) for table in tables]
        for end, reference, ours in zip(
            ("least", "greatest"), CALCULATED_CHANGES[category], (min(changes), max(changes)), strict=True
        ):
            yield Check("OG-100, change in %, all six", f"{category}, {end}", "trial", reference, ours, 0.3)
        note = (
            f"does not follow from the paper's Table 1 at 1.5 → 3 mph. Its footnote has ∓9 °C where the sheets have "
            f"∓9 °F; with ∓9 K and 1.5 → 3 m/s the change is {_change_with_misread_units(days)[category]:+.0f}%"
        )
        reference, ours = abs(UNGLAZED_CHANGES[category]), abs(float(np.mean(changes)))
        yield Check(
            "Burch and Casey, Table 3",
            f"unglazed {category}, size of change in %",
            "published",
            reference,
            ours,
            note=note,
            unreproducible=True,
        )


def _change_with_misread_units(days: RatingDays) -> dict[str, float]:
    """Return the six collectors' mean change in % by category, if the paper took °F for kelvins and mph for m/s."""
    curves = np.array([member.specimen.curve.at([1.5, 3.0]) for member in shipped().family])
    sun = MODIFIER.effective(days.irradiance, days.diffuse, days.incidence)
    heat: Array = np.maximum(useful_heat(curves, sun, np.array([[-9.0], [9.0], [20.0]])), 0) @ days.hours[:, 0]
    return dict(zip(CLEAR, 100 * (heat[:, 1] / heat[:, 0] - 1).mean(axis=0), strict=True))


def gobi(days: RatingDays) -> Iterator[Check]:
    """Yield the checks of the Gobi 408's OG-100 table against its SRCC sheet, and of its wind correction."""
    sheet = panel(
        kind="glazed", standard="ashrae93", gross_area_m2=2.996, eta0=0.725, a1=3.2, a2=0.0221, iam_b0=0.09,
        test_flow_kg_s_m2=0.0187, coating="selective",
    )  # fmt: skip
    table = og100.rate(correction_of(sheet.specimen), sheet.modifier, days, WIND)
    group = "Gobi 408 sheet, MJ per panel"
    note = "the rating days were fitted to this sheet"
    for (category, day), published, ours in zip(CELLS, GOBI_TABLE, table.uncorrected * 2.996 * MJ_PER_KWH, strict=True):
        if published is not None:
            yield Check(group, f"{category} {day}", "published", published, ours, 0.6, note=note)
    group = "Gobi 408, change in % from 7.5 to 3 mph"
    # The paper's figures are so near zero that no correction at all would meet them, so they are not judged.
    yield Check(group, "B clear", "published", 0, change_pct(table, B_CLEAR), note="the paper has about 0")
    yield Check(group, "C clear", "published", 0, change_pct(table, C_CLEAR), note="the paper has well under 1")
    warm = [CELLS.index((category, "clear")) for category in "BCDE"]
    gaining = int(np.sum(table.corrected[warm] > table.uncorrected[warm]))
    yield Check(group, "clear days of B to E that gain from less wind", "law", len(warm), gaining, 0)


def change_pct(table: og100.Og100, cell: int) -> float:
    """Return how far the correction moves one cell, in %."""
    return float(100 * (table.corrected[cell] / table.uncorrected[cell] - 1))


def measured_glazed(days: RatingDays) -> Iterator[Check]:
    """Yield the correction of two glazed PV-thermal collectors from 3 m/s alone, beside their measured change."""
    for collector in library.GLAZED:
        tested = panel_from_curve(collector, SETTINGS, [])
        measured, predicted = (
            og100.rate(correction_of(specimen), tested.modifier, days, WIND)
            for specimen in (tested.specimen, at_one_wind(tested.specimen, tested.specimen.reference_wind))
        )
        for category in "BC":
            cell = CLEAR[category]
            low, high = (100 * (end[cell] / predicted.uncorrected[cell] - 1) for end in (predicted.low, predicted.high))
            yield Check(
                "Measured glazed collectors, change in % from 3 m/s to 3 mph",
                f"{collector.collector_id} {category}",
                "published",
                change_pct(measured, cell),
                change_pct(predicted, cell),
                note=f"our band is {low:+.1f} to {high:+.1f}",
            )
