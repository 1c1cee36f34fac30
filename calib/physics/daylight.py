"""Find the error of a weather file's clock from its sunlight, and derive the columns that the file lacks.

Times are hours from the start of the year, in UTC. A lag is the hours to add to them to reach the true time.
pvlib is imported late, as a run with no weather does not need it.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.constants import Array

_RADIANS_PER_HOUR = np.pi / 12
_BRIGHT = 100.0  # W/m²
_FEWEST = 50  # a lag is found only from this many readings in bright sun, or more
_LOW_SUN = 0.065  # cos z below which the beam cannot be told from GHI − DHI


@dataclass(frozen=True, eq=False)
class Path:
    """The sun at a series of times: cos z = steady + swing·cos(hour angle)."""

    steady: Array
    swing: Array
    hour_angle: Array  # radians

    @classmethod
    def at(cls, utc_h: Array, latitude: float, longitude: float) -> "Path":
        """Return the sun's path at a place, by Spencer's series in pvlib, which are good to a minute."""
        from pvlib import solarposition

        day, north = utc_h / 24 + 1, np.radians(latitude)
        declination = solarposition.declination_spencer71(day)
        solar_h = utc_h + longitude / 15 + solarposition.equation_of_time_spencer71(day) / 60
        steady = np.sin(north) * np.sin(declination)
        swing = np.cos(north) * np.cos(declination)
        return cls(steady, swing, (solar_h - 12) * _RADIANS_PER_HOUR)

    def later(self, lag_h: float | Array) -> "Path":
        return replace(self, hour_angle=self.hour_angle + lag_h * _RADIANS_PER_HOUR)

    def cos_zenith(self) -> Array:
        """Return the cosine of the zenith angle, or zero at night."""
        return np.maximum(self.steady + self.swing * np.cos(self.hour_angle), 0.0)


def daylight_lag(path: Path, light: Array) -> float:
    """Return the lag in hours that centres the daylight on solar noon, to about a quarter of an hour.

    The light is capped, so that dawn and dusk decide and cloudy afternoons do not. NaN counts as dark.
    """
    weight = np.clip(np.nan_to_num(light), 0.0, _BRIGHT)
    return -float(np.angle(np.sum(weight * np.exp(1j * path.hour_angle)))) / _RADIANS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Closure:
    """GHI = DNI·cos z + DHI, which holds to a few W/m² on the right clock and to tens on a wrong one."""

    beam: Array  # GHI − DHI, W/m²; NaN where a reading is missing or is not to be used
    dni: Array

    def _bright_indices(self) -> Array:
        return np.flatnonzero((self.dni > _BRIGHT) & np.isfinite(self.beam))

    def errors(self, path: Path) -> Array:
        """Return the squared error of the closure for each reading, in (W/m²)², or zero outside bright sun."""
        squares, bright = np.zeros(len(self.dni)), self._bright_indices()
        squares[bright] = (self.beam - self.dni * path.cos_zenith())[bright] ** 2
        return squares

    def miss(self, path: Path) -> float:
        """Return the root mean square error of the closure in bright sun, in W/m²."""
        return float(np.sqrt(self.errors(path).sum() / max(len(self._bright_indices()), 1)))

    def lag(self, path: Path) -> float | None:
        """Return the lag s in hours with the least error, or None if there is too little sun to tell.

        cos(h + s) = cos h·cos s − sin h·sin s, so this is least squares in cos s and sin s.
        """
        bright = self._bright_indices()
        if len(bright) < _FEWEST:
            return None
        dni, angle, swing = self.dni[bright], path.hour_angle[bright], path.swing[bright]
        terms = np.column_stack([np.cos(angle), -np.sin(angle)]) * (dni * swing)[:, None]
        cos, sin = np.linalg.lstsq(terms, self.beam[bright] - dni * path.steady[bright], rcond=None)[0]
        return float(np.arctan2(sin, cos)) / _RADIANS_PER_HOUR

    def days_ahead(self, path: Path, day: Array, midwinter: int) -> Array:
        """Return the days of daylight saving, counted from 0: the run that fits `path` better an hour earlier."""
        since = (day.astype(int) - midwinter) % 365
        gain = np.bincount(since, self.errors(path) - self.errors(path.later(-1)), minlength=365)
        total = np.concatenate([[0.0], np.cumsum(gain)])
        end = int(np.argmax(total - np.minimum.accumulate(total)))
        start = np.argmin(total[: end + 1])
        return (np.arange(start, end) + midwinter) % 365


def completed(light: dict[str, Array], path: Path) -> dict[str, Array]:
    """Return a year's hourly `ghi`, `dni` and `dhi` in W/m², from any two of them, or from GHI by Erbs's model."""
    from pvlib import irradiance

    cos_z = path.cos_zenith()
    if "ghi" not in light:
        return light | {"ghi": light["dni"] * cos_z + light["dhi"]}
    ghi = light["ghi"]
    if "dni" in light:
        return {"dhi": np.maximum(ghi - light["dni"] * cos_z, 0.0)} | light
    day = np.arange(len(ghi)) // 24 + 1
    if "dhi" in light:
        dni = np.where(cos_z > _LOW_SUN, (ghi - light["dhi"]) / np.maximum(cos_z, _LOW_SUN), 0.0)
        return light | {"dni": np.clip(dni, 0.0, irradiance.get_extra_radiation(day))}
    split = irradiance.erbs(ghi, np.degrees(np.arccos(cos_z)), day)
    return light | {"dni": split["dni"], "dhi": split["dhi"]}


def dew_point(t_air: Array, humidity: Array) -> Array:
    """Return the dew point in °C, from °C and relative humidity in %, by Magnus's formula with the WMO's constants."""
    gamma = np.log(humidity / 100) + 17.62 * t_air / (243.12 + t_air)
    return 243.12 * gamma / (17.62 - gamma)
