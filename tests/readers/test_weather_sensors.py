"""Weather that lacks a quantity, or whose sensor has failed."""

import numpy as np
import pytest

from calib.physics.daylight import dew_point
from tests.readers.weather_files import assert_same_weather, read_site, sam, titled, year


@pytest.mark.parametrize(("absent", "within"), [("GHI", 1), ("DHI", 1), ("DNI", 9)])
def test_a_missing_component_follows_from_the_closure(absent, within):
    weather, codes = read_site(sam(year().drop(columns=absent)))
    assert_same_weather(weather, read_site(sam(year()))[0], within)
    assert "weather_derived" in codes["note"]
    assert not codes["warning"]


@pytest.mark.parametrize(
    ("written", "code"),
    [
        (lambda: sam(year().drop(columns=["DNI", "DHI"])), "weather_derived"),
        (lambda: sam(year().assign(DHI="0 W")), "weather_gap"),
        (lambda: sam(year(light_at=0).drop(columns="GHI")), "weather_clock"),
        (lambda: sam(year()).replace("36.1", "-36.1", 1), "weather_closure"),
        (lambda: sam(year().rename(columns={"DNI": "DHI", "DHI": "DNI"}).clip(upper=900)), "weather_closure"),
    ],
)
def test_what_the_file_does_not_settle_gets_a_warning(written, code):
    assert code in read_site(written())[1]["warning"]


def test_the_dew_point_agrees_with_a_psychrometric_table():
    assert dew_point(np.array([20.0, 30.0]), np.array([50.0, 100.0])) == pytest.approx([9.3, 30.0], abs=0.05)


def test_no_light_is_lost_with_dead_beam_and_diffuse_sensors():
    rows = year().drop(columns="Dew Point")
    weather, found = read_site(titled(rows.assign(DNI=0, DHI=0)))
    assert_same_weather(weather, read_site(titled(rows.drop(columns=["DNI", "DHI"])))[0])
    assert "weather_derived" in found["warning"]
    assert weather.dni.mean() > 100


def test_a_dark_july_is_a_warning():
    rows = year().drop(columns="Dew Point")
    dark = rows.assign(**{name: rows[name].where(rows.index.month != 7, 0) for name in ("GHI", "DNI", "DHI")})
    assert "weather_stuck" in read_site(titled(dark))[1]["warning"]


def test_a_year_of_calm_is_a_warning():
    calm = year().drop(columns="Dew Point").assign(**{"Wind Speed": 0})
    assert "weather_stuck" in read_site(titled(calm))[1]["warning"]
