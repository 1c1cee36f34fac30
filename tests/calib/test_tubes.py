"""The two-axis modifiers of tubes, alone and in both OG-300 ratings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from calib.collector.optics import modifier_of
from calib.companions import fchart
from calib.constants import KWH
from calib.physics.modifier import Modifier, nearest_polynomial
from calib.rating.og300_annual import Site, simulate_year, sun_of
from calib.rating.simulation.tank import COLLECTED
from calib.records.settings import Load
from tests.calib.helpers import collected_in_one_day, heater
from tests.support import ROOT, SETTINGS, collector, read, said

TABLE, ONE_TERM = read((ROOT / "tests/cases/ratings/tubes.csv").read_text()).records
TUBE = modifier_of(TABLE, [])


def test_kd_is_the_mean_over_the_hemisphere():
    """Points spread evenly over a disc are directions weighted by their cosine (Nusselt's analogue)."""
    x, y = np.meshgrid(*[np.arange(0.001, 1, 0.002)] * 2)
    x, y = x[x * x + y * y < 1], y[x * x + y * y < 1]
    across, along = np.degrees(np.arctan2([x, y], np.sqrt(1 - x * x - y * y)))
    for modifier in (TUBE, modifier_of(ONE_TERM, [])):
        assert modifier.diffuse == pytest.approx(modifier.beam(across, along).mean(), abs=0.002)
    assert TUBE.diffuse == pytest.approx(1.11, abs=0.005)  # a separate trial calculation


def test_a_stated_kd_is_kept():
    assert modifier_of(TABLE.model_copy(update={"kd": 1.2}), []).diffuse == 1.2


def test_an_unstated_longitudinal_modifier_is_a_typical_one_with_a_note():
    findings = []
    assert modifier_of(TABLE, findings).beam(40, 60) == pytest.approx(1.37 * 0.87)
    assert "iam_long_50: no longitudinal" in said(findings, "note")


def test_a_stated_longitudinal_modifier_is_used():
    assert modifier_of(TABLE.model_copy(update={"iam_long_50": 0.9}), []).beam(40, 50) == pytest.approx(1.37 * 0.9)


def test_a_flat_plates_longitudinal_modifier_is_ignored_with_a_warning():
    findings = []
    assert modifier_of(collector(iam_b0=0.1, iam_long_50=0.5), findings).beam(60, 50) == pytest.approx(0.9)
    assert "iam_long_50: only a tube" in said(findings, "warning")


@pytest.mark.parametrize(("tilt", "azimuth"), [(30, 180), (0, 180), (90, 250), (55, 20)])
def test_projected_angles_match_vectors_from_another_sun_algorithm(greensboro, tilt, azimuth):
    def direction(zenith, bearing):
        z, b = np.radians(zenith), np.radians(bearing)
        return np.stack([np.sin(z) * np.sin(b), np.sin(z) * np.cos(b), np.cos(z)], axis=-1)

    times = pd.date_range("2001-01-01 05:30", periods=8760, freq="h", tz="UTC")
    position = pvlib.solarposition.spa_python(times, greensboro.latitude, greensboro.longitude)
    sun, normal = direction(position.apparent_zenith, position.azimuth), direction(tilt, azimuth)
    level = direction(90, azimuth + 90)
    plane = sun_of(greensboro).on_plane(tilt, azimuth)
    lit = (plane.beam > 0) & (plane.incidence < 80) & (position.apparent_zenith < 85).to_numpy()
    assert lit.sum() > 300
    for ours, axis in ((plane.sideways, np.cross(normal, level)), (plane.upslope, level)):
        flattened = sun - np.outer(sun @ axis, axis)
        expected = np.degrees(np.arccos(np.clip(flattened @ normal / np.linalg.norm(flattened, axis=1), -1, 1)))
        assert ours[lit] == pytest.approx(expected[lit], abs=0.2)


def test_a_year_and_f_chart_take_both_angles_however_the_tubes_lie(greensboro):
    """A collector with next to no loss, on a tank that stays cold, gathers eta0 times its weighted light."""
    site = Site(greensboro, Load(draw_l_day=5000), SETTINGS.site_wind)
    plane, lossless = sun_of(greensboro).on_plane(30, 180), np.array([[0.5, 1e-4, 0, 0, 0]])
    tubes = [replace(heater(lossless, tube_axis=axis), modifier=TUBE) for axis in ("along_slope", "across")]
    flat = heater(lossless, tube_axis="across")
    angles = [(plane.sideways, plane.upslope), (plane.upslope, plane.sideways), (plane.incidence,)]
    years = simulate_year([*tubes, flat], site, SETTINGS.simulation).sum(axis=1)
    for each, pair, year in zip([*tubes, flat], angles, years, strict=True):
        light = each.modifier.effective(plane.beam + plane.diffuse, plane.diffuse, *pair).sum() / 1000
        assert year[COLLECTED] / KWH == pytest.approx(4 * 0.5 * light, rel=0.001)
        assert site.weighted_irradiation(each).sum() == pytest.approx(light, rel=0.001)
    along, across = (fchart.for_heater(tube, site, glazed=False).y.sum() for tube in tubes)
    assert along / across == pytest.approx(years[0, COLLECTED] / years[1, COLLECTED], rel=0.01)
    assert along > across


def test_the_days_sun_crosses_a_tube_on_the_slope_and_runs_along_a_level_one():
    tubes = [replace(heater(tube_axis=axis), modifier=TUBE) for axis in ("along_slope", "across")]
    plates = [replace(heater(), modifier=Modifier(table=table)) for table in (TUBE.table, TUBE.longitudinal)]
    assert collected_in_one_day(*tubes) == pytest.approx(collected_in_one_day(*plates))


def test_the_nearest_polynomial_of_a_tabulated_law_is_that_law():
    table = tuple((angle, float(Modifier(0.15).beam(angle))) for angle in range(10, 70, 10))
    assert nearest_polynomial(Modifier(table=table), 1) == pytest.approx((0.15, 0))
    assert nearest_polynomial(Modifier(table=table), 2) == pytest.approx((0.15, 0), abs=1e-9)
