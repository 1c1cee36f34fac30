"""A water heater as the simulation sees it: its array behind pipes and an exchanger, and its backup."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np

from calib.constants import Array
from calib.physics import fluids
from calib.physics.curve import A1, A2, A4, A8, COEFFICIENTS, ETA0, least_a2
from calib.physics.heat_removal import TYPICAL_DELTA_T, exchanger_ratio, flow_ratio, plate_loss
from calib.physics.modifier import Modifier
from calib.physics.thermosiphon import Loop
from calib.rating.simulation.backup import Backup, backup_of
from calib.records.system import System, TubeAxis

BRIGHTEST = 1200.0  # W/m²


class Orientation(NamedTuple):
    """All that the light on a collector depends on."""

    tilt_deg: float
    azimuth_deg: float
    tube_axis: TubeAxis | None = None  # None for a flat plate

    def angles(self, incidence: Array, sideways: Array, upslope: Array) -> tuple[Array, Array]:
        """Return the two angles that the collector's modifier takes, from those of a `Plane`."""
        if self.tube_axis is None:
            return incidence, np.zeros_like(incidence)
        return (sideways, upslope) if self.tube_axis == "along_slope" else (upslope, sideways)


@dataclass(frozen=True, eq=False)
class Heater:
    """A system with one curve for its collector, as (wind, coefficient): one row, or one for each of WINDS."""

    system: System
    panel_area: float  # 0 for a heater with no collector
    test_capacity: float  # W/m²K
    modifier: Modifier
    curves: Array
    stated_on_mean: bool = False  # so that `curves` were turned to inlet temperature

    @cached_property
    def orientation(self) -> Orientation:
        system = self.system
        return Orientation(
            system.tilt_deg, system.azimuth_deg, system.tube_axis if self.modifier.longitudinal else None
        )

    @cached_property
    def backup(self) -> Backup:
        return backup_of(self.system)

    @property
    def area(self) -> float:
        return self.panel_area * self.system.collector_count

    @property
    def heated_share(self) -> float:
        """Return the share of the solar tank that the auxiliary heater heats, which is 0 if that is elsewhere."""
        return self.system.taken("heated_share") if self.system.heats_solar_tank else 0.0

    @property
    def flue_ua(self) -> float:
        """Return the heat loss coefficient of the solar tank's flue, in W/K."""
        return self.system.flue_ua_w_k if self.system.heats_solar_tank and self.system.fuel == "gas" else 0.0

    @property
    def loop_cp(self) -> float:
        return _loop_cp(self.system.loop_fluid)

    @property
    def loop(self) -> Loop:
        """Return the loop as a thermosiphon's."""
        system = self.system
        return Loop(
            fluid=system.loop_fluid,
            area=self.area,
            slope_length=system.slope_length_m,
            tilt_deg=system.tilt_deg,
            tank_rise=system.tank_rise_m,
            inlet_height=system.return_height_m,
            pipe_length=system.pipe_length_m,
            pipe_diameter=system.pipe_diameter_m,
            riser_diameter=system.riser_diameter_m,
        )

    @cached_property
    def loop_capacity(self) -> float:
        """Return ṁ·cp of the collector loop in W/K: the pump's, or the most that a thermosiphon can have."""
        if self.area == 0 or self.system.circulation == "integral":
            return 0.0
        if self.system.circulation == "thermosiphon":
            return self.loop.most_flow(self.area * BRIGHTEST, self.loop_cp) * self.loop_cp
        return (self.system.flow_kg_s or 0.0) * self.loop_cp


def without_collectors(heaters: Sequence[Heater]) -> tuple[list[Heater], list[int]]:
    """Return the distinct heaters that are left when each loses its collector, and the index of each one's among them.

    Each keeps its tanks, where they stand. Integral storage loses heat only through its collector, so it then has none.
    """
    kept = (
        *("tank_l", "tank_ua_w_k", "tank_outdoors", "tank_horizontal", "inlet", "layout", "auxiliary"),
        *("heated_share", "flue_ua_w_k", "backup_l", "backup_energy_factor"),
    )
    places: dict[tuple[tuple[str, Any], ...], int] = {}
    whose = []
    for _, neighbours in groupby(heaters, lambda heater: id(heater.system)):
        versions = list(neighbours)
        system = versions[0].system
        figures = {name: system.taken(name) for name in kept} | {"tank_length_m": system.tank_length_m}
        if system.circulation == "integral":
            figures |= {"layout": "two_tank", "tank_ua_w_k": 0.0}
        whose += [places.setdefault(tuple(figures.items()), len(places))] * len(versions)
    return [_bare_heater(figures) for figures in places], whose


