"""A panel's heat over a site's year, at a fixed fluid temperature, as on a Solar Keymark sheet; and over a pool."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.constants import MONTH_DAYS, Array
from calib.physics import fluids
from calib.physics.climate import monthly_means
from calib.physics.curve import A2, least_a2, on_mean
from calib.physics.heat_removal import at_flow
from calib.physics.modifier import Modifier
from calib.rating.correction import WINDS, Correction, band_ranks
from calib.rating.og300_annual import Site, taken_in
from calib.rating.simulation.tank_kernel import BEAM, DIFFUSE, LONGWAVE
from calib.records.settings import Pool
from calib.support.compiled import compiled

MEAN_TEMPERATURES = (25.0, 50.0, 75.0)  # °C
DUTIES = (*(f"{celsius:g}" for celsius in MEAN_TEMPERATURES), "pool")


class Mounting(NamedTuple):
    tilt_deg: float
    azimuth_deg: float


def mounting(latitude: float) -> Mounting:
    """Facing the equator, at the latitude less 15°, to the nearest 5°."""
    return Mounting(max(5.0 * math.floor((abs(latitude) - 15.0) / 5.0 + 0.5), 0.0), 180.0 if latitude >= 0 else 0.0)


def season(t_air: Array, months: int) -> Array:
    """Whether each hour of the year is in one of its warmest `months`."""
    warmest = np.argsort(-monthly_means(t_air), kind="stable")[:months]
    return np.isin(np.repeat(np.arange(12), (MONTH_DAYS * 24).astype(int)), warmest)


@compiled
def _weights(curve: Array, fluid_c: float, hours: Array) -> Array:
    """What each coefficient at each wind multiplies, summed over the curve's hours of gain.

    Times the curve, that is its heat in Wh/m². `hours` holds G, L, the air, and the wind's place among WINDS.
    """
    weights = np.zeros(curve.shape)
    for hour in range(len(hours)):
        sun, longwave, x, place = hours[hour, 0], hours[hour, 1], fluid_c - hours[hour, 2], hours[hour, 3]
        if sun <= 0.0 and longwave <= 0.0 and x >= 0.0:
            continue
        below = min(int(place), len(curve) - 2)
        up, drivers, heat = place - below, (sun, -x, -x * x, longwave, -x * x * x * x), 0.0
        for term in range(len(drivers)):
            heat += drivers[term] * (curve[below, term] + up * (curve[below + 1, term] - curve[below, term]))
        if heat > 0.0:
            for term in range(len(drivers)):
                weights[below, term] += drivers[term] * (1.0 - up)
                weights[below + 1, term] += drivers[term] * up
    return weights


@dataclass(frozen=True, eq=False)
class Curves:
    """One collector's curves as (…, each of WINDS, coefficient), on one temperature basis."""

    uncorrected: Array
    corrected: Array
    members: Array
    starts: Array  # each member's curve at the reference wind

    @classmethod
    def of(cls, correction: Correction, pool: Pool) -> tuple["Curves", "Curves"]:
        """Return them on mean temperature; and on inlet temperature, at the pool's flow."""
        members, corrected = correction.members(WINDS), correction.curves(WINDS)
        inlet = (members.uncorrected[None], corrected, members.curves, members.starts)
        tested = correction.specimen.build.capacity
        mean = [on_mean(curves, tested) for curves in inlet]
        pooled = [at_flow(curves, tested, pool.flow_kg_s_m2 * fluids.specific_heat("water")) for curves in inlet]
        return cls(*map(_falling, mean)), cls(*map(_falling, pooled))

    def heat(self, fluid_c: float, hours: Array) -> Array:
        """kWh/m²: uncorrected, corrected, and the two ends of the band.

        The members are ranked over the corrected curve's hours of gain. The two at the ends are rated over their own.
        """

        def rated(curve: Array) -> float:
            return float(np.vdot(_weights(curve, fluid_c, hours), curve))

        before, after = (_weights(curve, fluid_c, hours) for curve in (self.uncorrected, self.corrected))
        uncorrected, corrected = np.vdot(before, self.uncorrected), np.vdot(after, self.corrected)
        changes = np.tensordot(self.members, after) - np.tensordot(self.starts, before)
        ends = np.argsort(changes, kind="stable")[band_ranks(len(changes))]
        band = [max(uncorrected + rated(self.members[end]) - rated(self.starts[end]), 0.0) for end in ends]
        return np.array([uncorrected, corrected, min(corrected, *band), max(corrected, *band)]) / 1000.0


class Year:
    """A site's hours on one plane. A tube runs up the slope."""

    def __init__(self, site: Site, pool: Pool, plane: Mounting | None = None) -> None:
        self.plane, self._site, self._pool = plane or mounting(site.weather.latitude), site, pool
        self._place = np.interp(site.schedule.wind, WINDS, np.arange(len(WINDS)))
        self._season = season(site.weather.t_air, pool.months)
        light = site.light(*self.plane)
        sunlight = (light[:, BEAM] + light[:, DIFFUSE]) / 1000.0
        # kWh/m² on the plane during each of DUTIES.
        self.irradiation = np.array([*[sunlight.sum()] * len(MEAN_TEMPERATURES), sunlight[self._season].sum()])
        # How far the fluid is above the air in each of DUTIES, in K: the root mean square, weighted by the sunlight.
        excess = [_rms_excess(celsius - site.weather.t_air, sunlight) for celsius in MEAN_TEMPERATURES]
        self.delta_t = [*excess, _rms_excess(pool.inlet_c - site.weather.t_air, sunlight * self._season)]

    def heat(self, mean: Curves, inlet: Curves, modifier: Modifier) -> Array:
        """Σ max(q, 0) over the hours, each with its own wind and sky: in kWh/m², as (`Curves.heat`, duty)."""
        light = self._site.light(*self.plane, "along_slope") if modifier.longitudinal else self._site.light(*self.plane)
        sun = taken_in(light, modifier)
        hours = np.column_stack([sun, light[:, LONGWAVE], self._site.weather.t_air, self._place])
        year = [mean.heat(celsius, hours) for celsius in MEAN_TEMPERATURES]
        return np.column_stack([*year, inlet.heat(self._pool.inlet_c, hours[self._season])])


def _rms_excess(delta_t: Array, sunlight: Array) -> float:
    return math.sqrt(np.maximum(delta_t, 0.0) ** 2 @ sunlight / (sunlight.sum() or 1.0))


def _falling(curves: Array) -> Array:
    """At each of WINDS, with a loss that keeps growing."""
    held = np.array(np.broadcast_to(curves, (*curves.shape[:-2], len(WINDS), curves.shape[-1])), order="C")
    held[..., A2] = np.maximum(held[..., A2], least_a2(held))
    return held
