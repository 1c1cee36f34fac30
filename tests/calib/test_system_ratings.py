"""What OG-300 ratings must obey, whatever the system: their ranking, their band, their backup and their findings."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from calib.collector.plausibility import frost_doubts
from calib.fitting.calibrate import calibrate
from calib.physics.tank_shape import WATER_CONDUCTIVITY, TankShape
from calib.rating.correction import WINDS, Correction
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.tank import AUXILIARY
from calib.records.settings import SiteWind
from calib.results.systems import CORRECTED, Versions, rate_years
from tests.calib.helpers import POOL_PANEL, heater, heaters, rated, stepper
from tests.support import ROOT, SETTINGS, UNGLAZED, panel, read
from warehouse.rows.systems import year_rows

DARK = SETTINGS.one_day.model_copy(update={"irradiance_w_m2": (), "incidence_deg": ()})


@given(one=heaters, other=heaters)
@pytest.mark.slow
def test_of_two_heaters_of_one_fuel_the_one_that_buys_less_saves_more(greensboro, one, other):
    other = replace(other, system=other.system.model_copy(update={"auxiliary": one.system.auxiliary}))
    days, years = rated([one, other], greensboro)
    first, second = sorted(years, key=lambda year: year.bought[CORRECTED, -1])
    assert first.savings[CORRECTED, -1] >= second.savings[CORRECTED, -1]
    assert first.solar_fraction[CORRECTED, -1] >= second.solar_fraction[CORRECTED, -1]
    first, second = sorted(days, key=lambda day: -day.sef[CORRECTED])
    assert first.solar_fraction[CORRECTED] >= second.solar_fraction[CORRECTED] - 1e-8


@pytest.mark.parametrize("fuel", ["electric", "gas", "propane"])
@pytest.mark.parametrize(("litres", "factor"), [(0, 0.82), (8, 0.7), (300, 0.55), (150, 0.99)])
def test_with_no_sun_a_stated_backup_has_its_energy_factor(fuel, litres, factor):
    stated = heater(auxiliary=fuel, backup_l=litres, backup_energy_factor=factor, tank_ua_w_k=0)
    [rating] = rate_one_day([stated], DARK, SETTINGS.simulation)
    assert rating.sef == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize("horizontal", [False, True])
def test_layers_add_up_to_the_tanks_height_and_its_volume(horizontal):
    shape = TankShape(0.3, 1.8, horizontal)
    heights, _ = shape.layers([1 / 400] * 400)
    _, areas = shape.cut((np.arange(400) + 0.5) / 400)
    assert heights.sum() == pytest.approx(2 * np.sqrt(0.3 / 1.8 / np.pi) if horizontal else 1.8)
    assert heights @ areas == pytest.approx(0.3, rel=2e-3)


def test_a_standing_tank_loses_its_stratification_at_fouriers_rate():
    """The slowest mode of a slab with insulated ends decays as e^(−π²·α·t/H²)."""
    block, step = stepper(heater(tank_ua_w_k=0, tank_length_m=0.4, flow_kg_s=0.02))
    for _ in range(20):
        step(900)
    spans = []
    for _ in range(2):
        for _ in range(288):
            step(0)
        spans.append(np.ptp(block.temperatures[0]))
    diffusivity = WATER_CONDUCTIVITY / (994 * 4180)
    assert np.log(spans[0] / spans[1]) == pytest.approx(np.pi**2 * diffusivity * 86400 / 0.4**2, rel=0.03)


def test_lowering_the_element_to_the_very_bottom_never_buys_less(greensboro):
    site = Site(greensboro, SETTINGS.load, SETTINGS.site_wind)
    shares = (0.01, 0.05, 0.375, 0.75, 0.9, 0.95, 0.99, 1.0)
    tanks = [heater(layout="one_tank", auxiliary="electric", heated_share=share) for share in shares]
    assert (np.diff(simulate_year(tanks, site, SETTINGS.simulation)[..., AUXILIARY].sum(axis=1)) > 0).all()


@pytest.mark.parametrize("site_factor", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("test_wind", [None, 1.2])
def test_the_annual_band_is_little_wider_than_that_of_simulating_every_member(
    greensboro, family, test_wind, site_factor
):
    specimen = panel(UNGLAZED, test_wind_m_s=test_wind).specimen
    correction = Correction(specimen, calibrate(specimen, SETTINGS.correlations, family))
    members, settings = (
        correction.members(WINDS),
        SETTINGS.model_copy(update={"site_wind": SiteWind(factor=site_factor)}),
    )
    band = members.band_curves()
    versions = (correction.uncorrected[None], correction.curves(WINDS), band.low, band.high)
    [year] = rate_years([Versions(tuple(map(heater, versions)), "unglazed", band=band)], greensboro, settings)
    site = Site(greensboro, settings.load, settings.site_wind)
    every = simulate_year(list(map(heater, members.curves)), site, settings.simulation)[..., AUXILIARY].sum(axis=1)
    assert 0.95 < np.ptp(year.bought[2:, -1]) * 3.6e6 / np.ptp(np.percentile(every, [5, 95])) < 1.3


SAVINGS_OF_ORDINARY_SYSTEMS = """
import json
from dataclasses import replace
from calib.collector.plausibility import frost_doubts
from calib.rating.og300_annual import Site
from calib.collector.plausibility import frost_doubts
from calib.validation.passive import solar_fractions
from calib.collector.plausibility import frost_doubts
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import example_weather
[weather] = (each for each in read(example_weather()).weathers.values() if each.site_id == "723170TYA")
changes = [
    {"layout": layout, "flow_kg_s": flow, "auxiliary": "electric"}
    for layout in ("one_tank", "two_tank") for flow in (0.04, 0.08, 0.16)
]
heaters = [replace(SAM_CHECK, system=SAM_CHECK.system.model_copy(update=change)) for change in changes]
print(json.dumps(solar_fractions(heaters, Site(weather, SETTINGS.load, SETTINGS.site_wind))))
"""


@pytest.mark.slow
@pytest.mark.thorough
def test_doubling_the_nodes_moves_an_ordinary_systems_savings_by_under_one_percent(tmp_path):
    """The number of nodes is compiled into the kernel, so a copy of the science is given twice as many."""

    def savings(first_on_path):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(first_on_path), str(ROOT)])}
        command = [sys.executable, "-P", "-c", SAVINGS_OF_ORDINARY_SYSTEMS]
        return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)

    [rows] = shutil.copytree(ROOT / "calib", tmp_path / "calib").rglob("tank_rows.py")
    rows.write_text(rows.read_text(encoding="utf-8").replace("\nNODES = 8\n", "\nNODES = 16\n"), encoding="utf-8")
    coarse, fine = savings(ROOT), savings(tmp_path)
    assert fine != coarse
    assert fine == pytest.approx(coarse, rel=0.01)


@pytest.mark.parametrize(
    ("figures", "freezes"),
    [
        ({}, True),
        ({"circulation": "thermosiphon"}, True),
        ({"circulation": "integral", "loop_fluid": "propylene_glycol"}, True),
        ({"circulation": "drainback"}, False),
        ({"loop_fluid": "propylene_glycol"}, False),
    ],
)
def test_plain_water_is_warned_of_once_for_all_the_sites_where_it_would_freeze(figures, freezes):
    system = heater(**figures).system
    in_frost = frost_doubts(system, {"cold": -3.0, "mild": 1.0, "colder": -20.0})
    assert [(its.code, its.site_ids) for its in in_frost] == [("would_freeze", ("cold", "colder"))] * freezes
    assert not frost_doubts(system, {"mild": 1.0})


@pytest.mark.parametrize(
    ("words", "fuel", "litres"),
    [("Tankless gas", "gas", 0), ("electric, instantaneous", "electric", 0), ("LPG", "propane", None)],
)
def test_the_backup_may_be_given_in_words(words, fuel, litres):
    [system] = read(f'system_id,collector_id,tank_l,flow_kg_s,auxiliary\na,x,200,0.05,"{words}"\n').records
    assert (system.auxiliary, system.backup_l) == (fuel, litres)


@pytest.mark.parametrize(
    ("words", "reason"), [("None", "no backup"), ("Heat-pump", "heat pump"), ("wood", "not one of")]
)
def test_a_backup_that_cannot_be_rated_is_refused_with_the_reason(words, reason):
    contents = read(f"system_id,collector_id,tank_l,flow_kg_s,auxiliary\na,x,200,0.05,{words}\n")
    [refusal] = contents.findings
    assert refusal.field == "auxiliary"
    assert reason in refusal.message


def test_an_unglazed_year_has_its_rating_at_both_ends_of_the_site_factor(greensboro):
    jobs = [Versions((heater(),) * 4, "glazed"), Versions((heater(POOL_PANEL, pump_w=30),) * 4, "unglazed")]

    def rows(factor):
        settings = SETTINGS.model_copy(update={"site_wind": SiteWind(factor=factor)})
        return [year_rows(year, ())["og300_annual_ratings"][0] for year in rate_years(jobs, greensboro, settings)]

    glazed, unglazed = rows(0.3)
    for name, factor in (("sheltered", 0.16), ("exposed", 0.49)):
        there = rows(factor)[1]
        for rating in ("solar_fraction", "savings_kwh"):
            assert unglazed[f"{name}_{rating}"] == pytest.approx(there[f"corrected_{rating}"])
            assert f"{name}_{rating}" not in glazed
    assert unglazed["sheltered_savings_kwh"] > unglazed["corrected_savings_kwh"] > unglazed["exposed_savings_kwh"]
