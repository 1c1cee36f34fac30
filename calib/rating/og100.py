"""OG-100: a day's heat per panel, in five temperature categories under three skies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from calib.constants import OUTDOOR_SKY, Z90, Array
from calib.physics import fluids
from calib.physics.curve import A1, A2, A4, A8, ETA0
from calib.physics.heat_removal import at_flow
from calib.physics.modifier import Modifier
from calib.rating.correction import SOURCES, WINDS, Correction
from calib.rating.lattice import band_ranks
from calib.rating.totals import ErrorsOfTest
from calib.records.base import REQUIRED, Record, column
from calib.records.findings import InputError
from calib.records.settings import Instruments
from calib.records.specimen import Specimen
from calib.support.compiled import compiled

CATEGORIES = {"A": -5.0, "B": 5.0, "C": 20.0, "D": 50.0, "E": 80.0}  # inlet minus air, K
_DELTA_T = np.array(list(CATEGORIES.values()))
DAYS = ("clear", "mildly_cloudy", "cloudy")
CELLS = tuple((category, day) for category in CATEGORIES for day in DAYS)
B_CLEAR, C_CLEAR = CELLS.index(("B", "clear")), CELLS.index(("C", "clear"))


class RatingHour(Record):
    """A row of the rating-days file."""

    day: Literal["clear", "mildly_cloudy", "cloudy"] = column("`clear`, `mildly_cloudy` or `cloudy`", default=REQUIRED)
    hours: float = column("Duration", "h", 1.0, gt=0, le=24)
    irradiance_w_m2: float = column("Irradiance in the plane", "W/m²", REQUIRED, ge=0, le=1400)
    diffuse_w_m2: float = column("Its diffuse part", "W/m²", REQUIRED, ge=0, le=1400)
    incidence_deg: float = column("Angle of incidence of the beam; for a tube, across it", "deg", REQUIRED, ge=0, le=90)
    longitudinal_deg: float = column("The beam's angle along a tube", "deg", 0.0, ge=0, le=90)
    net_longwave_w_m2: float | None = column(
        "L = E_L − σ·Ta⁴; if empty, minus a tenth of the irradiance", "W/m²", ge=-300, le=100
    )


@dataclass(frozen=True, eq=False)
class RatingDays:
    """The periods of all three days, end to end."""

    hours: Array  # (period, day): the period's length if it belongs to that day, else zero
    irradiance: Array
    diffuse: Array
    incidence: Array
    longitudinal: Array
    longwave: Array

    @classmethod
    def of(cls, rows: Sequence[RatingHour]) -> "RatingDays":
        for day in DAYS:
            if not 0 < sum(row.hours for row in rows if row.day == day) <= 24:
                raise InputError(
                    f"the {day} day must have rows that add up to 24 hours or fewer", "day", code="out_of_range"
                )
        for row in rows:
            if row.diffuse_w_m2 > row.irradiance_w_m2:
                message = "the diffuse irradiance is above the total, of which it must be a part"
                raise InputError(message, "diffuse_w_m2", row.row, code="contradictory_figures")
        hours = np.array([[row.hours * (row.day == day) for day in DAYS] for row in rows])
        longwave = [
            OUTDOOR_SKY * row.irradiance_w_m2 if row.net_longwave_w_m2 is None else row.net_longwave_w_m2
            for row in rows
        ]
        return cls(
            hours=hours,
            irradiance=np.array([row.irradiance_w_m2 for row in rows]),
            diffuse=np.array([row.diffuse_w_m2 for row in rows]),
            incidence=np.array([row.incidence_deg for row in rows]),
            longitudinal=np.array([row.longitudinal_deg for row in rows]),
            longwave=np.array(longwave),
        )

    def taken_in(self, modifier: Modifier) -> Array:
        """Return Kb·Gb + Kd·Gd in each period, in W/m²."""
        return modifier.effective(self.irradiance, self.diffuse, self.incidence, self.longitudinal)

    @cached_property
    def sky(self) -> float:
        """Return L/G over the sunlit hours of all three days."""
        hours = self.hours.sum(axis=1) * (self.irradiance > 0)
        return round(float(self.longwave @ hours / max(self.irradiance @ hours, 1.0)), 9)


@dataclass(frozen=True, eq=False)
class Exposure:
    """The rating days as one collector takes them in."""

    hours: Array
    sun: Array  # Kb·Gb + Kd·Gd
    longwave: Array
    capacities: tuple[float, float] | None = None  # ṁ·cp of the test and of the rating, unless they are one

    @classmethod
    def of(cls, specimen: Specimen, modifier: Modifier, days: RatingDays, flow: float | None = None) -> "Exposure":
        """Return the days as this collector takes them in. `flow` is of water in kg/s·m², and by default the test's."""
        capacities = None if flow is None else (specimen.build.capacity, flow * fluids.specific_heat("water"))
        sun = days.taken_in(modifier)
        # A modifier that was measured under a sky holds that sky's loss at an angle, as the intercept holds the
        # rest. With this, such a curve rates under its own sky exactly as on its certificate.
        return cls(days.hours, sun, days.longwave - specimen.curve.held_sky * (days.irradiance - sun), capacities)

    def _heat(self, curves: Array, delta_t: Array, hours: Array) -> Array:
        if self.capacities:
            curves = at_flow(curves, *self.capacities)
        rows = np.ascontiguousarray(curves).reshape(-1, curves.shape[-1])
        return _day_sums(rows, self.sun, self.longwave, delta_t, hours).reshape(*curves.shape[:-1], -1)

    def daily_heat(self, curves: Array) -> Array:
        """Return kWh/m² for each of CELLS, on the last axis in place of the coefficients. A net loss counts as 0."""
        return self._heat(curves, _DELTA_T, self.hours)

    def cell_heat(self, cell: int, curves: Array) -> Array:
        """Return one cell of `daily_heat`. `cell` is its index in CELLS."""
        category, day = divmod(cell, len(DAYS))
        return self._heat(curves, _DELTA_T[category : category + 1], self.hours[:, day : day + 1].copy())[..., 0]


