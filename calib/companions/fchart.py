"""f-chart: the monthly solar fraction of a standard liquid or air system, from two ratios.

X is the array's loss at a 100 °C reference over the load; Y is the absorbed sunlight over the load.
The equations are as in L. Caretto's notes for Mechanical Engineering 483 (2010).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import KWH, MONTH_DAYS, Array
from calib.physics.climate import monthly_means
from calib.physics.heat_removal import TYPICAL_DELTA_T
from calib.rating.correction import WINDS
from calib.rating.og300_annual import Site
from calib.rating.simulation.heater import Heater, array_curves
from calib.records.measured import Month

X_RANGE, Y_RANGE = 18.0, 3.0
STORAGE_RANGE = (37.5, 300.0)  # L of water per m²
STANDARD_STORAGE = {False: 75.0, True: 250.0}  # L/m² of water; of pebbles for an air system
STANDARD_AIR_FLOW = 10.1  # L/s·m²


@dataclass(frozen=True, kw_only=True)
class Plant:
    """Where a system departs from f-chart's standard one. None means standard."""

    air: bool = False
    storage_l_m2: float | Array | None = None  # an array is a column, with a row for each of several systems
    air_flow_l_s_m2: float | None = None
    load_exchanger: float | None = None  # Z = ε·C_min/UA of the building
    hot_water_c: float | None = None  # set for water heating alone


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each month's X, Y and solar fraction, and whether the correlation is valid for it."""

    x: Array
    y: Array
    fraction: Array
    in_range: np.ndarray

    def of_heater(self, index: int) -> "Estimate":
        """Return one row of an estimate for several heaters."""
        return Estimate(self.x[index], self.y[index], self.fraction[index], self.in_range[index])


def fraction(x: ArrayLike, y: ArrayLike, air: bool = False) -> Array:
    """Return the solar fraction, from 0 to 1. X is capped where the parabola would turn back up.

    liquid    f = 1.029·Y − 0.065·X − 0.245·Y² + 0.0018·X² + 0.0215·Y³
    air       f = 1.040·Y − 0.065·X − 0.159·Y² + 0.00187·X² − 0.0095·Y³
    """
    loss, gain = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if air:
        loss, gain = np.minimum(loss, X_RANGE), np.minimum(gain, Y_RANGE)
        f = 1.040 * gain - 0.065 * loss - 0.159 * gain**2 + 0.00187 * loss**2 - 0.0095 * gain**3
    else:
        loss = np.minimum(loss, X_RANGE)
        f = 1.029 * gain - 0.065 * loss - 0.245 * gain**2 + 0.0018 * loss**2 + 0.0215 * gain**3
    return np.clip(f, 0.0, 1.0)


def estimate(
    plant: Plant, loss_w_k: float | Array, absorbed_j: Array, load_j: Array, days: Array, t_air: Array, t_mains: Array
) -> Estimate:
    """Return each month's X, Y and solar fraction, corrected for where `plant` is not the standard system.

        X = A·F_R′·U_L·(100 − T_air)·Δt/load,  Y = A·F_R′·τα·H/load

    `loss_w_k` is A·F_R′·U_L and `absorbed_j` is A·F_R′·τα·H. `days` is Δt, and `t_air` and `t_mains` are in °C.
    """
    x = loss_w_k * (100.0 - t_air) * days * 86400.0 / load_j
    y = absorbed_j / load_j
    standard = STANDARD_STORAGE[plant.air]
    storage = 1.0 if plant.storage_l_m2 is None else plant.storage_l_m2 / standard
    x = x * storage ** (-0.30 if plant.air else -0.25)
    if plant.air_flow_l_s_m2:
        x = x * (plant.air_flow_l_s_m2 / STANDARD_AIR_FLOW) ** 0.28
    if plant.hot_water_c is not None:
        x = x * np.maximum(11.6 + 1.18 * plant.hot_water_c + 3.86 * t_mains - 2.32 * t_air, 0.0) / (100.0 - t_air)
    if plant.load_exchanger:
        y = y * (0.39 + 0.65 * np.exp(-0.139 / plant.load_exchanger))
    as_water = storage * STANDARD_STORAGE[False]
    sized = (STORAGE_RANGE[0] <= as_water) & (as_water <= STORAGE_RANGE[1])
    return Estimate(x, y, fraction(x, y, plant.air), (x <= X_RANGE) & (y <= Y_RANGE) & sized)


def for_months(months: list[Month], plant: Plant, area: float, intercept: float, slope: float) -> Estimate:
    """Return the estimate for an array of `area` m², whose curve has this `intercept`, and `slope` in W/m²K.

    The mean incidence angle modifier is the usual 0.94 from October to March, and 0.90 otherwise.
    """
    number, load, sunlight, t_air, t_mains = np.array(
        [(m.month, m.load_kwh, m.irradiation_kwh_m2, m.t_amb_c, m.t_mains_c) for m in months], dtype=float
    ).T
    modifier = np.where((number >= 4) & (number <= 9), 0.90, 0.94)
    absorbed = area * intercept * modifier * sunlight * KWH
    return estimate(plant, area * slope, absorbed, load * KWH, MONTH_DAYS[number.astype(int) - 1], t_air, t_mains)


def for_heaters(heaters: Sequence[Heater], site: Site, glazed: Sequence[bool]) -> Estimate:
    """Return the estimates that cross-check annual ratings, as (heater, month), with curves at the site's mean wind."""
    schedule = site.schedule
    share_of_each_wind = np.array([np.interp(site.mean_wind, WINDS, one) for one in np.eye(len(WINDS))])
    at_mean_wind = share_of_each_wind @ array_curves(heaters, len(WINDS))
    gain, loss, curvature, _ = at_mean_wind.T[..., None]
    storage = np.array([[heater.system.tank_l / heater.area] for heater in heaters])
    sunlight = np.array([site.weighted_irradiation(heater) for heater in heaters])
    load = np.array([site.fuel_for(heater.backup) * heater.backup.efficiency for heater in heaters])
    monthly = estimate(
        Plant(storage_l_m2=storage, hot_water_c=schedule.t_set),
        loss + curvature * TYPICAL_DELTA_T,
        gain * sunlight * KWH,
        load,
        MONTH_DAYS,
        monthly_means(schedule.t_air),
        monthly_means(schedule.t_mains),
    )
    # The correlation was made from glazed collectors pumped to an indoor preheat tank.
    usual = [h.system.is_pumped and not (h.system.heats_solar_tank or h.system.tank_outdoors) for h in heaters]
    applies = np.logical_and(glazed, usual)
    return Estimate(monthly.x, monthly.y, monthly.fraction, monthly.in_range & applies[:, None])


def for_heater(heater: Heater, site: Site, glazed: bool) -> Estimate:
    """Return `for_heaters` for one heater."""
    return for_heaters([heater], site, [glazed]).of_heater(0)
