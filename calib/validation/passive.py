"""Thermosiphon and integral storage systems at Denver, against SRCC's rating of one and EnergyPlus's of the other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from calib.rating.correction import WINDS
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.backup import standard_heater
from calib.rating.simulation.heater import Heater
from calib.rating.simulation.tank import AUXILIARY
from calib.records.system import System
from calib.records.weather import Weather
from calib.validation.check import Check
from calib.validation.collectors import SETTINGS, correction_of, panel

DENVER = "denver_co_725650_TMY3"

# SRCC's system 30004379 and its collector. All the figures are second-hand, and the tilt is recalled.
SRCC_FRACTION = 0.65
SRCC_COLLECTOR = {
    "standard": "iso9806:2013", "temperature_basis": "inlet", "gross_area_m2": 2.003, "aperture_area_m2": 1.87,
    "area_basis": "gross", "eta0": 0.778, "a1": 6.541, "a2": 0.0249, "coating": "nonselective",
    "test_flow_kg_s_m2": 0.0201, "iam_10": 0.98, "iam_20": 0.97, "iam_30": 0.96, "iam_40": 0.94, "iam_50": 0.90,
    "iam_60": 0.83, "iam_70": 0.69,
}  # fmt: skip
SRCC_SYSTEM = {
    "collector_count": 2, "circulation": "thermosiphon", "layout": "one_tank", "tank_l": 300, "tank_ua_w_k": 2.3,
    "tank_outdoors": True, "tank_rise_m": 0, "heated_share": 0.5, "loop_fluid": "propylene_glycol", "tilt_deg": 23,
}  # fmt: skip
# What is not known of it, each moved alone to a value that it might have.
UNKNOWNS = (
    ("hx_effectiveness", 0.5), ("pipe_ua_w_k", 2.0), ("pipe_diameter_m", 0.012), ("pipe_diameter_m", 0.028),
    ("riser_diameter_m", 0.006), ("tank_rise_m", 0.3), ("heated_share", 0.3), ("heated_share", 0.7),
    ("tank_ua_w_k", 3.5), ("tilt_deg", 40.0),
)  # fmt: skip

# EnergyPlus's unit of 3 m² and 150 L: its solar fraction by site factor, and the curve that its hours follow in a
# steady wind of 3 m/s. `benchmarks.energyplus_agreement` prints both.
INTEGRAL_FRACTIONS = {1.0: 0.476, 0.3: 0.494, 0.0: 0.512}
INTEGRAL_CURVE = {"eta0": 0.806, "a1": 4.11, "a2": 0.0171, "iam_b0": 0.055}
INTEGRAL_TEST_WIND = 3.0


def _build_heater(collector: dict[str, Any], system: dict[str, Any]) -> Heater:
    """Return the heater, with its glazed collector calibrated and corrected to each wind."""
    tested = panel(kind="glazed", **collector)
    return Heater(
        System(system_id="reference", collector_id="reference", **system),
        tested.collector.gross_area_m2,
        tested.specimen.build.capacity,
        tested.modifier,
        correction_of(tested.specimen).curves(WINDS),
    )


def integral_unit(curve: dict[str, float]) -> Heater:
    """Return EnergyPlus's integral storage unit, with a `curve` that is on the stored water's own temperature."""
    test = {"standard": "ashrae93", "gross_area_m2": 3.0, "test_wind_m_s": INTEGRAL_TEST_WIND}
    return _build_heater(test | curve, {"circulation": "integral", "tank_l": 150, "auxiliary": "ideal"})


def solar_fractions(heaters: Sequence[Heater], site: Site) -> list[float]:
    """Return each heater's savings over what the standard heater buys. None of them has a pump."""
    fuel = simulate_year(heaters, site, SETTINGS.simulation)[..., AUXILIARY].sum(axis=1)
    return list(1 - fuel / [site.fuel_for(standard_heater(heater.system)).sum() for heater in heaters])


def _check_thermosiphon(site: Site) -> Iterator[Check]:
    group, stated = "Thermosiphon, SRCC 30004379 at Denver", _build_heater(SRCC_COLLECTOR, SRCC_SYSTEM)
    varied = [replace(stated, system=stated.system.model_copy(update={name: value})) for name, value in UNKNOWNS]
    ours, *others = solar_fractions([stated, *varied], site)
    note = "not judged, because the system's figures are second-hand; nothing was tuned to match"
    yield Check(group, "solar fraction", "published", SRCC_FRACTION, ours, note=note)
    moves = {f"{name} {value:g}": other for (name, value), other in zip(UNKNOWNS, others, strict=True)}
    [moves["the station's wind"]] = solar_fractions([stated], site.with_wind_factor(1.0))
    for name, other in moves.items():
        yield Check(group, name, "ours", ours, other, note="our result with this one unknown input changed")


def _check_integral_storage(site: Site) -> Iterator[Check]:
    group, unit = "Integral storage, EnergyPlus's unit at Denver", integral_unit(INTEGRAL_CURVE)
    ours = {factor: solar_fractions([unit], site.with_wind_factor(factor))[0] for factor in INTEGRAL_FRACTIONS}
    yield Check(group, "site factor 1, solar fraction", "tool", INTEGRAL_FRACTIONS[1.0], ours[1.0], 0.04)
    for factor in (0.3, 0.0):
        theirs = INTEGRAL_FRACTIONS[factor] - INTEGRAL_FRACTIONS[1.0]
        name = f"site factor {factor:g}, gain from shelter"
        yield Check(group, name, "tool", theirs, ours[factor] - ours[1.0], 0.5, relative=True)


def at_denver(weathers: Sequence[Weather]) -> Iterator[Check]:
    """Yield the checks of both passive systems, or nothing if Denver is not among `weathers`."""
    for weather in weathers:
        if weather.site_id == DENVER:
            site = Site(weather, SETTINGS.load, SETTINGS.site_wind)
            yield from _check_thermosiphon(site)
            yield from _check_integral_storage(site)
