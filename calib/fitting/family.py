"""Priors and correlation weights for one-wind unglazed collectors, learned from a library of wind-tested ones.

The library has two groups. The `family` is the paper's pool panels, and any that behave like them. The `broad`
prior is for a collector that is not of the family, so it is learned from the others. Each laboratory counts as one.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress

import numpy as np

from calib.collector.prepare import panel_from_curve
from calib.constants import MPH, TEST_IRRADIANCE, Array
from calib.fitting import library, model
from calib.fitting.calibrate import SLOPE_WINDS, at_one_wind
from calib.fitting.priors import TOGETHER, Learned, traits_prior
from calib.fitting.solver import Prior, film, fit, observations_of
from calib.physics.curve import A1, ETA0
from calib.records.settings import Settings
from calib.records.specimen import Panel, Specimen

CALM_TEST_WIND = 1.5 * MPH
# Priors are learned where they are used: between a calm test, the rating wind and a town's site wind.
TRAIT_WINDS = (0.5, 1.0, 1.5, 2.0)
HOLDOUT_WINDS = np.array([0.0, 3 * MPH, 2.0, 3.0])
HOLDOUT_DELTA_T = np.array([0.0, 8.0, 16.0])
# Spreads, on the scales of `model`, that a few pool panels lying on a board cannot show. Turbulence, the test's sky,
# other walls and other backings each move one parameter. How wind differs between laboratories is added to the band
# after the fit, because no curve at one wind can narrow it: see `calib.rating.laboratories`.
FLOOR = np.diag(np.square([0.08, 0.03, 0.3, 1.0])) + 0.07**2 * np.outer(TOGETHER, TOGETHER)
# The 99th percentile of χ² with four degrees of freedom.
ALIKE_CHI_SQUARE = 13.3
SORTING_CORRELATION = "watmuff"


@dataclass(frozen=True)
class Member:
    specimen: Specimen
    laboratory: str


@dataclass(frozen=True)
class Library:
    family: tuple[Member, ...]
    others: tuple[Member, ...]

    def without(self, laboratory: str) -> "Library":
        """Return the library less every collector that this laboratory tested."""
        family = tuple(member for member in self.family if member.laboratory != laboratory)
        others = tuple(member for member in self.others if member.laboratory != laboratory)
        return Library(family, others)

    def wind_slopes(self) -> Array:
        """Return the shares of gain and loss by which 1 m/s changes each make, counting the family as one."""
        curves = np.array([member.specimen.curve.at(SLOPE_WINDS) for member in self.family + self.others])
        calm, windy = curves[..., [ETA0, A1]].swapaxes(0, 1)
        slopes = (windy / calm - 1.0) / np.ptp(SLOPE_WINDS) * [-1.0, 1.0]
        return np.vstack([slopes[: len(self.family)].mean(axis=0), slopes[len(self.family) :]])

    def is_alike(self, specimen: Specimen) -> bool:
        """Return whether a wind-tested specimen's four parameters are those of the family."""
        prior = Prior("family", *_moments(_traits_of(self.family, SORTING_CORRELATION)))
        apart = prior.precision @ (_traits(specimen, SORTING_CORRELATION) - prior.mean)
        return bool(apart @ apart <= ALIKE_CHI_SQUARE)


@cache
def shipped_panels() -> dict[str, Panel]:
    """Return the unglazed collectors of the library that ships with windrate."""
    return {c.collector_id: panel_from_curve(c, Settings(), []) for c in (*library.PAPER, *library.OTHERS)}


def shipped() -> Library:
    """Return the library that ships with windrate."""
    members = {name: Member(panel.specimen, library.LABORATORIES[name]) for name, panel in shipped_panels().items()}
    family = tuple(members[collector.collector_id] for collector in library.PAPER)
    others = tuple(members[collector.collector_id] for collector in library.OTHERS)
    return Library(family, others)


