"""The band of an unglazed collector that was tested at one wind."""

import numpy as np
import pytest

from calib.fitting.calibrate import calibrate, is_unlike
from calib.fitting.family import CALM_TEST_WIND
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import C_CLEAR
from flows import api
from tests.calib.bare_absorbers import BareAbsorber
from tests.calib.helpers import WIND, clear_day_ratings
from tests.support import CASES, SETTINGS, UNGLAZED, panel


def correction_of(specimen, family):
    return Correction(specimen, calibrate(specimen, SETTINGS.correlations, family))


@pytest.mark.parametrize("category", "BC")
@pytest.mark.parametrize(
    ("case", "measured", "one_wind"),
    [
        ("outdoor_pool.csv", "outdoor-pool", "outdoor-pool-one-wind"),
        ("selective_one_wind.csv", "spf-measured", "spf-stated"),
        ("selective_one_wind.csv", "spf-measured", "spf-unstated"),
    ],
)
def test_the_band_from_one_wind_holds_the_rating_by_measured_wind_terms(case, measured, one_wind, category):
    rows = clear_day_ratings(api.rate(CASES / "collectors" / case), category)
    assert rows.corrected_low_kwh[one_wind] < rows.corrected_kwh[measured] < rows.corrected_high_kwh[one_wind]


@pytest.mark.parametrize("test_wind", [CALM_TEST_WIND, 2.5])
def test_the_band_holds_the_change_in_c_of_simulated_bare_absorbers(family, days, test_wind):
    random, held = np.random.default_rng(2009), []
    for _ in range(100):
        absorber = BareAbsorber.drawn(random)
        tested = panel(absorber.certificate(test_wind))
        table = og100.rate(correction_of(tested.specimen, family), tested.modifier, days, WIND)
        change = absorber.clear_day_in_c(days, WIND) - absorber.clear_day_in_c(days, test_wind)
        held.append(table.low[C_CLEAR] <= table.uncorrected[C_CLEAR] + change <= table.high[C_CLEAR])
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("stated", [{"coating": "selective"}, {"plate_emissivity": 0.2}])
def test_a_selective_absorber_never_gets_the_prior_of_black_pool_panels(family, stated):
    black, selective = (panel(UNGLAZED, a1=13, **changes).specimen for changes in ({}, stated))
    assert not is_unlike(correction_of(black, family).calibrations)
    assert {(fit.prior, fit.prior_share) for fit in correction_of(selective, family).calibrations} == {("broad", 1.0)}
