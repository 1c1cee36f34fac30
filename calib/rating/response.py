"""How a water heater responds to a small change of its collector's curve.

The response is nearly linear. So two simulations, one with less gain and one with more loss, give it for any change.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from calib.constants import OUTDOOR_SKY, Array
from calib.physics.curve import A1, A2, A4, ETA0, gain_under
from calib.rating.simulation.heater import Heater

GAIN_PROBE, LOSS_PROBE = -0.03, 0.08  # shares; each is about as far as the total interval reaches
USUAL_DELTA_T = 35.0  # K; the inlet over the air at which a change of a2 is set against one of a1


@lru_cache(maxsize=2048)
def probes_of(heater: Heater) -> tuple[Heater, Heater]:
    """Return the heater with less gain, and the heater with more loss."""
    less_gain, more_loss = heater.curves.copy(), heater.curves.copy()
    less_gain[..., [ETA0, A4]] *= 1.0 + GAIN_PROBE
    more_loss[..., [A1, A2]] *= 1.0 + LOSS_PROBE
    return replace(heater, curves=less_gain), replace(heater, curves=more_loss)


def _gain_and_loss(curves: Array, weights: Array) -> Array:
    mean = weights @ curves if curves.shape[-2] > 1 else curves[..., 0, :]
    return np.stack([gain_under(mean, OUTDOOR_SKY), mean[..., A1] + USUAL_DELTA_T * mean[..., A2]], axis=-1)


def in_probes(changes: Array, curves: Array, weights: Array) -> Array:
    """Return each change of `curves` as a multiple of the two probes: (change, probe).

    `changes` is (change, wind, coefficient), and `weights` has the share of the sunlight that falls at each wind.
    """
    return _gain_and_loss(changes, weights) / _gain_and_loss(curves, weights) / [GAIN_PROBE, LOSS_PROBE]
