"""A water heater as the simulation sees it: its array behind pipes and an exchanger, and its backup."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from calib.constants import GALLON_L, WATER_CP, WATER_KG_PER_L, Array, celsius
from calib.physics import fluids
from calib.physics.curve import A1, A2, A4, A8, ETA0
from calib.physics.heat_removal import exchanger_ratio, flow_ratio
from calib.physics.modifier import Modifier
from calib.records.system import System, TubeAxis

# The federal water heater test, on which energy factors and the one-day rating rest.
TEST_DRAW_KG = 64.3 * GALLON_L * WATER_KG_PER_L
TEST_SET_C, TEST_MAINS_C, TEST_ROOM_C = celsius(135), celsius(58), celsius(67.5)
TEST_LOAD_J = TEST_DRAW_KG * WATER_CP * (TEST_SET_C - TEST_MAINS_C)

BACKUP_KG = 50 * GALLON_L * WATER_KG_PER_L
# The flow and exchanger corrections need one slope: the secant to this ΔT.
TYPICAL_DELTA_T = 30.0


@dataclass(frozen=True)
class Auxiliary:
    energy_factor: float
    efficiency: float  # of turning fuel into heat in the water

    @property
    def standby_ua(self) -> float:
        """The tank loss, in W/K, that accounts for the rest of the energy factor."""
        standby_j = TEST_LOAD_J * (self.efficiency / self.energy_factor - 1.0)
        return standby_j / (86400.0 * (TEST_SET_C - TEST_ROOM_C))


AUXILIARIES = {"electric": Auxiliary(0.9, 0.98), "gas": Auxiliary(0.6, 0.76), "ideal": Auxiliary(1.0, 1.0)}


class Orientation(NamedTuple):
    """All that the light on a collector depends on."""

    tilt_deg: float
    azimuth_deg: float
    tube_axis: TubeAxis | None = None  # None for a flat plate

    def angles(self, incidence: Array, sideways: Array, upslope: Array) -> tuple[Array, Array]:
        """The two angles that the collector's modifier takes, from those of a `Plane`."""
        if self.tube_axis is None:
            return incidence, np.zeros_like(incidence)
        return (sideways, upslope) if self.tube_axis == "along_slope" else (upslope, sideways)


@dataclass(frozen=True, eq=False)
class Heater:
    """A system with one curve for its collector, as (wind, coefficient): one row, or one for each of WINDS."""

    system: System
    panel_area: float
    test_capacity: float  # W/m²K
    modifier: Modifier
    curves: Array

    @property
    def orientation(self) -> Orientation:
        system = self.system
        return Orientation(
            system.tilt_deg, system.azimuth_deg, system.tube_axis if self.modifier.longitudinal else None
        )

    @property
    def auxiliary(self) -> Auxiliary:
        return AUXILIARIES[self.system.auxiliary]

    @property
    def has_backup_tank(self) -> bool:
        return self.system.layout == "two_tank" and self.system.auxiliary != "ideal"

    @property
    def heats_solar_tank(self) -> bool:
        return self.system.layout == "one_tank" and self.system.auxiliary != "ideal"

    @property
    def loop_capacity(self) -> float:
        """ṁ·cp of the collector loop, W/K."""
        return self.system.flow_kg_s * _loop_cp(self.system.loop_fluid)


@lru_cache
def _loop_cp(fluid: str) -> float:
    return fluids.specific_heat(fluid)


def array_curves(heaters: list[Heater], winds: int) -> Array:
    """The whole array's (eta0, a1, a2, a4) as the tank sees it, in m², W/K, W/K² and m²: (heater, wind, 4).

        gain = A·r·k·eta0,  loss = A·r·k²·a1 + ṁ·cp·(1 − k²),  k = e^(−UA_pipes/(2·ṁ·cp))

    A is the array's area and r its `flow_ratio`. All four terms are then multiplied by `exchanger_ratio`.
    """
    curves = np.array([np.broadcast_to(heater.curves, (winds, heater.curves.shape[-1])) for heater in heaters])
    area = np.array([[h.panel_area * h.system.collector_count] for h in heaters])
    tested = np.array([[h.test_capacity] for h in heaters])
    capacity = np.array([[h.loop_capacity] for h in heaters])
    pipe_ua = np.array([[h.system.pipe_ua_w_k] for h in heaters])
    effectiveness = np.array([[h.system.hx_effectiveness] for h in heaters])
    a1 = curves[..., A1]
    # A curve that bends upwards is held to a loss that still grows at 100 K.
    a2 = np.maximum(curves[..., A2] + curves[..., A8] * 50.0**2, -a1 / 200.0)
    # Flow is compared per m², so that gain and loss both grow with the number of panels.
    size = area * flow_ratio(a1 + a2 * TYPICAL_DELTA_T, tested, capacity / area)
    # Each pipe keeps this share of its water's excess over the air. The exponential holds at any flow.
    kept = np.exp(-pipe_ua / (2 * capacity))
    loss = size * a1 * kept**2 + capacity * (1 - kept**2)
    curvature = size * a2 * kept**3
    watts = np.stack([size * kept * curves[..., ETA0], loss, curvature, size * kept * curves[..., A4]], axis=-1)
    return watts * exchanger_ratio(loss + curvature * TYPICAL_DELTA_T, capacity, effectiveness)[..., None]