@lru_cache(maxsize=4096)
def _bare_heater(figures: tuple[tuple[str, Any], ...]) -> Heater:
    system = System(system_id="bare", collector_id="none", flow_kg_s=1.0, **dict(figures))
    return Heater(system, 0.0, 0.0, Modifier(), np.zeros((1, len(COEFFICIENTS))))


@lru_cache
def _loop_cp(fluid: str) -> float:
    return fluids.specific_heat(fluid)


def stated_curves(heaters: Sequence[Heater], winds: int) -> Array:
    """Return each heater's `curves`, as (heater, wind, coefficient)."""
    curves = np.empty((len(heaters), winds, len(COEFFICIENTS)))
    for index, heater in enumerate(heaters):
        curves[index] = heater.curves
    return curves


def array_curves(heaters: Sequence[Heater], winds: int) -> Array:
    """Return each whole array's curve as its tank sees it, as (heater, wind, term).

    The terms are eta0, a1, a2 and a4 times the array's area: in m², W/K, W/K² and m².
    """
    curves = stated_curves(heaters, winds)
    a2 = np.maximum(curves[..., A2] + curves[..., A8] * 50.0**2, least_a2(curves))
    terms = np.stack([curves[..., ETA0], curves[..., A1], a2, curves[..., A4]], axis=-1)
    slope = curves[..., A1] + a2 * TYPICAL_DELTA_T
    is_pumped = np.array([heater.system.is_pumped for heater in heaters])
    for chosen, convert in ((is_pumped, _pumped), (~is_pumped, _passive)):
        if chosen.any():
            terms[chosen] = convert(list(compress(heaters, chosen)), terms[chosen], slope[chosen])
    return terms


def _pumped(heaters: Sequence[Heater], terms: Array, slope: Array) -> Array:
    """Return pumped arrays' curves, on the temperature of the tank's bottom.

        gain = A·r·k·eta0,  loss = A·r·k²·a1 + ṁ·cp·(1 − k²),  k = e^(−UA_pipes/(2·ṁ·cp))

    A is the array's area and r its `flow_ratio`. All four terms are then multiplied by `exchanger_ratio`.
    """
    figures = [
        (h.area, h.test_capacity, h.loop_capacity, h.system.pipe_ua_w_k, h.system.hx_effectiveness) for h in heaters
    ]
    area, tested, capacity, pipe_ua, effectiveness = np.array(figures).T[..., None]
    eta0, a1, a2, a4 = np.moveaxis(terms, -1, 0)
    # Flow is compared per m², so that gain and loss both grow with the number of panels.
    size = area * flow_ratio(slope, tested, capacity / area)
    # Each pipe keeps this share of its water's excess over the air. The exponential holds at any flow.
    kept = np.exp(-pipe_ua / (2 * capacity))
    loss = size * a1 * kept**2 + capacity * (1 - kept**2)
    curvature = size * a2 * kept**3
    watts = np.stack([size * kept * eta0, loss, curvature, size * kept * a4], axis=-1)
    return watts * exchanger_ratio(loss + curvature * TYPICAL_DELTA_T, capacity, effectiveness)[..., None]


def _passive(heaters: Sequence[Heater], terms: Array, slope: Array) -> Array:
    """Return the curves of arrays without a pump, on the temperature of the water in the collector.

    Each term is multiplied by A·F′/F_R, and a thermosiphon's pipes are added to a1. The kernel allows for its flow and
    exchanger, step by step. An integral unit's curve is stated on its water's temperature already, so it takes the
    factor only to undo a change of basis.
    """
    figures = [(h.area, h.test_capacity, h.system.pipe_ua_w_k * (h.system.circulation != "integral")) for h in heaters]
    area, tested, pipe_ua = np.array(figures).T[..., None]
    as_stated = np.array([[h.system.circulation == "integral" and not h.stated_on_mean] for h in heaters])
    watts = terms * (area * np.where(as_stated, 1.0, plate_loss(slope, tested) / slope))[..., None]
    watts[..., 1] += pipe_ua
    return watts
