"""Priors and correlation weights for one-wind unglazed collectors, learned from a library of wind-tested ones.

The library has two groups. The `family` is the paper's pool panels, and any that behave like them. The `broad`
prior is for any make: it is learned from all the others, among which the whole family counts as one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from calib.constants import MPH, TEST_IRRADIANCE, Array
from calib.fitting import library, model
from calib.fitting.calibrate import at_one_wind
from calib.fitting.priors import Learned, traits_prior
from calib.fitting.solver import Prior, film, fit, observations_of
from calib.physics.curve import A1, ETA0
from calib.prepare import panel_from_curve
from calib.records.settings import Settings
from calib.records.specimen import Panel, Specimen

CALM_TEST_WIND = 1.5 * MPH
# Priors are learned where they are used: between a calm test, the rating wind and a town's site wind.
TRAIT_WINDS = (0.5, 1.0, 1.5, 2.0)
HOLDOUT_WINDS = np.array([0.0, 3 * MPH, 2.0, 3.0])
HOLDOUT_DELTA_T = np.array([0.0, 8.0, 16.0])
# Spreads, on the scales of `model`, that the pool panels cannot show, because they were all tested indoors, lying
# on a board. Outdoor turbulence, the test's sky, other walls and other backings each move one parameter. Headers and
# gaps that count as gross area scale every conductance and the gain together.
_APART, _TOGETHER = np.array([0.08, 0.03, 0.3, 1.0]), 0.07 * np.array([1.0, 1.0, -1.0, 1.0])
FLOOR = np.diag(_APART**2) + np.outer(_TOGETHER, _TOGETHER)
# The 99th percentile of χ² with four degrees of freedom.
ALIKE_CHI_SQUARE = 13.3
SORTING_CORRELATION = "watmuff"


@dataclass(frozen=True)
class Library:
    family: tuple[Specimen, ...]
    others: tuple[Specimen, ...]

    def without(self, specimen: Specimen) -> "Library":
        family = tuple(each for each in self.family if each is not specimen)
        others = tuple(each for each in self.others if each is not specimen)
        return Library(family, others)

    def is_alike(self, specimen: Specimen) -> bool:
        """Whether a wind-tested specimen's four parameters are those of the family."""
        prior = Prior("family", *_moments(_traits(self.family, SORTING_CORRELATION)))
        apart = prior.precision @ (_traits([specimen], SORTING_CORRELATION)[0] - prior.mean)
        return bool(apart @ apart <= ALIKE_CHI_SQUARE)


@cache
def shipped_panels() -> dict[str, Panel]:
    """The unglazed collectors of the library that ships with windrate."""
    return {c.collector_id: panel_from_curve(c, Settings(), []) for c in (*library.PAPER, *library.OTHERS)}


def shipped() -> Library:
    """The library that ships with windrate."""
    panels = shipped_panels()
    family = tuple(panels[collector.collector_id].specimen for collector in library.PAPER)
    others = tuple(panels[collector.collector_id].specimen for collector in library.OTHERS)
    return Library(family, others)


def _traits(specimens: Sequence[Specimen], correlation: str) -> Array:
    """All four parameters of each specimen, from its curve; a row of NaN where that fit failed."""
    curves = [replace(specimen, observations=None) for specimen in specimens]
    return np.array([fit(s, correlation, traits_prior(s), observations_of(s, TRAIT_WINDS)).theta for s in curves])


def _slopes(specimens: Sequence[Specimen]) -> Array:
    """For each, the share of its gain and of its loss in calm air by which 1 m/s changes them."""
    calm, windy = np.array([specimen.curve.at([0.0, 2.0])[:, [ETA0, A1]] for specimen in specimens]).swapaxes(0, 1)
    return (windy / calm - 1.0) / 2.0 * [-1.0, 1.0]


def _moments(traits: Array) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
    """The mean; and the spread and the correlation matrix of a new collector about it."""
    traits = traits[np.isfinite(traits).all(axis=1)]
    covariance = np.cov(traits.T) * (1 + 1 / len(traits)) + FLOOR
    spread = np.sqrt(np.diag(covariance))
    linkage = (covariance / np.outer(spread, spread)).ravel()
    return tuple(traits.mean(axis=0).tolist()), tuple(spread.tolist()), tuple(linkage.tolist())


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


def learn(known: Library, correlations: Sequence[str]) -> list[Learned]:
    """Both priors; and each correlation's weight, from leaving each of the family out in turn."""
    learned, share = [], len(known.family) / (len(known.family) + len(known.others))
    slopes_by_make = np.vstack([_slopes(known.family).mean(axis=0), _slopes(known.others)])
    gains, losses = map(tuple, slopes_by_make.T.tolist())
    for name in correlations:
        traits = _traits(known.family, name)
        errors = [
            _holdout_error(specimen, Learned(name, *_moments(np.delete(traits, i, axis=0))))
            for i, specimen in enumerate(known.family)
        ]
        mean, spread, linkage = _moments(traits)
        # A few unlike makes cannot show how their parameters go together.
        broad_mean, broad_spread, _ = _moments(np.vstack([mean, _traits(known.others, name)]))
        rms = float(np.sqrt(np.nanmean(np.square(errors))))
        learned.append(Learned(name, mean, spread, linkage, broad_mean, broad_spread, share, gains, losses, rms))
    # The likelihood of six held-out collectors under a normal error of that size. The power stays at
    # six in a larger family, whose collectors share laboratories and are not independent.
    skill = np.array([entry.holdout_rms for entry in learned]) ** -len(library.PAPER)
    return [replace(entry, weight=float(w)) for entry, w in zip(learned, skill / skill.sum(), strict=True)]
