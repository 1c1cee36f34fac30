"""What an ISO 9806 test at three winds would show of a collector, and how well."""

from dataclasses import replace

import numpy as np

from calib.physics.curve import A1, A2, A4, A8, ETA0, Curve
from calib.rating.correction import Correction
from calib.rating.usual_test import usual_covariance

TEST_WINDS = (0.5, 1.5, 3.0)  # m/s
_STRAIGHT_LINE = np.linalg.pinv(np.vander(TEST_WINDS, 2))  # from values at TEST_WINDS to their slope and intercept


def retested(correction: Correction) -> Correction:
    """Return the correction as it would be after such a test, if that test bore out today's corrected curves."""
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
        covariance=usual_covariance(specimen.kind, TEST_WINDS),
        observations=None,
        skies=None,
        one_wind=None,
        wind_test=None,
    )
    return replace(correction, specimen=measured)
