"""Sunlight on a tilted plane, through pvlib."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.constants import HOURS, Array

ALBEDO = 0.2
_YEAR = 2001  # any year without a leap day serves a typical year


@dataclass(frozen=True, eq=False)
class Plane:
    """Hourly irradiance in W/m², and the beam's angles from the plane's normal in degrees."""

    beam: Array
    diffuse: Array
    incidence: Array
    sideways: Array  # projected on the plane through the normal and the level edge
    upslope: Array  # projected on the plane through the normal and the sloping edge


class Sun:
    """The sun's path over a site, by pvlib's ephemeris at mid-hour. It is computed once, and projected on any plane.

    `latitude` and `longitude` are in degrees north and east. `ghi`, `dni` and `dhi` are a year's hours in W/m², in
    the standard time that is `utc_offset_h` hours ahead of UTC. `offset_h` takes the sun that much after mid-hour,
    for light that was read at an instant.
    """

    def __init__(
        self,
        *,
        latitude: float,
        longitude: float,
        utc_offset_h: float,
        ghi: Array,
        dni: Array,
        dhi: Array,
        offset_h: float = 0.0,
    ) -> None:
        import pvlib  # slow to load, and an unchanged run needs no sun

        start = pd.Timestamp(_YEAR, 1, 1, tz="UTC") - pd.Timedelta(hours=utc_offset_h - 0.5 - offset_h)
        times = pd.date_range(start, periods=HOURS, freq="h")
        position = pvlib.solarposition.ephemeris(times, latitude, longitude)
        zenith = position["apparent_zenith"].to_numpy()
        self._lit = (ghi > 0) | (dni > 0) | (dhi > 0)
        # In the hours of sunrise and sunset the light falls while the sun is up, whatever the mid-hour says.
        self._zenith = np.minimum(zenith, 89.0)[self._lit]
        self._azimuth = position["azimuth"].to_numpy()[self._lit]
        self._extra = pvlib.irradiance.get_extra_radiation(np.arange(HOURS)[self._lit] // 24 + 1)
        self._air_mass = pvlib.atmosphere.get_relative_airmass(self._zenith)
        self._ghi, self._dni, self._dhi = (light[self._lit] for light in (ghi, dni, dhi))

    def on_plane(self, tilt_deg: float, azimuth_deg: float, sky_model: str = "perez") -> Plane:
        """Return the light on a plane, with pvlib's `perez` or `haydavies` sky.

            beam = DNI·cos θ,  diffuse = sky + 0.2·GHI·(1 − cos β)/2

        `tilt_deg` is β, from the horizontal. `azimuth_deg` is the direction faced, clockwise from north.
        """
        import pvlib

        beam, diffuse, incidence = np.zeros(HOURS), np.zeros(HOURS), np.full(HOURS, 90.0)
        angle = pvlib.irradiance.aoi(tilt_deg, azimuth_deg, self._zenith, self._azimuth)
        with np.errstate(invalid="ignore", divide="ignore"):
            sky = pvlib.irradiance.get_sky_diffuse(
                tilt_deg, azimuth_deg, self._zenith, self._azimuth, self._dni, self._ghi, self._dhi,
                dni_extra=self._extra, airmass=self._air_mass, model=sky_model,
            )  # fmt: skip
        incidence[self._lit] = np.minimum(angle, 90.0)
        beam[self._lit] = self._dni * np.maximum(np.cos(np.radians(angle)), 0.0)
        diffuse[self._lit] = np.nan_to_num(sky) + pvlib.irradiance.get_ground_diffuse(tilt_deg, self._ghi, ALBEDO)
        return Plane(beam, diffuse, incidence, *self._projected(tilt_deg, azimuth_deg, np.cos(np.radians(angle))))

    def _projected(self, tilt_deg: float, azimuth_deg: float, normal: Array) -> Array:
        """Return the sideways and upslope angles.

        `normal` is the part of the sun's direction along the plane's normal.
        """
        tilt, zenith, bearing = np.radians(tilt_deg), np.radians(self._zenith), np.radians(self._azimuth - azimuth_deg)
        level = np.sin(zenith)
        parts = [level * np.sin(bearing), np.cos(zenith) * np.sin(tilt) - level * np.cos(bearing) * np.cos(tilt)]
        angles = np.full((2, HOURS), 90.0)
        angles[:, self._lit] = np.minimum(np.degrees(np.arctan2(np.abs(parts), normal)), 90.0)
        return angles
