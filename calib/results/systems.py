"""A system's one-day and annual OG-300 ratings. Each is simulated with its collector's curve in four versions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.companions import fchart
from calib.constants import KWH, Array
from calib.rating.correction import BandCurves
from calib.rating.og300_annual import Site, by_exposure, simulate_year, without_solar
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.backup import standard_heater
from calib.rating.simulation.heater import Heater
from calib.rating.simulation.tank import AUXILIARY, PUMP, balance_error
from calib.records.findings import Finding
from calib.records.settings import Settings
from calib.records.standards import Kind
from calib.records.system import System
from calib.records.weather import Weather

BALANCE_LIMIT = 1e-3
UNCORRECTED, CORRECTED, BAND = 0, 1, slice(2, 4)


@dataclass(frozen=True, eq=False)
class Versions:
    heaters: tuple[Heater, ...]  # uncorrected, corrected, low, high
    kind: Kind
    caveat: str | None = None
    band: BandCurves | None = None  # which the last two heaters have


@dataclass(frozen=True, eq=False)
class Day:
    """Arrays have a value for each version."""

    wind: float
    sef: Array  # infinite where nothing is bought
    solar_fraction: Array
    sun_share: Array
    balance_error: float
    findings: Sequence[Finding]


@dataclass(frozen=True, eq=False)
class Year:
    """In kWh. The last axis has the twelve months and then the year; a first axis has the versions."""

    site_factor: float
    mean_wind: float
    irradiation: Array
    load: Array
    without_solar: Array
    standard_heater: Array
    fuel: Array
    pump: Array
    fchart_fraction: Array
    fchart_in_range: Array
    exposures: dict[str, float]  # what the corrected version buys in the year, behind other shelter
    balance_error: float
    findings: Sequence[Finding]

    @property
    def bought(self) -> Array:
        return self.fuel + self.pump

    @property
    def savings(self) -> Array:
        return self.standard_heater - self.bought

    @property
    def solar_fraction(self) -> Array:
        return self.savings / self.standard_heater

    @property
    def sun_share(self) -> Array:
        """Return 1 − fuel/fuel with no collector. It is 0 where a warm room or a hot month meets the load alone."""
        return 1 - np.divide(self.fuel, self.without_solar, out=np.ones_like(self.fuel), where=self.without_solar > 0)


def _balance(accounts: Array) -> float:
    error = float(np.abs(balance_error(accounts)).max())
    if not error <= BALANCE_LIMIT:
        raise ArithmeticError(f"the energy balance is open by {error:.2%}")
    return error


def rate_days(systems: Sequence[Versions], settings: Settings) -> list[Day]:
    ratings = iter(
        rate_one_day([h for system in systems for h in system.heaters], settings.one_day, settings.simulation)
    )
    days = []
    for system in systems:
        mine = [next(ratings) for _ in system.heaters]
        unsettled = Finding(
            "warning", "the one-day rating did not settle; it is a week's mean", "tank_l", code="day_unsettled"
        )
        days.append(
            Day(
                settings.rating_wind_m_s,
                np.array([rating.sef or np.inf for rating in mine]),
                np.array([rating.solar_fraction for rating in mine]),
                np.array([rating.sun_share for rating in mine]),
                _balance(np.array([rating.accounts for rating in mine])),
                [] if all(rating.settled for rating in mine) else [unsettled],
            )
        )
    return days


def _and_year(monthly: Array) -> Array:
    return np.concatenate([monthly, monthly.sum(axis=-1, keepdims=True)], axis=-1)


def _freezing(system: System, weather: Weather) -> list[Finding]:
    """Return a warning if the system keeps plain water outdoors at a site with frost."""
    holds_water = system.circulation == "integral" or (
        system.loop_fluid == "water" and system.circulation != "drainback"
    )
    if not holds_water or weather.t_air.min() >= 0:
        return []
    message = (
        f"plain water would freeze at {weather.site_id}, where the air is below 0 °C for {np.sum(weather.t_air < 0)} "
        f"hours and falls to {weather.t_air.min():.0f} °C; the rating allows for neither the damage nor the protection"
    )
    field = "circulation" if system.circulation == "integral" else "loop_fluid"
    return [Finding("warning", message, field, code="would_freeze")]


def _year(
    system: Versions, site: Site, accounts: Array, baseline: Array, exposures: dict[str, Array], sunlight_by_wind: Array
) -> Year:
    """`accounts` is (version, month, account); `exposures` are the corrected version's, for the year."""
    heater = system.heaters[CORRECTED]
    chart = fchart.for_heater(heater, site, system.kind == "glazed")
    error = _balance(accounts.sum(axis=1))
    if system.band:
        accounts[BAND] += (1 - system.band.width_kept(sunlight_by_wind)) * (accounts[CORRECTED] - accounts[BAND])
    return Year(
        site_factor=site.wind_factor,
        mean_wind=site.mean_wind,
        irradiation=_and_year(site.irradiation(heater.system.tilt_deg, heater.system.azimuth_deg)),
        load=_and_year(site.load / KWH),
        without_solar=_and_year(baseline / KWH),
        standard_heater=_and_year(site.fuel_for(standard_heater(heater.system)) / KWH),
        fuel=_and_year(accounts[..., AUXILIARY] / KWH),
        pump=_and_year(accounts[..., PUMP] / KWH),
        fchart_fraction=np.append(chart.fraction, np.average(chart.fraction, weights=site.fuel_for(heater.backup))),
        fchart_in_range=np.append(chart.in_range, chart.in_range.all()),
        exposures={name: float(year[AUXILIARY] + year[PUMP]) / KWH for name, year in exposures.items()},
        balance_error=error,
        findings=_freezing(heater.system, site.weather),
    )


def rate_years(systems: Sequence[Versions], weather: Weather, settings: Settings) -> list[Year]:
    site = Site(weather, settings.load, settings.site_wind, settings.sky_model)
    accounts = simulate_year([heater for system in systems for heater in system.heaters], site, settings.simulation)
    baselines = without_solar([system.heaters[CORRECTED] for system in systems], site, settings.simulation)
    unglazed = [system for system in systems if system.kind == "unglazed"]
    others = by_exposure([system.heaters[CORRECTED] for system in unglazed], site, settings.simulation)
    exposures, each = dict(zip(unglazed, others, strict=True)), np.split(accounts, len(systems))
    sunlight_by_wind = site.sunlight_by_wind()
    return [
        _year(system, site, mine, baseline, exposures.get(system, {}), sunlight_by_wind)
        for system, mine, baseline in zip(systems, each, baselines, strict=True)
    ]
