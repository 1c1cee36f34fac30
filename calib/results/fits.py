"""A specimen's calibrations, and how the model meets its test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.constants import Array
from calib.fitting import model
from calib.fitting.budget import Budget, error_budget
from calib.fitting.calibrate import calibrate
from calib.fitting.priors import Learned
from calib.fitting.solver import Calibration, observations_of, points_of
from calib.fitting.verdicts import calibration_findings
from calib.records.findings import Finding
from calib.records.specimen import Specimen

MOST_MODEL_POINTS = 150
BRIGHT = 300.0  # W/m²; efficiency has little meaning in dimmer light


@dataclass(frozen=True, eq=False)
class ModelPoints:
    wind_m_s: Array
    reduced_temperature: Array
    test_efficiency: Array
    uncalibrated_efficiency: Array
    calibrated_efficiency: Array


@dataclass(frozen=True, eq=False)
class Fitted:
    """`budget` and `points` are for the heaviest correlation, and None if there is none."""

    specimen: Specimen
    calibrations: Sequence[Calibration]
    budget: Budget | None
    points: ModelPoints | None
    findings: Sequence[Finding]


def heaviest(calibrations: Sequence[Calibration]) -> Calibration | None:
    return max((c for c in calibrations if c.status != "failed"), key=lambda c: c.weight, default=None)


def _model_points(specimen: Specimen, best: Calibration) -> ModelPoints:
    seen = observations_of(specimen)
    points = points_of(specimen, best.correlation, seen)
    before, after = (
        model.model_heat(specimen.glazed, specimen.build, theta, points)
        for theta in (model.nominal(specimen.glazed, specimen.build), best.theta)
    )
    bright = np.flatnonzero(seen.sun >= BRIGHT)
    shown = bright[:: len(bright) // MOST_MODEL_POINTS + 1]
    per_sun = (values[shown] / seen.sun[shown] for values in (seen.delta_t, seen.heat, before, after))
    return ModelPoints(seen.wind[shown], *per_sun)


def fit_specimen(specimen: Specimen, correlations: Sequence[str], family: Sequence[Learned]) -> Fitted:
    calibrations = calibrate(specimen, correlations, family)
    best = heaviest(calibrations)
    budget, points = (error_budget(specimen, best.correlation), _model_points(specimen, best)) if best else (None, None)
    return Fitted(specimen, calibrations, budget, points, calibration_findings(specimen, calibrations))
