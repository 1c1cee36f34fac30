"""A panel's heat over a site's year, at a fixed fluid temperature, as on a Solar Keymark sheet; and over a pool."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calib.constants import MONTH_DAYS, Array
from calib.physics import fluids
from calib.physics.climate import monthly_means
from calib.physics.curve import A1, A2, A4, A8, ETA0, least_a2, on_mean
from calib.physics.heat_removal import at_flow
from calib.physics.modifier import Modifier
from calib.rating.correction import WINDS, Correction
from calib.rating.lattice import band_ranks
from calib.rating.og300_annual import EXPOSURES, Site, taken_in
from calib.rating.simulation.tank_kernel import BEAM, DIFFUSE, LONGWAVE
from calib.rating.totals import ErrorsOfTest
from calib.records.settings import Instruments, Pool
from calib.support.compiled import compiled_sums

MEAN_TEMPERATURES = (25.0, 50.0, 75.0)  # °C
DUTIES = (*(f"{celsius:g}" for celsius in MEAN_TEMPERATURES), "pool")
FIGURES = ("uncorrected", "corrected", "corrected_low", "corrected_high", "total_low", "total_high")


class Mounting(NamedTuple):
    tilt_deg: float
    azimuth_deg: float


def mounting(latitude: float) -> Mounting:
    """Return the mounting of Keymark sheets: facing the equator, at the latitude less 15°, to the nearest 5°."""
    return Mounting(max(5.0 * math.floor((abs(latitude) - 15.0) / 5.0 + 0.5), 0.0), 180.0 if latitude >= 0 else 0.0)


def season(t_air: Array, months: int) -> Array:
    """Return whether each hour of the year is in one of its warmest `months`."""
    warmest = np.argsort(-monthly_means(t_air), kind="stable")[:months]
    return np.isin(np.repeat(np.arange(12), (MONTH_DAYS * 24).astype(int)), warmest)


class Hours(NamedTuple):
    """The hours of one duty in which a collector could gain heat, sorted by wind."""

    in_year: Array  # each hour's index in the year
    ends: Array  # the hours from ends[i] to ends[i + 1] have a wind between WINDS[i] and WINDS[i + 1]
    part_way: Array  # how far each hour's wind lies from the first of those to the second, from 0 to 1
    delta_t: Array  # the fluid less the air, K
    longwave: Array  # W/m²

    @classmethod
    def of(cls, site: Site, light: Array, fluid_c: float, in_use: Array | bool = True) -> "Hours":
        """Return the hours, among those `in_use`, that have sunlight, a warm sky, or air warmer than the fluid."""
        delta_t = fluid_c - site.weather.t_air
        can_gain = (light[:, BEAM] + light[:, DIFFUSE] > 0) | (light[:, LONGWAVE] > 0) | (delta_t < 0)
        place = site.schedule.wind_index
        below = np.minimum(place.astype(int), len(WINDS) - 2)
        chosen = np.flatnonzero(can_gain & in_use)
        chosen = chosen[np.argsort(below[chosen], kind="stable")]
        ends = np.searchsorted(below[chosen], np.arange(len(WINDS)))
        return cls(chosen, ends, (place - below)[chosen], delta_t[chosen], light[chosen, LONGWAVE])


@compiled_sums
def _drivers(curve: Array, sunlight: Array, ends: Array, part_way: Array, delta_t: Array, longwave: Array) -> Array:
    """Return what each coefficient at each wind multiplies, summed over the hours in which the curve gains heat.

    Times the curve, that is its heat in Wh/m². `sunlight` is Kb·Gb + Kd·Gd, and the rest are the fields of `Hours`.
    """
    sums = np.zeros(curve.shape)
    for wind in range(len(curve) - 1):
        low, high = curve[wind], curve[wind + 1]
        # Each driver is summed twice: whole, and for the share of it that belongs to the next wind.
        sun = linear = square = sky = fourth = 0.0
        next_sun = next_linear = next_square = next_sky = next_fourth = 0.0
        for hour in range(np.uint64(ends[wind]), np.uint64(ends[wind + 1])):
            up, g, x, net = part_way[hour], sunlight[hour], delta_t[hour], longwave[hour]
            heat_low = low[ETA0] * g + low[A4] * net - x * (low[A1] + x * (low[A2] + x * x * low[A8]))
            heat_high = high[ETA0] * g + high[A4] * net - x * (high[A1] + x * (high[A2] + x * x * high[A8]))
            gains = 1.0 if heat_low + up * (heat_high - heat_low) > 0.0 else 0.0
            sun, next_sun = sun + gains * g, next_sun + gains * up * g
            linear, next_linear = linear - gains * x, next_linear - gains * up * x
            square, next_square = square - gains * x * x, next_square - gains * up * x * x
            sky, next_sky = sky + gains * net, next_sky + gains * up * net
            fourth, next_fourth = fourth - gains * x**4, next_fourth - gains * up * x**4
        whole = (sun, linear, square, sky, fourth)
        for term, of_next in enumerate((next_sun, next_linear, next_square, next_sky, next_fourth)):
            sums[wind, term] += whole[term] - of_next
            sums[wind + 1, term] += of_next
    return sums


@dataclass(frozen=True, eq=False)
class Curves:
    """One collector's curves as (…, each of WINDS, coefficient), on one temperature basis."""

    uncorrected: Array
    corrected: Array
    members: Array
    starts: Array  # each member's curve at the reference wind, as (member, 1, coefficient)
    with_errors: Array  # the corrected curves, with each of the changes in `errors`
    errors: ErrorsOfTest

    @classmethod
    def of(
        cls, correction: Correction, modifier: Modifier, pool: Pool, instruments: Instruments
    ) -> tuple["Curves", "Curves"]:
        """Return them on mean temperature; and on inlet temperature, at the pool's flow."""
        members, corrected = correction.members(WINDS), correction.curves(WINDS)
        errors = ErrorsOfTest.of(correction.specimen, modifier, instruments, corrected, np.array(WINDS), corrected)
        uncorrected = _at_every_wind(members.uncorrected)
        inlet = (uncorrected, corrected, members.curves, members.starts, corrected + errors.changes)
        tested = correction.specimen.build.capacity
        pooled = pool.flow_kg_s_m2 * fluids.specific_heat("water")

        def converted(convert: Callable[[Array], Array]) -> "Curves":
            before, after, each_member, starts, with_errors = (_falling(convert(curves)) for curves in inlet)
            return cls(before, after, each_member, starts, with_errors, errors)

        return converted(lambda curves: on_mean(curves, tested)), converted(
            lambda curves: at_flow(curves, tested, pooled)
        )

    def corrected_heat(self, hours: Hours, taken: Array) -> float:
        """Return the corrected heat alone, in kWh/m²."""
        drivers = _drivers(self.corrected, taken[hours.in_year], *hours[1:])
        return float(np.vdot(drivers, self.corrected)) / 1000.0

    def heat(self, hours: Hours, taken: Array, lost_to_b1: tuple[Array | float, Array | float]) -> Array:
        """Return each of FIGURES, in kWh/m².

        `taken` is Kb·Gb + Kd·Gd in each hour of the year. The members are ranked over the hours in which the corrected
        curve gains heat. The two at the ends of the band are then rated over their own.
        """
        conditions = (taken[hours.in_year], *hours[1:])

        def rated(curve: Array) -> float:
            return float(np.vdot(_drivers(curve, *conditions), curve))

        before, after = _drivers(self.uncorrected, *conditions), _drivers(self.corrected, *conditions)
        uncorrected, corrected = float(np.vdot(before, self.uncorrected)), float(np.vdot(after, self.corrected))
        count = len(self.members)
        changes = self.members.reshape(count, -1) @ after.ravel() - self.starts[:, 0] @ before.sum(axis=0)
        band = []
        for end in changes.argsort(kind="stable")[band_ranks(count)]:
            start = self.starts[end]
            # Unless the test's own error is known, every member starts from the uncorrected curve.
            at_start = uncorrected if (start == self.uncorrected[0]).all() else rated(_at_every_wind(start))
            band.append(max(uncorrected + rated(self.members[end]) - at_start, 0.0))
        with_band = np.array([corrected, min(corrected, *band), max(corrected, *band)])
        responses = np.tensordot(self.with_errors - self.corrected, after, axes=2)
        total_low, total_high = self.errors.margin(responses, lost_to_b1).around(*with_band)
        return np.array([uncorrected, *with_band, max(total_low, 0.0), total_high]) / 1000.0


