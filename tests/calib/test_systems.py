"""The simulation of a water heater: its energy balance, its time step, its loop and its load."""

import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from calib.constants import WATER_CP
from calib.rating.correction import WINDS
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.heater import array_curves
from calib.rating.simulation.tank import AUXILIARY, COLLECTED, LOAD, balance_error, blocks
from calib.records.settings import Load, Simulation, SiteWind
from calib.validation.systems import SAM_CHECK
from tests.calib.helpers import POOL_PANEL, annual_accounts, heater, heaters, savings
from tests.support import SETTINGS

OTHER_KINDS = (
    {"inlet": "stratifying"},
    {"circulation": "thermosiphon", "tank_outdoors": True, "heated_share": 0.5},
    {"circulation": "integral", "tank_l": 150},
)


@pytest.fixture(scope="module")
def site(greensboro):
    return Site(greensboro, SETTINGS.load, SETTINGS.site_wind)


@given(any_heater=heaters)
def test_energy_balance_closes_for_any_system(site, any_heater):
    accounts = simulate_year([any_heater], site, SETTINGS.simulation)
    [day] = rate_one_day([any_heater], SETTINGS.one_day, SETTINGS.simulation)
    assert np.abs(balance_error(accounts)).max() < 1e-6
    assert abs(balance_error(day.accounts)) < 1e-6
    assert (accounts[..., [COLLECTED, AUXILIARY]] >= 0).all()


@given(any_heater=heaters)
def test_no_impossible_temperature_even_when_a_draw_empties_the_tank(greensboro, any_heater):
    site = Site(greensboro, Load(draw_l_day=900, draw_shape=[0] * 14 + [1] + [0] * 9, mains_c=10), SETTINGS.site_wind)
    [(_, block)] = blocks([any_heater], site.schedule, SETTINGS.simulation)
    periods, light = site.schedule.table(), site.light(*block.orientations[0])[None]
    # Passive systems follow their curves, which a clear sky can take below the air. No summer night is 10 K colder.
    coldest = min(10, greensboro.t_air[4000:4072].min()) if any_heater.system.is_pumped else 0
    is_layered = any_heater.system.circulation != "integral"
    for hour in range(4000, 4072):
        block.advance(periods[hour : hour + 1], light[:, hour : hour + 1])
        nodes = block.temperatures[0]
        assert coldest - 1e-9 <= nodes.min() <= nodes.max() <= 100 + 1e-9
        assert not is_layered or (np.diff(nodes) <= 1e-9).all()


def test_halving_the_step_moves_the_savings_by_under_one_percent(site):
    systems = [
        heater(
            curves, layout=layout, auxiliary=auxiliary, flow_kg_s=flow, pump_w=30, hx_effectiveness=0.7, pipe_ua_w_k=3
        )
        for curves in (SAM_CHECK.curves, POOL_PANEL)
        for layout, auxiliary in (("two_tank", "gas"), ("one_tank", "electric"), ("two_tank", "ideal"))
        for flow in (0.02, 0.08, 0.12, 0.28)
    ]
    systems += [replace(h, system=h.system.model_copy(update=kind)) for h in systems for kind in OTHER_KINDS]
    assert savings(systems, site, step_s=150) == pytest.approx(savings(systems, site), rel=0.01)


@pytest.mark.parametrize("layout", ["one_tank", "two_tank"])
@pytest.mark.parametrize("kind", [{}, *OTHER_KINDS])
def test_a_systems_result_does_not_depend_on_its_batch(site, kind, layout):
    kind = kind | {"layout": layout, "auxiliary": "electric"}
    varied = ({"tank_l": 100 + 9 * i, "tilt_deg": float(i % 3 * 20), "auxiliary": "gas"} for i in range(50))
    others, mine = [heater(POOL_PANEL, **kind | changes) for changes in varied], heater(**kind)
    assert (annual_accounts([*others[:17], mine, *others[17:]], site)[17] == annual_accounts([mine], site)[0]).all()


def test_very_high_flow_still_collects_and_very_low_flow_stays_finite(site):
    trickle, usual, torrent = annual_accounts([heater(flow_kg_s=flow) for flow in (1e-6, 0.08, 1000)], site)[
        :, COLLECTED
    ]
    assert 0 < trickle < 0.01 * usual
    assert torrent == pytest.approx(usual, rel=0.03)


