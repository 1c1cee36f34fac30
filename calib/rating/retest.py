"""What an ISO 9806 test at three winds would show of a collector, and how well."""

from dataclasses import replace
from itertools import product

import numpy as np

from calib.constants import Array
from calib.physics.curve import A1, A2, A4, A8, ETA0, FITTED_TERMS, Curve
from calib.rating.correction import Correction

# The planned test: steady points at each wind and inlet temperature, under a measured sky.
TEST_WINDS = (0.5, 1.5, 3.0)  # m/s
DELTA_TS = {"unglazed": (0.0, 7.5, 15.0), "glazed": (0.0, 20.0, 40.0, 60.0)}  # inlet less air, K
REPEATS = 4
SUNLIGHT = 900.0  # W/m²
SCATTER = 0.01 * SUNLIGHT  # of one point's heat, in W/m²


def _covariance(kind: str) -> Array:
    """Return the covariance of FITTED_TERMS that a regression on the planned points has."""
    wind, delta_t = np.array(list(product(TEST_WINDS, DELTA_TS[kind]))).T
    drivers = {"eta0": np.full(len(wind), SUNLIGHT), "a1": -delta_t, "a3": -wind * delta_t, "a6": -wind * SUNLIGHT}
    design = np.column_stack(list(drivers.values()))
    places = [FITTED_TERMS.index(term) for term in drivers]
    covariance = np.zeros((len(FITTED_TERMS), len(FITTED_TERMS)))
    covariance[np.ix_(places, places)] = SCATTER**2 * np.linalg.inv(REPEATS * design.T @ design)
    return covariance


_COVARIANCES = {kind: _covariance(kind) for kind in DELTA_TS}
_STRAIGHT_LINE = np.linalg.pinv(np.vander(TEST_WINDS, 2))  # from values at TEST_WINDS to their slope and intercept


def retested(correction: Correction) -> Correction:
    """Return the correction as it would be after the planned test, if that test bore out today's corrected curves."""
    specimen = correction.specimen
    curves = correction.curves(TEST_WINDS)
    slope, calm = _STRAIGHT_LINE @ curves
    mean = curves.mean(axis=0)
    curve = Curve(
        eta0=calm[ETA0],
        a1=calm[A1],
        a2=mean[A2],
        a3=slope[A1],
        a4=mean[A4],
        a6=-slope[ETA0],
        a8=mean[A8],
        held_sky=correction.sky if specimen.glazed and not mean[A4] else 0.0,
    )
    measured = replace(
        specimen,
        curve=curve,
        winds=(TEST_WINDS[0], TEST_WINDS[-1]),
        covariance=_COVARIANCES[specimen.kind],
        observations=None,
        skies=None,
        one_wind=None,
    )
    return replace(correction, specimen=measured)
