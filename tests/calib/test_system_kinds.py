"""Inlets, baselines, thermosiphons and integral storage, against laws and against calculations made here."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, isotonic_regression

from calib.constants import GRAVITY, WATER_CP, WATER_KG_PER_L
from calib.physics import fluids
from calib.rating.og300_annual import Site
from calib.rating.simulation.heater import array_curves, without_collectors
from calib.rating.simulation.tank import COLLECTED
from calib.records.system import System
from calib.results.systems import CORRECTED
from calib.validation import passive
from calib.validation.passive import integral_unit
from tests.calib.helpers import STEP, heater, rated, savings, stepper
from tests.support import CASES, SETTINGS, read


@pytest.fixture(scope="module")
def site(greensboro):
    return Site(greensboro, SETTINGS.load, SETTINGS.site_wind)


@pytest.mark.parametrize(("layout", "inlet_node"), [("two_tank", 0), ("one_tank", 3)])
def test_a_fixed_inlet_mixes_inversions_away_as_isotonic_regression_does(layout, inlet_node):
    one = heater(layout=layout, auxiliary="electric", tank_ua_w_k=0, flow_kg_s=0.06, heated_share=0.5, tank_length_m=20)
    sizes = np.array([0.5 / 3] * 3 + [0.1] * 5 if inlet_node else [1 / 8] * 8) * 300 * WATER_KG_PER_L * WATER_CP
    (block, step), inversions = stepper(one), 0
    step(0)
    for sun in np.random.default_rng(0).uniform(300, 1100, 70):
        expected = block.temperatures[0]
        heat = step(sun)[COLLECTED]
        moved = one.loop_capacity * STEP * (heat > 0)
        inflow = np.r_[expected[-1] + block.loop_rise[0], expected[inlet_node:-1]]
        expected[inlet_node:] += moved / sizes[inlet_node:] * (inflow - expected[inlet_node:])
        inversions += (np.diff(expected) > 0.01).any()
        mixed = isotonic_regression(expected, weights=sizes, increasing=False).x
        assert block.temperatures[0] == pytest.approx(mixed, abs=1e-3)  # so tall a tank hardly conducts
    assert inversions > 10


def test_mains_water_that_is_warmer_than_the_tank_rises_through_it():
    block, step = stepper(heater(tank_ua_w_k=0), t_air=10.0, t_mains=10.0)
    step(0, draw_kg=30 * WATER_KG_PER_L, t_mains=20.0)
    assert block.temperatures[0] == pytest.approx(np.full(8, 11.0))


@pytest.mark.parametrize("loop", [{"flow_kg_s": 2e-4}, {"flow_kg_s": 0.06, "pipe_ua_w_k": 10}])
def test_with_next_to_no_collector_the_sun_has_no_share(greensboro, loop):
    choices = {name: System.choices_of(name) for name in ("circulation", "layout", "auxiliary", "inlet")}
    choices["tank_outdoors"] = (False, True)
    kinds = [dict(zip(choices, kind, strict=True)) for kind in product(*choices.values())]
    days, years = rated([replace(heater(**loop, **kind), panel_area=0.01) for kind in kinds], greensboro)
    assert max(abs(day.sun_share).max() for day in days) < 0.01
    assert max(abs(year.sun_share[:, -1]).max() for year in years) < 0.01


def test_a_flue_costs_its_loss_at_the_set_point_and_only_a_gas_tank_has_one(greensboro):
    changes = product(("gas", "electric"), (0.0, 2.0))
    _, years = rated([heater(layout="one_tank", auxiliary=fuel, flue_ua_w_k=ua) for fuel, ua in changes], greensboro)
    gas, gas_with_flue, electric, electric_with_flue = (year.without_solar[-1] for year in years)
    assert gas_with_flue - gas == pytest.approx(2 * (51.7 - 20) * 8.76 / 0.76, rel=0.01)
    assert electric_with_flue == electric


def test_a_lossy_outdoor_tank_never_saves_more(greensboro):
    kind = {"circulation": "thermosiphon", "layout": "one_tank", "auxiliary": "electric", "tank_outdoors": True}
    _, (snug, lossy) = rated([heater(tank_ua_w_k=ua, **kind) for ua in (3, 12)], greensboro)
    assert lossy.without_solar[-1] > 1.2 * snug.without_solar[-1]
    assert lossy.savings[CORRECTED, -1] < 0.6 * snug.savings[CORRECTED, -1]


def test_a_baseline_is_shared_by_heaters_that_differ_only_in_their_collectors():
    bare, whose = without_collectors([heater(), heater(tank_l=200), heater(collector_count=3, tilt_deg=50, pump_w=9)])
    assert len(bare) == 2
    assert whose == [0, 1, 0]


@pytest.mark.parametrize("circulation", ["pumped", "thermosiphon"])
def test_savings_fall_smoothly_as_the_element_is_lowered(site, circulation):
    kind = {"circulation": circulation, "layout": "one_tank", "auxiliary": "electric", "tank_ua_w_k": 0}
    saved = savings([heater(heated_share=share, **kind) for share in np.linspace(0.3, 0.6, 13)], site)
    steps = -np.diff(saved) / saved[0]
    assert steps.min() > 0
    assert np.abs(np.diff(steps)).max() < 0.002


@pytest.mark.parametrize(("fluid", "effectiveness", "rise_m"), [("water", 1, 0), ("propylene_glycol", 0.6, 1.5)])
def test_a_thermosiphons_flow_balances_the_weight_of_its_legs_against_friction(fluid, effectiveness, rise_m):
    """With the fluid's own densities and the exact exponential, on a tank too large to warm."""
    figures = {"loop_fluid": fluid, "hx_effectiveness": effectiveness, "tank_rise_m": rise_m, "tank_l": 50_000}
    one = heater(circulation="thermosiphon", tank_ua_w_k=0, **figures)
    (gain, loss, *_), loop = array_curves([one], 1)[0, 0], one.loop

    def rise(flow):
        return 800 * gain / loss / (1 / math.expm1(loss / flow / one.loop_cp) + 1 / effectiveness)

    def spare_head(flow):
        hot = 30 + rise(flow) / effectiveness
        cold = hot - rise(flow)
        height = 2 * math.sin(math.radians(30)) / 2 + rise_m + loop.inlet_height
        rho, mu = fluids.density(fluid), fluids.viscosity(fluid, (hot + cold) / 2)
        pipe, riser = flow / rho / (math.pi * 0.01**2), flow / (4 / 2 / 0.11) / rho / (math.pi * 0.005**2)
        friction = 32 * mu * (5 * pipe / 0.02**2 + 2 * riser / 0.01**2) + (10 + 0.025 * 5 / 0.02) * rho * pipe**2 / 2
        return GRAVITY * height * (fluids.density(fluid, cold) - fluids.density(fluid, hot)) - friction

    block, step = stepper(one, t_air=30.0, t_mains=30.0)
    heat = [step(800)[COLLECTED] for _ in range(4)][-1]
    flow = heat / STEP / block.loop_rise[0] / one.loop_cp
    assert flow == pytest.approx(brentq(spare_head, 1e-3, 1), rel=0.02)
    assert block.loop_rise[0] == pytest.approx(rise(flow), rel=0.002)
    assert step(0)[COLLECTED] == 0, "it runs backwards at night"


