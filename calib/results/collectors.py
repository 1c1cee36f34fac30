"""A collector's corrected curves, and its OG-100 certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from calib.companions.fsec import WIDE_DIFFERENCE, fsec_curves
from calib.constants import OUTDOOR_SKY, Array
from calib.fitting.budget import Budget, error_budget
from calib.fitting.calibrate import trust
from calib.fitting.solver import Calibration
from calib.physics.modifier import Modifier
from calib.rating import og100
from calib.rating.correction import SOURCES, WINDS, Correction
from calib.rating.members import BandCurves
from calib.rating.og100 import B_CLEAR, C_CLEAR, CATEGORIES, CELLS, Exposure, RatingDays
from calib.rating.published import PublishedTable
from calib.rating.retest import retested
from calib.records.findings import Finding
from calib.records.settings import Instruments
from calib.records.specimen import Specimen
from calib.results.fits import heaviest
from calib.standing import NO_DOUBTS, Doubts, Reasons


@dataclass(frozen=True, eq=False)
class RatingConditions:
    """What all OG-100 ratings of a run are made under."""

    days: RatingDays
    wind: float
    flow: float | None = None  # kg/s·m²; None for each collector's own test flow
    instruments: Instruments = field(default_factory=Instruments)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """All that a collector's ratings depend on, but the rating conditions. It has no name."""

    specimen: Specimen
    calibrations: Sequence[Calibration]
    modifier: Modifier
    area: float
    published: PublishedTable | None
    doubts: Doubts = NO_DOUBTS

    def under(self, conditions: RatingConditions) -> tuple[Correction, Exposure]:
        correction = Correction(self.specimen, self.calibrations, conditions.days.sky)
        return correction, Exposure.of(self.specimen, self.modifier, conditions.days, conditions.flow)

    @property
    def method(self) -> str:
        if heaviest(self.calibrations) is None:
            return "none"
        return "measured_wind_terms" if trust(self.specimen.calibrated) >= 0.5 else "calibrated_model"


@dataclass(frozen=True, eq=False)
class BandSources:
    """Half the band, in kWh, that each source alone gives one clear-day cell; and the model's own input error."""

    correlation: str
    category: str
    widths: dict[str, float]
    budget: Budget
    if_wind_known: float  # half the whole band, had the test's wind been stated
    if_retested: float  # and after an ISO 9806 test at three winds

    @property
    def driver(self) -> str | None:
        return max(self.widths, key=self.widths.__getitem__) if max(self.widths.values()) > 0 else None


@dataclass(frozen=True, eq=False)
class Corrected:
    """Curves as (wind, coefficient). Systems are rated on them, so they are under the outdoor sky, not the days'."""

    collector: Calibrated
    winds: Sequence[float]
    curves: Array
    band: BandCurves
    fsec: Array | None
    clear_kwh: dict[str, Array]  # each category's clear-day rating, at each wind
    c_clear_band: tuple[Array, Array]
    sources: BandSources | None
    unsettled: int
    findings: Sequence[Finding]


@dataclass(frozen=True, eq=False)
class Certificate:
    """kWh per panel for each of CELLS."""

    collector: Calibrated
    conditions: RatingConditions
    uncorrected: Array
    corrected: Array
    low: Array
    high: Array
    total_low: Array
    total_high: Array
    by_correlation: dict[str, Array]
    caveats: Sequence[Reasons]
    published: tuple[Array, Array] | None  # the sheet's own, and that plus our change
    fsec: Array | None

    @property
    def findings(self) -> list[Finding]:
        """Return a warning if FSEC's second opinion is far from ours."""
        for cell in (B_CLEAR, C_CLEAR) if self.fsec is not None else ():
            ours, theirs, before = self.corrected[cell], np.asarray(self.fsec)[cell], self.uncorrected[cell]
            if abs(ours - theirs) > WIDE_DIFFERENCE * max(before, 0.2 * self.uncorrected[0]):
                message = (
                    f"FSEC's heat balance differs widely from our correction: {theirs:.2f} against {ours:.2f} kWh "
                    f"in category {CELLS[cell][0]} on a clear day, from {before:.2f} kWh"
                )
                return [Finding("warning", message, "fsec_corrected_kwh", code="fsec_differs")]
        return []