def test_water_is_never_delivered_above_the_set_point(site):
    """If it were, more heat would leave than the load, and the balance would be open."""
    [accounts] = annual_accounts([heater(collector_count=10, flow_kg_s=0.8, tank_l=3000)], site)
    assert accounts[COLLECTED] > accounts[LOAD]
    assert abs(balance_error(accounts)) < 1e-9


def test_gain_and_loss_both_scale_with_the_panels_at_equal_flow_per_area():
    one, three = array_curves([heater(flow_kg_s=0.08), heater(collector_count=3, flow_kg_s=0.24)], 1)[:, 0]
    assert three == pytest.approx(3 * one)
    assert one[:2] == pytest.approx([4 * 0.72, 4 * 4.5], rel=1e-4)


def test_loop_corrections_match_duffie_and_beckmans_formulas():
    capacity, conductance = 0.08 * WATER_CP, 18.0
    exchanger, pipes = array_curves([heater(hx_effectiveness=0.6), heater(pipe_ua_w_k=4)], 1)[:, 0]
    assert exchanger[1] == pytest.approx(conductance / (1 + conductance / capacity * (1 / 0.6 - 1)), rel=1e-3)
    assert pipes[0] == pytest.approx(4 * 0.72 / (1 + 2 / capacity), rel=1e-3)
    assert pipes[1] == pytest.approx(conductance * (1 - 2 / capacity + 4 / conductance) / (1 + 2 / capacity), rel=1e-3)


def collected(curves, weather, factor=0.3):
    return annual_accounts([heater(curves)], Site(weather, SETTINGS.load, SiteWind(factor=factor)))[0, COLLECTED]


def test_in_a_steady_wind_the_curve_of_the_sites_wind_is_used(greensboro):
    steady = replace(greensboro, wind=np.full(8760, 5.0))
    at_that_wind = POOL_PANEL[[WINDS.index(1.5)]]
    assert collected(POOL_PANEL, steady) == pytest.approx(collected(at_that_wind, greensboro), rel=1e-9)


def test_a_pool_panel_collects_less_at_a_more_exposed_site(greensboro):
    assert collected(POOL_PANEL, greensboro, factor=0.6) < collected(POOL_PANEL, greensboro)


def test_a_pool_panel_collects_less_for_its_loss_to_the_sky(greensboro):
    without_sky_term = POOL_PANEL * [1, 1, 1, 0, 1]
    assert collected(POOL_PANEL, greensboro) < collected(without_sky_term, greensboro)


def test_wind_measured_lower_down_is_brought_to_10_metres(greensboro, site):
    low = Site(replace(greensboro, wind_height_m=2), SETTINGS.load, SETTINGS.site_wind)
    assert low.mean_wind / site.mean_wind == pytest.approx(5**0.14)


def test_load_follows_its_settings(greensboro):
    site = Site(greensboro, Load(draw_l_day=100, set_point_c=60, mains_c=10), SETTINGS.site_wind)
    assert annual_accounts([SAM_CHECK], site)[0, LOAD] == pytest.approx(365 * 99.4 * WATER_CP * 50)


def test_high_limit_stops_the_pump(site):
    big = [heater(collector_count=3, flow_kg_s=0.24, pump_w=50)]
    [(_, block)] = blocks(big, site.schedule, Simulation(high_limit_c=60))
    periods, light, tops = site.schedule.table(), site.light(30.0, 180.0)[None], []
    for hour in range(4000, 4100):
        block.advance(periods[hour : hour + 1], light[:, hour : hour + 1])
        tops.append(block.temperatures[0, 0])
    assert 59 < max(tops) < 62


@pytest.mark.parametrize("layout", ["one_tank", "two_tank"])
def test_with_no_sun_the_solar_fraction_is_nil(greensboro, layout):
    none = np.zeros(8760)
    dark = Site(replace(greensboro, ghi=none, dni=none, dhi=none, t_air=none), Load(mains_c=20), SETTINGS.site_wind)
    alone = [heater(layout=layout, auxiliary="gas")]
    assert abs(savings(alone, dark)[0]) < 0.005 * dark.fuel_for(alone[0].backup).sum()


def test_a_sites_light_is_freed_without_the_garbage_collector(greensboro):
    one = Site(greensboro, SETTINGS.load, SETTINGS.site_wind)
    light = weakref.ref(one.light(30.0, 180.0))
    del one
    assert light() is None
