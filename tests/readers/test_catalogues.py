"""The real libraries of EnergyPlus and SAM, read and rated whole."""

import numpy as np
import pytest

from flows import api
from tests.support import real_data, said


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("catalogues") / "data"


@pytest.fixture(scope="module")
def result(server, warehouse):
    return api.run(real_data("catalogues"), warehouse=warehouse)


def clear_day_ratings(result, category, kind):
    kinds, ratings = result.table("collectors").set_index("collector_id").kind, result.table("og100_ratings")
    clear = ratings[(ratings.category == category) & (ratings.day == "clear")].set_index("collector_id")
    return clear[kinds == kind]


def test_every_collector_is_read(result):
    assert result.table("collectors").kind.value_counts().to_dict() == {"glazed": 416, "tubular": 180, "unglazed": 11}
    assert not result.counts["refused"]


def test_every_rating_is_finite(result):
    columns = ["uncorrected_kwh", "corrected_kwh", "corrected_low_kwh", "corrected_high_kwh"]
    assert np.isfinite(result.table("og100_ratings")[columns]).all(axis=None)


def test_unglazed_ratings_fall_and_have_an_interval(result):
    unglazed = clear_day_ratings(result, "B", "unglazed")
    assert (unglazed.change_pct < -3).all()
    assert (unglazed.corrected_high_kwh > unglazed.corrected_low_kwh).all()


def test_tubular_ratings_do_not_change(result):
    assert (clear_day_ratings(result, "B", "tubular").change_pct == 0).all()


def test_glazed_ratings_rise(result):
    assert (clear_day_ratings(result, "C", "glazed").change_pct > 0).all()


def test_most_ratings_at_high_temperature_are_not_supported(result):
    ratings = result.table("og100_ratings")
    assert (~ratings.supported & (ratings.category == "D") & (ratings.day == "clear")).sum() == 438 + 2


def test_placeholders_and_doubtful_signs_are_warnings(result):
    warnings = said(result.findings, "warning")
    assert (warnings.count("interim"), warnings.count("flow is zero")) == (32, 25)
    assert sum("SRCC" in line and "sign" in line for line in warnings.splitlines()) >= 35


def test_a_second_run_has_no_new_findings(result, warehouse):
    assert api.run(real_data("catalogues"), warehouse=warehouse).counts["new_findings"] == 0


def test_the_report_stays_under_15_mb(result, warehouse, tmp_path):
    assert api.report(tmp_path / "report.html", warehouse=warehouse).stat().st_size < 15e6
