"""The steps for collectors: learn the priors, calibrate, and rate. Each turns the science's results into rows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from calib.companions.fsec import WIDE_DIFFERENCE, fsec_curves
from calib.constants import OUTDOOR_SKY, Array
from calib.fitting import model
from calib.fitting.budget import error_budget
from calib.fitting.calibrate import calibrate, estimates, is_unlike, trust
from calib.fitting.family import Library, learn
from calib.fitting.priors import Learned
from calib.fitting.solver import Calibration, observations_of, points_of
from calib.fitting.verdicts import calibration_findings
from calib.physics.curve import A1, COEFFICIENTS
from calib.physics.modifier import Modifier
from calib.rating import og100
from calib.rating.caveats import caveats
from calib.rating.correction import WINDS, Correction, Members
from calib.rating.og100 import B_CLEAR, C_CLEAR, CELLS, Exposure, Og100, RatingDays
from calib.rating.published import PublishedTable
from calib.records.findings import Finding
from calib.records.specimen import Specimen
from tasks.step import Rows, Step

MOST_MODEL_POINTS = 150
BAND_COEFFICIENTS = COEFFICIENTS[:4]


def percent_change(before: float | None, after: float | None) -> float | None:
    return 100.0 * (after - before) / abs(before) if before and after is not None else None


def _learn(correlations: Sequence[str], jobs: list[Library]) -> list[Rows]:
    def row(entry: Learned, library: Library) -> dict[str, Any]:
        return asdict(entry) | {
            "family_size": len(library.family),
            "wind_factor": np.exp(entry.mean[0]),
            "prior_mean": entry.mean,
            "prior_spread": entry.spread,
            "broad_log_factor": entry.broad_mean[0],
        }

    return [{"correlation_skill": [row(entry, each) for entry in learn(each, correlations)]} for each in jobs]


def learned_from(row: dict[str, Any]) -> Learned:
    named = row | {"mean": row["prior_mean"], "spread": row["prior_spread"]}
    values = [named[field.name] for field in fields(Learned)]
    return Learned(*(tuple(value) if isinstance(value, list) else value for value in values))  # type: ignore[arg-type]


def _calibration_row(specimen: Specimen, result: Calibration) -> dict[str, Any]:
    row = {
        name: getattr(result, name)
        for name in ("correlation", "prior", "status", "message", "rms", "chi_square", "weight", "prior_share")
    }
    row |= {"basis": specimen.basis, "wind_factor_fixed": specimen.glazed and specimen.basis == "single_wind"}
    if result.status != "failed":
        for name, (value, stderr) in estimates(specimen, result).items():
            row |= {name: value, f"{name}_stderr": stderr}
        row |= {"parameters": result.theta, "covariance": result.covariance.ravel(), "wind_shift": result.wind_shift}
    return row


def calibration_from(row: dict[str, Any]) -> Calibration:
    theta, covariance, shift = (
        np.array(row[name] or [], dtype=float) for name in ("parameters", "covariance", "wind_shift")
    )
    return Calibration(
        row["correlation"], row["prior"], row["status"], theta, covariance.reshape(len(theta), len(theta)), shift,
        row["rms"], row["chi_square"], row["message"], row["weight"], row["prior_share"],
    )  # fmt: skip


def _calibrate(shared: tuple[Sequence[str], Sequence[Learned]], jobs: list[Specimen]) -> list[Rows]:
    results = [calibrate(specimen, *shared) for specimen in jobs]
    return [
        {
            "calibrations": [_calibration_row(specimen, result) for result in found],
            "findings": [asdict(finding) for finding in calibration_findings(specimen, found)],
        }
        for specimen, found in zip(jobs, results, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class RatingJob:
    specimen: Specimen
    calibrations: list[dict[str, Any]]  # rows of that table
    modifier: Modifier
    area: float
    published: PublishedTable | None


@dataclass(frozen=True, eq=False)
class _Rating:
    """One collector's rating, and its rows for each table."""

    job: RatingJob
    correction: Correction
    table: Og100
    exposure: Exposure
    wind: float

    def _per_panel(self, curves: Array) -> Array:
        return self.exposure.daily_heat(curves) * self.job.area

    def _fsec(self, winds: Sequence[float]) -> Array | None:
        reference = self.job.specimen.reference_wind
        if self.job.specimen.kind != "unglazed":
            return None
        return fsec_curves(self.correction.uncorrected, reference, winds)

    @property
    def method(self) -> str:
        if not self.correction.usable:
            return "none"
        return "measured_wind_terms" if trust(self.job.specimen) >= 0.5 else "calibrated_model"

    @cached_property
    def winds(self) -> list[float]:
        return sorted({*WINDS, self.job.specimen.reference_wind, self.wind})

    @cached_property
    def members(self) -> Members:
        return self.correction.members(self.winds)

    def curve_rows(self) -> list[dict[str, Any]]:
        """The stored curves are under the outdoor sky, whatever the rating days', as systems are rated from them."""
        winds, outdoors = self.winds, replace(self.correction, sky=OUTDOOR_SKY)
        curves, fsec = outdoors.curves(winds), self._fsec(winds)
        members = self.members if self.correction.sky == OUTDOOR_SKY else outdoors.members(winds)
        if not np.isfinite(curves).all():
            raise ArithmeticError("its model has no solution at some wind speeds")
        columns = {"wind_m_s": np.array(winds), **dict(zip(COEFFICIENTS, curves.T, strict=True))}
        for side, band in zip(("low", "high"), members.band_curves(), strict=True):
            columns |= {f"{side}_{name}": values for name, values in zip(BAND_COEFFICIENTS, band.T, strict=False)}
        if fsec is not None:
            columns["fsec_a1"] = fsec[:, A1]
        rated = self._per_panel(self.correction.curves(winds))[:, C_CLEAR]
        low, high = og100.band(self.members.rated(self.exposure.clear_c_heat) * self.job.area, rated)
        return _transposed(columns | {"c_clear_kwh": rated, "c_clear_low_kwh": low, "c_clear_high_kwh": high})

    def og100_rows(self) -> list[dict[str, Any]]:
        area, table, published = self.job.area, self.table, self.job.published
        columns = {
            "uncorrected_kwh": table.uncorrected * area,
            "corrected_kwh": table.corrected * area,
            "corrected_low_kwh": table.low * area,
            "corrected_high_kwh": table.high * area,
        }
        if published:
            printed = np.array(published.kwh, dtype=float)
            change = columns["corrected_kwh"] - self._per_panel(self.correction.curves([published.wind])[0])
            columns |= {"published_kwh": printed, "published_corrected_kwh": np.maximum(printed + change, 0.0)}
        if (fsec := self._fsec([self.wind])) is not None:
            columns["fsec_corrected_kwh"] = self._per_panel(fsec[0])
        if self.job.specimen.observations is not None:
            columns["fit_error_kwh"] = table.total_error * area
        marks = caveats(self.job.specimen, self.correction.calibrations)
        same = {
            "reference_wind_m_s": self.job.specimen.reference_wind,
            "rating_wind_m_s": self.wind,
            "method": self.method,
        }
        return [
            row
            | same
            | {
                "category": category,
                "day": day,
                "supported": mark is None,
                "caveat": mark,
                "change_pct": percent_change(row["uncorrected_kwh"], row["corrected_kwh"]),
            }
            for (category, day), row, mark in zip(CELLS, _transposed(columns), marks, strict=True)
        ]

    def correlation_rows(self) -> list[dict[str, Any]]:
        if not (usable := self.correction.usable):
            return []
        heat = self._per_panel(self.correction.by_correlation([self.wind])[:, 0]).T.tolist()
        return [
            {"category": category, "day": day, "correlation": calibration.correlation, "corrected_kwh": kwh}
            for (category, day), cell in zip(CELLS, heat, strict=True)
            for calibration, kwh in zip(usable, cell, strict=True)
        ]

    def trace(self) -> Rows:
        """How the correction was found, and what drives its band."""
        specimen = self.job.specimen
        row: dict[str, Any] = {
            "basis": specimen.basis,
            "method": self.method,
            "reference_wind_m_s": specimen.reference_wind,
        }
        row |= dict(zip(("test_wind_low_m_s", "test_wind_high_m_s"), specimen.winds, strict=True))
        row["unlike_priors"] = is_unlike(self.correction.calibrations)
        row["test_sky"] = specimen.test_sky
        row["wind_terms_share"] = trust(specimen) if self.correction.usable else None
        row["unsettled_members"] = self.members.unsettled
        if not self.correction.usable:
            return {"corrections": [row]}
        best = max(self.correction.usable, key=lambda calibration: calibration.weight)
        cell = next((cell for cell in (C_CLEAR, B_CLEAR) if self.table.corrected[cell] > 0), 0)
        sources = og100.band_sources(self.correction, self.exposure, self.wind)
        widths = {source: width[cell] * self.job.area for source, width in sources.items()}
        budget = error_budget(specimen, best.correlation)
        row |= {f"band_{source}_kwh": width for source, width in widths.items()}
        row |= {
            "correlation": best.correlation,
            "band_category": CELLS[cell][0],
            "band_driver": max(widths, key=widths.__getitem__) if max(widths.values()) > 0 else None,
            "input_error": budget.input_error,
            "uncalibrated_misfit": budget.misfit,
            "model_overlaps_test": budget.overlaps,
        }
        inputs = [
            {"input": name, "value": v, "error": e, "effect": effect} for name, (v, e, effect) in budget.effects.items()
        ]
        return {"corrections": [row], "error_budget": inputs, "model_points": _model_points(specimen, best)}


