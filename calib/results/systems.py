"""A system's one-day and annual OG-300 ratings. Each has its band, and its total interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from calib.companions import fchart
from calib.constants import KWH, Array
from calib.physics.modifier import Modifier
from calib.rating.members import BandCurves
from calib.rating.og300_annual import Site, by_exposure, simulate_year, without_solar
from calib.rating.og300_daily import rate_one_day, taken_in_one_day
from calib.rating.response import in_probes, probes_of
from calib.rating.simulation.backup import standard_heater
from calib.rating.simulation.heater import Heater
from calib.rating.simulation.tank import AUXILIARY, PUMP, balance_error
from calib.rating.totals import ErrorsOfTest, Margin
from calib.records.findings import Finding
from calib.records.settings import Settings
from calib.records.standards import Kind
from calib.records.weather import Weather
from calib.standing import Reasons

BALANCE_LIMIT = 1e-3
UNCORRECTED, CORRECTED, BAND = 0, 1, slice(2, 4)


@dataclass(frozen=True, eq=False)
class Versions:
    heaters: tuple[Heater, ...]  # uncorrected, corrected, low, high
    kind: Kind
    caveat: Reasons = ()
    band: BandCurves | None = None  # which the last two heaters have
    errors: ErrorsOfTest | None = None  # of its collector's test

    @property
    def corrected(self) -> Heater:
        return self.heaters[CORRECTED]

    def margin(self, probed: Array, weights: Array, lost_to_b1: tuple[Array | float, Array | float]) -> Margin:
        """Return the margin of a rating that changes by `probed` under the two probes. `weights` are of the winds."""
        if self.errors is None:
            return Margin(np.zeros(()), np.zeros(()))
        return self.errors.margin(in_probes(self.errors.changes, self.corrected.curves, weights) @ probed, lost_to_b1)

    def gain_lost_to_b1(self, light: Callable[[Heater], Array]) -> tuple[Array | float, Array | float]:
        """Return what `ErrorsOfTest` does. `light` gives the sunlight that a heater's collector takes in."""

        def with_modifier(modifier: Modifier) -> Array:
            return light(replace(self.corrected, modifier=modifier))

        return self.errors.gain_lost_to_b1(with_modifier) if self.errors else (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Day:
    """Arrays have a value for each version."""

    wind: float
    sef: Array  # infinite where nothing is bought
    solar_fraction: Array
    sun_share: Array
    total_solar_fraction: Array  # the two ends of the total interval
    standard_energy_factor: float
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
    total_savings: Array  # the two ends of the total interval, for the year
    balance_error: float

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


def _total_of(versions: Array, margin: Margin, most: float) -> Array:
    """Return the ends of a rating's total interval, from its value in each version. It cannot pass `most`."""
    banded = versions[CORRECTED:]
    low, high = margin.around(versions[CORRECTED], banded.min(), banded.max())
    return np.array([low, min(high, max(most, banded.max()))])


def rate_days(systems: Sequence[Versions], settings: Settings) -> list[Day]:
    """Return each system's one-day rating."""
    heaters = [heater for system in systems for heater in (*system.heaters, *probes_of(system.corrected))]
    ratings = iter(rate_one_day(heaters, settings.one_day, settings.simulation))
    message = "the one-day rating did not settle; it is a week's mean"
    unsettled = Finding("warning", message, "tank_l", code="day_unsettled")
    days = []
    for system in systems:
        mine = [next(ratings) for _ in system.heaters]
        fractions = np.array([rating.solar_fraction for rating in mine])
        probed = np.array([next(ratings).solar_fraction for _ in range(2)]) - fractions[CORRECTED]
        lost_to_b1 = system.gain_lost_to_b1(lambda heater: taken_in_one_day(heater, settings.one_day))
        days.append(
            Day(
                settings.rating_wind_m_s,
                np.array([rating.sef or np.inf for rating in mine]),
                fractions,
                np.array([rating.sun_share for rating in mine]),
                _total_of(fractions, system.margin(probed, np.ones(1), lost_to_b1), most=1.0),
                mine[CORRECTED].standard_energy_factor,
                float(_checked_balance(np.array([rating.accounts for rating in mine]))),
                [] if all(rating.settled for rating in mine) else [unsettled],
            )
        )
    return days


def _and_year(monthly: Array) -> Array:
    """Return the twelve months on the last axis, followed by their sum."""
    return np.concatenate([monthly, monthly.sum(axis=-1, keepdims=True)], axis=-1)


def _band_accounts(systems: Sequence[Versions], corrected: Array, probed: Array, weights: Array) -> Array:
    """Return the accounts at the two ends of each system's band, as (system, end, month, account).

    They follow from the changes that are `probed`, so this holds only for a narrow band. `weights` are of the winds.
    """
    multiples = []
    for system in systems:
        changes = np.array([heater.curves for heater in system.heaters[BAND]]) - system.corrected.curves
        multiples.append(in_probes(changes, system.corrected.curves, weights))
    ends = corrected[:, None] + np.einsum("sep,spma->sema", multiples, probed)
    ends[..., [AUXILIARY, PUMP]] = np.maximum(ends[..., [AUXILIARY, PUMP]], 0.0)
    return ends


def _narrow_bands(accounts: Array, systems: Sequence[Versions], sunlight_by_wind: Array) -> None:
    """Move the accounts of each band's ends towards the corrected ones, as far as errors cancel over the winds."""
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
    heaters = [heater for its in systems for heater in (*its.heaters[: CORRECTED + 1], *probes_of(its.corrected))]
    # An unglazed collector's band is too wide to follow from the probes, so its ends are simulated too.
    wide = [index for index, system in enumerate(systems) if system.kind == "unglazed"]
    wide_ends = [heater for index in wide for heater in systems[index].heaters[BAND]]
    simulated, at_wide_ends = np.split(simulate_year([*heaters, *wide_ends], site, settings.simulation), [len(heaters)])
    simulated = simulated.reshape(len(systems), -1, *simulated.shape[1:])  # (system, heater, month, account)
    errors = _checked_balance(simulated.sum(axis=2))
    rated, probed = simulated[:, : CORRECTED + 1], simulated[:, CORRECTED + 1 :] - simulated[:, [CORRECTED]]
    sunlight_by_wind = site.sunlight_by_wind()
    band = _band_accounts(systems, rated[:, CORRECTED], probed, sunlight_by_wind)
    band[wide] = at_wide_ends.reshape(band[wide].shape)
    accounts = np.concatenate([rated, band], axis=1)
    _narrow_bands(accounts, systems, sunlight_by_wind)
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
    savings = standard[:, None, -1] - fuel[..., -1] - pump[..., -1]
    probed_savings = -probed[..., [AUXILIARY, PUMP]].sum(axis=(2, 3)) / KWH

    def total_savings(index: int) -> Array:
        system = systems[index]
        lost_to_b1 = system.gain_lost_to_b1(lambda heater: site.weighted_irradiation(heater).sum())
        margin = system.margin(probed_savings[index], sunlight_by_wind, lost_to_b1)
        return _total_of(savings[index], margin, most=standard[index, -1])

    load, mean_wind = _and_year(site.load / KWH), site.mean_wind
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
            total_savings=total_savings(index),
            balance_error=float(errors[index]),
        )
        for index, system in enumerate(systems)
    ]