def _traits(specimen: Specimen, correlation: str) -> Array:
    """Return all four parameters of a specimen, from its curve. They are NaN if that fit failed."""
    by_curve = replace(specimen, observations=None)
    return fit(by_curve, correlation, traits_prior(by_curve), observations_of(by_curve, TRAIT_WINDS)).theta


def _traits_of(members: Sequence[Member], correlation: str) -> Array:
    return np.array([_traits(member.specimen, correlation) for member in members])


def _laboratory_weights(members: Sequence[Member]) -> Array:
    """Return a weight for each member, such that each laboratory's add up to one."""
    counts = Counter(member.laboratory for member in members)
    return np.array([1.0 / counts[member.laboratory] for member in members])


def _moments(
    traits: Array, weights: Array | None = None
) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
    """Return the mean; and the spread and the correlation matrix of a new collector about it."""
    fitted = np.isfinite(traits).all(axis=1)
    counts = np.ones(fitted.sum()) if weights is None else weights[fitted]
    mean = np.average(traits[fitted], axis=0, weights=counts)
    covariance = FLOOR
    if len(counts) > 1:
        covariance = FLOOR + np.cov(traits[fitted].T, aweights=counts) * (1 + 1 / counts.sum())
    spread = np.sqrt(np.diag(covariance))
    linkage = (covariance / np.outer(spread, spread)).ravel()
    return tuple(mean.tolist()), tuple(spread.tolist()), tuple(linkage.tolist())


def _holdout_error(specimen: Specimen, learned: Learned) -> Array:
    """Errors of efficiency at other winds, when `specimen` is known at 1.5 mph only."""
    known = at_one_wind(specimen, CALM_TEST_WIND)
    calibration = fit(known, learned.correlation, learned.family_prior(), observations_of(known))
    winds = np.append(HOLDOUT_WINDS, CALM_TEST_WIND)
    films = film(known, learned.correlation, winds)
    [curves] = model.model_curves(False, known.build, calibration.theta[None], films[None])
    truth = specimen.curve.at(winds)[:, :3]
    error = ((curves - curves[-1]) - (truth - truth[-1]))[:-1]
    return error[:, [ETA0]] - error[:, [A1]] * HOLDOUT_DELTA_T / TEST_IRRADIANCE


def _holdout_rms(family: Sequence[Member], traits: Array, correlation: str) -> float:
    """Return the family's error with each laboratory left out in turn; or each collector, if there is only one."""
    laboratories = np.array([member.laboratory for member in family])
    folds = laboratories if len(set(laboratories)) > 1 else np.arange(len(family))
    mean_squares = []
    for fold in np.unique(folds):
        learned = Learned(correlation, *_moments(traits[folds != fold]))
        errors = [_holdout_error(member.specimen, learned) for member in compress(family, folds == fold)]
        mean_squares.append(np.nanmean(np.square(errors)))
    return float(np.sqrt(np.nanmean(mean_squares)))


def learn(known: Library, correlations: Sequence[str]) -> list[Learned]:
    """Return both priors for each correlation, and its weight from leaving out each of the family's laboratories."""
    share = len(known.family) / len(known.family + known.others)
    gain_slopes = tuple(known.wind_slopes()[:, 0].tolist())
    learned = []
    for name in correlations:
        family_traits = _traits_of(known.family, name)
        broad_mean, broad_spread, _ = _moments(_traits_of(known.others, name), _laboratory_weights(known.others))
        rms = _holdout_rms(known.family, family_traits, name)
        both_priors = (*_moments(family_traits), broad_mean, broad_spread)
        learned.append(Learned(name, *both_priors, share, rms, gain_slopes=gain_slopes))
    # The likelihood of six held-out collectors under a normal error of that size. The power stays at
    # six in a larger family, whose collectors share laboratories and are not independent.
    skill = np.array([entry.holdout_rms for entry in learned]) ** -len(library.PAPER)
    return [replace(entry, weight=float(w)) for entry, w in zip(learned, skill / skill.sum(), strict=True)]
