"""Clear-day ratings at a wind between those at which a collector's corrected curves are stored."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import Akima1DInterpolator

from calib.constants import Array
from calib.physics.modifier import Modifier
from calib.rating.og100 import DAYS, Exposure, RatingDays


def ratings_between(
    stored_winds: Array, curves: Array, ratings: Array, modifier: Modifier, days: RatingDays, winds: ArrayLike
) -> Array:
    """Return each category's clear-day rating at `winds`, as (wind, category), in kWh/m².

    `curves` and `ratings` are known at `stored_winds`. A rating has a kink wherever an hour's heat reaches zero, so it
    cannot be interpolated itself. The curves are smooth, and are rated afresh. The test's sky and a rating flow are
    left out of that, and put back by interpolating the small remainder.
    """
    exposure = Exposure(days.hours, days.taken_in(modifier), days.longwave)

    def rated(of: Array) -> Array:
        return exposure.daily_heat(of)[:, :: len(DAYS)]

    def interpolated(values: Array) -> Array:
        return np.asarray(Akima1DInterpolator(stored_winds, values, method="makima")(winds))

    afresh = rated(interpolated(curves))
    return np.maximum(afresh + interpolated(ratings - rated(curves)), 0.0) * (afresh > 0)
