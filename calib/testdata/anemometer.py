"""Fit a steady test's wind terms, allowing for a noisy anemometer.

Noise in the wind flattens the fitted wind terms, and plain least squares then gives a wrong value with a small error.
The noise widens the residuals most where the wind matters most, so its size can be estimated from them. Each reading
is then moved toward its expected value in proportion (regression calibration).
"""

from dataclasses import dataclass

import numpy as np

from calib.constants import Array

USUAL_NOISE = 0.25  # m/s; the scale of its half-normal prior
_NOISES = np.linspace(0.0, 0.6, 25)
_OTHER_SCATTER = np.geomspace(0.1, 1.6, 24)  # scatter from other causes, as a share of the plain fit's residuals


@dataclass(frozen=True, eq=False)
class NoisyWindFit:
    coefficients: Array
    covariance: Array
    noise: float  # m/s


def fit_with_noise(
    x: Array, y: Array, wind: Array, by_wind: Array, plain: Array, prior_precision: Array
) -> NoisyWindFit:
    """Return the coefficients and their covariance, averaged over every likely size of the noise.

    `by_wind` is the derivative of the regressors `x` by the wind, and `plain` the least-squares coefficients.
    """
    others = np.column_stack([np.ones(len(y)), x[:, ~by_wind.any(axis=0)]])
    unexplained = wind - others @ np.linalg.lstsq(others, wind, rcond=None)[0]
    variance = unexplained @ unexplained / max(len(y) - others.shape[1], 1)
    scatter = _OTHER_SCATTER * max(float(np.std(y - x @ plain)), 1e-3)
    means, covariances, logs, noises = [], [], [], []
    for noise in _NOISES[0.5 * variance >= _NOISES**2]:
        kept = 1.0 - noise**2 / max(variance, 1e-12)
        calibrated = x - (1.0 - kept) * unexplained[:, None] * by_wind
        weights = 1.0 / (scatter[:, None] ** 2 + (noise * (by_wind @ plain)) ** 2 / kept)
        precision = np.einsum("sn,ni,nj->sij", weights, calibrated, calibrated) + prior_precision
        covariance = np.linalg.inv(precision)
        mean = np.einsum("sij,sj->si", covariance, (weights * y) @ calibrated)
        from_prior = np.sum(mean @ prior_precision * mean, axis=1)
        misfit = np.sum(weights * (y - mean @ calibrated.T) ** 2, axis=1) + from_prior
        evidence = np.log(weights).sum(axis=1) - np.linalg.slogdet(precision)[1] - misfit
        means.append(mean)
        covariances.append(covariance)
        logs.append(0.5 * (evidence - (noise / USUAL_NOISE) ** 2))
        noises.append(np.full(len(scatter), noise))
    log, each = np.concatenate(logs), np.concatenate(means)
    likelihoods = np.exp(log - log.max())
    shares = likelihoods / likelihoods.sum()
    apart = each - shares @ each
    covariance = np.tensordot(shares, np.concatenate(covariances), axes=1) + (apart.T * shares) @ apart
    return NoisyWindFit(shares @ each, covariance, float(shares @ np.concatenate(noises)))
