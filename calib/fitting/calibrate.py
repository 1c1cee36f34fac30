"""Calibration of one specimen against every correlation, in each of the three cases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from calib.constants import TEST_IRRADIANCE, Array
from calib.fitting import model, priors
from calib.fitting.mixing import mixed, ramp, shares_of
from calib.fitting.priors import Learned
from calib.fitting.solver import POOR_RMS, Calibration, Prior, film, fit, observations_of, poor_rms
from calib.fitting.vacuum import modelled_build
from calib.physics.build import EMISSIVITY
from calib.physics.curve import ETA0
from calib.records.specimen import Specimen

# Wind terms count for nothing below the first of these and in full above the second: the heat that 1 m/s takes at
# 20 K, over the loss there. Tested glazed collectors start at 0.026. A bare absorber's is judged by its loss term
# alone, which no a6 makes up for; tested ones start at 0.07.
CREDIBLE_WIND_EFFECT = {"glazed": (0.003, 0.025), "unglazed": (0.005, 0.05)}
# Where a pool panel's fixed construction alone loses as much as the collector, the best fit feels no wind, and its
# misfit may yet be small. So the construction is freed in full below the first wind factor, and not above the second.
VANISHING_WIND_FACTOR = (0.1, 0.3)
SLOPE_WINDS = (0.0, 2.0)  # m/s; a slope against the wind is the mean between these

Fits = list[Calibration]


def trust(specimen: Specimen) -> float:
    """Return, from 0 to 1, how far the curve's wind terms are believed. The model stands in for the rest."""
    if specimen.basis == "single_wind":
        return 0.0
    curve = specimen.curve
    effect = (curve.a6 * specimen.glazed * TEST_IRRADIANCE / 20.0 + curve.a3) / curve.a1
    return ramp(effect, *CREDIBLE_WIND_EFFECT[specimen.kind]) if specimen.kind in CREDIBLE_WIND_EFFECT else 1.0


def needs_family(specimen: Specimen) -> bool:
    """Return whether the specimen's calibration needs the priors learned from the library."""
    return specimen.kind == "unglazed" and trust(specimen) < 1


def at_one_wind(specimen: Specimen, wind: float) -> Specimen:
    """Return what a test at one stated wind would have shown of a wind-tested specimen."""
    c = specimen.curve
    curve = replace(c, eta0=c.eta0 - c.a6 * wind, a1=c.a1 + c.a3 * wind, a4=c.a4 - c.a7 * wind, a3=0, a6=0, a7=0)
    unmeasured = replace(specimen, one_wind=None, covariance=None, observations=None)
    return replace(unmeasured, curve=curve, reference_wind=wind, winds=(wind, wind))


def _fit_all(specimen: Specimen, names: Sequence[str], prior: Callable[[str], Prior]) -> Fits:
    seen = observations_of(specimen)
    fits: Fits = []
    start = None
    for name in names:
        calibration = fit(specimen, name, prior(name), seen, start)
        if calibration.status == "failed" and start is not None:
            calibration = fit(specimen, name, prior(name), seen)
        # The correlation hardly moves a glazed fit, so each starts where the last one ended.
        start = calibration.theta if specimen.glazed and calibration.status != "failed" else None
        fits.append(calibration)
    return fits


def _weighted(fits: list[Calibration], weights: Sequence[float]) -> list[Calibration]:
    """Return the fits, with weights that sum to one over those that did not fail."""
    usable = [0.0 if each.status == "failed" else w for each, w in zip(fits, weights, strict=True)]
    total = sum(usable) or 1.0
    return [replace(each, weight=w / total) for each, w in zip(fits, usable, strict=True)]


def _mixture(makers: Sequence[Callable[[], Fits]], shares: ArrayLike) -> Fits:
    """Return each correlation's mixture of the fits that `makers` give. Fits with no share are never made."""
    weights = np.asarray(shares)
    made = [make() for make, share in zip(makers, weights, strict=True) if share > 0]
    fits = [mixed(parts, weights[weights > 0]) for parts in zip(*made, strict=True)]
    return _weighted(fits, [each.weight for each in fits])


def _log_evidence(fits: Fits) -> float:
    usable = [each for each in fits if each.weight > 0]
    return float(logsumexp([c.log_evidence for c in usable], b=[c.weight for c in usable])) if usable else -np.inf


def _with_library_gain(specimen: Specimen, calibration: Calibration, gain_slopes: Sequence[float]) -> Calibration:
    """Return the calibration with the factor that gives its gain the library's mean response to wind.

    A curve at one wind says something of how the loss grows with wind, but nothing of how the gain falls: across the
    library, the model's change of gain is unrelated to the measured one.
    """
    if calibration.status == "failed":
        return calibration
    films = film(specimen, calibration.correlation, SLOPE_WINDS)
    [(calm, windy)] = model.model_curves(False, specimen.build, calibration.theta[None], films[None])[..., ETA0]
    modelled_slope = (1.0 - windy / calm) / np.ptp(SLOPE_WINDS)
    return replace(calibration, gain_factor=float(np.mean(gain_slopes) / modelled_slope))


