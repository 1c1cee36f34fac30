"""The members of a band: equally likely corrected curves, and the two among them that a system is rated with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.constants import OUTDOOR_SKY, Array
from calib.physics.curve import useful_heat
from calib.rating.lattice import MEMBERS, band_ranks
from calib.records.findings import Finding

# A water heater's usual working point, at which members are ranked for the OG-300 bands.
WORKING_SUN, WORKING_DELTA_T = 600.0, 15.0


def _working_heat(curves: Array) -> Array:
    return useful_heat(curves, WORKING_SUN, WORKING_DELTA_T, OUTDOOR_SKY * WORKING_SUN)


class BandCurves(NamedTuple):
    """The ends of the band at each wind, as (wind, coefficient)."""

    low: Array
    high: Array
    alignment: Array  # the correlation of the members' heat at each wind with that where the band is widest

    def width_kept(self, weights: Array) -> float:
        """Return the share of the band's width that is left in a sum over the winds, with these weights.

        A member that is too sensitive to wind errs one way below the test's wind and the other way above it, so its
        errors partly cancel. Each wind's error is taken as a vector in a plane, at the angle of its alignment.
        """
        widths = weights * (_working_heat(self.high) - _working_heat(self.low))
        if widths.sum() <= 0:
            return 1.0
        angles = np.arccos(np.clip(self.alignment, -1.0, 1.0))
        return float(abs(widths @ np.exp(1j * angles)) / widths.sum())


@dataclass(frozen=True, eq=False)
class Members:
    """Equally likely corrected curves, as (member, wind, coefficient).

    The band is that of the correction, and not of the test. So each member counts by its change from its own
    `start`, which is its curve at the reference wind with the error of the test in it.
    """

    curves: Array
    starts: Array  # (member, 1, coefficient)
    uncorrected: Array  # (coefficient,)
    unsettled: int = 0  # members left out, because their heat balance has no solution

    def rated(self, rating: Callable[[Array], Array]) -> Array:
        """Return the `rating` of each member at each wind."""
        return np.maximum(rating(self.curves) - rating(self.starts) + rating(self.uncorrected), 0.0)

    def findings(self) -> list[Finding]:
        message = (
            f"{self.unsettled} of the band's {MEMBERS} members have no solution at some wind, and are left out; "
            "the band may be too narrow"
        )
        return [Finding("warning", message, "corrected_low_kwh", code="band_unsettled")] if self.unsettled else []

    def band_curves(self) -> BandCurves:
        """Return the members at the 5th and 95th percentile of heat at each wind, at a water heater's working point."""
        curves = self.curves - (self.starts - self.uncorrected)
        heat = _working_heat(curves)
        order = np.argsort(heat, axis=0, kind="stable")
        low, high = curves[order[band_ranks(len(curves))], np.arange(curves.shape[1])]
        errors = heat - heat.mean(axis=0)
        sizes = np.linalg.norm(errors, axis=0)
        scales = sizes * sizes.max()
        alignment = np.divide(errors[:, sizes.argmax()] @ errors, scales, out=np.ones(len(sizes)), where=scales > 0)
        return BandCurves(low, high, alignment)
