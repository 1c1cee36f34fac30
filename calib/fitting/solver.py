"""One lmfit calibration: one specimen, one correlation, one prior."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import TEST_IRRADIANCE, Array
from calib.fitting import model
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import useful_heat
from calib.records.specimen import Observations, Specimen

Status = Literal["ok", "poor_fit", "failed"]

POOR_RMS = 0.03  # of efficiency; test error is about 0.02
WIND_GRID = (1.0, 2.0, 3.0)  # m/s
# The ΔT at which a glazed curve is read. A line fitted from 0 to 80 K crosses the true curve near 17 and 63 K,
# and one that has lost its a2 is right only near zero. Elsewhere they would show a curvature that was not measured.
GLAZED_DELTA_T = {"stated": (0.0, 20.0, 40.0, 60.0, 80.0), "straight": (17.0, 63.0), "dropped": (0.0, 10.0, 20.0)}
_NO_PRIOR, _WIND_FACTOR = np.zeros((model.COUNT, model.COUNT)), np.array([model.WIND_FACTOR])
_ARRAYS = ("theta", "covariance", "wind_shift")  # of a Calibration


@lru_cache(maxsize=256)
def _precision(spreads: tuple[float, ...], linkage: tuple[float, ...]) -> Array:
    spread = np.array(spreads)
    scale = np.diag(np.divide(1.0, spread, out=np.zeros(len(spread)), where=spread > 0))
    if not linkage:
        return scale
    return np.linalg.inv(np.linalg.cholesky(np.reshape(linkage, scale.shape))) @ scale


@dataclass(frozen=True)
class Prior:
    """A normal distribution of the parameters, on the scales of `model`. A spread of zero fixes a parameter."""

    name: str
    mean: tuple[float, ...]
    spread: tuple[float, ...]
    linkage: tuple[float, ...] = ()  # the parameters' correlation matrix, row by row; none if they are independent

    @property
    def precision(self) -> Array:
        """Return the matrix that turns departures from the mean into independent standard deviations."""
        return _precision(self.spread, self.linkage)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A specimen's model, fitted under one correlation. `theta` and `covariance` are on the scales of `model`."""

    correlation: str
    prior: str
    status: Status
    theta: Array
    covariance: Array
    wind_shift: Array  # how theta moves with ln(film coefficient), had the test wind been another
    rms: float
    chi_square: float
    message: str | None = None
    weight: float = 0.0
    prior_share: float = 1.0  # of the prior that is named, where several are mixed
    log_evidence: float = 0.0  # how likely the test is under this prior, up to a constant
    gain_factor: float = 1.0  # on the model's change of gain with wind

    def __getstate__(self) -> dict[str, Any]:
        """Give the arrays as lists, which go to a worker process several times as fast."""
        return vars(self) | {name: getattr(self, name).tolist() for name in _ARRAYS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, **{name: np.array(state[name]) for name in _ARRAYS})


def observations_of(specimen: Specimen, wind_grid: tuple[float, ...] = WIND_GRID) -> Observations:
    """Return the measured points; or, for a collector known by its curve, points along that curve."""
    if specimen.observations is not None:
        return specimen.observations
    wind_data = specimen.basis == "wind_data"
    if specimen.glazed:
        delta_t, sigma = np.array(GLAZED_DELTA_T[specimen.curvature]), 0.01
    elif wind_data:
        delta_t, sigma = np.linspace(0, 0.02, 5) * TEST_IRRADIANCE, 0.01
    else:
        # Two points say all that a straight line does, and the model must pass through them.
        delta_t, sigma = np.array([0.0, 15.0]), 0.004
    winds = np.array(wind_grid if wind_data else [specimen.reference_wind])
    longwave = specimen.test_sky * TEST_IRRADIANCE
    heat = useful_heat(specimen.curve.at(winds), TEST_IRRADIANCE, delta_t, longwave).ravel()
    return Observations(
        wind=np.repeat(winds, len(delta_t)),
        sun=np.full(len(heat), TEST_IRRADIANCE),
        delta_t=np.tile(delta_t, len(winds)),
        t_air=np.full(len(heat), model.TEST_AIR),
        longwave=np.full(len(heat), longwave),
        heat=heat,
        sigma=sigma * TEST_IRRADIANCE,
    )


def poor_rms(seen: Observations) -> float:
    """Return the misfit of efficiency above which a fit to these points is poor."""
    return max(POOR_RMS, 1.5 * seen.sigma / float(seen.sun.mean()))


def film(specimen: Specimen, correlation: str, wind: ArrayLike) -> Array:
    """Return the correlation's film coefficient on this specimen, in W/m²K, at `wind` in m/s."""
    return CORRELATIONS[correlation](wind, specimen.build.length_m, specimen.build.width_m)


def points_of(specimen: Specimen, correlation: str, seen: Observations) -> Array:
    """Return the points that were `seen` as one table, with the columns that the compiled model takes."""
    films = film(specimen, correlation, seen.wind)
    sigma = np.full(len(films), seen.sigma)
    return np.column_stack([films, seen.sun, seen.delta_t, seen.t_air, seen.longwave, seen.heat, sigma])


def fit(
    specimen: Specimen, correlation: str, prior: Prior, seen: Observations, start: Array | None = None
) -> Calibration:
    """Calibrate the specimen's model to `seen`. A fit that fails comes back with that status; it does not raise."""
    from calib.fitting.minimiser import minimise  # lmfit is slow to load, and many commands fit nothing

    points = points_of(specimen, correlation, seen)
    theta, free = np.array(prior.mean), np.flatnonzero(prior.spread)
    if start is not None:
        theta[free] = start[free]
    best, slope = minimise(specimen, points, np.array(prior.mean), prior.precision, free, theta)
    if not best.success or best.covar is None or not np.isfinite(best.covar.sum() + best.residual.sum()):
        cause = "the fit did not converge" if not best.success else "the fit has no standard errors"
        nothing = np.full(model.COUNT, np.nan)
        return Calibration(correlation, prior.name, "failed", nothing, np.diag(nothing), nothing, np.nan, np.nan, cause)

    data = best.residual[: len(points)]
    rms = float(np.sqrt(data @ data / (seen.sun @ seen.sun)) * seen.sigma)
    covariance, shift = np.zeros((model.COUNT, model.COUNT)), np.zeros(model.COUNT)
    # A model that misses by more than the points' own error is that much less certain.
    covariance[free[:, None], free] = best.covar * max(1.0, data @ data / len(points))
    by_film = model.jacobian(specimen.glazed, specimen.build, theta, points, _NO_PRIOR, _WIND_FACTOR, best.residual)
    shift[free] = -best.covar @ (by_film[:, 0] @ slope)
    poor = rms > poor_rms(seen)
    message = f"the model misses the test by {rms:.3f} in efficiency (rms)" if poor else None
    status: Status = "poor_fit" if poor else "ok"
    # Laplace's approximation: the best fit, times the share of the prior's volume that the test leaves.
    chi_square, log_prior_density = float(best.chisqr), np.log(np.diag(prior.precision)[free]).sum()
    evidence = float(0.5 * (np.linalg.slogdet(best.covar)[1] - chi_square) + log_prior_density)
    return Calibration(
        correlation, prior.name, status, theta, covariance, shift, rms, chi_square, message, log_evidence=evidence
    )