def _one_wind_unglazed(specimen: Specimen, family: Sequence[Learned]) -> Fits:
    """Fit under the pool panels' prior and the broad one, and mix them by the coating and by how well each fits."""
    if not family:
        raise ValueError("an unglazed collector tested at one wind speed needs the learned priors")
    learned = {entry.correlation: entry for entry in family}

    def fits(to: Specimen, prior: Callable[[Learned], Prior]) -> Fits:
        unweighted = _fit_all(to, list(learned), lambda name: prior(learned[name]))
        return _weighted(unweighted, [entry.weight for entry in family])

    # Likeness is judged on the curve, so that it does not depend on how many points were measured.
    by_curve = replace(specimen, observations=None)
    alike, other = fits(by_curve, Learned.family_prior), fits(by_curve, Learned.broad_prior)
    chance = family[0].family_chance(specimen)
    with np.errstate(divide="ignore"):
        before = np.log([chance, 1.0 - chance])
    shares = shares_of(before + np.array([_log_evidence(alike), _log_evidence(other)]))
    makers: list[Callable[[], Fits]] = [alike.copy, other.copy]
    if specimen.observations is not None:
        makers = [partial(fits, specimen, prior) for prior in (Learned.family_prior, Learned.broad_prior)]
    return [_with_library_gain(specimen, each, family[0].gain_slopes) for each in _mixture(makers, shares)]


def _under(specimen: Specimen, correlations: Sequence[str], prior: Prior) -> Fits:
    fits = _fit_all(specimen, correlations, lambda _: prior)
    if specimen.basis == "wind_data":
        return _weighted(fits, [max(each.rms, 1e-3) ** -2 for each in fits])
    # A glazed test at one wind holds no evidence for any correlation over another.
    return _weighted(fits, [1.0] * len(fits))


def _glazed(specimen: Specimen, correlations: Sequence[str]) -> Fits:
    """Fit a glazed collector. If its coating is not stated, mix the fits for a selective and a plain black one."""
    if specimen.emissivity_known or specimen.curvature == "dropped":
        return _under(specimen, correlations, priors.glazed_prior(specimen))
    seen = observations_of(specimen)
    coatings = [priors.glazed_prior(specimen, coating) for coating in EMISSIVITY]
    # The correlation hardly moves a glazed fit, so one of them tells the coating.
    trials = [fit(specimen, correlations[0], prior, seen) for prior in coatings]
    shares = shares_of([-np.inf if trial.status == "failed" else trial.log_evidence for trial in trials])
    return _mixture([partial(_under, specimen, correlations, prior) for prior in coatings], shares)


def _misfit_share(specimen: Specimen, rms: float) -> float:
    """Return 0 for a misfit well under a poor fit's, and 1 for one well over it."""
    if rms <= 2 / 3 * POOR_RMS:  # no test has a stricter limit
        return 0.0
    return ramp(rms / poor_rms(observations_of(specimen)), 2 / 3, 4 / 3)


def _wind_tested_unglazed(specimen: Specimen, correlations: Sequence[str]) -> Fits:
    """Fit the paper's two parameters. So far as two cannot describe the collector, fit its construction too."""
    two = _under(specimen, correlations, priors.wind_data_prior(specimen))
    usable = [each for each in two if each.weight > 0]
    misfit = _misfit_share(specimen, min((each.rms for each in usable), default=np.inf))
    wind_factor = np.exp(sum(each.weight * each.theta[model.WIND_FACTOR] for each in usable))
    freed = max(misfit, 1.0 - ramp(wind_factor, *VANISHING_WIND_FACTOR))
    four = partial(_under, specimen, correlations, priors.traits_prior(specimen))
    return _mixture([two.copy, four], [1.0 - freed, freed])


def calibrate(specimen: Specimen, correlations: Sequence[str], family: Sequence[Learned] = ()) -> Fits:
    """Return a weighted calibration for each correlation. `family` is needed if `needs_family(specimen)`."""
    if specimen.kind == "tubular":
        return []
    specimen = replace(specimen, build=modelled_build(specimen))
    one_wind = specimen if specimen.basis == "single_wind" else at_one_wind(specimen, specimen.reference_wind)
    if specimen.glazed:
        makers = [partial(_glazed, one_wind, correlations), partial(_glazed, specimen, correlations)]
    else:
        makers = [partial(_one_wind_unglazed, one_wind, family), partial(_wind_tested_unglazed, specimen, correlations)]
    believed = trust(specimen)
    return _mixture(makers, [1.0 - believed, believed])


def is_unlike(calibrations: Sequence[Calibration]) -> bool:
    """Return whether the curve is more likely of another make than a pool panel."""
    return any(calibration.prior == "broad" for calibration in calibrations)


def doubt(specimen: Specimen, calibrations: Sequence[Calibration]) -> float:
    """Return, from 0 to 1, how far the model itself is in doubt. That makes the band wider than its parameters do."""
    return _misfit_share(specimen, sum(c.weight * c.rms for c in calibrations if c.weight > 0))


def estimates(specimen: Specimen, calibration: Calibration) -> dict[str, tuple[float, float | None]]:
    """Return each physical parameter with its standard error, which is None for a fixed one."""
    values: Array = np.array(model.physical(specimen.glazed, calibration.theta))
    slopes = (np.array(model.physical(specimen.glazed, calibration.theta + 1e-6)) - values) / 1e-6
    errors = slopes * np.sqrt(np.diag(calibration.covariance))
    names = model.PARAMETERS[specimen.glazed]
    return {name: (float(v), float(e) or None) for name, v, e in zip(names, values, errors, strict=True)}
