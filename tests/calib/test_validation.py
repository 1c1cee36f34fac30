"""The published, calculated and SAM reference values are in `calib.validation`, which `windrate validate` prints."""

import numpy as np
import pytest

from calib.companions import nasa
from calib.rating.correction import Correction
from calib.records.settings import SiteWind
from calib.validation import companions, systems
from flows import api
from tests.support import real_data


@pytest.fixture(scope="module")
def results():
    return api.validate()


def test_every_reference_value_is_met(results):
    assert results[results.status == "FAIL"].empty
    assert results[results.status == "pass"].group.nunique() == 16


def test_table_3_is_shown_as_not_reproduced_with_the_reason(results):
    rows = results[results.group.str.endswith("Table 3")]
    assert list(rows.status) == ["not reproduced"] * 3
    assert rows.note.str.contains("°F").all()


def test_the_glazed_rows_of_table_3_and_the_measured_glazed_collectors_are_shown(results):
    assert (results[results.group.str.contains("Table 3, glazed|Measured glazed")].status == "shown").sum() == 8


def test_the_gobis_correction_is_small_but_not_nothing(results):
    change = results[results.group.str.startswith("Gobi 408, change")].set_index("name").ours
    assert 0 < change["B clear"] < 0.4
    assert 0 < change["C clear"] < 1.5


def test_every_collector_of_the_library_is_predicted_without_its_laboratory(results):
    rows = results[results.group.str.contains("left out, kWh") & results.name.str.contains(r" B \(")]
    assert list(rows.status) == ["pass"] * 6 + ["shown"] * 6


@pytest.fixture
def no_wind_correction(monkeypatch):
    """Every corrected curve, and every member of its band, stays as it is at the test's wind."""
    corrected = Correction._corrected

    def at_the_test_wind(self, draws, winds):
        return corrected(self, draws, np.full(len(winds), self.specimen.reference_wind))

    monkeypatch.setattr(Correction, "_corrected", at_the_test_wind)


def passes_that_moved(switched_on, switched_off):
    """Return the names of the checks that depend on the correction, and pass without it."""
    moved = ~np.isclose(switched_on.ours, switched_off.ours, rtol=1e-9, atol=1e-9)
    return list(switched_off[moved & (switched_off.status == "pass")].name)


def test_no_check_of_the_wind_correction_passes_without_it(results, no_wind_correction):
    switched_off = api.validate()
    assert passes_that_moved(results, switched_off) == ["A, least"]  # its reference is a change of 0.1%
    of_a_change = switched_off[switched_off.group.str.contains("left out|change in %") & switched_off.allowed.notna()]
    assert list(of_a_change[of_a_change.status != "FAIL"].name) == ["A, least"]
    assert of_a_change.group.nunique() == 5


def test_no_check_of_fsecs_method_passes_without_it(monkeypatch):
    monkeypatch.setattr(companions, "fsec_curves", lambda tested, test_wind, winds: tested[None])
    assert {check.status for check in companions.fsec()} == {"FAIL"}


def test_no_check_of_nasas_method_passes_without_its_modifiers_unless_the_hour_has_no_heat(monkeypatch):
    predict = nasa.predict
    unmodified = {"k_loss": 1.0, "k_incidence": 1.0, "diffuse_w_m2": 0.0}
    monkeypatch.setattr(nasa, "predict", lambda panel, fit, now: predict(panel, fit, now.model_copy(update=unmodified)))
    assert {check.reference for check in companions.nasa_table_5() if check.status == "pass"} == {0}


def test_no_check_of_a_site_factor_passes_with_the_stations_wind_unless_the_site_is_the_station(monkeypatch):
    monkeypatch.setattr(SiteWind, "site_factor", lambda self: 1.0)
    assert [check.reference for check in systems.site_factors() if check.status == "pass"] == [1.0]


@pytest.fixture(scope="module")
def everywhere():
    return api.validate(weather=real_data("weather"))


def test_integral_storage_meets_energyplus(everywhere):
    assert list(everywhere[everywhere.group.str.startswith("Integral")].status) == ["pass"] * 3


def test_the_thermosiphon_is_shown_beside_srccs_rating(everywhere):
    rows = everywhere[everywhere.group.str.startswith("Thermosiphon")]
    assert set(rows.status) == {"shown"}
    assert rows.reference.iloc[0] == 0.65
    assert (rows["difference"] != 0).all()


def test_no_gain_from_shelter_passes_without_the_wind_correction(everywhere, no_wind_correction):
    switched_off = api.validate(weather=real_data("weather"))
    # The unit's curve was taken at about the station's wind, so its level there has next to no correction.
    assert passes_that_moved(everywhere, switched_off) == ["A, least", "site factor 1, solar fraction"]
    assert list(switched_off[switched_off.name.str.contains("shelter")].status) == ["FAIL"] * 2


def test_sam_is_met_at_all_eight_sites(everywhere):
    rows = everywhere[everywhere.group.str.contains("annual")]
    assert len(rows) == 8 * 5
    assert (rows.status == "pass").all()
