"""The sky's long-wave radiation and the temperature of mains water, from a year of"""

import numpy as np

from calib.constants import HOURS, KELVIN, MONTH_DAYS, MONTH_STARTS, OUTDOOR_SKY, SIGMA, Array


def monthly_sums(hourly: Array) -> Array:
    """The twelve sums of a year's hours."""
    return np.add.reduceat(hourly, MONTH_STARTS[:-1])


def monthly_means(hourly: Array) -> Array:
    """The twelve means of a year's hours."""
    return monthly_sums(hourly) / (MONTH_DAYS * 24)


def sky_emissivity(t_dew: Array, cloud: Array | float) -> Array:
    """The sky's emissivity: Berdahl and Martin's clear sky, with Kasten and Czeplak's cloud.

        ε_clear = 0.711 + 0.56·x + 0.73·x²,  x = T_dew/100;  ε = ε_clear + 0.784·(1 − ε_clear)·n

    `t_dew` is in °C. `cloud` is n, the opaque share of the sky, from 0 to 1.
    """
    x = t_dew / 100.0
    clear = np.minimum(0.711 + 0.56 * x + 0.73 * x * x, 1.0)
    return clear + 0.784 * (1.0 - clear) * cloud


def net_longwave(t_air: Array, *, infrared: Array | None, t_dew: Array | None, cloud: Array | None) -> Array | None:
    """L = E_L − σ·Ta⁴ on the horizontal, in W/m²; None with neither infrared nor dew point.

    E_L is `infrared` in W/m², or else σ·Ta⁴ times `sky_emissivity(t_dew, cloud)`. Temperatures are in °C.
    """
    blackbody = SIGMA * (t_air + KELVIN) ** 4
    if infrared is not None:
        return infrared - blackbody
    if t_dew is None:
        return None
    return (sky_emissivity(t_dew, 0.0 if cloud is None else cloud) - 1.0) * blackbody


def sky_view(tilt_deg: float) -> float:
    """(1 + cos β)/2: the share of a tilted plane's view that is sky. The ground is taken at air temperature."""
    return float(1.0 + np.cos(np.radians(tilt_deg))) / 2.0


def longwave_on_plane(horizontal: Array | None, tilt_deg: float, sunlight: Array) -> Array:
    """L in a tilted plane: its sky view times `horizontal`; or without that, an outdoor test's −G/10.

    `horizontal` is L on the horizontal and `sunlight` is G in the plane. All are in W/m².
    """
    return OUTDOOR_SKY * sunlight if horizontal is None else sky_view(tilt_deg) * horizontal


def mains_temperature(t_air: Array, latitude: float) -> Array:
    """Mains water for each hour, in °C, never below freezing (Burch and Christensen). In °F and degrees:

        T = mean + 6 + ratio·swing/2·sin(0.986·(day − 15 − lag) ∓ 90)
        ratio = 0.4 + 0.01·(mean − 44),  lag = 35 − (mean − 44)

    `t_air` is a year's hours in °C: `mean` is their mean, and `swing` the range of the monthly means. `latitude`, in
    degrees north, picks the sign, which is minus in the north.
    """
    mean_f = float(t_air.mean()) * 1.8 + 32.0
    swing_f = float(np.ptp(monthly_means(t_air))) * 1.8
    ratio, lag = 0.4 + 0.01 * (mean_f - 44.0), 35.0 - (mean_f - 44.0)
    day = np.arange(HOURS) // 24 + 1
    phase = 0.986 * (day - 15 - lag) + (-90.0 if latitude >= 0 else 90.0)
    mains_f = mean_f + 6.0 + ratio * swing_f / 2.0 * np.sin(np.radians(phase))
    return np.maximum((mains_f - 32.0) / 1.8, 0.0)
