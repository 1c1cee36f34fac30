"""Bare absorbers of random make, with a heat balance that shares no code or equation with windrate's model.

A finned absorber is marched along its flow, with radiation to the fourth power and an open or insulated back.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calib.constants import Array
from calib.rating.og100 import RatingDays

STEFAN_BOLTZMANN, WATER_CP, AIR_K, TEST_SUN = 5.670e-8, 4180.0, 293.15, 800.0
SEGMENTS, NEWTON_STEPS = 12, 4


@dataclass(frozen=True)
class BareAbsorber:
    wind_coefficient: float  # W/m²K for each m/s
    calm_film: float  # W/m²K
    absorptivity: float
    emissivity: float
    plate_to_fluid: float  # W/m²K
    back_loss: float  # W/m²K
    active_share: float  # of the gross area
    flow: float  # kg/s·m²

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "BareAbsorber":
        """Return one of which a quarter are selective, and half have an open back."""
        return cls(
            wind_coefficient=random.uniform(2.0, 6.5),
            calm_film=random.uniform(2.5, 7.0),
            absorptivity=random.uniform(0.88, 0.97),
            emissivity=random.uniform(0.08, 0.2) if random.random() < 0.25 else random.uniform(0.85, 0.95),
            plate_to_fluid=np.exp(random.uniform(np.log(50.0), np.log(600.0))),
            back_loss=random.uniform(3.0, 8.0) if random.random() < 0.5 else random.uniform(0.5, 3.0),
            active_share=random.uniform(0.85, 1.0),
            flow=random.uniform(0.025, 0.08),
        )

    def segment_gain(self, fluid: Array, sun: Array, sky: Array, air: Array | float, wind: Array | float) -> Array:
        """Return what one segment gives its fluid, in W/m² of gross area. `sky` is in W/m², and temperatures in K."""
        film = self.calm_film + self.wind_coefficient * wind + self.back_loss
        plate = fluid
        for _ in range(NEWTON_STEPS):
            radiated = self.emissivity * (STEFAN_BOLTZMANN * plate**4 - sky)
            surplus = self.absorptivity * sun - radiated - film * (plate - air)
            slope = 4 * self.emissivity * STEFAN_BOLTZMANN * plate**3 + film + self.plate_to_fluid
            plate = plate + (surplus - self.plate_to_fluid * (plate - fluid)) / slope
        return self.active_share * self.plate_to_fluid * (plate - fluid) / SEGMENTS

    def steady_heat(self, inlet: Array, sun: Array, sky: Array, air: Array | float, wind: Array | float) -> Array:
        """Return W/m² of gross area in a steady state."""
        fluid = inlet
        for _ in range(SEGMENTS):
            fluid = fluid + self.segment_gain(fluid, sun, sky, air, wind) / (self.flow * WATER_CP)
        return self.flow * WATER_CP * (fluid - inlet)

    def heat(self, sun: Array, inlet_over_air: Array | float, wind: float) -> Array:
        """Return W/m² of gross area, under a sky that takes a tenth of the sunlight from a black body."""
        sky = STEFAN_BOLTZMANN * AIR_K**4 - 0.1 * sun
        return self.steady_heat(AIR_K + inlet_over_air + 0.0 * sun, sun, sky, AIR_K, wind)

    def certificate(self, wind: float) -> dict[str, Any]:
        """Return the figures of an outdoor test at one wind."""
        over_air = np.linspace(0.0, 20.0, 5)
        slope, intercept = np.polyfit(over_air, self.heat(np.full(5, TEST_SUN), over_air, wind), 1)
        return {
            "kind": "unglazed",
            "standard": "ashrae96",
            "gross_area_m2": 1,
            "eta0": intercept / TEST_SUN,
            "a1": -slope,
            "iam_b0": 0,
            "test_wind_m_s": wind,
            "test_flow_kg_s_m2": self.flow,
            "coating": "selective" if self.emissivity < 0.5 else None,
        }

    def clear_day_in_c(self, days: RatingDays, wind: float) -> float:
        """Return kWh/m² on the clear day, with the inlet 20 K above the air."""
        return float(np.maximum(self.heat(days.irradiance, 20.0, wind), 0.0) @ days.hours[:, 0] / 1000)
