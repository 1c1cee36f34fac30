"""Our annual rating beside live runs of EnergyPlus: pumped systems, one-tank systems and integral storage."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.energyplus_peer import Year, integral_year, pumped_year
from benchmarks.harness import DATA
from calib.constants import KWH, WATER_CP
from calib.physics.curve import A1, ETA0
from calib.physics.modifier import Modifier
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.backup import standard_heater
from calib.rating.simulation.heater import Heater
from calib.rating.simulation.tank import AUXILIARY, LOAD
from calib.rating.simulation.tank_kernel import ANGLE, BEAM, DIFFUSE
from calib.validation.passive import DENVER, INTEGRAL_FRACTIONS, INTEGRAL_TEST_WIND, integral_unit, solar_fractions
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import find_files

VARIANTS = {
    "sam-check": {},
    "two panels, 450 L, 45°": {"collector_count": 2, "flow_kg_s": 0.16, "tank_l": 450, "tilt_deg": 45},
    "0.02 kg/s, 200 L": {"flow_kg_s": 0.02, "tank_l": 200},
}
# The heated share, the inlet, and EnergyPlus's nodes. Heated from the bottom, its tank loses energy as it mixes its
# nodes, and the more the more there are. Such a tank is mixed, so two nodes describe it as well as eight.
ONE_TANK = ((0.375, "fixed", 8), (0.375, "stratifying", 8), (1.0, "fixed", 2), (1.0, "fixed", 8))
INLETS = {"fixed": "Fixed", "stratifying": "Seeking"}
UNIT_AREA = 3.0  # m²


def _site(file: Path) -> Site:
    [weather] = read(find_files([file])).weathers.values()
    return Site(weather, SETTINGS.load, SETTINGS.site_wind)


def _line(what: str, ours: float, theirs: float, allowed: float) -> None:
    print(f"{what}: {ours:.3f} against {theirs:.3f}, {ours - theirs:+.3f} (within {allowed})", flush=True)


def _their_year(file: Path, heater: Heater, nodes: int = 8) -> Year:
    """Run a pumped heater in EnergyPlus, with a tank of the same shape and the element at the same height."""
    return pumped_year(
        file,
        eta0=heater.curves[0, ETA0],
        a1=heater.curves[0, A1],
        b0=heater.modifier.b0,
        area_m2=heater.area,
        test_flow_kg_s_m2=heater.test_capacity / WATER_CP,
        tank_height_m=heater.system.tank_shape.length_m,
        heated_share=heater.heated_share,
        nodes=nodes,
        inlets=INLETS[heater.system.inlet],
        **heater.system.model_dump(include={"tilt_deg", "flow_kg_s", "tank_l", "tank_ua_w_k"}),
    )


def pumped(file: Path) -> None:
    site = _site(file)
    for name, change in VARIANTS.items():
        for inlet in INLETS:
            heater = replace(SAM_CHECK, system=SAM_CHECK.system.model_copy(update=change | {"inlet": inlet}))
            ours = simulate_year([heater], site, SETTINGS.simulation)[0].sum(axis=0)
            theirs = _their_year(file, heater)
            _line(f"{file.stem}, {name}, {inlet}", 1 - ours[AUXILIARY] / ours[LOAD], theirs.solar_fraction, 0.03)


def one_tank(file: Path) -> None:
    """Compare one-tank electric systems by the rated fraction, 1 − bought/the standard heater's, on both sides."""
    site = _site(file)
    for share, inlet, nodes in ONE_TANK:
        change = {"layout": "one_tank", "auxiliary": "electric", "heated_share": share, "inlet": inlet}
        heater = replace(SAM_CHECK, system=SAM_CHECK.system.model_copy(update=change))
        standard = site.fuel_for(standard_heater(heater.system)).sum() / KWH
        ours = simulate_year([heater], site, SETTINGS.simulation)[0, :, AUXILIARY].sum() / KWH
        year = _their_year(file, heater, nodes)
        theirs = year.auxiliary_kwh / heater.backup.efficiency
        name = f"{file.stem}, one tank, heated share {share}, {inlet}, against {nodes} nodes"
        _line(name, 1 - ours / standard, 1 - theirs / standard, 0.03)
        print(f"    bought {ours:.0f} against {theirs:.0f} kWh; its balance is open by {year.balance_error:+.1%}")


def _curve_of_unit(file: Path, site: Site) -> dict[str, float]:
    """By least squares on the unit's net heat in every hour of a year in a steady wind. No solar fraction enters it."""
    hourly = integral_year(file, area_m2=UNIT_AREA, steady_wind=INTEGRAL_TEST_WIND).hourly
    sun, absorbed, loss, store = (np.array(hourly[key]) for key in ("sun", "tau_alpha", "loss", "store"))
    heat, over_air = sun * absorbed + loss / UNIT_AREA, store - site.schedule.t_air
    light = site.light(30.0, 180.0)
    plain, halved = (
        Modifier(b0).effective(light[:, BEAM] + light[:, DIFFUSE], light[:, DIFFUSE], light[:, ANGLE])
        for b0 in (0.0, 0.5)
    )
    terms = np.column_stack([plain, 2 * (halved - plain), -over_air, -(over_air**2)])
    eta0, oblique, a1, a2 = np.linalg.lstsq(terms, heat, rcond=None)[0].tolist()
    return {"eta0": round(eta0, 3), "a1": round(a1, 2), "a2": round(a2, 4), "iam_b0": round(oblique / eta0, 3)}


def integral(file: Path) -> None:
    site = _site(file)
    curve = _curve_of_unit(file, site)
    print(f"The integral unit's curve at {INTEGRAL_TEST_WIND:g} m/s: {curve}", flush=True)
    unit = integral_unit(curve)
    for factor in INTEGRAL_FRACTIONS:
        [ours] = solar_fractions([unit], site.with_wind_factor(factor))
        theirs = integral_year(file, area_m2=UNIT_AREA, wind_factor=factor).solar_fraction
        _line(f"{file.stem}, integral, site factor {factor:g}", ours, theirs, 0.04)


def main() -> None:
    files = sorted((DATA / "weather").glob("*.epw"))
    if not files:
        print(f"EnergyPlus needs EPW files, and {DATA / 'weather'} has none; WINDRATE_TEST_DATA names its parent")
    for file in files:
        if file.stem == DENVER:
            integral(file)
        pumped(file)
        one_tank(file)


if __name__ == "__main__":
    main()