@compiled
def _day_sums(curves: Array, sun: Array, longwave: Array, delta_t: Array, hours: Array) -> Array:
    """Return Σ max(q, 0)·hours in kWh/m², with q as in `useful_heat`: (curve, ΔT, day)."""
    sums = np.zeros((len(delta_t), hours.shape[1], len(curves)))
    eta0, a4, loss = curves[:, ETA0].copy(), curves[:, A4].copy(), np.empty(len(curves))
    for i, x in enumerate(delta_t):
        for c in range(len(curves)):
            loss[c] = x * (curves[c, A1] + x * (curves[c, A2] + curves[c, A8] * x * x))
        for period in range(len(sun)):
            for day in range(hours.shape[1]):
                length = hours[period, day] / 1000.0
                if length > 0:
                    mine, light, sky = sums[i, day], sun[period], longwave[period]
                    for c in range(len(curves)):
                        heat = eta0[c] * light + a4[c] * sky - loss[c]
                        mine[c] += 0.0 if heat < 0 else heat * length
    return sums.transpose(2, 0, 1)


def _ends(members: Array) -> Array:
    return np.sort(members, axis=0)[band_ranks(len(members))]


def band(members: Array, rating: Array) -> tuple[Array, Array]:
    """Return the 5th and 95th percentile over the first axis, widened if need be to hold the rating."""
    low, high = _ends(members)
    return np.minimum(low, rating), np.maximum(high, rating)


@dataclass(frozen=True, eq=False)
class Og100:
    """kWh/m² for each of CELLS; `low` and `high` are the ends of the band."""

    uncorrected: Array
    corrected: Array
    low: Array
    high: Array
    total_low: Array
    total_high: Array


def rate(
    correction: Correction,
    modifier: Modifier,
    days: RatingDays,
    wind: float,
    flow: float | None = None,
    instruments: Instruments | None = None,
) -> Og100:
    """Return SRCC's OG-100 table at the specimen's reference wind, and at `wind` in m/s; both under the sky of `days`.

    Q = Σ max(q, 0)·hours over each day, in kWh/m², with q from `useful_heat` at each category's ΔT

    `flow` is in kg/s·m²; by default it is the test's.
    """
    correction = correction if correction.sky == days.sky else replace(correction, sky=days.sky)
    exposure = Exposure.of(correction.specimen, modifier, days, flow)
    *at_winds, curve = correction.curves([*WINDS, wind])
    uncorrected, corrected = exposure.daily_heat(correction.uncorrected), exposure.daily_heat(curve)
    low, high = band(correction.members([wind]).rated(exposure.daily_heat)[:, 0], corrected)

    errors = ErrorsOfTest.of(
        correction.specimen, modifier, instruments or Instruments(), np.array(at_winds), np.array([wind]), curve[None]
    )
    # Each error is taken to both ends of its interval, since a rating has a kink wherever an hour's heat reaches zero.
    above, below = (exposure.daily_heat(curve + side * Z90 * errors.changes[:, 0]) for side in (1, -1))
    lost_to_b1 = errors.gain_lost_to_b1(lambda its: np.tile(days.taken_in(its) @ days.hours, len(CATEGORIES)))
    total_low, total_high = errors.margin((above - below) / (2 * Z90), lost_to_b1).around(corrected, low, high)
    return Og100(uncorrected, corrected, low, high, np.maximum(total_low, 0.0), total_high)


def source_widths(correction: Correction, rating: Callable[[Array], Array], wind: float) -> dict[str, Array]:
    """Return half the width of the band that each source of uncertainty alone would give a `rating` of a curve."""
    widths = dict.fromkeys(SOURCES, np.zeros_like(rating(correction.uncorrected)))
    for source in correction.sources:
        low, high = _ends(correction.members([wind], [source]).rated(rating)[:, 0])
        widths[source] = (high - low) / 2
    return widths
