"""A cylindrical tank cut into horizontal layers: how high each is, and how well heat passes between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.constants import Array

WATER_CONDUCTIVITY = 0.63  # W/m·K, at 40 °C
# Length over diameter, where no length is stated. These are the proportions of common 300 L tanks.
UPRIGHT_SLENDERNESS, HORIZONTAL_SLENDERNESS = 3.0, 4.0

# A circle's area above a chord, as a share of the whole, against half the angle that the chord subtends.
_HALF_ANGLES = np.linspace(0.0, math.pi, 721)
_SHARES_ABOVE = (_HALF_ANGLES - np.sin(_HALF_ANGLES) * np.cos(_HALF_ANGLES)) / math.pi


def usual_length(volume_m3: float, horizontal: bool) -> float:
    """Return the length along its axis of a tank of usual proportions, in m."""
    slenderness = HORIZONTAL_SLENDERNESS if horizontal else UPRIGHT_SLENDERNESS
    return math.cbrt(4 * volume_m3 * slenderness**2 / math.pi)


@dataclass(frozen=True)
class TankShape:
    volume_m3: float
    length_m: float  # along its axis
    horizontal: bool

    def cut(self, shares_above: Array) -> tuple[Array, Array]:
        """Return the depth (m) and the area (m²) of each horizontal plane with this share of the water above it."""
        end_area = self.volume_m3 / self.length_m
        if not self.horizontal:
            return shares_above * self.length_m, np.full(len(shares_above), end_area)
        radius = math.sqrt(end_area / math.pi)
        half_angles = np.interp(shares_above, _SHARES_ABOVE, _HALF_ANGLES)
        return radius * (1 - np.cos(half_angles)), 2 * radius * np.sin(half_angles) * self.length_m

    def layers(self, shares: Sequence[float], heated: int = 0) -> tuple[Array, Array]:
        """Return each layer's height in m, and the conductance in W/K between each layer and the next.

            conductance = k·A/Δz

        `shares` of the volume run from the top down. A is the area between two layers, and Δz runs between their
        middles. An element under the first `heated` layers holds its own level at their temperature, so there Δz
        starts at the element. Only the water conducts: the wall is left out.
        """
        depths, areas = self.cut(np.concatenate([[0.0], np.cumsum(shares)]))
        heights = np.diff(depths)
        distances = (heights[:-1] + heights[1:]) / 2
        if 0 < heated < len(heights):
            distances[heated - 1] = heights[heated] / 2
        return heights, WATER_CONDUCTIVITY * areas[1:-1] / distances