def _fsec(correction: Correction, winds: Sequence[float]) -> Array | None:
    specimen = correction.specimen
    return fsec_curves(correction.uncorrected, specimen.reference_wind, winds) if specimen.kind == "unglazed" else None


def _band_sources(
    collector: Calibrated, correction: Correction, exposure: Exposure, wind: float, rated: Array
) -> BandSources | None:
    """Return what makes up the band at `wind`, and what would narrow it. `rated` is the OG-100 table at that wind."""
    if (best := heaviest(collector.calibrations)) is None:
        return None
    cell = next((cell for cell in (C_CLEAR, B_CLEAR) if rated[cell] > 0), 0)
    heat_of = partial(exposure.cell_heat, cell)
    widths = {
        name: float(width) * collector.area for name, width in og100.source_widths(correction, heat_of, wind).items()
    }

    def half_band(of: Correction, without: Sequence[str] = ()) -> float:
        members = of.members([wind], [source for source in SOURCES if source not in without])
        low, high = og100.band(members.rated(heat_of)[:, 0], rated[cell])
        return float(high - low) / 2 * collector.area

    if_wind_known = half_band(correction, without=["test_wind"])
    if_retested = min(half_band(retested(correction)), if_wind_known)
    # Where a retest's wind terms would be too faint to help, it still tells the sky of the test.
    if "test_sky" in correction.sources:
        if_retested = min(if_retested, half_band(correction, without=["test_wind", "test_sky"]))
    budget = error_budget(collector.specimen.calibrated, best.correlation)
    return BandSources(best.correlation, CELLS[cell][0], widths, budget, if_wind_known, if_retested)


def correct(collector: Calibrated, conditions: RatingConditions) -> Corrected:
    """Return the curve with its band at each of WINDS, at the reference wind and at the rating wind (Eq. 6)."""
    correction, exposure = collector.under(conditions)
    wind = conditions.wind
    winds = sorted({*WINDS, collector.specimen.reference_wind, wind})
    curves, members = correction.curves(winds), correction.members(winds)
    tables = exposure.daily_heat(curves)
    clear = {category: tables[:, CELLS.index((category, "clear"))] * collector.area for category in CATEGORIES}
    c_clear_band = og100.band(members.rated(partial(exposure.cell_heat, C_CLEAR)) * collector.area, clear["C"])
    outdoor_members = members
    if correction.sky != OUTDOOR_SKY:
        outdoors = replace(correction, sky=OUTDOOR_SKY)
        curves, outdoor_members = outdoors.curves(winds), outdoors.members(winds)
    if not np.isfinite(curves).all():
        raise ArithmeticError("its model has no solution at some wind speeds")
    return Corrected(
        collector,
        winds,
        curves,
        outdoor_members.band_curves(),
        _fsec(correction, winds),
        clear,
        c_clear_band,
        _band_sources(collector, correction, exposure, wind, tables[winds.index(wind)]),
        members.unsettled,
        members.findings(),
    )


def certify(collector: Calibrated, conditions: RatingConditions) -> Certificate:
    """Return the OG-100 table at the wind of the test and at the rating wind."""
    correction, exposure = collector.under(conditions)
    wind, area = conditions.wind, collector.area
    table = og100.rate(correction, collector.modifier, conditions.days, wind, conditions.flow, conditions.instruments)

    def per_panel(curves: Array) -> Array:
        return exposure.daily_heat(curves) * area

    published, fsec, each = None, _fsec(correction, [wind]), {}
    if collector.published:
        printed = np.array(collector.published.kwh, dtype=float)
        as_printed = replace(exposure, capacities=None).daily_heat(correction.curves([collector.published.wind])[0])
        change = (table.corrected - as_printed) * area
        published = printed, np.maximum(printed + change, 0.0)
    if correction.usable:
        names = (calibration.correlation for calibration in correction.usable)
        each = dict(zip(names, per_panel(correction.by_correlation([wind])[:, 0]), strict=True))
    return Certificate(
        collector,
        conditions,
        table.uncorrected * area,
        table.corrected * area,
        table.low * area,
        table.high * area,
        table.total_low * area,
        table.total_high * area,
        each,
        [collector.doubts.at(CATEGORIES[category], collector.specimen) for category, _ in CELLS],
        published,
        None if fsec is None else per_panel(fsec[0]),
    )
