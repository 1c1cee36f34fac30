"""A small change in a collector's figures makes no jump in its rating."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.rating.og100 import B_CLEAR, C_CLEAR
from flows import api
from tests.calib.helpers import RATINGS, TUBULAR, WIND_TESTED, clear_day_ratings, curves, og100_table
from tests.support import GLAZED, UNGLAZED, said


def test_near_twins_rate_alike():
    assert np.ptp(clear_day_ratings(api.rate(RATINGS / "near_twins.csv")).corrected_kwh) < 0.02


@pytest.mark.parametrize(
    ("base", "name", "values"),
    [
        (UNGLAZED | {"eta0": 0.8}, "a1", np.arange(8, 34, 0.25)),
        (UNGLAZED, "eta0", np.arange(0.45, 0.95, 0.005)),
        (GLAZED | {"a2": 0.012}, "a1", np.arange(3, 6.5, 0.04)),
        (GLAZED | {"standard": "iso9806:1995", "a2": 0.012}, "a3", np.arange(0, 0.15, 0.003)),
        (UNGLAZED, "a4", np.arange(0, 0.1, 0.002)),
        (WIND_TESTED | {"a6": 0, "test_wind_m_s": 0.7}, "a3", np.arange(0, 1.2, 0.02)),
    ],
)
def test_a_sweep_through_every_change_of_prior_has_no_jump(family, days, base, name, values):
    """A step that stands out from its neighbours is a jump. The band's ends move by its lattice too."""
    tables = [og100_table(base, family, days, **{name: float(value)}) for value in values]
    for end, limit in (("corrected", 0.005), ("low", 0.015), ("high", 0.015)):
        share = np.array([getattr(t, end)[B_CLEAR] / t.uncorrected[B_CLEAR] for t in tables])
        assert np.abs(np.diff(share)).max() < limit


@given(figures=curves, name=st.sampled_from(["eta0", "a1"]), step=st.floats(-1e-3, 1e-3))
def test_a_small_change_in_a_curve_makes_a_small_change_in_its_rating(family, days, figures, name, step):
    one, other = (og100_table(figures, family, days, **{name: figures[name] * (1 + s)}) for s in (0, step))
    scale = one.uncorrected.max()
    assert np.abs(one.corrected - other.corrected).max() < 0.004 * scale
    assert max(np.abs(one.low - other.low).max(), np.abs(one.high - other.high).max()) < 0.01 * scale


def test_a_token_wind_term_gets_a_warning_and_the_models_correction():
    result = api.rate(RATINGS / "token_wind_term.csv")
    token, without = (clear_day_ratings(result).loc[name] for name in ("token", "without"))
    assert "token, a3: these wind terms are too small" in said(result.findings, "warning")
    assert token.corrected_low_kwh < without.corrected_kwh < token.corrected_high_kwh
    assert token.corrected_kwh == pytest.approx(without.corrected_kwh, rel=1e-3)
    assert without.change_pct > 1


def test_a_token_wind_term_does_not_hide_an_unknown_test_wind(family, days):
    without, token = (og100_table(UNGLAZED, family, days, a3=a3) for a3 in (0, 1e-6))
    assert token.low == pytest.approx(without.low, abs=1e-3)
    assert token.high == pytest.approx(without.high, abs=1e-3)


@pytest.mark.parametrize(
    ("base", "token"),
    [
        (UNGLAZED, "a4"),
        (UNGLAZED | {"test_sky": "indoor"}, "a4"),
        (GLAZED | {"test_sky": "indoor"}, "a4"),
        (TUBULAR | {"iam_b0": -2}, "iam_b1"),
    ],
)
def test_a_token_term_rates_as_none_does(family, days, base, token):
    without, with_token = (og100_table(base, family, days, **{token: value}) for value in (0, 1e-5))
    for end in ("uncorrected", "corrected", "low", "high"):
        assert getattr(with_token, end) == pytest.approx(getattr(without, end), abs=2e-3)


def test_no_a6_makes_up_for_a_missing_a3(family, days):
    alone, without = (og100_table(UNGLAZED, family, days, a6=a6, test_wind_m_s=0.67) for a6 in (0.03, 0))
    assert alone.corrected[C_CLEAR] < 0.85 * alone.uncorrected[C_CLEAR]
    assert alone.high[C_CLEAR] - alone.low[C_CLEAR] > (without.high[C_CLEAR] - without.low[C_CLEAR]) / 2
