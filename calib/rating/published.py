"""Check the OG-100 table on a certificate against the table that its efficiency equation gives."""

from dataclasses import dataclass

import numpy as np

from calib.constants import MPH
from calib.rating.og100 import CELLS, Exposure, RatingDays
from calib.records.findings import Finding
from calib.records.specimen import Panel

# Allowed difference, as a share of the table's largest cell. The rating days are a reconstruction that
# has been checked on a glazed sheet only, so other kinds get more room.
TOLERANCE = {"glazed": 0.04, "unglazed": 0.10, "tubular": 0.10}
SRCC_WIND = 3 * MPH


@dataclass(frozen=True)
class PublishedTable:
    kwh: tuple[float | None, ...]  # for each of CELLS; None where the sheet is blank or in doubt
    wind: float  # m/s; the wind at which the sheet's figures apply


def audit(panel: Panel, days: RatingDays, findings: list[Finding]) -> PublishedTable | None:
    """Return the sheet's ratings that agree with its own equation, and warn of the others. None if it has no table."""
    collector, specimen = panel.collector, panel.specimen
    if not collector.published:
        return None
    cells = [CELLS.index((category, day)) for category, day, *_ in collector.published]
    printed, rounding = np.array([cell[2:] for cell in collector.published]).T
    # A sheet with wind terms may already be rated at SRCC's wind; its figures tell which.
    winds = [specimen.reference_wind, SRCC_WIND] if specimen.basis == "wind_data" else [specimen.reference_wind]
    tables = Exposure.of(specimen, panel.modifier, days).daily_heat(specimen.curve.at(winds)) * collector.gross_area_m2
    nearest = int(np.abs(tables[:, cells] - printed).sum(axis=1).argmin())
    ours = tables[nearest]
    kept: list[float | None] = [None] * len(CELLS)
    for cell, value, half_digit in zip(cells, printed, rounding, strict=True):
        if abs(value - ours[cell]) <= half_digit + TOLERANCE[collector.kind] * ours.max():
            kept[cell] = float(value)
        else:
            message = (
                f"rating {' '.join(CELLS[cell])}: the sheet has {value:.2f} kWh, but its equation gives "
                f"{ours[cell]:.2f} kWh, so the sheet's figure is not used. Check both against the certificate"
            )
            warning = collector.finding("warning", message, "published_kwh", code="published_rating_differs")
            findings.append(warning.about(" ".join(CELLS[cell])))
    return PublishedTable(tuple(kept), winds[nearest])
