"""How a collector's true response to wind may differ from the one that a test, or the library, gives it.

This one account serves a curve at one wind, stated wind terms, points, logs, and the band promised for a retest.
"""

from typing import NamedTuple

import numpy as np

from calib.constants import Array
from calib.physics.curve import A2, ETA0
from calib.records.standards import ISO_WIND_TEST, Kind

# These are all standard deviations.
# Anemometers stand in different places, and fans are not real wind. So the wind that an absorber feels differs from
# the one that a laboratory reads, by this share, whether the test was at one speed or at three.
WIND_SCALE = 0.15
# The fall of the gain with wind is small, and a test measures it badly. Its error is no share of itself: it is this
# share of the gain for each m/s. Three tests of one collector gave 0.006, 0.018 and 0.043. A cover leaves about a
# quarter of that fall, and so of its error.
GAIN_SLOPE = {"unglazed": 0.012, "glazed": 0.003}
# An unglazed curve at one wind borrows its response from other makes. With the two figures above, these give about
# the errors that are seen when each of the library's laboratories is left out: 35% in the change of loss, and
# 0.027 s/m in that of the gain.
MAKE_LOSS = 0.32
MAKE_GAIN_SLOPE = 0.02
LEAST_SCALE = 0.05  # no error reverses the change


class Departure(NamedTuple):
    """How each member of a band departs from the expected response to wind. Each field has a value for each member."""

    gain_scale: Array  # a factor on the change of gain
    loss_scale: Array  # a factor on the change of loss
    gain_slope: Array  # a further share of the gain that each 1 m/s takes

    @classmethod
    def drawn(cls, kind: Kind, of_laboratory: Array, of_make: Array) -> "Departure":
        """Return the departures for standard normal draws, each as (member, 2). Zero draws give no departure."""
        scale = 1.0 + WIND_SCALE * of_laboratory[:, 0]
        return cls(
            gain_scale=scale,
            loss_scale=np.maximum(scale + MAKE_LOSS * of_make[:, 0], LEAST_SCALE),
            gain_slope=GAIN_SLOPE[kind] * of_laboratory[:, 1] + MAKE_GAIN_SLOPE * of_make[:, 1],
        )

    def added_change(self, tested: Array, corrected: Array, wind_step: Array) -> Array:
        """Return what the departures add to (eta0, a1, a2), as (member, wind, coefficient).

        `wind_step` is each wind less the test's, in m/s. The gain's error stops growing beyond the span of a wind test.
        """
        factors = np.column_stack([self.gain_scale, self.loss_scale, self.loss_scale])[:, None]
        added = (factors - 1.0) * (corrected - tested)[..., : A2 + 1]
        step = np.clip(wind_step, -ISO_WIND_TEST[1], ISO_WIND_TEST[1])
        added[..., ETA0] -= self.gain_slope[:, None] * step * tested[..., ETA0]
        return added
