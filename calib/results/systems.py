"""A system's one-day and annual OG-300 ratings. Each is simulated with its collector's curve in four versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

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


def _checked_balance(accounts: Array) -> Array:
    """Return the worst energy balance among each system's versions. `accounts` ends in (version, account)."""
    errors: Array = np.abs(balance_error(accounts)).max(axis=-1)
    if not (errors <= BALANCE_LIMIT).all():
        raise ArithmeticError(f"the energy balance is open by {errors.max():.2%}")
    return errors


def rate_days(systems: Sequence[Versions], settings: Settings) -> list[Day]:
    """Return each system's one-day rating."""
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
                float(_checked_balance(np.array([rating.accounts for rating in mine]))),
                [] if all(rating.settled for rating in mine) else [unsettled],
            )
        )
    return days


def _and_year(monthly: Array) -> Array:
    """Return the twelve months on the last axis, followed by their sum."""
    return np.concatenate([monthly, monthly.sum(axis=-1, keepdims=True)], axis=-1)


def _frost(weather: Weather) -> str | None:
    """Return the warning for plain water outdoors at this site, or None if the site has no frost."""
    frosty_hours = np.sum(weather.t_air < 0)
    if not frosty_hours:
        return None
    return (
        f"plain water would freeze at {weather.site_id}, where the air is below 0 °C for {frosty_hours} "
        f"hours and falls to {weather.t_air.min():.0f} °C; the rating allows for neither the damage nor the protection"
    )


def _freezing(system: System, frost: str | None) -> list[Finding]:
    """Return the warning `frost` as a finding, if the system keeps plain water outdoors."""
    if frost and system.circulation == "integral":
        return [Finding("warning", frost, "circulation", code="would_freeze")]
    if frost and system.loop_fluid == "water" and system.circulation != "drainback":
        return [Finding("warning", frost, "loop_fluid", code="would_freeze")]
    return []


def _narrow_bands(accounts: Array, systems: Sequence[Versions], site: Site) -> None:
    """Move the accounts of each band's ends towards the corrected ones, as far as errors cancel over the winds."""
    sunlight_by_wind = site.sunlight_by_wind()
    bands = {id(system.band): system.band for system in systems if system.band}
    width_kept = {key: band.width_kept(sunlight_by_wind) for key, band in bands.items()}
    cancelled = 1 - np.array([width_kept.get(id(system.band), 1.0) for system in systems])
    accounts[:, BAND] += cancelled[:, None, None, None] * (accounts[:, [CORRECTED]] - accounts[:, BAND])


def _bought_by_exposure(
    systems: Sequence[Versions], site: Site, settings: Settings
) -> dict[Versions, dict[str, float]]:
    """Return the kWh that each unglazed system would buy in a year, behind more and behind less shelter."""
    unglazed = [system for system in systems if system.kind == "unglazed"]
    years = by_exposure([system.heaters[CORRECTED] for system in unglazed], site, settings.simulation)
    return {
        system: {name: float(year[AUXILIARY] + year[PUMP]) / KWH for name, year in exposures.items()}
        for system, exposures in zip(unglazed, years, strict=True)
    }


def rate_years(systems: Sequence[Versions], weather: Weather, settings: Settings) -> list[Year]:
    """Return each system's annual rating at one site."""
    site = Site(weather, settings.load, settings.site_wind, settings.sky_model)
    corrected = [system.heaters[CORRECTED] for system in systems]
    accounts = simulate_year([heater for system in systems for heater in system.heaters], site, settings.simulation)
    accounts = accounts.reshape(len(systems), -1, *accounts.shape[1:])  # (system, version, month, account)
    errors = _checked_balance(accounts.sum(axis=2))
    _narrow_bands(accounts, systems, site)
    exposures = _bought_by_exposure(systems, site, settings)

    chart = fchart.for_heaters(corrected, site, [system.kind == "glazed" for system in systems])
    chart_weights = np.array([site.fuel_for(heater.backup) for heater in corrected])
    chart_fraction = np.column_stack([chart.fraction, np.average(chart.fraction, axis=1, weights=chart_weights)])
    chart_in_range = np.column_stack([chart.in_range, chart.in_range.all(axis=1)])

    on_plane = cache(site.irradiation)
    irradiation = _and_year(np.array([on_plane(*heater.orientation[:2]) for heater in corrected]))
    no_solar = _and_year(without_solar(corrected, site, settings.simulation) / KWH)
    standard = _and_year(np.array([site.fuel_for(standard_heater(heater.system)) for heater in corrected]) / KWH)
    fuel = _and_year(accounts[..., AUXILIARY] / KWH)
    pump = _and_year(accounts[..., PUMP] / KWH)
    load, mean_wind, frost = _and_year(site.load / KWH), site.mean_wind, _frost(weather)
    return [
        Year(
            site_factor=site.wind_factor,
            mean_wind=mean_wind,
            irradiation=irradiation[index],
            load=load,
            without_solar=no_solar[index],
            standard_heater=standard[index],
            fuel=fuel[index],
            pump=pump[index],
            fchart_fraction=chart_fraction[index],
            fchart_in_range=chart_in_range[index],
            exposures=exposures.get(system, {}),
            balance_error=float(errors[index]),
            findings=_freezing(corrected[index].system, frost),
        )
        for index, system in enumerate(systems)
    ]
