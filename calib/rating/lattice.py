"""The fixed points from which a band's members are drawn. A band holds no randomness, so it repeats to the digit."""

import numpy as np
from scipy import special

from calib.constants import Array

MEMBERS = 251
# The strides were searched for so that a normal band in any few directions comes out within 4% of its width (rms).
_STRIDES = (1, 99, 96, 45, 69, 16, 4, 49, 35, 34, 124, 22)

# The axis of each source of uncertainty. Sources that never act together share their axes.
CORRELATION_AXIS, WIND_AXIS, SKY_AXIS, TRUST_AXIS = 0, 1, 8, 9
THETA_AXES = slice(2, 6)
MAKE_AXES = [2, 3]  # they take the place of the parameters
TERM_AXES = [2, 3, 4, 9, 5, 6]  # of a curve's FITTED_TERMS; inside the tested winds the parameters have no say
STRETCH_AXES = [6, 7, 7]  # of the change in (eta0, a1, a2)
LABORATORY_AXES = [10, 11]


def _points() -> Array:
    """Return MEMBERS points in the unit cube, evenly spaced on each axis and symmetric about its centre."""
    centre = MEMBERS // 2
    return ((np.outer(np.arange(MEMBERS) - centre, _STRIDES) + centre) % MEMBERS + 0.5) / MEMBERS


UNIFORM = _points()
NORMAL = special.ndtri(UNIFORM)


def band_ranks(count: int) -> list[int]:
    """Return the places of the 5th and 95th percentile among `count` sorted members."""
    return [count // 20, -1 - count // 20]


def root_of(covariance: Array) -> Array:
    """Return a lower triangle L with L·Lᵀ = covariance. Fixed parameters, with zero variance, stay fixed."""
    return np.linalg.cholesky(covariance + np.eye(covariance.shape[-1]) * (covariance * 1e-9 + 1e-300))
