"""The incidence angle modifier."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import Array

POLYNOMIAL_LIMIT = 60.0  # degrees; certificates state their fits only this far
CAP = 1.5
EARTH_TILT = 23.44  # degrees

Table = tuple[tuple[float, float], ...]  # of (angle, K)


def obliquity(angle_deg: ArrayLike) -> Array:
    """Return S = 1/cos θ − 1."""
    return 1.0 / np.cos(np.radians(angle_deg)) - 1.0


@cache
def _hemisphere() -> tuple[Array, Array]:
    """Projected angles, and the share of an even sky's light on the plane that comes from each pair of them."""
    angles = np.arange(0.25, 90.0, 0.5)
    # With x = tan θ_T and y = tan θ_L, cos θ·dω = dx·dy/(1 + x² + y²)².
    squares = np.tan(np.radians(angles)) ** 2
    weights = np.outer(1 + squares, 1 + squares) / (1 + np.add.outer(squares, squares)) ** 2
    return angles, weights / weights.sum()


@dataclass(frozen=True)
class Modifier:
    """The gain at an angle of incidence θ, over that at normal incidence (ASHRAE 93, ISO 9806).

        K = 1 − b0·S − b1·S² up to 60°,  S = 1/cos θ − 1;  or a `table` of (θ in degrees, K)

    Either falls linearly to zero at 90°. A tube has a `longitudinal` table too. The rest is then its transverse
    modifier, and K = K_T(θ_T)·K_L(θ_L) on the beam's angles as projected across and along the tube.
    """

    b0: float = 0.0
    b1: float = 0.0
    table: Table = ()
    kd: float | None = None
    longitudinal: Table = ()

    def beam(self, angle_deg: ArrayLike, longitudinal_deg: ArrayLike = 0.0) -> Array:
        """Kb. `angle_deg` is a tube's transverse angle; for a flat plate it is the incidence, and all that counts."""
        first = self._first_axis(angle_deg)
        return first * Modifier(table=self.longitudinal).beam(longitudinal_deg) if self.longitudinal else first

    @property
    def cap(self) -> float:
        """Return the highest K that is believed.

        A polynomial that only rises is a fit whose falling term was cut off.
        """
        return CAP + abs(self.b1)

    def _first_axis(self, angle_deg: ArrayLike) -> Array:
        angle = np.asarray(angle_deg, dtype=float)
        if self.table:
            return self._from_table(angle)
        s = obliquity(np.minimum(angle, POLYNOMIAL_LIMIT))
        inside = np.clip(1.0 - self.b0 * s - self.b1 * s * s, 0.0, self.cap)
        return inside * np.clip((90.0 - angle) / (90.0 - POLYNOMIAL_LIMIT), 0.0, 1.0)

    def _from_table(self, angle: Array) -> Array:
        angles, values = np.array([(0.0, 1.0), *self.table]).T
        # Between the tabulated angles K is taken as linear in S, which is exact for a b0 law
        # and matters for a sheet that gives K at 50° alone.
        last = angles[-1]
        inside = np.interp(obliquity(np.minimum(angle, last)), obliquity(angles), values)
        if last < POLYNOMIAL_LIMIT:
            beyond = Modifier(b0=(1.0 - values[-1]) / float(obliquity(last))).beam(angle)
            return np.where(angle <= last, inside, beyond)
        return inside * np.clip((90.0 - angle) / (90.0 - last), 0.0, 1.0)

    @cached_property
    def diffuse(self) -> float:
        """Kd: as stated, or else the mean over the hemisphere. A flat plate takes that of a b0 law, K(60°)."""
        if self.kd is not None:
            return self.kd
        if not self.longitudinal:
            return float(self.beam(60.0))
        angles, weights = _hemisphere()
        return float(self.beam(angles) @ weights @ self.beam(0.0, angles))

    def effective(
        self, total: ArrayLike, diffuse: ArrayLike, angle_deg: ArrayLike, longitudinal_deg: ArrayLike = 0.0
    ) -> Array:
        """Return Kb·Gb + Kd·Gd (ISO 9806), in the unit of `total` and `diffuse`, which are Gb + Gd and Gd."""
        scattered = np.asarray(diffuse, dtype=float)
        return self.beam(angle_deg, longitudinal_deg) * (np.asarray(total) - scattered) + self.diffuse * scattered


def _by_incidence(modifier: Modifier, incidence_deg: Array) -> Array:
    """Return K at each angle of incidence. A tube's is its mean over a year, running up a slope at the latitude."""
    if not modifier.longitudinal:
        return modifier.beam(incidence_deg)
    season = np.radians(np.arange(0.5, 90.0))[:, None]
    declination = np.arcsin(np.sin(np.radians(EARTH_TILT)) * np.sin(season))
    # On that plane cos θ = cos δ·cos ω, and the transverse angle is the hour angle ω.
    cos_hour = np.cos(np.radians(incidence_deg)) / np.cos(declination)
    transverse, longitudinal = np.arccos(np.minimum(cos_hour, 1.0)), np.arctan(np.tan(declination) / cos_hour)
    return np.mean(modifier.beam(np.degrees(transverse), np.degrees(longitudinal)), axis=0, where=cos_hour <= 1)


def nearest_polynomial(modifier: Modifier, terms: int) -> tuple[float, float]:
    """Return (b0, b1) for a tool that takes one or two `terms`, by least squares from 10° to 60°."""
    if not (modifier.table or modifier.longitudinal) and (terms == 2 or modifier.b1 == 0):
        return modifier.b0, modifier.b1
    angles = np.arange(10.0, POLYNOMIAL_LIMIT + 1, 10.0)
    powers = obliquity(angles)[:, None] ** np.arange(1, terms + 1)
    fit = np.linalg.lstsq(powers, 1 - _by_incidence(modifier, angles), rcond=None)[0]
    return float(fit[0]), float(fit[1]) if terms == 2 else 0.0
