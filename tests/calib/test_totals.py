"""The total interval: what goes into it, and how it reaches yields and systems."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from calib.constants import KWH, Z90
from calib.physics.modifier import Modifier
from calib.rating import og100
from calib.rating.correction import WINDS
from calib.rating.og100 import B_CLEAR, C_CLEAR
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.tank import AUXILIARY, PUMP
from calib.rating.totals import DROPPED, ErrorsOfTest
from calib.records.settings import Instruments
from calib.results import systems
from calib.results.systems import Versions, rate_days, rate_years
from flows import api
from tests.calib.helpers import TUBULAR, WIND, corrected, curves, heater
from tests.support import GLAZED, SETTINGS, UNGLAZED, panel, real_data

PERFECT = Instruments(**dict.fromkeys(Instruments.model_fields, 0.0))


def added_by(figures, family, days, cell, **errors):
    """Return the standard error that some instruments add to a rating, in kWh/m²."""
    correction = corrected(figures, family)
    tables = [
        og100.rate(correction, Modifier(), days, WIND, instruments=instruments)
        for instruments in (PERFECT, PERFECT.model_copy(update=errors))
    ]
    without, with_them = (table.total_high[cell] - table.corrected[cell] for table in tables)
    return np.sqrt(with_them**2 - without**2) / Z90


@pytest.mark.parametrize(
    ("errors", "share_of_sunlight"),
    [
        ({"irradiance": 0.02}, 0.02 * 0.5),
        ({"temperature_rise_k": 0.1}, 0.1 * 0.02 * 4180 / 800),
        ({"air_k": 2.0}, 2.0 * 1.2 / 800),
    ],
)
def test_each_instrument_adds_what_a_sum_by_hand_gives(family, days, errors, share_of_sunlight):
    sunlight = days.taken_in(Modifier()) @ days.hours[:, 0] / 1000
    assert added_by(TUBULAR, family, days, B_CLEAR, **errors) == pytest.approx(share_of_sunlight * sunlight, rel=0.01)


def test_the_anemometer_counts_only_where_the_tests_wind_is_stated(family, days):
    stated = UNGLAZED | {"test_wind_m_s": 0.7}
    faster, slower = (
        og100.rate(corrected(stated, family, test_wind_m_s=0.7 + step), Modifier(), days, WIND)
        for step in (0.15, -0.15)
    )
    by_hand = (faster.corrected - slower.corrected)[C_CLEAR] / 2
    assert added_by(stated, family, days, C_CLEAR, wind_m_s=0.15) == pytest.approx(by_hand, rel=0.15)
    assert added_by(UNGLAZED, family, days, C_CLEAR, wind_m_s=0.15) == 0


@given(figures=curves)
def test_the_total_holds_the_band_and_is_never_negative(family, days, figures):
    table = og100.rate(corrected(figures, family), Modifier(0.1), days, WIND)
    assert (np.diff([0 * table.low, table.total_low, table.low, table.high, table.total_high], axis=0) >= 0).all()


def test_dropped_terms_move_the_total_down_and_leave_the_rating(family, days):
    whole, cut = (
        og100.rate(corrected(GLAZED, family, **stated), Modifier(0.05), days, WIND)
        for stated in ({"a2": 0.0}, {"a2_dropped": True})
    )
    assert cut.corrected[C_CLEAR] == pytest.approx(whole.corrected[C_CLEAR], rel=0.02)
    assert cut.total_low[C_CLEAR] < 0.92 * cut.corrected[C_CLEAR] < whole.total_low[C_CLEAR]


@pytest.mark.parametrize("kind", DROPPED)
def test_the_shipped_spread_of_dropped_terms_is_that_of_the_idf(kind):
    rows = api.check(real_data("catalogues/SolarCollectors.idf")).table.query("kind == @kind").fillna({"iam_b1": 0})
    tests = rows.assign(rounded=list(zip(rows.eta0.round(3), rows.a1.round(2), strict=True))).drop_duplicates("rounded")
    b0 = tests.iam_b0.fillna(0)
    slope, at_zero = np.polyfit(b0, tests.iam_b1, 1)
    learned = (tests.a2.mean(), tests.a2.std(), at_zero, slope, np.std(tests.iam_b1 - at_zero - slope * b0, ddof=2))
    assert DROPPED[kind] == pytest.approx(learned, rel=0.03)


def versions_of(figures, family, winds, **system):
    tested, correction = panel(figures), corrected(figures, family)
    at_winds, band = correction.curves(winds), correction.members(winds).band_curves()
    errors = ErrorsOfTest.of(
        tested.specimen, tested.modifier, SETTINGS.test_uncertainty, correction.curves(WINDS), np.array(winds), at_winds
    )
    heaters = tuple(heater(its, **system) for its in (correction.uncorrected[None], at_winds, band.low, band.high))
    return Versions(heaters, tested.specimen.kind, band=band, errors=errors)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("figures", "system"),
    [
        (GLAZED | {"a2": 0.015}, {}),
        (GLAZED | {"a2": 0.015}, {"circulation": "thermosiphon", "collector_count": 2}),
        (TUBULAR, {"layout": "one_tank", "auxiliary": "gas"}),
        (UNGLAZED | {"test_wind_m_s": 0.7}, {"collector_count": 3}),
    ],
)
def test_a_systems_total_is_that_of_simulating_each_error_and_each_member(greensboro, family, figures, system):
    versions, site = versions_of(figures, family, WINDS, **system), Site(greensboro, SETTINGS.load, SETTINGS.site_wind)
    members = corrected(figures, family).members(WINDS).curves
    random, sources = np.random.default_rng(5), versions.errors.changes[2:]
    drawn = members[np.arange(1004) % len(members)] + np.tensordot(random.normal(size=(1004, len(sources))), sources, 1)
    accounts = simulate_year([replace(versions.corrected, curves=its) for its in drawn], site, SETTINGS.simulation)
    [year] = rate_years([versions], greensboro, SETTINGS)
    savings = year.standard_heater[-1] - accounts[..., [AUXILIARY, PUMP]].sum(axis=(1, 2)) / KWH
    simulated = np.percentile(savings, [5, 95])
    assert year.total_savings == pytest.approx(simulated, abs=0.1 * np.ptp(simulated))


def test_a_glazed_systems_band_is_that_of_simulating_its_two_ends(greensboro, family):
    linear = versions_of(GLAZED | {"a1": 6.0, "a2": 0.015}, family, WINDS)
    ours, simulated = rate_years([linear, replace(linear, kind="unglazed")], greensboro, SETTINGS)
    ends = simulated.savings[2:, -1]
    assert ours.savings[2:, -1] == pytest.approx(ends, abs=0.05 * np.ptp(ends))


def test_a_glazed_system_takes_four_simulated_years(greensboro, family, monkeypatch):
    counts = []
    monkeypatch.setattr(
        systems, "simulate_year", lambda its, *rest: counts.append(len(its)) or simulate_year(its, *rest)
    )
    rate_years([versions_of(GLAZED, family, WINDS)], greensboro, SETTINGS)
    assert sum(counts) == 4


def test_a_one_day_total_is_wider_than_its_band(family):
    [day] = rate_days([versions_of(GLAZED, family, [WIND], collector_count=1)], SETTINGS)
    assert np.ptp(day.total_solar_fraction) > 1.5 * np.ptp(day.solar_fraction[1:])
