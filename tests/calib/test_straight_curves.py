"""Curves that have no a2."""

import numpy as np
import pytest

from flows import api
from tests.calib.helpers import corrected
from tests.support import GLAZED, panel, said, write

SAM = """\
Name,SRCC Number,Type,Test Fluid,Test Flow Rate,Area,FRta,FRUL,IAM
Flat,2000001A,Glazed Flat-Plate,0,0.04,2,0.7,4,0.1
"""


@pytest.fixture(scope="module")
def rated_without_a2(tmp_path_factory):
    return api.rate(write(tmp_path_factory.mktemp("sam"), sam=SAM))


def test_ratings_that_need_a_dropped_a2_are_marked(rated_without_a2):
    table = rated_without_a2.table
    assert set(table[~table.supported].category) == {"D", "E"}
    assert table.caveat.dropna().str.contains("leaves out a2").all()


def test_no_coating_is_inferred_from_a_curve_whose_a2_was_dropped(rated_without_a2):
    assert "points to" not in said(rated_without_a2.findings, "note")


def test_a_straight_line_does_not_pass_for_a_selective_absorber(family):
    """The line that is fitted from 0 to 80 K to a black plate's curve."""
    black = panel(eta0=0.74, a1=5.2, a2=0.018).specimen.curve.at(3)
    dt = np.linspace(0, 80, 17)
    slope, intercept = np.polyfit(dt, 800 * black[0] - black[1] * dt - black[2] * dt**2, 1)
    assert corrected(GLAZED, family, eta0=intercept / 800, a1=-slope).calibrations[0].prior == "nonselective"
