"""Corrected curves, and OG-100."""

from collections.abc import Sequence

import numpy as np

from calib.constants import OUTDOOR_SKY, Array
from calib.fitting.calibrate import is_unlike, trust
from calib.physics.curve import A1, COEFFICIENTS, gain_under
from calib.rating.members import BandCurves
from calib.rating.og100 import CELLS
from calib.results import percent_change
from calib.results.collectors import Certificate, Corrected
from warehouse.rows import Row, remarks, standing, transposed
from warehouse.store.results import Rows

_IN_BAND = COEFFICIENTS[:4]


def _how(result: Corrected) -> Row:
    collector, specimen = result.collector, result.collector.specimen.calibrated
    row = {
        "basis": specimen.basis,
        "method": collector.method,
        "reference_wind_m_s": collector.specimen.reference_wind,
        "has_wind_test": collector.specimen.wind_test is not None,
        "test_wind_low_m_s": specimen.winds[0],
        "test_wind_high_m_s": specimen.winds[1],
        "unlike_priors": is_unlike(collector.calibrations),
        "test_sky": specimen.test_sky,
        "unsettled_members": result.unsettled,
    }
    if sources := result.sources:
        row |= {f"band_{source}_kwh": width for source, width in sources.widths.items()}
        row |= {
            "wind_terms_share": trust(specimen),
            "correlation": sources.correlation,
            "band_category": sources.category,
            "band_driver": sources.driver,
            "band_if_wind_known_kwh": sources.if_wind_known,
            "band_if_retested_kwh": sources.if_retested,
            "input_error": sources.budget.input_error,
            "uncalibrated_misfit": sources.budget.misfit,
            "model_overlaps_test": sources.budget.overlaps,
        }
    return row


def curve_rows(result: Corrected) -> Rows:
    columns = {"wind_m_s": np.array(result.winds), **dict(zip(COEFFICIENTS, result.curves.T, strict=True))}
    for side, band in zip(("low", "high"), result.band, strict=False):
        columns |= {f"{side}_{name}": values for name, values in zip(_IN_BAND, band.T, strict=False)}
    columns["band_alignment"] = result.band.alignment
    columns["outdoor_eta0"] = gain_under(result.curves, OUTDOOR_SKY)
    if result.fsec is not None:
        columns["fsec_a1"] = result.fsec[:, A1]
    columns |= {f"{category.lower()}_clear_kwh": kwh for category, kwh in result.clear_kwh.items()}
    columns["c_clear_low_kwh"], columns["c_clear_high_kwh"] = result.c_clear_band
    return remarks(result.findings) | {"corrections": [_how(result)], "corrected_curves": transposed(columns)}


def curves_from(rows: Sequence[Row], reference_wind: float, winds: Sequence[float]) -> tuple[Array, Array, BandCurves]:
    """Return the curve as (wind, coefficient): uncorrected; and at `winds`, corrected and with its band."""
    by_wind = {row["wind_m_s"]: row for row in rows}

    def at(speeds: Sequence[float], side: str = "") -> Array:
        return np.array([[by_wind[u].get(side + name, by_wind[u][name]) for name in COEFFICIENTS] for u in speeds])

    alignment = np.array([by_wind[wind]["band_alignment"] for wind in winds])
    return at([reference_wind]), at(winds), BandCurves(at(winds, "low_"), at(winds, "high_"), alignment)


def certificate_rows(result: Certificate) -> Rows:
    printed, carried = result.published or (None, None)
    is_fitted = result.collector.specimen.observations is not None
    columns = {
        "uncorrected_kwh": result.uncorrected,
        "corrected_kwh": result.corrected,
        "corrected_low_kwh": result.low,
        "corrected_high_kwh": result.high,
        "published_kwh": printed,
        "published_corrected_kwh": carried,
        "fsec_corrected_kwh": result.fsec,
        "total_low_kwh": result.total_low,
        "total_high_kwh": result.total_high,
        "fit_error_kwh": (result.total_high - result.total_low) / 2 if is_fitted else None,
    }
    cells = transposed({name: values for name, values in columns.items() if values is not None})
    winds: Row = {
        "reference_wind_m_s": result.collector.specimen.reference_wind,
        "rating_wind_m_s": result.conditions.wind,
    }
    winds["rating_flow_kg_s_m2"] = result.conditions.flow
    method = result.collector.method
    for row, (category, day), caveat in zip(cells, CELLS, result.caveats, strict=True):
        row |= winds | {"category": category, "day": day, "method": method}
        row |= standing(caveat)
        row["change_pct"] = percent_change(row["uncorrected_kwh"], row["corrected_kwh"])
    each = [
        {"category": category, "day": day, "correlation": name, "corrected_kwh": float(kwh[cell])}
        for cell, (category, day) in enumerate(CELLS)
        for name, kwh in result.by_correlation.items()
    ]
    return remarks(result.findings) | {"og100_ratings": cells, "og100_by_correlation": each}
