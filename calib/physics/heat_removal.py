"""The Hottel–Whillier–Bliss factors, and what flow, pipes and a heat exchanger do to a curve."""

import math

import numpy as np

from calib.constants import Array
from calib.physics.curve import A1, A2
from calib.support import lane_math  # noqa: F401 - it gives lanes their `expm1` and `tanh`
from calib.support.compiled import compiled
from calib.support.lanes import most

# The flow and exchanger corrections need one slope: the secant to this ΔT, in K.
TYPICAL_DELTA_T = 30.0


@compiled
def heat_removal_factor(f_prime: float, u_loss: float, capacity: float) -> float:
    """Return the heat removal factor (Burch and Casey, Eq. 2).

        F_R = F′·ξ·(1 − e^(−1/ξ)),  ξ = ṁ·cp/(U_L·F′)

    `u_loss` is U_L and `capacity` is ṁ·cp, both in W/m²K of the same area.
    """
    return -capacity / u_loss * math.expm1(-f_prime * u_loss / capacity)


@compiled
def fin_efficiency(u_loss: float, conductance: float, half_width: float) -> float:
    """Return the efficiency of a straight fin: F = tanh(m·L)/(m·L), with m² = U_L/(k·δ).

    `u_loss` is U_L in W/m²K, `conductance` is k·δ in W/K, and `half_width` is L in m.
    """
    x = most(1e-9, math.sqrt(u_loss / conductance) * half_width)
    return math.tanh(x) / x


def plate_loss(slope: Array, capacity: float | Array) -> Array:
    """Return F′·U_L = −C·ln(1 − F_R·U_L/C), which inverts `heat_removal_factor`.

    `slope` is the tested F_R·U_L, and `capacity` the test's C = ṁ·cp. All are in W/m²K.
    """
    # A slope cannot reach ṁ·cp; a sheet on which it does has a wrong flow, and gets a warning.
    return -capacity * np.log1p(-np.minimum(slope / capacity, 0.95))


def flow_ratio(slope: Array, test_capacity: float | Array, capacity: float | Array) -> Array:
    """Return F_R at `capacity` over F_R at `test_capacity` (Burch and Casey's Eq. 2, at both flows).

        r = C·(1 − e^(−F′·U_L/C))/(F_R·U_L)

    `slope` is the tested F_R·U_L, and both capacities are C = ṁ·cp. All are in W/m²K.
    """
    return -capacity * np.expm1(-plate_loss(slope, test_capacity) / capacity) / slope


def at_flow(curves: Array, test_capacity: float, capacity: float) -> Array:
    """Return curves on inlet temperature, whose last axis has the coefficients, as a test at another flow gives them.

    Every term is multiplied by `flow_ratio`. Both capacities are ṁ·cp, in W/m²K.
    """
    slope = curves[..., A1] + np.maximum(curves[..., A2], 0.0) * TYPICAL_DELTA_T
    return curves * flow_ratio(slope, test_capacity, capacity)[..., None]


def exchanger_ratio(conductance: Array, capacity: float | Array, effectiveness: float | Array) -> Array:
    """Return the penalty of a heat exchanger with equal capacity rates on both sides (de Winter).

        F_R′/F_R = 1/[1 + A·F_R·U_L/(ṁ·cp)·(1/ε − 1)]

    `conductance` is A·F_R·U_L and `capacity` is ṁ·cp, both in W/K. `effectiveness` is ε, from 0 to 1.
    """
    return 1.0 / (1.0 + conductance / capacity * (1.0 / effectiveness - 1.0))
