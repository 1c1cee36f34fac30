"""A year of weather, in the one form that every file format is read into."""

from dataclasses import dataclass

from calib.constants import Array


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
