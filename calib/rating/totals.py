"""The total interval of a rating: its band, and the errors of its test, in quadrature (Burch and Casey, section 3).

Each error of a test is a small change of the corrected curves. A kind of rating need only say how it responds to one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calib.constants import OUTDOOR_SKY, TEST_IRRADIANCE, Z90, Array
from calib.fitting.calibrate import trust
from calib.physics.curve import A1, A2, A4, COEFFICIENTS, ETA0, gain_under
from calib.physics.modifier import Modifier
from calib.rating.correction import WINDS
from calib.rating.lattice import root_of
from calib.rating.usual_test import usual_covariance
from calib.records.settings import Instruments
from calib.records.specimen import Specimen

GAIN_STEP = 0.01  # the share of the gain at which a rating's response to the gain is taken

# A curve is measured in full sun, and rated over whole days. In weaker sun a covered plate runs cooler, and loses a
# little less than the curve says. For simulated flat plates that is worth this share of the gain.
FORM_ERROR = {"glazed": 0.008, "tubular": 0.008, "unglazed": 0.0}


class Dropped(NamedTuple):
    """What is expected of the two second-order terms, where a source such as SAM's library leaves them out."""

    a2: float  # W/m²K²
    a2_spread: float
    b1_at_zero: float  # b1 is this, plus `b1_per_b0` times b0
    b1_per_b0: float
    b1_spread: float


# From the 60 distinct curves of SRCC's 2007 directory that EnergyPlus ships, which have both terms.
DROPPED = {
    "glazed": Dropped(a2=0.0193, a2_spread=0.0209, b1_at_zero=0.122, b1_per_b0=-0.421, b1_spread=0.067),
    "tubular": Dropped(a2=0.0065, a2_spread=0.0052, b1_at_zero=0.243, b1_per_b0=-0.719, b1_spread=0.324),
    "unglazed": Dropped(a2=0.0413, a2_spread=0.0571, b1_at_zero=0.028, b1_per_b0=-0.280, b1_spread=0.112),
}


class Margin(NamedTuple):
    """What the errors of a test add to a rating's band, in the rating's own unit."""

    shift: Array  # of the interval's centre, for the terms that the source dropped
    half_width: Array  # at 90%

    def around(self, rating: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Return the ends of the total, given those of the band. The total always holds the band."""
        centre = rating + self.shift
        total_low = centre - np.hypot(rating - low, self.half_width)
        total_high = centre + np.hypot(high - rating, self.half_width)
        return np.minimum(total_low, low), np.maximum(total_high, high)


def _gain_of(curves: Array) -> Array:
    """Return the part of the curves that gains heat. The sky term goes with the intercept."""
    return curves * np.isin(np.arange(len(COEFFICIENTS)), (ETA0, A4))


def _instrument_errors(specimen: Specimen, at_winds: Array, curves: Array, instruments: Instruments) -> list[Array]:
    """Return the change of `curves` for one standard error of each instrument. `at_winds` has the curve at WINDS."""
    tested = specimen.curve.at(specimen.reference_wind)
    # A steady offset of 1 W/m² in the measured heat is taken up by the intercept.
    per_watt = _gain_of(curves) / (TEST_IRRADIANCE * gain_under(tested, OUTDOOR_SKY))
    by_air = tested[A1] * per_watt
    by_air[..., A1] -= 2 * tested[A2]
    slopes = np.gradient(at_winds, WINDS, axis=0)
    by_wind = np.array([np.interp(specimen.reference_wind, WINDS, slope) for slope in slopes.T])
    # Where the wind or the sky of the test was not measured, the band has the doubt about it already.
    wind_is_measured = 1.0 if specimen.one_wind is None else trust(specimen)
    sky_is_measured = specimen.skies is None
    return [
        instruments.irradiance * _gain_of(curves),
        instruments.flow * curves,
        instruments.temperature_rise_k * specimen.build.capacity * per_watt,
        instruments.air_k * by_air,
        instruments.wind_m_s * wind_is_measured * np.broadcast_to(by_wind, curves.shape),
        instruments.longwave_w_m2 * sky_is_measured * tested[A4] * per_watt,
    ]


def _fit_errors(specimen: Specimen, winds: Array) -> list[Array]:
    """Return the independent errors of the curve's fit. A stated curve is taken to be fitted to an ordinary test."""
    covariance = specimen.covariance
    if specimen.observations is None or covariance is None:
        covariance = usual_covariance(specimen.kind)
    tested_winds = np.clip(winds, *specimen.winds)
    errors = root_of(covariance).T[np.diag(covariance) > 0]
    return list(specimen.curve.at(tested_winds, errors[:, None]) - specimen.curve.at(tested_winds))


@dataclass(frozen=True, eq=False)
class ErrorsOfTest:
    """The errors of one collector's test, as changes of its corrected curves at some winds."""

    # (change, wind, coefficient): a GAIN_STEP of gain; the a2 that is expected, if it was dropped; and then one
    # standard error of each independent source.
    changes: Array
    modifier: Modifier
    b1: tuple[float, float] | None  # if it was dropped: the value that is expected, and its standard error

    @classmethod
    def of(
        cls,
        specimen: Specimen,
        modifier: Modifier,
        instruments: Instruments,
        at_winds: Array,
        winds: Array,
        curves: Array,
    ) -> "ErrorsOfTest":
        """Return the errors of `curves`, which are corrected to `winds`. `at_winds` has the same at each of WINDS."""
        dropped, is_dropped = DROPPED[specimen.kind], specimen.curvature == "dropped"
        bend = np.zeros_like(curves)
        bend[..., A2] = is_dropped
        independent = [
            dropped.a2_spread * bend,
            FORM_ERROR[specimen.kind] * _gain_of(curves),
            *_instrument_errors(specimen, at_winds, curves, instruments),
            *_fit_errors(specimen, winds),
        ]
        b1 = None
        if is_dropped and not (modifier.b1 or modifier.table):
            b1 = dropped.b1_at_zero + dropped.b1_per_b0 * modifier.b0, dropped.b1_spread
        return cls(np.array([GAIN_STEP * _gain_of(curves), dropped.a2 * bend, *independent]), modifier, b1)

    def gain_lost_to_b1(self, light: Callable[[Modifier], Array]) -> tuple[Array | float, Array | float]:
        """Return the share of the gain that a dropped b1 is expected to take, and its standard error.

        `light` gives the sunlight that a collector with some modifier takes in, over the hours of the rating.
        """
        if self.b1 is None:
            return 0.0, 0.0
        expected, spread = self.b1
        stated = light(self.modifier)
        with_b1 = light(replace(self.modifier, b1=expected + spread))
        lost_per_b1 = (stated - with_b1) / np.where(stated > 0, stated, 1.0) / (expected + spread)
        return expected * lost_per_b1, spread * lost_per_b1

    def margin(self, responses: Array, lost_to_b1: tuple[Array | float, Array | float]) -> Margin:
        """Return the margin of some ratings. `responses` has their change for each of `changes`, on its first axis."""
        to_gain, to_a2, independent = responses[0] / GAIN_STEP, responses[1], responses[2:]
        expected_loss, loss_spread = lost_to_b1
        variance = np.sum(independent**2, axis=0) + (to_gain * loss_spread) ** 2
        return Margin(to_a2 - to_gain * expected_loss, Z90 * np.sqrt(variance))
