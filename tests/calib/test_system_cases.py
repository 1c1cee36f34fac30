"""Systems at Denver, against the figures of a separate tank model and of EnergyPlus. Each is allowed 5%."""

from functools import cache

import pytest

from flows import in_memory
from tasks.correct import correct
from tasks.judge import judge
from tasks.rate_systems import rate_systems
from tests.support import CASES, real_data


def within_5_percent(reference):
    return pytest.approx(reference, rel=0.05)


@cache
def rated(case, **changes):
    """The one-day and the annual ratings of a case's systems, each with these changes; and the findings."""
    engine, config, records = in_memory.start(
        [CASES / "systems" / case, real_data("weather/denver_co_725650_TMY3.epw")], None
    )
    curves = correct(engine, in_memory.fitted(engine, config, records), config)
    systems = {name: system.model_copy(update=changes) for name, system in records.systems.items()}
    og300 = rate_systems(engine, systems, curves, records.sites, config.settings, judge(records, curves, ()))
    day = engine.table(og300.one_day, "og300_daily_ratings").to_pandas().set_index("system_id")
    year = engine.table(og300.annual, "og300_annual_ratings").to_pandas().set_index("system_id")
    return day, year, records.findings


def test_savings_are_counted_from_one_standard_heater_for_each_fuel():
    _, year, _ = rated("baseline")
    assert set(year.standard_heater_kwh.round()) == {4259, 6359}
    assert year.uncorrected_savings_kwh["one-gas-flue6"] == within_5_percent(3239)
    assert year.uncorrected_savings_kwh["one-gas-flue0"] == within_5_percent(5093)


def test_the_one_day_fraction_is_counted_from_the_standard_heater_too():
    day, _, _ = rated("baseline")
    assert day.uncorrected_solar_fraction["one-gas-flue6"] == within_5_percent(0.351)
    assert day.uncorrected_solar_fraction["one-gas-flue0"] == within_5_percent(0.706)


def test_the_pump_counts_against_the_solar_fraction_and_not_against_the_suns_share():
    _, year, _ = rated("baseline")
    free, pumped = year.loc["two-electric"], year.loc["two-pump85"]
    assert free.corrected_solar_fraction - pumped.corrected_solar_fraction == pytest.approx(
        pumped.pump_kwh / 4259, 1e-3
    )
    assert pumped.corrected_sun_share == free.corrected_sun_share


def test_the_change_in_solar_fraction_is_small_for_glazed_systems_and_large_for_unglazed():
    change = rated("sef_change")[0].solar_fraction_change_pct
    assert change.drop("p-pool-4").between(0, 3).all()
    assert change["p-pool-4"] < -10


def test_a_tank_that_is_heated_at_the_bottom_buys_what_the_reference_models_do():
    bought = rated("bottom_element")[1].uncorrected_bought_kwh
    assert bought["one-electric-h1"] == within_5_percent(2080)
    assert bought["one-electric-h1"] == within_5_percent(2155)
    assert bought["one-gas-h1"] == within_5_percent(3407)


def test_a_roof_tank_conducts_its_elements_heat_downwards():
    day, year, _ = rated("conduction")
    assert year.uncorrected_bought_kwh["ts-one"] == within_5_percent(1404)
    assert day.uncorrected_sef["ts-one"] == within_5_percent(2.2)


def test_a_low_tank_runs_backwards_at_night():
    assert rated("low_tank")[1].uncorrected_bought_kwh["ts-rise-0.5"] == within_5_percent(1372)


def test_a_very_low_tank_with_a_check_valve_still_collects_and_is_warned_of():
    _, year, findings = rated("low_tank", check_valve=True)
    assert 0.3 < year.uncorrected_solar_fraction["ts-rise-1"] < year.uncorrected_solar_fraction["ts-rise-0.5"]
    assert [finding.record_id for finding in findings if finding.code == "return_far_below_collector"] == ["ts-rise-1"]


@pytest.mark.xfail(strict=True, reason="We give 0.476, which is 6% higher. The loop boils; see docs/validation.md.")
def test_a_very_low_tank_with_a_check_valve_has_the_separate_models_fraction():
    assert rated("low_tank", check_valve=True)[1].uncorrected_solar_fraction["ts-rise-1"] == within_5_percent(0.45)


@pytest.mark.parametrize(("tubes", "fraction"), [(1, 0.417), (8, 0.49)])
def test_integral_tubes_in_series_have_the_separate_models_fraction(tubes, fraction):
    year = rated("series_ics", tanks_in_series=tubes)[1]
    assert year.uncorrected_solar_fraction["ics-ideal"] == within_5_percent(fraction)


def test_drainback_tankless_and_propane_are_rated():
    _, year, _ = rated("undescribable")
    assert year.standard_heater_kwh.round().to_dict() == {"drain": 4259, "propane": 6359, "tankless": 6359}
    assert year.corrected_savings_kwh["tankless"] > year.corrected_savings_kwh["propane"]


def test_a_heat_pump_is_refused():
    _, _, findings = rated("undescribable")
    [refusal] = [finding for finding in findings if finding.severity == "refused"]
    assert (refusal.record_id, refusal.field, refusal.code) == ("hp", "auxiliary", "unsupported_backup")
