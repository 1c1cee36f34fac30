"""The Florida Solar Energy Center's heat-balance wind correction for unglazed curves.

It splits the loss at two operating points into reflection, radiation, conduction and convection, and
scales the last by h = 1 + 0.3·mph (Btu/h·ft²·°F). The other three cancel out of the change in slope.
"""

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import BTU_H_FT2_F, MPH, Array
from calib.physics.curve import A1, ETA0

_IRRADIANCE = 300.0  # Btu/h·ft²
_FLUID_PARAMETERS = np.array([0.05, 0.10])  # °F·h·ft²/Btu
_RISE_AT_INTERCEPT = 4.0  # °F
_CALM_FILM = 1.0  # Btu/h·ft²·°F
_FILM_PER_MPH = 0.3
WIDE_DIFFERENCE = 0.10  # of the uncorrected rating


def fsec_curves(tested: Array, test_wind: float, winds: ArrayLike) -> Array:
    """Return `tested` moved from `test_wind` to each of `winds`, in m/s (FSEC's Appendix B). In Btu, h, ft² and °F:

        Δη(x) = −0.3·Δmph·(x·G + 2·η(x)/eta0)/G,  at G = 300 and x = (inlet − air)/G = 0.05 and 0.10

    The intercept is kept, and the slope changes by the least-squares line through both. Curves are in SI, as
    `Curve.at` gives them.

    The curves are NaN where the method does not apply: where the convection that it assumes in the test is more than
    the whole tested slope, so that its heat balance cannot close.
    """
    x, eta0 = _FLUID_PARAMETERS, tested[ETA0]
    efficiency = np.maximum(eta0 - tested[A1] / BTU_H_FT2_F * x, 0.0)
    surface_over_air = x * _IRRADIANCE + _RISE_AT_INTERCEPT * efficiency / eta0 / 2
    extra_film = _FILM_PER_MPH * (np.asarray(winds, dtype=float) - test_wind) / MPH
    efficiency_lost = np.outer(extra_film, surface_over_air) / _IRRADIANCE
    curves = np.tile(tested, (len(extra_film), 1))
    curves[:, A1] += efficiency_lost @ x / (x @ x) * BTU_H_FT2_F
    convection_in_test = (_CALM_FILM + _FILM_PER_MPH * test_wind / MPH) * BTU_H_FT2_F
    if convection_in_test > tested[A1]:
        curves[:] = np.nan
    return curves