class Year:
    """A site's hours on one plane. A tube runs up the slope."""

    def __init__(self, site: Site, pool: Pool, plane: Mounting | None = None) -> None:
        self.plane = plane or mounting(site.weather.latitude)
        self._site, self._pool = site, pool
        light, in_season = site.light(*self.plane), season(site.weather.t_air, pool.months)
        self._hours = self._hours_at(site)
        sunlight = (light[:, BEAM] + light[:, DIFFUSE]) / 1000.0
        # kWh/m² on the plane during each of DUTIES.
        self.irradiation = np.array([*[sunlight.sum()] * len(MEAN_TEMPERATURES), sunlight[in_season].sum()])
        # How far the fluid is above the air in each of DUTIES, in K: the root mean square, weighted by the sunlight.
        excess = [_rms_excess(celsius - site.weather.t_air, sunlight) for celsius in MEAN_TEMPERATURES]
        self.delta_t = [*excess, _rms_excess(pool.inlet_c - site.weather.t_air, sunlight * in_season)]

    def _hours_at(self, site: Site) -> list[Hours]:
        """Return the hours of each of DUTIES."""
        light, in_season = site.light(*self.plane), season(site.weather.t_air, self._pool.months)
        at_fixed_mean = [Hours.of(site, light, celsius) for celsius in MEAN_TEMPERATURES]
        return [*at_fixed_mean, Hours.of(site, light, self._pool.inlet_c, in_season)]

    @cached_property
    def _hours_by_exposure(self) -> dict[str, list[Hours]]:
        return {name: self._hours_at(self._site.with_wind_factor(factor)) for name, factor in EXPOSURES.items()}

    def _taken_in(self, modifier: Modifier) -> Array:
        light = self._site.light(*self.plane, "along_slope") if modifier.longitudinal else self._site.light(*self.plane)
        return taken_in(light, modifier)

    def heat(self, mean: Curves, inlet: Curves, modifier: Modifier) -> Array:
        """Return Σ max(q, 0) over the hours, each with its own wind and sky, in kWh/m²: (each of FIGURES, duty)."""
        taken = self._taken_in(modifier)
        lost_to_b1 = mean.errors.gain_lost_to_b1(lambda its: self._taken_in(its).sum())
        duties = zip(_for_each_duty(mean, inlet), self._hours, strict=True)
        return np.array([curves.heat(hours, taken, lost_to_b1) for curves, hours in duties]).T

    def heat_by_exposure(self, mean: Curves, inlet: Curves, modifier: Modifier) -> dict[str, Array]:
        """Return the corrected heat of each of DUTIES in kWh/m², had the site had each of EXPOSURES."""
        taken, found = self._taken_in(modifier), {}
        for name, its_hours in self._hours_by_exposure.items():
            duties = zip(_for_each_duty(mean, inlet), its_hours, strict=True)
            found[name] = np.array([curves.corrected_heat(hours, taken) for curves, hours in duties])
        return found


def _for_each_duty(mean: Curves, inlet: Curves) -> list[Curves]:
    return [*[mean] * len(MEAN_TEMPERATURES), inlet]


def _rms_excess(delta_t: Array, sunlight: Array) -> float:
    return math.sqrt(np.maximum(delta_t, 0.0) ** 2 @ sunlight / (sunlight.sum() or 1.0))


def _at_every_wind(curve: Array) -> Array:
    return np.tile(curve, (len(WINDS), 1))


def _falling(curves: Array) -> Array:
    """Hold a2 so that the loss keeps growing with temperature, and return the curves."""
    curves[..., A2] = np.maximum(curves[..., A2], least_a2(curves))
    return np.ascontiguousarray(curves)
