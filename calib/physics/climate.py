"""The sky's long-wave radiation and the temperature of mains water, from a year of weather."""

import numpy as np

from calib.constants import KELVIN, OUTDOOR_SKY, SIGMA, Array
from calib.records.weather import HOURS, Weather, monthly_means


def sky_emissivity(t_dew: Array, cloud: Array | float) -> Array:
    """Berdahl and Martin's clear sky; opaque cloud closes 78.4% of its deficit (Kasten and Czeplak)."""
    x = t_dew / 100.0
    clear = np.minimum(0.711 + 0.56 * x + 0.73 * x * x, 1.0)
    return clear + 0.784 * (1.0 - clear) * cloud


def net_longwave(weather: Weather) -> Array | None:
    """E_L − σ·Ta⁴ on the horizontal in W/m²; None for a file with neither infrared nor dew point."""
    blackbody = SIGMA * (weather.t_air + KELVIN) ** 4
    if weather.infrared is not None:
        return weather.infrared - blackbody
    if weather.t_dew is None:
        return None
    return (sky_emissivity(weather.t_dew, 0.0 if weather.cloud is None else weather.cloud) - 1.0) * blackbody


def sky_view(tilt_deg: float) -> float:
    """The share of a tilted plane's view that is sky. The ground is taken at air temperature."""
    return float(1.0 + np.cos(np.radians(tilt_deg))) / 2.0


def longwave_on_plane(horizontal: Array | None, tilt_deg: float, sunlight: Array) -> Array:
    """E_L − σ·Ta⁴ in a plane that gets `sunlight`. Where the weather tells nothing of the sky, an outdoor test's."""
    return OUTDOOR_SKY * sunlight if horizontal is None else sky_view(tilt_deg) * horizontal


def mains_temperature(weather: Weather) -> Array:
    """Burch and Christensen's mains water temperature for each hour, in °C, never below freezing."""
    mean_f = float(weather.t_air.mean()) * 1.8 + 32.0
    swing_f = float(np.ptp(monthly_means(weather.t_air))) * 1.8
    ratio, lag = 0.4 + 0.01 * (mean_f - 44.0), 35.0 - (mean_f - 44.0)
    day = np.arange(HOURS) // 24 + 1
    phase = 0.986 * (day - 15 - lag) + (-90.0 if weather.latitude >= 0 else 90.0)
    mains_f = mean_f + 6.0 + ratio * swing_f / 2.0 * np.sin(np.radians(phase))
    return np.maximum((mains_f - 32.0) / 1.8, 0.0)
