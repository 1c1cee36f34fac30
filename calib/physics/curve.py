"""The one internal efficiency curve, on gross area, that every test standard is turned into."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import TEST_IRRADIANCE, Array

# A curve at one wind speed, on inlet temperature, is an array whose last axis holds these.
COEFFICIENTS = ("eta0", "a1", "a2", "a4", "a8")
ETA0, A1, A2, A4, A8 = range(len(COEFFICIENTS))
FITTED_TERMS = ("eta0", "a1", "a2", "a3", "a4", "a6")  # those of a Curve that test data can give
CURVE_POINTS = (0.0, 40.0, 80.0)  # ΔT in K, through which a computed curve is drawn


def _stacked(*parts: ArrayLike) -> Array:
    """Return the parts broadcast together on a new last axis. numpy's own way is slow for small arrays."""
    whole = np.empty((*np.broadcast(*parts).shape, len(parts)))
    for index, part in enumerate(parts):
        whole[..., index] = part
    return whole


def useful_heat(coefficients: Array, sun: ArrayLike, delta_t: ArrayLike, longwave: ArrayLike = 0.0) -> Array:
    """Return the heat of a curve at one wind, in W/m² (ISO 9806, in a steady state).

        q = eta0·G − a1·ΔT − a2·ΔT² + a4·L − a8·ΔT⁴

    `sun` is G = Kb·Gb + Kd·Gd and `longwave` is L = E_L − σ·Ta⁴, in W/m². `delta_t` is inlet less air, in K.
    The heat has the leading axes of `coefficients`, then those of the conditions.
    """
    dt = np.asarray(delta_t, dtype=float)
    drivers = _stacked(sun, -dt, -(dt**2), longwave, -(dt**4))
    return np.asarray(np.inner(coefficients, drivers))


def gain_under(coefficients: Array, sky: float) -> Array:
    """Return the intercept that a test under `sky`, which is L/G, would show."""
    return coefficients[..., ETA0] + sky * coefficients[..., A4]


def with_sky(coefficients: Array, sky: float) -> Array:
    """Return the curve as a test under `sky`, which is L/G, would show it: with that loss in its intercept."""
    folded = coefficients.copy()
    folded[..., ETA0] = gain_under(coefficients, sky)
    folded[..., A4] = 0.0
    return folded


@dataclass(frozen=True, kw_only=True)
class Curve:
    """ISO 9806 coefficients per m² of gross area, with wind terms that multiply the wind u itself.

        q = (eta0 − a6·u)·G − (a1 + a3·u)·ΔT − a2·ΔT² + (a4 − a7·u)·L − a8·ΔT⁴

    u is in m/s, and the rest as in `useful_heat`. a1 is in W/m²K, a2 in W/m²K², a3 in J/m³K, a6 and a7 in s/m, and
    a8 in W/m²K⁴.
    """

    eta0: float
    a1: float
    a2: float = 0.0
    a3: float = 0.0
    a4: float = 0.0
    a6: float = 0.0
    a7: float = 0.0
    a8: float = 0.0
    # For a curve on mean temperature: the test's flow times specific heat, in W/m²K.
    mean_capacity: float | None = None
    # For a curve with no sky term of its own: the sky that its gain holds, as L/G. Zero on net irradiance.
    held_sky: float = 0.0
    # ε/α, which gives such a curve its sky term if it is unglazed.
    sky_ratio: float = 0.0

    @property
    def has_wind_terms(self) -> bool:
        return self.a3 != 0 or self.a6 != 0

    def at(self, wind: ArrayLike, errors: Array | None = None, held_sky: Array | None = None) -> Array:
        """Return the coefficients on inlet temperature at each `wind` in m/s.

        The last axis of `errors` adds to FITTED_TERMS, and `held_sky` stands in for the curve's own.
        """
        u, terms = np.asarray(wind, dtype=float), [getattr(self, name) for name in FITTED_TERMS]
        if errors is not None:
            terms = [term + errors[..., i] for i, term in enumerate(terms)]
        eta0, a1, a2, a3, a4, a6 = terms
        held = self.held_sky if held_sky is None else held_sky
        coefficients = _stacked(eta0 - a6 * u + 0.0 * held, a1 + a3 * u, a2, a4 - self.a7 * u, self.a8)
        if self.mean_capacity is not None:
            coefficients = _to_inlet(coefficients, self.mean_capacity)
        if self.sky_ratio:
            coefficients[..., ETA0] /= 1.0 + self.sky_ratio * held
            coefficients[..., A4] += self.sky_ratio * coefficients[..., ETA0]
        return coefficients


def least_a2(coefficients: Array) -> Array:
    """Return the least a2 with which the loss still grows at 100 K. A curve that bends upwards is held to it."""
    return -coefficients[..., A1] / 200.0


def through_three(cold: Array, warm: Array, hot: Array) -> Array:
    """Return (eta0, a1, a2) of the quadratic through the heat at CURVE_POINTS, at the test irradiance."""
    step = CURVE_POINTS[1]
    a2 = (2 * warm - cold - hot) / (2 * step**2)
    return _stacked(cold / TEST_IRRADIANCE, (cold - warm) / step - a2 * step, a2)


def _to_inlet(mean: Array, capacity: float) -> Array:
    """Substitute Tm = Ti + q/(2·ṁ·cp). That is exact for a straight curve, and at CURVE_POINTS for any."""
    eta0, a1, a2, a4, a8 = np.moveaxis(mean, -1, 0)

    def heat(delta_t: float) -> Array:
        drive, resist = eta0 * TEST_IRRADIANCE + 2 * capacity * delta_t, a1 + 2 * capacity
        mean_over_air = 2 * drive / (resist + np.sqrt(np.maximum(resist**2 + 4 * a2 * drive, 0.0)))
        return 2 * capacity * (mean_over_air - delta_t)

    inlet, share = through_three(*map(heat, CURVE_POINTS)), 2 * capacity / (2 * capacity + a1)
    inlet[..., A2] *= a2 != 0  # or rounding would leave a trace of curvature
    return np.concatenate([inlet, np.stack([a4 * share, a8 * share], axis=-1)], axis=-1)


def on_mean(inlet: Array, capacity: float) -> Array:
    """Return a curve on inlet temperature, put on the fluid's mean: the inverse of `_to_inlet`.

    `capacity` is the test's ṁ·cp, in W/m²K. No curve is steeper than that on inlet temperature, so it is at least a1.
    """
    eta0, a1, a2, a4, a8 = np.moveaxis(inlet, -1, 0)
    twice = 2 * np.maximum(capacity, a1 + 2 * np.maximum(a2, 0.0) * CURVE_POINTS[-1])
    heat = [eta0 * TEST_IRRADIANCE - a1 * x - a2 * x * x for x in CURVE_POINTS]
    x0, x1, x2 = (x + q / twice for x, q in zip(CURVE_POINTS, heat, strict=True))
    first, second = (heat[0] - heat[1]) / (x1 - x0), (heat[1] - heat[2]) / (x2 - x1)
    bend = (second - first) / (x2 - x0) * (a2 != 0)
    slope = first - bend * (x0 + x1)
    gain, share = (heat[0] + slope * x0 + bend * x0 * x0) / TEST_IRRADIANCE, twice / (twice + slope)
    return np.stack([gain, slope, bend, a4 / share, a8 / share], axis=-1)
