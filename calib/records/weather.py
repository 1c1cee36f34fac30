"""A year of weather, in the one form that every file format is read into."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from calib.constants import Array
from calib.support.fingerprint import fingerprint

DECIMALS = 4  # more than a weather file states, and fewer than those in which two processors' derived columns differ


@dataclass(frozen=True, eq=False)
class Weather:
    """8,760 hours in local standard time. Element 0 is 1 January from 00:00 to 01:00."""

    site_id: str
    name: str
    latitude: float
    longitude: float
    utc_offset_h: float
    elevation_m: float
    wind_height_m: float
    ghi: Array  # W/m²
    dni: Array
    dhi: Array
    t_air: Array  # °C
    wind: Array  # m/s, at wind_height_m
    t_dew: Array | None = None
    infrared: Array | None = None  # W/m² from the sky, on the horizontal
    cloud: Array | None = None  # opaque share of the sky, 0 to 1
    sun_offset_h: float = 0.0  # from mid-hour to the moment that the hour's light stands for; within ±0.5

    def figures(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def year_hash(self) -> str:
        """Return a hash of the place and its hours, without the site's id and the height of its anemometer."""
        figures = self.figures() | {"site_id": None, "wind_height_m": None}
        hours = {name: its.round(DECIMALS) + 0.0 for name, its in figures.items() if isinstance(its, np.ndarray)}
        return fingerprint(figures | hours)

    @cached_property
    def input_hash(self) -> str:
        return fingerprint(self.year_hash, self.site_id, self.wind_height_m)

    @cached_property
    def lowest_air_c(self) -> float:
        return float(self.t_air.min())
