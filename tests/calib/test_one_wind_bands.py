"""The band of an unglazed collector that was tested at one wind, and the library behind it."""

from dataclasses import replace

import numpy as np
import pytest

from calib.fitting.admission import admit
from calib.fitting.calibrate import calibrate, is_unlike
from calib.fitting.family import CALM_TEST_WIND, Library, learn, shipped
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import C_CLEAR
from flows import api
from tests.calib.bare_absorbers import BareAbsorber
from tests.support import CASES, SETTINGS, UNGLAZED, panel

WIND = SETTINGS.rating_wind_m_s


def clear_day(case, category):
    table = api.rate(CASES / "collectors" / case).table
    return table[(table.day == "clear") & (table.category == category)].set_index("collector_id")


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
    rows = clear_day(case, category)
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


def test_leaving_out_a_laboratory_leaves_out_all_its_collectors():
    rest = shipped().without("Harrison, McClenahan and Nielsen")
    assert [member.laboratory for member in rest.family] == ["Bodycote"] * 2
    assert rest.others == shipped().others


def test_a_laboratory_counts_once_in_the_broad_prior_however_many_collectors_it_tested():
    library = shipped()
    repeated = Library(library.family, library.others + library.others[:1] * 5)
    [before], [after] = (learn(each, ["watmuff"]) for each in (library, repeated))
    assert after.broad_mean == pytest.approx(before.broad_mean)


def test_a_correlations_skill_is_not_flattered_by_twins_from_one_laboratory():
    library = shipped()
    twins = tuple(replace(member, laboratory="another") for member in library.family)
    [within], [across] = (
        learn(Library(library.family + more, library.others), ["watmuff"]) for more in (library.family, twins)
    )
    assert within.holdout_rms > across.holdout_rms


def test_each_file_of_a_bodys_own_collectors_is_one_laboratory():
    figures = UNGLAZED | {"standard": "iso9806:1995", "eta0": 0.4, "a3": 0.9, "a6": 0.02}
    offered = [panel(figures, a1=a1, source=source) for a1, source in ((6, "a.csv"), (7, "a.csv"), (8, "b.csv"))]
    library, _ = admit(offered)
    first, second, third = (member.laboratory for member in library.others[-3:])
    assert first == second != third
