"""Which calibrations are absurd: those of mistyped curves, and not those of sound but unusual collectors."""

import numpy as np
import pytest

from calib.constants import BTU_H_FT2_F
from calib.fitting.calibrate import calibrate
from calib.fitting.family import shipped_panels
from calib.fitting.verdicts import absurdity, calibration_findings
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import C_CLEAR
from flows import api
from tests.support import GLAZED, SETTINGS, panel, write

EVACUATED = GLAZED | {"standard": "iso9806:2017", "temperature_basis": "mean", "eta0": 0.72, "a1": 0.55, "a2": 0.006}


def warnings_of(specimen):
    findings = calibration_findings(specimen, calibrate(specimen, SETTINGS.correlations))
    return [finding.code for finding in findings if finding.severity != "note"]


def change_in_c(days, figures, **changes):
    tested = panel(figures, **changes)
    correction = Correction(tested.specimen, calibrate(tested.specimen, SETTINGS.correlations))
    table = og100.rate(correction, tested.modifier, days, SETTINGS.rating_wind_m_s)
    return table.corrected[C_CLEAR] / table.uncorrected[C_CLEAR] - 1


@pytest.mark.parametrize("changes", [{}, {"coating": "selective"}, {"a1": 0.4, "a2": 0.004}, {"a1": 0.9, "a2": 0.009}])
def test_an_evacuated_flat_plate_is_calibrated_without_a_warning(changes):
    assert warnings_of(panel(EVACUATED, **changes).specimen) == []


def test_an_evacuated_flat_plate_feels_far_less_wind_than_an_air_filled_one(days):
    assert abs(change_in_c(days, EVACUATED)) < change_in_c(days, EVACUATED, a1=3.5, a2=0.012) / 4


def test_the_correction_has_no_jump_between_a_vacuum_and_an_air_gap(days):
    changes = [change_in_c(days, EVACUATED, a1=a1, a2=0.015) for a1 in np.arange(0.6, 2.2, 0.04)]
    assert np.abs(np.diff(changes)).max() < 0.002


@pytest.mark.parametrize(("a1", "a2"), [(3.2, 0.0221), (3.5, 0.012), (4.5, None)])
def test_a_curve_typed_in_inch_pound_units_does_not_pass_for_a_vacuum(a1, a2):
    mistyped = panel(a1=a1 / BTU_H_FT2_F, a2=a2 and a2 / BTU_H_FT2_F / 1.8)
    assert warnings_of(mistyped.specimen) == ["absurd_calibration"]


@pytest.mark.parametrize("name", shipped_panels())
def test_no_member_of_the_library_is_absurd(name):
    specimen = shipped_panels()[name].specimen
    assert absurdity(specimen, calibrate(specimen, SETTINGS.correlations)) is None


@pytest.mark.parametrize(("curve", "cause"), [("0.7,15,0.01,", "insulation_cond"), ("0.6,15,,true", "no construction")])
def test_an_absurd_calibration_marks_every_cell(tmp_path, curve, cause):
    table = f"collector_id,kind,standard,gross_area_m2,eta0,a1,a2,a2_dropped\nx,glazed,ashrae93,2,{curve}\n"
    result = api.rate(write(tmp_path, c=table))
    assert not result.table.supported.any()
    assert result.table.caveat.str.contains(cause).all()
