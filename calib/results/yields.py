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


def _year_at(weather: Weather, settings: Settings) -> Year:
    return Year(Site(weather, settings.load, settings.site_wind, settings.sky_model), settings.pool)


def _yields(collector: Calibrated, curves: tuple[Curves, Curves], name: str, year: Year, doubts: Reasons) -> Yields:
    heat = year.heat(*curves, collector.modifier) * collector.area
    if not np.isfinite(heat).all():
        raise ArithmeticError(f"its curve gives no annual yield at {name}")
    marks = [collector.doubts.at(delta_t, collector.specimen) + doubts for delta_t in year.delta_t]
    per_area = year.heat_by_exposure(*curves, collector.modifier) if collector.specimen.kind == "unglazed" else {}
    exposures = {exposure: its * collector.area for exposure, its in per_area.items()}
    return Yields(name, year.plane.tilt_deg, year.irradiation * collector.area, heat, exposures, marks)


def rate_yields(
    collectors: Sequence[Calibrated], sites: Mapping[str, Weather], settings: Settings, doubts: Mapping[str, Reasons]
) -> list[list[Yields]]:
    """Return each collector's yields at each site, given the sites' `doubts`. One site is prepared at a time."""
    curves = [
        Curves.of(Correction(its.specimen, its.calibrations), its.modifier, settings.pool, settings.test_uncertainty)
        for its in collectors
    ]
    found: list[list[Yields]] = [[] for _ in collectors]
    for name, weather in sites.items():
        year = _year_at(weather, settings)
        for collector, its_curves, its_yields in zip(collectors, curves, found, strict=True):
            its_yields.append(_yields(collector, its_curves, name, year, doubts.get(name, ())))
    return found
