"""NASA's method, curves from construction data, and f-chart."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.companions import fchart, nasa
from calib.companions.design import design
from calib.physics.curve import useful_heat
from calib.physics.gap import GAP_CORRELATIONS
from calib.records.measured import Conditions, Month
from calib.validation.collectors import correction_of
from tests.support import GLAZED, UNGLAZED, collector, panel

AS_TESTED = {"irradiance_w_m2": 800, "t_in_c": 40, "t_amb_c": 20}
SELECTIVE = panel(coating="selective", test_tilt_deg=45)


def predicted(tested, family=(), gap="tabor", **changes):
    return nasa.predict(tested, correction_of(tested.specimen, family), Conditions(**AS_TESTED | changes), gap)


@pytest.mark.parametrize("base", [GLAZED, UNGLAZED, GLAZED | {"kind": "tubular"}])
def test_under_the_tests_own_conditions_the_prediction_is_the_curve(family, base):
    tested = panel(base)
    result = predicted(tested, family)
    assert (result.k_flow, result.k_loss) == pytest.approx((1, 1))
    assert result.heat_w_m2 == pytest.approx(tested.collector.eta0 * 800 - tested.collector.a1 * 20)


@pytest.mark.parametrize("gap", GAP_CORRELATIONS)
def test_wind_raises_the_loss_modifier_and_calm_lowers_it(gap):
    assert predicted(SELECTIVE, gap=gap, wind_m_s=8).k_loss > 1 > predicted(SELECTIVE, gap=gap, wind_m_s=0).k_loss


@pytest.mark.parametrize("gap", GAP_CORRELATIONS)
def test_a_cold_sky_raises_the_loss_modifier_and_a_steeper_tilt_does_not(gap):
    assert predicted(SELECTIVE, gap=gap, t_sky_c=-10).k_loss > 1 >= predicted(SELECTIVE, gap=gap, tilt_deg=70).k_loss


@pytest.mark.parametrize("gap", GAP_CORRELATIONS)
def test_more_flow_raises_the_flow_modifier_and_glycol_lowers_it(gap):
    assert predicted(SELECTIVE, gap=gap, flow_kg_s_m2=0.05).k_flow > 1
    assert predicted(SELECTIVE, gap=gap, fluid="propylene_glycol").k_flow < 1


def test_nasas_wind_effect_agrees_with_equation_6():
    """To half a point of a two-point effect. NASA holds the plate's temperature fixed, and Eq. 6 does not."""
    curve = design(collector(coating="selective"), 3.35, "mcadams", []).collector
    tested = panel(curve.figures())
    as_tested, moved = useful_heat(
        replace(correction_of(tested.specimen), sky=0.0).by_correlation([3.35, 1.0])[0], 800, 40
    )
    assert predicted(tested, t_in_c=60, wind_m_s=1).heat_w_m2 - as_tested == pytest.approx(
        moved - as_tested, abs=0.005 * 800
    )


@pytest.fixture(scope="module")
def designed():
    return design(collector(eta0=None, a1=None, coating="selective"), 1.34, "watmuff", [])


def test_designed_curve_is_marked_as_untested_and_states_its_wind(designed):
    assert not designed.collector.tested
    assert designed.collector.test_wind_m_s == 1.34


def test_designed_curve_agrees_with_its_breakdown(designed):
    curve, balance = designed.collector, designed.balance
    assert curve.eta0 * 800 - curve.a1 * 20 - curve.a2 * 400 == pytest.approx(balance.heat, rel=0.005)
    assert balance.f_removal < balance.f_prime < balance.fin < 1


def test_designed_top_loss_agrees_with_kleins_equation(designed):
    assert designed.balance.u_top == pytest.approx(designed.klein_u_top, rel=0.1)


def test_fchart_polynomials():
    """Worked by hand from the published coefficients at X = 2, Y = 1."""
    assert fchart.fraction(2, 1) == pytest.approx(0.6827)
    assert fchart.fraction(2, 1, air=True) == pytest.approx(0.74898)


@given(st.floats(0, 40), st.floats(0, 8), st.booleans())
def test_fchart_is_a_fraction_that_sun_raises(x, y, air):
    assert 0 <= fchart.fraction(x, y, air) <= fchart.fraction(x, y + 0.1, air) + 2e-3 <= 1.002


def january(**plant):
    month = Month(month=1, load_kwh=2000, irradiation_kwh_m2=100, t_amb_c=0, t_mains_c=10)
    return fchart.for_months([month], fchart.Plant(**plant), 20, 0.7, 4)


def x_and_y(**plant):
    estimate = january(**plant)
    return np.array([estimate.x[0], estimate.y[0]])


def test_fchart_ratios_of_the_standard_system_follow_their_definitions():
    assert x_and_y() == pytest.approx([20 * 4 * 100 * 744 / 2e6, 20 * 0.7 * 0.94 * 100 / 2000])


def test_fchart_lowers_x_for_a_larger_store():
    assert x_and_y(storage_l_m2=150) / x_and_y() == pytest.approx([2**-0.25, 1])


def test_fchart_hardly_changes_for_its_standard_load_exchanger():
    assert x_and_y(load_exchanger=2) / x_and_y() == pytest.approx([1, 1], abs=0.005)


def test_fchart_raises_x_for_water_heating():
    assert x_and_y(hot_water_c=60) / x_and_y() == pytest.approx([(11.6 + 70.8 + 38.6) / 100, 1])


def test_a_very_small_store_is_outside_fcharts_range():
    assert not january(storage_l_m2=10).in_range[0]
