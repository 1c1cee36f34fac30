"""Annual yields at fixed temperatures, and for a pool."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.physics import fluids
from calib.physics.curve import Curve, on_mean, useful_heat
from calib.rating.correction import WINDS, Correction
from calib.rating.og300_annual import Site
from calib.rating.yields import Curves, Mounting, Year, mounting, season
from calib.records.settings import Pool, Settings, SiteWind
from calib.results.yields import rate_yields
from flows import in_memory
from tests.support import EXAMPLE, SETTINGS, real_data


def calibrated(path):
    engine, config, records = in_memory.start([path], None)
    fits = in_memory.fitted(engine, config, records)
    return {owner.collector_id: fits.calibrated(engine, owner) for owner in fits.collectors}


def sites(path):
    return in_memory.start([path], None)[2].sites


@pytest.fixture(scope="module")
def collectors():
    return calibrated(EXAMPLE / "collectors.csv")


def test_athens_yields_are_those_of_scenocalc():
    [collector] = calibrated(real_data("yield/collector.csv")).values()
    [[athens]] = rate_yields([collector], sites(real_data("yield/athens.csv")), Settings(sky_model="haydavies"), {})
    assert athens.tilt_deg == 25
    assert athens.irradiation[0] == pytest.approx(3455.0, rel=0.015)
    assert athens.heat[0, :3] == pytest.approx([2415.96, 2274.08, 2086.22], rel=0.015)


@pytest.mark.parametrize(
    ("latitude", "plane"),
    [(38, (25, 180)), (46.8, (30, 180)), (49.8, (35, 180)), (59.35, (45, 180)), (-33.9, (20, 0)), (1.4, (0, 180))],
)
def test_the_mounting_is_that_of_keymark_sheets(latitude, plane):
    assert mounting(latitude) == plane


def test_the_season_is_the_warmest_months_in_either_hemisphere(greensboro):
    day = np.flatnonzero(season(greensboro.t_air, 5)) // 24 + 1
    assert (day.min(), day.max(), len(day)) == (121, 273, 153 * 24)  # May to September
    south = season(-greensboro.t_air, 3)
    assert south[0]
    assert south[-1]
    assert not south[4000]


@given(st.floats(0.4, 0.95), st.floats(0.5, 25), st.floats(0, 0.03), st.floats(0, 0.9), st.floats(60, 300))
def test_a_curve_goes_back_to_mean_temperature_as_it_was_stated(eta0, a1, a2, a4, capacity):
    inlet = Curve(eta0=eta0, a1=a1, a2=a2, a4=a4, mean_capacity=capacity).at(0.0)
    assert on_mean(inlet, capacity) == pytest.approx([eta0, a1, a2, a4, 0], abs=1e-9)


@pytest.mark.parametrize("name", ["burch-5", "fsec-composite", "plain-glazed"])
def test_a_pool_yield_and_its_band_are_those_of_every_member_summed_hour_by_hour(collectors, greensboro, name):
    collector, site = collectors[name], Site(greensboro, SETTINGS.load, SETTINGS.site_wind)
    correction, plane = Correction(collector.specimen, collector.calibrations), Mounting(30.0, 180.0)
    as_tested = Pool(flow_kg_s_m2=collector.specimen.build.capacity / fluids.specific_heat("water"))
    curves = Curves.of(correction, collector.modifier, as_tested, SETTINGS.test_uncertainty)
    ours = Year(site, as_tested, plane).heat(*curves, collector.modifier)[:, -1]
    summer = season(greensboro.t_air, 5)
    beam, diffuse, longwave, angle = site.light(*plane)[summer, :4].T
    drivers = collector.modifier.effective(beam + diffuse, diffuse, angle), 27 - greensboro.t_air[summer], longwave
    share = np.array([np.interp(site.schedule.wind[summer], WINDS, one) for one in np.eye(len(WINDS))])

    def plain(curves):
        return np.maximum((useful_heat(curves, *drivers) * share).sum(axis=-2), 0).sum(axis=-1) / 1000

    members = correction.members(WINDS)
    assert ours[:2] == pytest.approx([plain(correction.uncorrected[None]), plain(correction.curves(WINDS))], rel=1e-3)
    band = np.percentile(plain(members.curves) - plain(members.starts) + ours[0], [5, 95])
    assert ours[2:4] == pytest.approx(band, abs=0.05 * np.ptp(band))


def test_yields_fall_with_temperature_and_wind_and_stay_below_the_sunlight(collectors, greensboro):
    calm, windy = (
        rate_yields(list(collectors.values()), {"g": greensboro}, Settings(site_wind=SiteWind(factor=factor)), {})
        for factor in (0.1, 0.6)
    )
    for [sheltered], [exposed] in zip(calm, windy, strict=True):
        uncorrected, corrected, low, high, *_ = sheltered.heat
        assert sheltered.irradiation[0] > corrected[0] > corrected[1] > corrected[2] >= 0
        assert (low <= corrected).all()
        assert (corrected <= high).all()
        assert exposed.heat[0] == pytest.approx(uncorrected)
        assert exposed.heat[1, 1] <= corrected[1]
