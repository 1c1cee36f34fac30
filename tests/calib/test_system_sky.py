"""The sky in the one-day and the annual OG-300 ratings."""

from dataclasses import replace

import numpy as np
import pytest

from calib.constants import OUTDOOR_SKY
from calib.physics.modifier import Modifier
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.tank import COLLECTED
from calib.records.settings import OneDay
from tests.calib.helpers import collected_in_one_day, heater
from tests.support import SETTINGS

SKY_TERM = replace(heater(np.array([[0.9, 12, 0, 0.8, 0]]), tilt_deg=60), modifier=Modifier())


def with_sky_in_its_intercept(sky):
    return replace(SKY_TERM, curves=np.array([[0.9 + sky * 0.8, 12, 0, 0, 0]]))


@pytest.mark.parametrize("sky", [OUTDOOR_SKY, 0.0, -0.2])
def test_the_days_sky_is_a_share_of_the_light_in_the_plane(sky):
    own, folded = collected_in_one_day(SKY_TERM, with_sky_in_its_intercept(sky), day=OneDay(sky=sky))
    assert own == pytest.approx(folded)


def test_weather_that_tells_nothing_of_the_sky_takes_an_outdoor_tests(greensboro):
    site = Site(replace(greensboro, t_dew=None, infrared=None), SETTINGS.load, SETTINGS.site_wind)
    years = simulate_year([SKY_TERM, with_sky_in_its_intercept(OUTDOOR_SKY)], site, SETTINGS.simulation).sum(axis=1)
    assert years[0, COLLECTED] == pytest.approx(years[1, COLLECTED], rel=0.003)  # the modifier is under 1 past 60°
