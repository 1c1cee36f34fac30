"""Collectors are rated under one sky, whatever the sky of their tests."""

import numpy as np
import pytest

from calib.physics.curve import A4, ETA0
from calib.rating.og100 import B_CLEAR, C_CLEAR
from flows import api
from tests.calib.helpers import RATINGS, WIND, WIND_TESTED, clear_day_ratings, og100_table
from tests.support import CASES, GLAZED, UNGLAZED, panel, real_data, said


@pytest.mark.parametrize("category", "BC")
def test_one_panel_rates_alike_from_four_tests(category):
    kwh = clear_day_ratings(api.rate(RATINGS / "one_panel_four_tests.csv"), category).uncorrected_kwh
    assert len(kwh) == 4
    assert kwh.max() / kwh.min() < 1.02


@pytest.mark.parametrize("base", [GLAZED, UNGLAZED])
def test_an_outdoor_curve_rates_as_on_its_certificate(family, days, base):
    sun = panel(base, iam_b0=0.2).modifier.effective(days.irradiance, days.diffuse, days.incidence)
    by_hand = np.maximum(base["eta0"] * sun - base["a1"] * 20, 0) @ days.hours[:, 0] / 1000
    assert og100_table(base, family, days, iam_b0=0.2).uncorrected[C_CLEAR] == pytest.approx(by_hand, rel=1e-9)


def test_an_indoor_curve_rates_as_the_same_panels_outdoor_curve(family, days):
    indoor = og100_table(UNGLAZED, family, days, eta0=0.9, test_sky="indoor", test_wind_m_s=WIND)
    outdoor = og100_table(UNGLAZED, family, days, eta0=0.81, test_wind_m_s=WIND)
    assert indoor.uncorrected[B_CLEAR] == pytest.approx(outdoor.uncorrected[B_CLEAR], rel=0.005)


def test_an_indoor_curve_at_the_rating_wind_has_no_band(family, days):
    indoor = og100_table(UNGLAZED, family, days, eta0=0.9, test_sky="indoor", test_wind_m_s=WIND)
    assert indoor.low[B_CLEAR] == pytest.approx(indoor.high[B_CLEAR])


def test_the_unknown_sky_of_an_outdoor_test_is_in_its_band(family, days):
    outdoor = og100_table(UNGLAZED, family, days, eta0=0.81, test_wind_m_s=WIND)
    # Category A gains in all eleven hours, so its band is that of the intercept: 0.81/(1 + s) at s = −0.054.
    intercept, sunlight = 0.81 / (1 - 0.054), days.irradiance @ days.hours[:, 0] / 1000
    assert outdoor.corrected[0] - outdoor.low[0] == pytest.approx((0.81 - 0.9 * intercept) * sunlight, rel=0.04)


def test_the_sky_costs_a_glazed_collector_far_less_than_a_bare_one(family, days):
    indoor, outdoor = (og100_table(GLAZED, family, days, test_sky=sky, coating="selective") for sky in ("indoor", None))
    assert 0.005 < 1 - indoor.uncorrected[B_CLEAR] / outdoor.uncorrected[B_CLEAR] < 0.03


@pytest.mark.parametrize(
    ("changes", "eta0", "a4"),
    [
        pytest.param({}, 0.85, 0.85, id="an ISO curve is on net irradiance"),
        pytest.param({"a4": 0.5}, 0.85, 0.5, id="a stated sky term is kept"),
        pytest.param({"a4": 0}, 0.85 / 0.9, 0.85 / 0.9, id="a curve with a4 = 0 includes its test's sky"),
        pytest.param({"standard": "ashrae96"}, 0.85 / 0.9, 0.85 / 0.9, id="an ASHRAE curve includes its test's sky"),
        pytest.param({"coating": "selective"}, 0.85, 0.85 * 0.12 / 0.95, id="a selective absorber loses less"),
    ],
)
def test_the_intercept_and_the_sky_term_of_an_unglazed_curve(changes, eta0, a4):
    assert panel(WIND_TESTED, **changes).specimen.curve.at(0)[[ETA0, A4]] == pytest.approx([eta0, a4])


def test_two_repeats_of_one_test_agree_and_neither_drops_the_sky_term():
    result = api.rate(CASES / "two_repeats")
    kwh = clear_day_ratings(result)
    assert kwh.corrected_kwh.max() / kwh.corrected_kwh.min() < 1.05
    assert (kwh.fit_error_kwh > 0.02).all()
    assert said(result.findings, "note").count("tied to ε/α") == 2


def test_a_real_log_rates_alike_with_and_without_its_longwave():
    folder = real_data("measured")
    kwh = [
        clear_day_ratings(api.rate([folder / "collectors.csv", folder / name])).corrected_kwh.item()
        for name in ("htw_saar.csv", "htw_saar_faulty_longwave.csv")
    ]
    assert max(kwh) / min(kwh) < 1.12
