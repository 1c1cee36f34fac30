"""How well the points of an ordinary steady test settle a curve, where the points themselves are not given."""

from functools import cache
from itertools import product

import numpy as np

from calib.constants import Array
from calib.physics.curve import FITTED_TERMS
from calib.records.standards import Kind

DELTA_TS = {"unglazed": (0.0, 7.5, 15.0), "glazed": (0.0, 20.0, 40.0, 60.0), "tubular": (0.0, 20.0, 40.0, 60.0)}  # K
REPEATS = 4
SUNLIGHT = 900.0  # W/m²
SCATTER = 0.01 * SUNLIGHT  # of one point's heat, in W/m²


@cache
def usual_covariance(kind: Kind, winds: tuple[float, ...] = (0.0,)) -> Array:
    """Return the covariance of FITTED_TERMS after a test at these winds. One wind gives no wind terms."""
    wind, delta_t = np.array(list(product(winds, DELTA_TS[kind]))).T
    drivers = {"eta0": np.full(len(wind), SUNLIGHT), "a1": -delta_t}
    if len(winds) > 1:
        drivers |= {"a3": -wind * delta_t, "a6": -wind * SUNLIGHT}
    design = np.column_stack(list(drivers.values()))
    places = [FITTED_TERMS.index(term) for term in drivers]
    covariance = np.zeros((len(FITTED_TERMS), len(FITTED_TERMS)))
    covariance[np.ix_(places, places)] = SCATTER**2 * np.linalg.inv(REPEATS * design.T @ design)
    return covariance