def _transposed(columns: dict[str, Array]) -> list[dict[str, Any]]:
    return [dict(zip(columns, values, strict=True)) for values in np.column_stack(list(columns.values())).tolist()]


def _model_points(specimen: Specimen, best: Calibration) -> list[dict[str, Any]]:
    seen = observations_of(specimen)
    points = points_of(specimen, best.correlation, seen)
    before, after = (
        model.model_heat(specimen.glazed, specimen.build, theta, points)
        for theta in (model.nominal(specimen.glazed, specimen.build), best.theta)
    )
    bright = np.flatnonzero(seen.sun >= 300)  # efficiency has little meaning in dim light
    shown = bright[:: len(bright) // MOST_MODEL_POINTS + 1]
    per_sun = {
        "reduced_temperature": seen.delta_t,
        "test_efficiency": seen.heat,
        "uncalibrated_efficiency": before,
        "calibrated_efficiency": after,
    }
    return _transposed(
        {"wind_m_s": seen.wind[shown]} | {name: values[shown] / seen.sun[shown] for name, values in per_sun.items()}
    )


def _second_opinion(rows: list[dict[str, Any]]) -> list[Finding]:
    for row in (rows[B_CLEAR], rows[C_CLEAR]):
        ours, theirs, before = row["corrected_kwh"], row.get("fsec_corrected_kwh"), row["uncorrected_kwh"]
        if theirs is not None and abs(ours - theirs) > WIDE_DIFFERENCE * max(before, 0.2 * rows[0]["uncorrected_kwh"]):
            message = (
                f"FSEC's heat balance differs widely from our correction: {theirs:.2f} against {ours:.2f} kWh "
                f"in category {row['category']} on a clear day, from {before:.2f} kWh"
            )
            return [Finding("warning", message, "fsec_corrected_kwh")]
    return []


def _rate(shared: tuple[RatingDays, float], jobs: list[RatingJob]) -> list[Rows]:
    days, wind = shared
    results = []
    for job in jobs:
        correction = Correction(job.specimen, [calibration_from(row) for row in job.calibrations], days.sky)
        exposure = Exposure.of(job.specimen, job.modifier, days)
        rating = _Rating(job, correction, og100.rate(correction, job.modifier, days, wind), exposure, wind)
        cells = rating.og100_rows()
        results.append(
            rating.trace()
            | {
                "corrected_curves": rating.curve_rows(),
                "og100_ratings": cells,
                "og100_by_correlation": rating.correlation_rows(),
                "findings": [asdict(finding) for finding in (*_second_opinion(cells), *rating.members.findings())],
            }
        )
    return results


_RATING_TABLES = (
    "corrections",
    "model_points",
    "error_budget",
    "corrected_curves",
    "og100_ratings",
    "og100_by_correlation",
)

LEARN = Step("priors", "Learning priors", ("correlation_skill",), _learn, 1, 0.3)
CALIBRATE = Step("calibrate", "Calibrating collectors", ("calibrations", "findings"), _calibrate, 100, 0.008)
RATE = Step("og100", "Rating collectors", (*_RATING_TABLES, "findings"), _rate, 25, 0.025)
