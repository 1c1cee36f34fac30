"""Smooth choices. A threshold would let two curves that differ in a last digit get different ratings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import Array
from calib.fitting.solver import Calibration

NEGLIGIBLE = 1e-3


def ramp(value: float, start: float, end: float) -> float:
    """Return 0 up to `start` and 1 from `end`, with a curve between them that has no kink at either."""
    x = min(max((value - start) / (end - start), 0.0), 1.0)
    return x * x * (3.0 - 2.0 * x)


def shares_of(log_odds: ArrayLike) -> Array:
    """Shares that sum to one. A negligible one fades to exactly zero, so that its fits can be skipped."""
    logs = np.asarray(log_odds, dtype=float)
    if not np.isfinite(logs).any():
        return np.full(len(logs), 1.0 / len(logs))
    odds = np.exp(logs - logs.max())
    shares = np.maximum(odds / odds.sum() - NEGLIGIBLE, 0.0)
    return shares / shares.sum()


def mixed(fits: Sequence[Calibration], shares: ArrayLike) -> Calibration:
    """Return one correlation's fits under several priors, as one with the mixture's mean and covariance.

    It has the name and the status of the heaviest.
    """
    pairs = [(fit, share) for fit, share in zip(fits, np.asarray(shares), strict=True) if fit.status != "failed"]
    if len(pairs) < 2:
        return pairs[0][0] if pairs else fits[0]
    parts, weights = [fit for fit, _ in pairs], np.array([share for _, share in pairs])
    weights /= weights.sum()

    def mean(name: str) -> Array:
        return np.asarray((np.array([getattr(part, name) for part in parts]).T @ weights).T)

    apart = np.array([part.theta for part in parts]) - mean("theta")
    varies = np.abs(apart).max(axis=0) > 1e-12  # a parameter that all fix stays fixed, to the last bit
    heaviest = parts[int(weights.argmax())]
    return replace(
        heaviest,
        theta=np.where(varies, mean("theta"), heaviest.theta),
        covariance=mean("covariance") + (apart.T * weights) @ apart * np.outer(varies, varies),
        wind_shift=mean("wind_shift"),
        rms=float(mean("rms")),
        chi_square=float(mean("chi_square")),
        weight=float(mean("weight")),
        gain_factor=float(mean("gain_factor")),
        prior_share=float(weights.max()),
    )
