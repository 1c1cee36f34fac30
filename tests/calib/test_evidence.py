"""A certificate together with test data, and several descriptions of one collector."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from flows import api
from tests.calib.helpers import RIG, clear_day_ratings, reduced, steady
from tests.support import CASES, UNGLAZED, real_data, said, write

EVIDENCE = CASES / "evidence"
ROW, POINTS = (pd.read_csv(EVIDENCE / "appeal" / f"{name}.csv") for name in ("row", "points"))


def rate_appeal(folder, points=POINTS, **changes):
    files = {"row": ROW.assign(**changes).to_csv(index=False), "points": points.to_csv(index=False)}
    return api.rate(write(folder, **files))


def test_a_wind_test_moves_the_certificates_curve(tmp_path):
    result = rate_appeal(tmp_path)
    rating = clear_day_ratings(result).loc["P-1"]
    assert (rating.uncorrected_kwh, rating.corrected_kwh) == pytest.approx((8.42, 7.8), abs=0.05)
    assert rating.supported
    assert not said(result.findings, "warning").count("check its unit")


def test_the_certificate_gives_the_level_and_the_points_give_the_change(tmp_path):
    alone = rate_appeal(tmp_path / "alone", eta0=None, a1=None, a2=None, standard="iso9806:1995")
    lower = rate_appeal(tmp_path / "lower", eta0=0.83)
    alone, lower = (clear_day_ratings(result, "B").loc["P-1"] for result in (alone, lower))
    assert lower.uncorrected_kwh < alone.uncorrected_kwh - 0.2
    assert lower.corrected_kwh - lower.uncorrected_kwh == pytest.approx(
        alone.corrected_kwh - alone.uncorrected_kwh, rel=0.03
    )


def test_a_certificate_of_the_rating_wind_is_not_moved_by_its_wind_test(tmp_path):
    table = rate_appeal(tmp_path, test_wind_m_s=3 * 0.44704).table
    assert table.corrected_kwh.to_numpy() == pytest.approx(table.uncorrected_kwh.to_numpy())


def test_stating_the_certificates_wind_narrows_the_band_of_an_appeal(tmp_path):
    unknown, stated = (clear_day_ratings(rate_appeal(tmp_path / str(u), test_wind_m_s=u)) for u in (None, 0.67))
    widths = [(each.corrected_high_kwh - each.corrected_low_kwh).item() for each in (unknown, stated)]
    assert widths[0] > 1.2 * widths[1]


def test_a_wind_test_of_another_panel_marks_the_certificate(tmp_path):
    result = rate_appeal(tmp_path, eta0=0.75)
    assert "curve_against_data" in clear_day_ratings(result).caveat["P-1"]


def test_a_glazed_certificate_follows_its_wind_test(tmp_path):
    wind, over_air = (grid.ravel() for grid in np.meshgrid([0.5, 2.0, 3.5], np.repeat([0, 20, 40, 60], 3)))
    scatter = np.random.default_rng(3).normal(0, 1.5, len(wind))
    heat = (0.75 - 0.005 * wind) * 900 - (5.5 + 0.2 * wind) * over_air + scatter
    conditions = {"irradiance_w_m2": 900, "wind_m_s": wind, "t_amb_c": 20, "t_in_c": 20 + over_air}
    points = pd.DataFrame({"collector_id": "G", **conditions, "efficiency": heat / 900})
    rows = """collector_id,kind,standard,temperature_basis,gross_area_m2,eta0,a1,a3,a6,test_wind_m_s
G,glazed,ashrae93,inlet,2,0.735,6.1,,,3
terms,glazed,iso9806:2013,inlet,2,0.75,5.5,0.2,0.005,3
"""
    rated = clear_day_ratings(api.rate(write(tmp_path, c=rows, p=points.to_csv(index=False))))
    assert rated.corrected_kwh["G"] == pytest.approx(rated.corrected_kwh["terms"], rel=0.004)
    assert rated.supported["G"], rated.caveat["G"]


def test_data_that_cannot_be_fitted_still_check_the_curve():
    result = api.rate(EVIDENCE / "narrow_log")
    assert "efficiency of 0.337 at the 24 test points, which show 0.204" in said(result.findings, "warning")
    assert "curve_against_data" in clear_day_ratings(result).caveat["array"]


def test_two_points_that_agree_with_the_curve_are_only_noted():
    points = pd.DataFrame({"irradiance_w_m2": [900, 950], "t_amb_c": 20, "t_in_c": 25, "efficiency": [0.765, 0.77]})
    [check] = [f for f in reduced(points, UNGLAZED).findings if f.code == "curve_against_data"]
    assert check.severity == "note"


def test_a_narrow_log_alone_is_refused_for_its_range_of_temperature(tmp_path):
    row = "collector_id,kind,standard,gross_area_m2\narray,unglazed,ashrae96,20\n"
    result = api.check([write(tmp_path, c=row), EVIDENCE / "narrow_log" / "log.csv"])
    [refusal] = [finding for finding in result.findings if finding.severity == "refused"]
    assert (refusal.field, "so narrow a range of temperature" in refusal.message) == ("t_in_c", True)


@pytest.mark.parametrize("category", "BC")
def test_the_bands_of_three_descriptions_of_one_collector_overlap(category):
    log = [real_data("measured/htw_saar.csv"), real_data("measured/collectors.csv")]
    rated = clear_day_ratings(api.rate([EVIDENCE / "three_sources", *log]), category)
    bands = rated[["corrected_low_kwh", "corrected_high_kwh"]].sub(rated.uncorrected_kwh, axis=0).to_numpy()
    assert len(bands) == 3
    assert all(max(one[0], other[0]) < min(one[1], other[1]) for one, other in combinations(bands, 2))


def test_each_point_has_its_fitted_efficiency_and_an_outlier_stands_apart():
    points = steady(noise=3.0)
    points.loc[5, "t_out_c"] += 0.8
    rows = reduced(points, RIG, iam_b0=0.05).rows
    residuals = rows.heat_w_m2 / rows.irradiance_w_m2 - rows.fitted_efficiency
    assert rows.excluded_because[5] == "outlier"
    assert residuals[5] > 0.1
    assert residuals.drop(5).std() == pytest.approx(3.0 / 850, rel=0.4)
