"""The sky's long-wave radiation and the temperature of mains water, from a year of weather."""

import numpy as np

from calib.constants import HOURS, KELVIN, MONTH_DAYS, MONTH_STARTS, OUTDOOR_SKY, SIGMA, Array

OVERCAST_EFFECT = 0.784  # the share of a clear sky's long-wave deficit that full cloud makes up
LOW_SUN = 0.17  # cos z at 10° above the horizon; under it, hills and the sensor's errors pass for cloud
HIGH_SUN = 0.3  # cos z above which the year's clearest hours are looked for
CLEAREST_PERCENTILE = 95
CLEAR_SKY_SCALES = (0.9, 1.2)  # from hazy lowland to high mountain; a darker year than that is a cloudy one
TWILIGHT_HOURS = 3  # a night's cloud runs from the mean of this many hours before it to that of as many after it


def monthly_sums(hourly: Array) -> Array:
    """Return the sum of a year's hourly values in each of the twelve months."""
    return np.add.reduceat(hourly, MONTH_STARTS[:-1])


def monthly_means(hourly: Array) -> Array:
    """Return the mean of a year's hourly values in each of the twelve months."""
    return monthly_sums(hourly) / (MONTH_DAYS * 24)


def sky_emissivity(t_dew: Array, cloud: Array | float) -> Array:
    """Return the sky's emissivity: Berdahl and Martin's clear sky, with Kasten and Czeplak's cloud.

        ε_clear = 0.711 + 0.56·x + 0.73·x²,  x = T_dew/100;  ε = ε_clear + 0.784·(1 − ε_clear)·n

    `t_dew` is in °C. `cloud` is n, the opaque share of the sky, from 0 to 1.
    """
    x = t_dew / 100.0
    clear = np.minimum(0.711 + 0.56 * x + 0.73 * x * x, 1.0)
    return clear + OVERCAST_EFFECT * (1.0 - clear) * cloud


def _clearness(ghi: Array, cos_zenith: Array, day: Array) -> Array:
    """Return GHI over a clear sky's, for hours with the sun up. The clear sky is Haurwitz's, in W/m²:

        GHI_clear = 1098·cos z·exp(−0.059/cos z)·(1 + 0.033·cos(2π·day/365))

    The last factor is the sun's distance. The whole is scaled to the year's clearest hours, which allows for
    the site's height, its haze and the sensor's bias.
    """
    nearness = 1.0 + 0.033 * np.cos(2 * np.pi * day / 365)
    clearness = ghi / (1098.0 * cos_zenith * np.exp(-0.059 / cos_zenith) * nearness)
    clearest = np.percentile(clearness[cos_zenith > HIGH_SUN], CLEAREST_PERCENTILE)
    return clearness / np.clip(clearest, *CLEAR_SKY_SCALES)


def cloud_from_sunlight(ghi: Array, cos_zenith: Array) -> Array:
    """Return the cloud n of `sky_emissivity` in each hour of a year, from its sunlight (Crawford and Duchon, 1999).

        c = 1 − GHI/GHI_clear,  ε = ε_clear + (1 − ε_clear)·c;  so n = c/0.784, from 0 to 1

    `ghi` is in W/m². At night and under a low sun, n is interpolated between evening and morning.
    """
    hours = np.flatnonzero(cos_zenith > LOW_SUN)
    clearness = _clearness(ghi[hours], cos_zenith[hours], day=hours // 24 + 1)
    by_day = np.clip((1.0 - clearness) / OVERCAST_EFFECT, 0.0, 1.0)
    anchors = by_day.copy()
    for day in np.split(np.arange(len(hours)), np.flatnonzero(np.diff(hours) > 1) + 1):
        anchors[day[0]] = by_day[day[:TWILIGHT_HOURS]].mean()
        anchors[day[-1]] = by_day[day[-TWILIGHT_HOURS:]].mean()
    cloud = np.interp(np.arange(HOURS), hours, anchors, period=HOURS)
    cloud[hours] = by_day
    return cloud


def net_longwave(t_air: Array, *, infrared: Array | None, t_dew: Array | None, cloud: Array | None) -> Array | None:
    """Return L = E_L − σ·Ta⁴ on the horizontal, in W/m², or None with neither infrared nor dew point.

    E_L is `infrared` in W/m², or else σ·Ta⁴ times `sky_emissivity(t_dew, cloud)`. Temperatures are in °C.
    """
    blackbody = SIGMA * (t_air + KELVIN) ** 4
    if infrared is not None:
        return infrared - blackbody
    if t_dew is None:
        return None
    return (sky_emissivity(t_dew, 0.0 if cloud is None else cloud) - 1.0) * blackbody


def sky_view(tilt_deg: float) -> float:
    """Return (1 + cos β)/2, the share of a tilted plane's view that is sky. The ground is at air temperature."""
    return float(1.0 + np.cos(np.radians(tilt_deg))) / 2.0


def longwave_on_plane(horizontal: Array | None, tilt_deg: float, sunlight: Array) -> Array:
    """Return L in a tilted plane: its sky view times `horizontal`, or without that, an outdoor test's −G/10.

    `horizontal` is L on the horizontal and `sunlight` is G in the plane. All are in W/m².
    """
    return OUTDOOR_SKY * sunlight if horizontal is None else sky_view(tilt_deg) * horizontal


def mains_temperature(t_air: Array, latitude: float) -> Array:
    """Return each hour's mains temperature in °C, never below freezing (Burch and Christensen). In °F and degrees:

        T = mean + 6 + ratio·swing/2·sin(0.986·(day − 15 − lag) ∓ 90)
        ratio = 0.4 + 0.01·(mean − 44),  lag = 35 − (mean − 44)

    `t_air` is a year's hours in °C: `mean` is their mean, and `swing` the range of the monthly means. `latitude`, in
    degrees north, picks the sign, which is minus in the north.
    """
    mean_f = float(t_air.mean()) * 1.8 + 32.0
    swing_f = float(np.ptp(monthly_means(t_air))) * 1.8
    ratio = 0.4 + 0.01 * (mean_f - 44.0)
    lag = 35.0 - (mean_f - 44.0)
    day = np.arange(HOURS) // 24 + 1
    phase = 0.986 * (day - 15 - lag) + (-90.0 if latitude >= 0 else 90.0)
    mains_f = mean_f + 6.0 + ratio * swing_f / 2.0 * np.sin(np.radians(phase))
    return np.maximum((mains_f - 32.0) / 1.8, 0.0)
