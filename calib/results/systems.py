"""A system's one-day and annual OG-300 ratings. Each is simulated with its collector's curve in four versions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.companions import fchart
from calib.constants import KWH, Array
from calib.rating.heater import Heater
from calib.rating.og300_annual import (
    Site,
    by_exposure,
    fraction_and_savings,
    replaced_fuel,
    simulate_year,
    without_solar,
)
from calib.rating.og300_daily import rate_one_day
from calib.rating.tank import AUXILIARY, PUMP, balance_error
from calib.records.findings import Finding
from calib.records.settings import Settings
from calib.records.standards import Kind
from calib.records.weather import Weather

BALANCE_LIMIT = 1e-3
UNCORRECTED, CORRECTED = 0, 1  # then the two ends of the band


@dataclass(frozen=True, eq=False)
class Versions:
    heaters: tuple[Heater, ...]  # uncorrected, corrected, low, high
    kind: Kind
    caveat: str | None = None


@dataclass(frozen=True, eq=False)
class Day:
    """Arrays have a value for each version."""

    wind: float
    sef: Array  # infinite where nothing is bought
    solar_fraction: Array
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
    solar_fraction: Array
    savings: Array
    pump: Array
    fchart_fraction: Array
    fchart_in_range: Array
    exposures: dict[str, tuple[float, float]]  # the year's solar fraction and savings behind other shelter
    balance_error: float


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
                _balance(np.array([rating.accounts for rating in mine])),
                [] if all(rating.settled for rating in mine) else [unsettled],
            )
        )
    return days


def _and_year(monthly: Array) -> Array:
    return np.concatenate([monthly, monthly.sum(axis=-1, keepdims=True)], axis=-1)


def _year(system: Versions, site: Site, accounts: Array, baseline: Array, exposures: dict[str, Array]) -> Year:
    """`accounts` is (version, month, account); `exposures` are the corrected version's, for the year."""
    heater = system.heaters[CORRECTED]
    chart = fchart.for_heater(heater, site, system.kind == "glazed")
    joules = (baseline, replaced_fuel(heater, site, baseline), accounts[..., AUXILIARY], accounts[..., PUMP])
    without, replaced, fuel, pump = (_and_year(monthly / KWH) for monthly in joules)
    fraction, savings = fraction_and_savings(without, replaced, fuel, pump)
    others = {
        name: fraction_and_savings(without[-1], replaced[-1], a[AUXILIARY] / KWH, a[PUMP] / KWH)
        for name, a in exposures.items()
    }
    return Year(
        site_factor=site.wind_factor,
        mean_wind=site.mean_wind,
        irradiation=_and_year(site.irradiation(heater.system.tilt_deg, heater.system.azimuth_deg)),
        load=_and_year(site.load / KWH),
        without_solar=without,
        solar_fraction=fraction,
        savings=savings,
        pump=pump[CORRECTED],
        fchart_fraction=np.append(chart.fraction, np.average(chart.fraction, weights=site.conventional(heater))),
        fchart_in_range=np.append(chart.in_range, chart.in_range.all()),
        exposures={name: (float(share), float(saved)) for name, (share, saved) in others.items()},
        balance_error=_balance(accounts.sum(axis=1)),
    )


def rate_years(systems: Sequence[Versions], weather: Weather, settings: Settings) -> list[Year]:
    site = Site(weather, settings.load, settings.site_wind, settings.sky_model)
    accounts = simulate_year([heater for system in systems for heater in system.heaters], site, settings.simulation)
    baselines = without_solar([system.heaters[CORRECTED] for system in systems], site, settings.simulation)
    unglazed = [system for system in systems if system.kind == "unglazed"]
    others = by_exposure([system.heaters[CORRECTED] for system in unglazed], site, settings.simulation)
    exposures, each = dict(zip(unglazed, others, strict=True)), np.split(accounts, len(systems))
    return [
        _year(system, site, mine, baseline, exposures.get(system, {}))
        for system, mine, baseline in zip(systems, each, baselines, strict=True)
    ]
