"""The steps for systems: the one-day and the annual OG-300 rating.

A job is one system four times over, with its collector's curve uncorrected, corrected, and at each end of its band.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from calib.companions import fchart
from calib.constants import KWH, Array
from calib.rating.heater import Heater
from calib.rating.og300_annual import Site, by_exposure, fraction_and_savings, simulate_year
from calib.rating.og300_daily import rate_one_day
from calib.rating.tank import AUXILIARY, PUMP, balance_error
from calib.records.findings import Finding
from calib.records.settings import Settings
from calib.records.standards import Kind
from calib.records.weather import Weather
from tasks.collector_steps import percent_change
from tasks.step import Rows, Step

BALANCE_LIMIT = 1e-3


@dataclass(frozen=True, eq=False)
class SystemJob:
    heaters: tuple[Heater, ...]  # uncorrected, corrected, low, high
    kind: Kind


def _versions(name: str, values: Array) -> dict[str, Any]:
    """The four columns of a rating, from its four runs on the first axis."""
    return {
        f"uncorrected_{name}": values[0],
        f"corrected_{name}": values[1],
        f"corrected_low_{name}": values[1:].min(axis=0),
        f"corrected_high_{name}": values[1:].max(axis=0),
    }


def _balance(accounts: Array) -> float:
    error = float(np.abs(balance_error(accounts)).max())
    if not error <= BALANCE_LIMIT:
        raise ArithmeticError(f"the energy balance is open by {error:.2%}")
    return error


def _one_day(settings: Settings, jobs: list[SystemJob]) -> list[Rows]:
    ratings = iter(rate_one_day([h for job in jobs for h in job.heaters], settings.one_day, settings.simulation))
    results = []
    for job in jobs:
        mine = [next(ratings) for _ in job.heaters]
        error, findings = _balance(np.array([rating.accounts for rating in mine])), []
        if not all(rating.settled for rating in mine):
            findings.append(
                asdict(Finding("warning", "the one-day rating did not settle; it is a week's mean", "tank_l"))
            )
        sef = _versions("sef", np.array([rating.sef or np.inf for rating in mine]))
        row = {name: value if np.isfinite(value) else None for name, value in sef.items()}
        row |= _versions("solar_fraction", np.array([rating.solar_fraction for rating in mine]))
        row |= {"rating_wind_m_s": settings.rating_wind_m_s, "energy_balance_error": error}
        row["change_pct"] = percent_change(row["uncorrected_sef"], row["corrected_sef"])
        results.append({"og300_daily_ratings": [row], "findings": findings})
    return results


def _year_rows(job: SystemJob, site: Site, accounts: Array, exposures: dict[str, Array]) -> Rows:
    """`accounts` is (run, month, account); `exposures` are the corrected run's, for the year."""
    heater = job.heaters[1]
    chart = fchart.for_heater(heater, site, job.kind == "glazed")

    def and_year(monthly: Array) -> Array:
        return np.concatenate([monthly, monthly.sum(axis=-1, keepdims=True)], axis=-1)

    without, fuel, pump = (
        and_year(j / KWH) for j in (site.without_solar(heater), accounts[..., AUXILIARY], accounts[..., PUMP])
    )
    fraction, savings = fraction_and_savings(without, fuel, pump)
    columns = {
        "irradiation_kwh_m2": and_year(site.irradiation(heater.system.tilt_deg, heater.system.azimuth_deg)),
        "load_kwh": and_year(site.load / KWH),
        "auxiliary_without_solar_kwh": without,
        **_versions("solar_fraction", fraction),
        **_versions("savings_kwh", savings),
        "pump_kwh": pump[1],
        "fchart_solar_fraction": and_year(chart.fraction * without[:12]) / without,
        "fchart_in_range": np.append(chart.in_range, chart.in_range.all()),
    }
    *months, year = (
        dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    )
    error = _balance(accounts.sum(axis=1))
    year |= {"wind_site_factor": site.wind_factor, "mean_site_wind_m_s": site.mean_wind, "energy_balance_error": error}
    year["change_pct"] = percent_change(year["uncorrected_savings_kwh"], year["corrected_savings_kwh"])
    for name, other in exposures.items():
        rating = fraction_and_savings(without[-1], other[AUXILIARY] / KWH, other[PUMP] / KWH)
        year[f"{name}_solar_fraction"], year[f"{name}_savings_kwh"] = map(float, rating)
    return {
        "og300_annual_ratings": [year],
        "og300_monthly_ratings": [row | {"month": month} for month, row in enumerate(months, 1)],
    }


def _annual(shared: tuple[Weather, Settings], jobs: list[SystemJob]) -> list[Rows]:
    weather, settings = shared
    site = Site(weather, settings.load, settings.site_wind)
    accounts = simulate_year([heater for job in jobs for heater in job.heaters], site, settings.simulation)
    unglazed = [job for job in jobs if job.kind == "unglazed"]
    others = by_exposure([job.heaters[1] for job in unglazed], site, settings.simulation)
    exposures = dict(zip(unglazed, others, strict=True))
    runs = np.split(accounts, len(jobs))
    return [_year_rows(job, site, mine, exposures.get(job, {})) for job, mine in zip(jobs, runs, strict=True)]


_ANNUAL_TABLES = ("og300_annual_ratings", "og300_monthly_ratings", "findings")

ONE_DAY = Step("og300_daily", "Rating systems, one day", ("og300_daily_ratings", "findings"), _one_day, 256, 0.002)
ANNUAL = Step("og300_annual", "Rating systems, whole years", _ANNUAL_TABLES, _annual, 256, 0.003)
