"""Which records are of one test, and the interval of a rank."""

import numpy as np
import pytest

from calib.collector import shared_tests
from calib.constants import Z90
from calib.rating.ranks import rank_intervals, ranks_of

FULL = {"kind": "glazed", "standard": "ashrae93", "eta0": 0.7162, "a1": 3.0562, "a2": 0.0067, "iam_b0": 0.0707}


def grouped(with_test_data=(), **records):
    rows = [{"collector_id": name, **FULL, **changes} for name, changes in records.items()]
    return {name: its.test_id for name, its in shared_tests.tests_of(rows, with_test_data).items()}


@pytest.mark.parametrize(
    "copy",
    [
        {"gross_area_m2": 3.1, "manufacturer": "Another brand"},
        {"eta0": 0.716, "a1": 3.06, "a2": None, "a2_dropped": True, "iam_b0": 0.07},
        {"iam_b0": None},
        {"tested_as": "full"},
    ],
)
def test_a_size_a_brand_or_a_rounded_copy_is_the_same_test(copy):
    assert grouped(full={}, other=copy) == {"full": "full", "other": "full"}


@pytest.mark.parametrize(
    "other",
    [
        {"eta0": 0.718},
        {"a1": 3.07},
        {"a2": 0.012},
        {"a2": None},
        {"a3": 0.2},
        {"kind": "tubular"},
        {"test_wind_m_s": 4.0},
    ],
)
def test_a_figure_that_differs_makes_another_test(other):
    assert grouped(full={"test_wind_m_s": 3.0}, other=other) == {"full": "full", "other": "other"}


def test_a_record_with_test_data_is_the_fullest():
    assert set(grouped(["b"], a={"test_sky": "outdoor"}, b={}).values()) == {"b"}


def test_curves_that_are_fitted_to_data_are_tests_of_their_own():
    no_curve = dict.fromkeys(("eta0", "a1", "a2"))
    assert grouped(["a", "b"], a=no_curve, b=no_curve) == {"a": "a", "b": "b"}


def test_equal_ratings_share_a_rank():
    assert ranks_of(np.array([2.0, 5.0, 2.0, 0.0])).tolist() == [2, 1, 2, 4]


@pytest.mark.parametrize("count", [2, 5, 40, 150])
def test_a_ranks_interval_is_that_of_drawing_every_rating_at_random(count):
    random = np.random.default_rng(count)
    ratings, spreads = random.normal(3.3, 0.3, count), random.uniform(0.03, 0.25, count)
    drawn = random.normal(ratings, spreads, (20_000, count))
    places = (-drawn).argsort(axis=1).argsort(axis=1) + 1
    expected = np.percentile(places, [5, 95], axis=0, method="nearest")
    ours = rank_intervals(ratings, ratings - Z90 * spreads, ratings + Z90 * spreads)
    assert np.abs(np.array(ours) - expected).max() <= max(1, count / 60)


def test_ratings_of_zero_tie_with_no_doubt():
    ratings = np.array([3.0, 0.0, 0.0, 0.0])
    best, worst = rank_intervals(ratings, ratings * 0.9, ratings * 1.1)
    assert best.tolist() == worst.tolist() == [1, 2, 2, 2]
