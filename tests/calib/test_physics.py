"""Convection, modifiers, curves, the plate's heat balance and the climate, against theory and published values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import iam
from scipy.optimize import brentq

from calib.companions.design import klein_top_loss
from calib.constants import SIGMA
from calib.physics.build import Build
from calib.physics.climate import mains_temperature, net_longwave, sky_emissivity
from calib.physics.convection import CORRELATIONS, FREE_CONVECTION
from calib.physics.curve import A1, ETA0, useful_heat
from calib.physics.flat_plate import glazed_balance, glazed_losses, transmittance_absorptance, unglazed_balance
from calib.physics.gap import GAP_CORRELATIONS
from calib.physics.modifier import Modifier
from calib.records.findings import InputError
from tests.support import UNGLAZED, panel


@pytest.mark.parametrize("name", CORRELATIONS)
def test_film_grows_with_wind_from_free_convection(name):
    film = CORRELATIONS[name](np.linspace(0, 15, 301))
    assert film[0] >= FREE_CONVECTION - 1e-9
    assert (np.diff(film) > 0).all()


def test_laminar_and_turbulent_constants_agree_with_flat_plate_theory():
    wind, length = np.array(3.0), 2.0
    reynolds, scale = wind * length / 1.57e-5, 0.707 ** (1 / 3) * 0.0263 / length
    assert CORRELATIONS["laminar"].forced(wind, length) == pytest.approx(0.664 * reynolds**0.5 * scale, rel=0.03)
    assert CORRELATIONS["turbulent"].forced(wind, length) == pytest.approx(0.037 * reynolds**0.8 * scale, rel=0.06)


def test_modifier_matches_pvlib_to_60_degrees():
    angles = np.linspace(0, 60, 13)
    assert Modifier(0.15).beam(angles) == pytest.approx(iam.ashrae(angles, 0.15))


@given(st.floats(-3, 0.8), st.floats(0, 1))
def test_modifier_falls_to_zero_without_a_dip_or_a_negative_value(b0, b1):
    values = Modifier(b0, b1).beam(np.arange(60, 100))
    assert (values >= 0).all()
    assert (np.diff(values) <= 0).all()
    assert values[30] == 0


def test_k_at_50_degrees_alone_gives_its_b0_law():
    law, angles = Modifier(0.18), np.arange(0, 91, 5)
    assert Modifier(table=((50, float(law.beam(50))),)).beam(angles) == pytest.approx(law.beam(angles))


def test_cut_off_tube_modifier_is_capped():
    assert Modifier(-1.8).beam(np.arange(91)).max() == 1.5


@pytest.mark.parametrize("delta_t", [-5, 0, 30, 80])
def test_mean_temperature_curve_gives_the_heat_that_closes_the_fluid_balance(delta_t):
    specimen = panel(standard="iso9806:2013", temperature_basis="mean", eta0=0.8, a1=3.6, a2=0.015).specimen

    def open_by(q):
        mean = delta_t + q / (2 * specimen.build.capacity)
        return 0.8 * 800 - 3.6 * mean - 0.015 * mean**2 - q

    assert useful_heat(specimen.curve.at(3), 800, delta_t) == pytest.approx(brentq(open_by, -500, 900), abs=0.2)


def test_iso_2017_and_2013_statements_of_one_collector_are_one_curve():
    same = {"temperature_basis": "mean", "a3": 2.0, "a6": 0.02, "a7": 0.03}
    old = panel(UNGLAZED, standard="iso9806:2013", eta0=0.8, a1=9, a4=0.6, **same)
    new = panel(UNGLAZED, standard="iso9806:2017", eta0=0.74, a1=15, a4=0.51, **same)
    assert new.specimen.curve.at([0, 2]) == pytest.approx(old.specimen.curve.at([0, 2]))


def test_aperture_curve_gives_the_same_heat_per_panel():
    curve = panel(area_basis="aperture", aperture_area_m2=1.8).specimen.curve.at(3)
    assert curve[[ETA0, A1]] * 2 == pytest.approx(np.array([0.72, 4.5]) * 1.8)


def test_later_iso_curve_must_state_its_basis():
    with pytest.raises(InputError, match="either basis"):
        panel(standard="iso9806:2013")


def test_top_loss_meets_duffie_and_beckmans_worked_example():
    """Plate at 100 °C with emissivity 0.95, air at 10 °C, 25 mm gap, 45°, wind film 10: 6.6 W/m²K."""
    build = Build(plate_emissivity=0.95)
    assert glazed_losses(build, 10.0, 373.15, 283.15, 283.15)[0] / 90 == pytest.approx(6.6, rel=0.02)
    assert klein_top_loss(build, 10.0, 373.15, 283.15) == pytest.approx(6.6, rel=0.02)


builds = st.builds(
    lambda **varied: Build(**varied),
    covers=st.sampled_from([1.0, 2.0]),
    plate_emissivity=st.floats(0.05, 0.95),
    gap_m=st.floats(0.01, 0.06),
    back_insulation_m=st.floats(0, 0.1),
    capacity=st.floats(20, 400),
    test_tilt_deg=st.floats(0, 90),
)


@given(builds, st.floats(2, 60), st.floats(-10, 90))
def test_glazed_plate_conserves_energy(build, film, delta_t):
    balance = glazed_balance(build, film, 800.0, 293.0 + delta_t, 293.0)
    lost = sum(glazed_losses(build, film, balance.t_plate, 293.0, 293.0))
    assert balance.heat / build.aperture_share + lost == pytest.approx(800 * transmittance_absorptance(build), abs=0.01)


@given(builds, st.floats(2, 60), st.floats(1, 90))
def test_wind_never_helps_a_plate_that_is_hotter_than_the_air(build, film, delta_t):
    for solve in (glazed_balance, unglazed_balance):
        calm, windy = (solve(build, h, 800.0, 293.0 + delta_t, 293.0).heat for h in (film, film * 1.5))
        assert windy < calm


@pytest.mark.parametrize(
    ("name", "c", "n"), [("de_graaf", 0.12, 1.37), ("tabor", 0.13, 1.31), ("dropkin", 0.093, 1.33)]
)
def test_gap_correlations_meet_nasas_table_4(name, c, n):
    """q = C·ΔTⁿ in inch-pound units, for a 1¼ inch gap at 57° under a plate at 100 °F."""
    assert GAP_CORRELATIONS[name](20 / 1.8, 305.0, 0.03175, 57.0) / 5.678 == pytest.approx(c * 20 ** (n - 1), rel=0.12)


def climate(mean, latitude=40):
    """Hourly air temperatures, coldest in the local winter."""
    return mean - 12 * np.sign(latitude) * np.cos(2 * np.pi * np.arange(8760) / 8760)


def test_mains_water_is_warmest_in_the_local_summer():
    north, south = (mains_temperature(climate(12, latitude), latitude).argmax() // 24 for latitude in (40, -40))
    assert 190 < north < 260
    assert 10 < south < 75


def test_mains_water_never_freezes():
    assert mains_temperature(climate(-12), 71).min() == 0


def test_sky_is_colder_when_dry_and_clear():
    assert sky_emissivity(np.array(0.0), 0) == pytest.approx(0.711)
    assert sky_emissivity(np.array(0.0), 0) < sky_emissivity(np.array(20.0), 0) < sky_emissivity(np.array(20.0), 1) < 1


def test_measured_infrared_is_used_in_place_of_the_dew_point():
    t_air = climate(12)
    net = net_longwave(t_air, infrared=np.full(8760, 300.0), t_dew=np.zeros(8760), cloud=None)
    assert net == pytest.approx(300 - SIGMA * (t_air + 273.15) ** 4)
