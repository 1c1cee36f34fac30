"""Sixteen numbers at once must give what each gives alone."""

import math

import numba
import numpy as np
import pytest

from calib.constants import TEST_IRRADIANCE
from calib.fitting import model
from calib.physics.build import Build
from calib.physics.curve import CURVE_POINTS, through_three
from calib.physics.flat_plate import LOOSE, glazed_balance, unglazed_balance
from calib.support.lane_math import cube_root
from calib.support.lanes import LANES, rows

RANDOM = np.random.default_rng(0)
SMALL_AND_LARGE = 10.0 ** RANDOM.uniform(-9, 3, (64, LANES))


def in_lanes(function, values):
    @numba.njit
    def apply(table):
        for row in range(len(table)):
            rows(table)[row] = function(rows(table)[row])
        return table

    return apply(values.copy())


@pytest.mark.parametrize(
    ("ours", "numpys", "values"),
    [
        (math.expm1, np.expm1, -SMALL_AND_LARGE),
        (math.tanh, np.tanh, SMALL_AND_LARGE),
        (cube_root, np.cbrt, 10.0 ** RANDOM.uniform(0, 6, (64, LANES))),
    ],
)
def test_a_function_of_lanes_is_numpys_and_keeps_nan(ours, numpys, values):
    values = values.copy()
    values[0, 3] = np.nan
    assert in_lanes(ours, values) == pytest.approx(numpys(values), rel=1e-12, abs=0, nan_ok=True)


def members(glazed, build, count=37):
    random = np.random.default_rng(1)
    thetas = model.nominal(glazed, build) + random.normal(0, [0.5, 0.02, 0.5, 1], (count, model.COUNT))
    return thetas, random.uniform(2, 60, (count, 3)), random.uniform(-0.2, 0, count)


@pytest.mark.parametrize(
    ("glazed", "build"), [(True, Build()), (True, Build(covers=2)), (True, Build(gap_exponent=0.25)), (False, Build())]
)
def test_curves_solved_together_are_those_solved_one_by_one(glazed, build):
    thetas, films, skies = members(glazed, build)
    together = model.model_curves(glazed, build, thetas, films, skies)
    for theta, film, sky, curve in zip(thetas, films[:, 1], skies, together[:, 1], strict=True):
        known = (model.tuned(glazed, build, theta), film * math.exp(theta[model.WIND_FACTOR]), TEST_IRRADIANCE)
        points = [(*known, model.TEST_AIR + over, model.TEST_AIR, sky * TEST_IRRADIANCE) for over in CURVE_POINTS]
        heat = [(glazed_balance(*point, LOOSE) if glazed else unglazed_balance(*point)).heat for point in points]
        assert curve == pytest.approx(through_three(*np.array(heat)), rel=1e-9, abs=1e-12)


def test_a_member_with_no_solution_changes_no_other():
    thetas, films, skies = members(True, Build())
    before = model.model_curves(True, Build(), thetas, films, skies)
    thetas[5, model.INSULATION] = np.nan
    after = model.model_curves(True, Build(), thetas, films, skies)
    assert np.isnan(after[5]).all()
    assert np.array_equal(np.delete(after, 5, axis=0), np.delete(before, 5, axis=0))
