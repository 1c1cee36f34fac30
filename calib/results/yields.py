"""A collector's annual yields at each site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.constants import Array
from calib.rating.correction import Correction
from calib.rating.og300_annual import Site
from calib.rating.yields import Curves, Year
from calib.records.settings import Settings
from calib.records.weather import Weather
from calib.results.collectors import Calibrated
from calib.standing import Reasons


@dataclass(frozen=True, eq=False)
class Yields:
    """In kWh per panel. The last axis has DUTIES."""

    site_id: str
    tilt_deg: float
    irradiation: Array
    heat: Array  # each of FIGURES
    exposures: Mapping[str, Array]  # the corrected heat behind other shelter; only if the collector is unglazed
    caveats: Sequence[Reasons]


def years_of(sites: Mapping[str, Weather], settings: Settings) -> dict[str, Year]:
    return {
        name: Year(Site(weather, settings.load, settings.site_wind, settings.sky_model), settings.pool)
        for name, weather in sites.items()
    }


def rate_yields(
    collector: Calibrated, years: Mapping[str, Year], settings: Settings, site_doubts: Mapping[str, Reasons]
) -> list[Yields]:
    correction = Correction(collector.specimen, collector.calibrations)
    curves = Curves.of(correction, collector.modifier, settings.pool, settings.test_uncertainty)
    found = []
    for name, year in years.items():
        heat = year.heat(*curves, collector.modifier) * collector.area
        if not np.isfinite(heat).all():
            raise ArithmeticError(f"its curve gives no annual yield at {name}")
        own_doubts = (collector.doubts.at(delta_t, collector.specimen) for delta_t in year.delta_t)
        marks = [reasons + site_doubts.get(name, ()) for reasons in own_doubts]
        per_area = year.heat_by_exposure(*curves, collector.modifier) if collector.specimen.kind == "unglazed" else {}
        exposures = {exposure: its * collector.area for exposure, its in per_area.items()}
        found.append(Yields(name, year.plane.tilt_deg, year.irradiation * collector.area, heat, exposures, marks))
    return found
