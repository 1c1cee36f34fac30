"""The uncertainty band: how often it holds the truth, and its members that have no solution."""

import numpy as np
import pandas as pd
import pytest

from calib.constants import SIGMA
from calib.fitting import model
from calib.fitting.calibrate import calibrate
from calib.physics.curve import Curve
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import C_CLEAR, Exposure
from tests.calib.helpers import WIND, corrected, reduced
from tests.support import GLAZED, said


def simulated_test(seed, noise):
    """The paper's collector 5 at three winds and three temperatures, in a laboratory that misjudges the wind."""
    random, count = np.random.default_rng(seed), 36
    wind = np.repeat([0.5, 1.5, 3.0], 12) + random.normal(0, 0.08, count)
    delta_t = np.tile(np.repeat([0, 7, 14], 4), 3) + random.normal(0, 0.4, count)
    sun, air, sky = (random.uniform(*ends, count) for ends in ((800, 1000), (22, 28), (-90, -60)))
    felt, gain_slope = wind * random.normal(1, 0.15), random.normal(0, 0.012) * 0.935
    gain = 0.935 - 0.0365 * felt - gain_slope * wind
    heat = gain * (sun + sky) - (11.237 + 5.091 * felt) * delta_t + random.normal(0, 8, count)
    return pd.DataFrame(
        {
            "irradiance_w_m2": sun,
            "longwave_w_m2": sky + SIGMA * (air + 273.15) ** 4,
            "wind_m_s": np.maximum(wind + random.normal(0, noise, count), 0),
            "t_amb_c": air,
            "t_in_c": air + delta_t,
            "efficiency": heat / sun,
        }
    )


@pytest.mark.parametrize("noise", [0.0, 0.3])
@pytest.mark.slow
@pytest.mark.thorough
def test_the_band_holds_the_true_change_nine_times_in_ten(days, noise):
    true, held = Curve(eta0=0.935, a1=11.237, a3=5.091, a4=0.935, a6=0.0365, a7=0.0365), []
    for seed in range(200):
        tested = reduced(simulated_test(seed, noise), temperature_basis="inlet", test_flow_kg_s_m2=0.07).panel
        specimen = tested.specimen
        table = og100.rate(Correction(specimen, calibrate(specimen, ["watmuff"])), tested.modifier, days, WIND)
        before, after = Exposure.of(specimen, tested.modifier, days).cell_heat(C_CLEAR, true.at([WIND / 2, WIND]))
        held.append(table.low[C_CLEAR] <= table.uncorrected[C_CLEAR] + after - before <= table.high[C_CLEAR])
    assert 0.85 <= np.mean(held) <= 0.95


def test_members_that_do_not_settle_are_left_out_and_counted(family, monkeypatch):
    correction, real = corrected(GLAZED, family), model.model_curves

    def failing(glazed, build, thetas, films, sky, rough):
        found = real(glazed, build, thetas, films, sky, rough)
        found[20:27] = np.nan
        return found

    monkeypatch.setattr(model, "model_curves", failing)
    members = correction.members([WIND])
    assert (members.unsettled, len(members.curves)) == (7, 244)
    assert np.isfinite(members.curves).all()
    assert "7 of the band's 251" in said(members.findings(), "warning")
