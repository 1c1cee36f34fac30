"""Priors and calibrations."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np

from calib.fitting.calibrate import estimates
from calib.fitting.family import Library
from calib.fitting.priors import Learned
from calib.fitting.solver import Calibration
from calib.records.specimen import Specimen
from calib.results.fits import Fitted
from warehouse.rows import Row, remarks, transposed
from warehouse.store.results import Rows

_PLAIN = ("correlation", "prior", "status", "message", "rms", "chi_square", "weight", "prior_share", "gain_factor")


def prior_rows(library: Library, learned: Sequence[Learned]) -> Rows:
    _, loss_slopes = library.wind_slopes().T

    def row(entry: Learned) -> Row:
        factors = {"wind_factor": np.exp(entry.mean[0]), "broad_log_factor": entry.broad_mean[0]}
        family = {"family_size": len(library.family), "prior_mean": entry.mean, "prior_spread": entry.spread}
        return asdict(entry) | factors | family | {"loss_slopes": loss_slopes}

    return {"correlation_skill": [row(entry) for entry in learned]}


def learned_from(row: Row) -> Learned:
    named = row | {"mean": row["prior_mean"], "spread": row["prior_spread"]}
    values = {field.name: named[field.name] for field in fields(Learned)}
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    return Learned(**values)


def _calibration(specimen: Specimen, result: Calibration) -> Row:
    row = {name: getattr(result, name) for name in _PLAIN}
    row |= {"basis": specimen.basis, "wind_factor_fixed": specimen.glazed and specimen.basis == "single_wind"}
    if result.status != "failed":
        for name, (value, stderr) in estimates(specimen, result).items():
            row |= {name: value, f"{name}_stderr": stderr}
        row |= {"parameters": result.theta, "covariance": result.covariance.ravel(), "wind_shift": result.wind_shift}
    return row


def calibration_from(row: Row) -> Calibration:
    theta, covariance, shift = (np.array(row[name] or []) for name in ("parameters", "covariance", "wind_shift"))
    square = covariance.reshape(len(theta), len(theta))
    return Calibration(theta=theta, covariance=square, wind_shift=shift, **{name: row[name] for name in _PLAIN})


def fit_rows(fitted: Fitted) -> Rows:
    effects = fitted.budget.effects if fitted.budget else {}
    return remarks(fitted.findings) | {
        "calibrations": [_calibration(fitted.specimen, result) for result in fitted.calibrations],
        "model_points": transposed(vars(fitted.points)) if fitted.points else [],
        "error_budget": [
            {"input": name, "value": v, "error": e, "effect": effect} for name, (v, e, effect) in effects.items()
        ],
    }
