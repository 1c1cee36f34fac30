"""The OG-300 annual rating, with the collector's curve following the hourly wind at the site."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from calib.constants import HOURS, MONTH_DAYS, MONTH_STARTS, WATER_CP, WATER_KG_PER_L, Array
from calib.physics.climate import longwave_on_plane, mains_temperature, monthly_sums, net_longwave
from calib.physics.modifier import Modifier
from calib.physics.site_wind import to_station_height
from calib.physics.sun import Sun
from calib.rating.correction import WINDS
from calib.rating.simulation.backup import Backup
from calib.rating.simulation.heater import Heater, Orientation, without_collectors
from calib.rating.simulation.tank import ACCOUNTS, AUXILIARY, Schedule, blocks, modifier_table
from calib.rating.simulation.tank_kernel import ANGLE, BEAM, DIFFUSE, LONGITUDINAL
from calib.records.settings import Load, Simulation, SiteWind
from calib.records.system import TubeAxis
from calib.records.weather import Weather
from calib.support.compiled import compiled

WARM_UP_HOURS = 7 * 24  # the end of December runs first, so that January starts with a used tank
LEAST_LIFT = 0.1  # K; mains water at the set point needs no heat
# The least and greatest site factor that Burch and Casey give for a house (Table 4, by Sherman and Grimsrud).
EXPOSURES = {"sheltered": 0.16, "exposed": 0.49}


def sun_of(weather: Weather) -> Sun:
    """Return the sun's path and light over the weather's year."""
    return Sun(
        latitude=weather.latitude,
        longitude=weather.longitude,
        utc_offset_h=weather.utc_offset_h,
        ghi=weather.ghi,
        dni=weather.dni,
        dhi=weather.dhi,
        offset_h=weather.sun_offset_h,
    )


@compiled
def _modified_light(light: Array, table: Array, kd: float) -> Array:
    taken = np.empty(len(light))
    for hour in range(len(light)):
        across = table[0, np.uint64(np.rint(light[hour, ANGLE]))]
        along = table[1, np.uint64(np.rint(light[hour, LONGITUDINAL]))]
        taken[hour] = across * along * light[hour, BEAM] + kd * light[hour, DIFFUSE]
    return taken


def taken_in(light: Array, modifier: Modifier) -> Array:
    """Return Kb·Gb + Kd·Gd for each row of `Site.light`, in W/m², by the kernel's own table of the modifier."""
    return _modified_light(light, *modifier_table(modifier))


def _light_on_plane(
    sun: Sun,
    longwave: Array | None,
    sky_model: str,
    tilt_deg: float,
    azimuth_deg: float,
    tube_axis: TubeAxis | None = None,
) -> Array:
    """Return the light on a plane, as (hour, column). `tank_kernel` names the columns."""
    plane = sun.on_plane(tilt_deg, azimuth_deg, sky_model)
    from_sky = longwave_on_plane(longwave, tilt_deg, plane.beam + plane.diffuse)
    angles = Orientation(tilt_deg, azimuth_deg, tube_axis).angles(plane.incidence, plane.sideways, plane.upslope)
    return np.column_stack([plane.beam, plane.diffuse, from_sky, *angles])


class Site:
    """A year of weather and load. Sun and sky are computed once, and each orientation once."""

    def __init__(self, weather: Weather, load: Load, site_wind: SiteWind, sky_model: str = "perez") -> None:
        self.weather = weather
        self.wind_factor = site_wind.site_factor()
        self._station_wind = weather.wind * to_station_height(weather.wind_height_m)
        shape = np.array(load.draw_shape)
        if load.mains_c is None:
            mains = mains_temperature(weather.t_air, weather.latitude)
        else:
            mains = np.full(HOURS, load.mains_c)
        self.schedule = Schedule(
            period_s=3600.0,
            t_air=weather.t_air,
            t_mains=np.minimum(mains, load.set_point_c - LEAST_LIFT),
            draw_kg=np.tile(shape / shape.sum(), 365) * load.draw_l_day * WATER_KG_PER_L,
            wind=self._station_wind * self.wind_factor,
            t_set=load.set_point_c,
            t_room=load.room_c,
        )
        self.load = monthly_sums(self.schedule.draw_kg * WATER_CP * (load.set_point_c - self.schedule.t_mains))
        longwave = net_longwave(weather.t_air, infrared=weather.infrared, t_dew=weather.t_dew, cloud=weather.cloud)
        # The cache must not refer to the site, or its megabytes would wait for the garbage collector.
        self.light = lru_cache(maxsize=512)(partial(_light_on_plane, sun_of(weather), longwave, sky_model))

    @property
    def mean_wind(self) -> float:
        return float(self.schedule.wind.mean())

    def with_wind_factor(self, factor: float) -> "Site":
        """Return the same year, sun and load, behind more or less shelter."""
        other = copy(self)
        other.wind_factor, other.schedule = factor, replace(self.schedule, wind=self._station_wind * factor)
        return other

    def irradiation(self, tilt_deg: float, azimuth_deg: float) -> Array:
        """Return the sunlight on the plane in each month, in kWh/m²."""
        light = self.light(*Orientation(tilt_deg, azimuth_deg))
        return monthly_sums(light[:, BEAM] + light[:, DIFFUSE]) / 1000.0

    def weighted_irradiation(self, heater: Heater) -> Array:
        """Return Kb·Gb + Kd·Gd on the heater's collector, in kWh/m² in each month."""
        return monthly_sums(taken_in(self.light(*heater.orientation), heater.modifier)) / 1000.0

    def fuel_for(self, heater: Backup) -> Array:
        """Return the joules that an indoor heater buys in each month, to meet the whole load alone."""
        standby = heater.standby_ua * max(self.schedule.t_set - self.schedule.t_room, 0.0) * MONTH_DAYS * 86400.0
        return (self.load + standby) / heater.efficiency

    def sunlight_by_wind(self) -> Array:
        """Return the share of the year's sunlight that falls at each of WINDS."""
        nearest = np.rint(self.schedule.wind_index).astype(int)
        return np.bincount(nearest, self.weather.ghi, len(WINDS)) / (self.weather.ghi.sum() or 1.0)


def simulate_year(heaters: Sequence[Heater], site: Site, simulation: Simulation) -> Array:
    """Return each heater's energy accounts in joules, as (heater, month, account)."""
    periods = site.schedule.table()
    accounts = np.empty((len(heaters), 12, len(ACCOUNTS)))
    for indices, block in blocks(heaters, site.schedule, simulation):
        light = np.array([site.light(*orientation) for orientation in block.orientations])
        block.run_through(periods, light, np.array([HOURS - WARM_UP_HOURS, HOURS]))
        accounts[indices] = block.advance_by(periods, light, MONTH_STARTS)
    return accounts


def without_solar(heaters: Sequence[Heater], site: Site, simulation: Simulation) -> Array:
    """Return the joules of fuel that each heater would buy with no collector, as (heater, month)."""
    bare, whose = without_collectors(heaters)
    return simulate_year(bare, site, simulation)[whose, :, AUXILIARY]


def by_exposure(heaters: Sequence[Heater], site: Site, simulation: Simulation) -> list[dict[str, Array]]:
    """Return each heater's accounts for the whole year, had the site had each of EXPOSURES."""
    years = [simulate_year(heaters, site.with_wind_factor(f), simulation).sum(axis=1) for f in EXPOSURES.values()]
    return [dict(zip(EXPOSURES, mine, strict=True)) for mine in zip(*years, strict=True)]
