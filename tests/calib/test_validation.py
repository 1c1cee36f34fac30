"""The published, calculated and SAM reference values are in `calib.validation`, which `windrate validate` prints."""

import pytest

from flows import api
from tests.support import real_data


@pytest.fixture(scope="module")
def results():
    return api.validate()


def test_every_reference_value_is_met(results):
    assert results[results.status == "FAIL"].empty and results[results.status == "pass"].group.nunique() == 15


def test_table_3_is_shown_as_not_reproduced_with_the_reason(results):
    rows = results[results.group.str.endswith("Table 3")]
    assert list(rows.status) == ["not reproduced"] * 3 and rows.note.str.contains("°F").all()


def test_the_glazed_rows_of_table_3_and_the_measured_glazed_collectors_are_shown(results):
    assert (results[results.group.str.contains("Table 3, glazed|Measured glazed")].status == "shown").sum() == 8


@pytest.fixture(scope="module")
def everywhere():
    return api.validate(weather=real_data("weather"))


def test_integral_storage_meets_energyplus_and_the_thermosiphon_is_shown_beside_srcc(everywhere):
    assert list(everywhere[everywhere.group.str.startswith("Integral")].status) == ["pass"] * 4
    rows = everywhere[everywhere.group.str.startswith("Thermosiphon")]
    assert set(rows.status) == {"shown"} and rows.reference.iloc[0] == 0.65 and (rows["difference"] != 0).all()


def test_sam_is_met_at_all_eight_sites(everywhere):
    rows = everywhere[everywhere.group.str.contains("annual")]
    assert len(rows) == 8 * 5 and (rows.status == "pass").all()