def test_integral_storage_cools_by_night_as_its_curve_says():
    one = heater(circulation="integral", tank_l=150)
    block, step = stepper(one, t_air=0.0, t_mains=40.0)
    for _ in range(120):
        step(0)
    time_constant = 150 * WATER_KG_PER_L * WATER_CP / array_curves([one], 1)[0, 0, 1]
    assert block.temperatures[0, 0] == pytest.approx(40 * math.exp(-120 * STEP / time_constant), rel=0.005)


def test_integral_storage_never_passes_the_boiling_point():
    block, step = stepper(heater(circulation="integral", tank_l=150), t_air=0.0, t_mains=40.0)
    for _ in range(300):
        step(1100)
    assert block.temperatures[0, 0] == pytest.approx(100)


CIRCULATIONS = """\
system_id,collector_id,tank_l,circulation
a,x,200,Thermosyphon
b,x,200,ICS
c,x,200,batch
d,x,200,pumped
e,x,200,
"""


def test_a_passive_system_needs_no_flow():
    contents = read(CIRCULATIONS)
    assert [record.circulation for record in contents.records] == ["thermosiphon", "integral", "integral"]


def test_a_pumped_system_with_no_flow_is_refused():
    found = [(finding.record_id, finding.field, finding.code) for finding in read(CIRCULATIONS).findings]
    assert found == [(name, "flow_kg_s", "missing_value") for name in "de"]


def test_a_thermosiphons_flow_of_zero_is_read_as_not_stated():
    [system] = read("system_id,collector_id,tank_l,circulation,flow_kg_s\na,x,200,thermosiphon,0\n").records
    assert system.flow_kg_s is None


def test_a_table_with_neither_circulation_nor_flow_lacks_a_column():
    assert [f.code for f in read("system_id,collector_id,tank_l\na,x,200\n").findings] == ["missing_column"]


def test_the_thermosiphon_that_is_validated_is_the_one_in_the_case():
    for name, figures in (("collectors", passive.SRCC_COLLECTOR), ("systems", passive.SRCC_SYSTEM)):
        [record] = read((CASES / "thermosiphon" / f"{name}.csv").read_text()).records
        assert {field: getattr(record, field) for field in figures} == figures


def test_the_one_tank_case_has_no_suns_share_without_a_collector(greensboro):
    systems = [s for s in read((CASES / "one_tank" / "systems.csv").read_text()).records if s.collector_id == "nothing"]
    days, _ = rated([replace(heater(), system=each, panel_area=0.01) for each in systems], greensboro)
    assert len(days) == 5
    assert all(0 < day.sun_share[CORRECTED] < 0.01 for day in days)


def test_an_integral_units_curve_is_taken_as_stated_whatever_its_test_flow():
    unit = replace(integral_unit({"eta0": 0.6, "a1": 8.0}), curves=np.array([[0.6, 8.0, 0, 0, 0]]))
    for capacity in (40.0, 800.0):
        assert array_curves([replace(unit, test_capacity=capacity)], 1)[0, 0, :2] == pytest.approx([1.8, 24.0])
