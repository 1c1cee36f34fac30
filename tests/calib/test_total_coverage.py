"""How often a rating's total interval and its band hold the truth, for collectors from a simulated laboratory."""

import numpy as np
import pandas as pd
import pytest

from flows import api
from tests.calib import simulated_laboratory as laboratory
from tests.calib.helpers import clear_day_ratings
from tests.calib.simulated_laboratory import MPH, true_rating

pytestmark = pytest.mark.slow

SEED, TESTS, LOGS = 9806, 200, 30
CASES = (
    laboratory.glazed_as_points,
    laboratory.glazed_as_curve,
    laboratory.unglazed_as_points,
    laboratory.unglazed_as_line,
    laboratory.unglazed_as_wind_curve,
)


def rate(reports, folder):
    """Write all the reports into one folder, and rate it."""
    rows = [{"collector_id": f"c{index}", **report.row} for index, report in enumerate(reports)]
    pd.DataFrame(rows).to_csv(folder / "collectors.csv", index=False)
    if reports[0].points is not None:
        points = [report.points.assign(collector_id=f"c{index}") for index, report in enumerate(reports)]
        pd.concat(points).to_csv(folder / "points.csv", index=False, float_format="%.5f")
    return api.rate(folder)


def ratings_of(reports, result, category):
    """Return the clear-day ratings in the order of the reports. It is an error if a collector was refused."""
    return clear_day_ratings(result, category).loc[[f"c{index}" for index in range(len(reports))]]


def true_ratings(reports, days, category, wind):
    return np.array([true_rating(report.collector, days, category, wind) for report in reports])


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case.__name__)
def steady_tests(request, tmp_path_factory):
    """Return the reports of one case, and what windrate makes of them."""
    random = np.random.default_rng([SEED, CASES.index(request.param)])
    reports = [request.param(random) for _ in range(TESTS)]
    return reports, rate(reports, tmp_path_factory.mktemp("steady"))


@pytest.mark.parametrize("category", "BC")
@pytest.mark.thorough
def test_the_total_holds_the_true_rating_about_nine_times_in_ten(steady_tests, days, category):
    reports, result = steady_tests
    rows = ratings_of(reports, result, category)
    truth = true_ratings(reports, days, category, 3 * MPH)
    held = (rows.total_low_kwh <= truth) & (truth <= rows.total_high_kwh)
    assert 0.85 <= held.mean() <= 0.97


def test_the_band_from_a_log_holds_the_true_change_though_the_anemometer_drifts(days, tmp_path):
    reports = laboratory.outdoor_logs(np.random.default_rng(SEED), LOGS)
    rows = ratings_of(reports, rate(reports, tmp_path), "C")
    assert rows.reference_wind_m_s.to_numpy() == pytest.approx(1.5 * MPH, abs=0.001)
    change = true_ratings(reports, days, "C", 3 * MPH) - true_ratings(reports, days, "C", 1.5 * MPH)
    truth = rows.uncorrected_kwh + change
    held = (rows.corrected_low_kwh <= truth) & (truth <= rows.corrected_high_kwh)
    assert held.mean() >= 0.8
