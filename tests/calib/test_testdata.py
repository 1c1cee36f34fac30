"""Screening measured rows, and fitting a curve, a modifier and a time constant to them."""

import numpy as np
import pandas as pd
import pytest

from calib.physics.modifier import obliquity
from tests.calib.helpers import reduced, steady, with_temperatures
from tests.support import GLAZED, real_data, said

PLANTED = {"eta0": 0.82, "a1": 10.0, "a3": 3.5, "a6": 0.03}


@pytest.mark.slow
def test_planted_curve_is_recovered_and_90_percent_intervals_cover_it_90_percent_of_the_time():
    fits = [reduced(steady(seed)).fit for seed in range(120)]
    for term, true in PLANTED.items():
        assert np.mean([fit[term] for fit in fits]) == pytest.approx(true, rel=0.02)
        covered = [abs(fit[term] - true) < 1.645 * fit.stderr[term] for fit in fits]
        assert np.mean(covered) == pytest.approx(0.9, abs=0.07)


def test_glycol_is_given_its_own_specific_heat():
    rows = steady(fluid="propylene_glycol")
    assert reduced(rows, test_fluid="propylene_glycol").fit["eta0"] == pytest.approx(0.82, rel=0.01)
    assert reduced(rows).fit["eta0"] > 0.88


def test_quasi_dynamic_log_gives_heat_capacity_sky_term_and_modifier():
    random, t = np.random.default_rng(1), np.arange(0, 4 * 21600, 60.0)
    sun, u = 650 + 250 * np.sin(t / 1700), 2 + 1.5 * np.sin(t / 5300)
    dt, rate = 10 + 9 * np.sin(t / 2900), 9 / 2900 * np.cos(t / 2900)
    sky, angle = -70 + 30 * np.sin(t / 7900), 30 + 28 * np.sin(t / 4100)
    heat = (0.82 * (1 - 0.12 * obliquity(angle)) - 0.03 * u) * sun - (10 + 3.5 * u) * dt + 0.6 * sky - 20000 * rate
    rows = pd.DataFrame({"time_s": t, "irradiance_w_m2": sun, "wind_m_s": u, "t_amb_c": 20.0, "incidence_deg": angle})
    rows["longwave_w_m2"] = sky + 5.670374e-8 * 293.15**4
    fit = reduced(with_temperatures(rows, heat + random.normal(0, 10, len(t)), 20 + dt)).fit
    assert fit.dynamic
    assert fit.values == pytest.approx(PLANTED | {"a4": 0.6, "a5": 20000, "iam_b0": 0.12}, rel=0.05)


def test_unsupported_term_is_fixed_at_zero_and_said_so():
    result = reduced(steady())
    assert result.fit["a2"] == 0
    assert "a2: fixed at zero" in said(result.findings, "note")


def test_steady_wind_cannot_identify_the_wind_terms():
    result = reduced(steady(winds=(2.9, 3.0, 3.1)))
    assert "wind terms cannot be found" in said(result.findings, "warning")
    specimen = result.panel.specimen
    assert (specimen.basis, specimen.reference_wind, specimen.curve.a3) == ("single_wind", pytest.approx(3.0), 0)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"t_out_c": 60.0}, "energy_balance"),
        ({"t_amb_c": 26.0}, "outlier"),
        ({"flow_kg_s": 0.0}, "no_flow"),
        ({"irradiance_w_m2": 100.0}, "low_irradiance"),
        ({"t_out_c": np.nan}, "no_heat_gain"),
        ({"wind_m_s": np.nan}, "missing_wind"),
        ({"efficiency": 0.1}, "efficiency_disagrees"),
        ({"t_mean_c": 40.0}, "temperatures_disagree"),
    ],
)
def test_each_bad_row_is_kept_with_its_reason_and_does_not_bend_the_curve(change, rule):
    rows = steady()
    for name, value in change.items():
        rows.loc[7, name] = value
    result = reduced(rows)
    assert len(result.rows) == len(rows)
    assert result.rows.excluded_because.dropna().to_dict() == {7: rule}
    assert any("test point 8 " in finding.message for finding in result.findings)
    assert result.fit["a1"] == pytest.approx(10, rel=0.05)


def test_what_falls_outside_the_standard_is_reported():
    rows = steady(winds=(1.0, 1.1, 1.2)).query("t_in_c < 31")
    warnings = said(reduced(rows, kind="glazed", standard="ashrae93", temperature_basis="inlet").findings, "warning")
    assert "outside the 2.24 to 4.47 m/s" in warnings
    assert "below the 790 W/m²" in warnings
    assert "4 levels" in warnings


def test_too_little_data_refuses_the_collector():
    result = reduced(steady().head(2))
    assert result.panel is None
    assert "only 2 usable" in said(result.findings, "refused")


def test_stated_curve_is_rated_and_checked_against_the_data():
    result = reduced(steady(), eta0=0.7, a1=10, a3=3.5, a6=0.03)
    assert result.panel.specimen.curve.eta0 == 0.7
    assert "differ from it" in said(result.findings, "warning")


@pytest.mark.parametrize("inlet", [20.0, 45.0])
@pytest.mark.parametrize("first", [-100, 0])
def test_planted_time_constant_and_b0_are_recovered_with_a_fitted_curve(inlet, first):
    random, capacity = np.random.default_rng(5), 0.04 * 4180 / 1.66
    t, angle = np.arange(first, 600, 10.0), np.tile([0, 30, -45, 60], 4)
    parts = [
        pd.DataFrame(
            {"t_in_c": np.repeat([20.0, 40, 60, 80], 4), "irradiance_w_m2": 900.0, "incidence_deg": 0, "gain": 630}
        ),
        pd.DataFrame(
            {
                "t_in_c": inlet,
                "irradiance_w_m2": 850.0,
                "incidence_deg": angle,
                "gain": 595 * (1 - 0.2 * obliquity(angle)),
            }
        ),
        pd.DataFrame(
            {"t_in_c": inlet, "time_s": t, "irradiance_w_m2": 900.0 * (t < 0), "gain": 630 * np.exp(-t.clip(0) / 120)}
        ),
    ]
    rows = pd.concat(parts, ignore_index=True).assign(t_amb_c=20.0, flow_kg_s=0.04)
    rows["t_out_c"] = (
        rows.t_in_c + (rows.pop("gain") - 4.5 * (rows.t_in_c - 20)) / capacity + random.normal(0, 0.03, len(rows))
    )
    result = reduced(rows, kind="glazed", standard="ashrae93", temperature_basis="inlet")
    assert result.time_constant.value == pytest.approx(120, rel=0.04)
    assert result.b0.value == pytest.approx(0.2, abs=0.015)
    assert result.panel.modifier.b0 == result.b0.value


@pytest.mark.parametrize("label", [{}, {"test": "time_constant"}])
@pytest.mark.parametrize(("before", "after"), [(0, 900), (900, 100), (100, 900)])
def test_time_constant_from_an_uncovering_or_a_shade_that_leaves_diffuse_light(before, after, label):
    t = np.arange(-60, 600, 5.0)
    gain = 0.66 * (after + (before - after) * np.exp(-t.clip(0) / 90))  # a little under the stated curve
    rows = pd.DataFrame({"time_s": t, "irradiance_w_m2": np.where(t < 0, before, after), "t_in_c": 30.0, **label})
    rows["t_out_c"] = 30 + (gain - 45) / 100 + np.random.default_rng(2).normal(0, 0.02, len(t))
    result = reduced(rows.assign(t_amb_c=20.0, flow_kg_s=0.04), GLAZED, gross_area_m2=1.672)
    assert result.time_constant.value == pytest.approx(90, rel=0.03)


@pytest.fixture
def saar():
    return pd.read_csv(real_data("measured/htw_saar.csv"))


def test_real_log_meets_its_data_sheet(saar):
    result = reduced(saar)
    assert (result.fit["a1"], result.fit["a3"]) == pytest.approx((7.411, 1.70), rel=0.15)
    assert "diffuse is above global" in said(result.findings, "warning")


def prediction_error(reduction, rows):
    """Return the rms error in W/m² of the fitted curve on these rows, after averaging over five rows."""
    fit, wind, total = reduction.fit, rows.wind_m_s, rows.irradiance_w_m2
    delta_t = rows.t_fluid - rows.t_amb_c
    sun = reduction.panel.modifier.effective(total, rows.diffuse_w_m2.clip(upper=total), rows.incidence_deg)
    gain = fit["eta0"] * sun - fit["a6"] * wind * total + fit["a4"] * rows.net_longwave
    loss = (fit["a1"] + fit["a3"] * wind) * delta_t + fit["a2"] * delta_t**2
    stored = fit["a5"] * np.gradient(rows.t_fluid, rows.time_s)
    error = (gain - loss - stored - rows.heat_w_m2).rolling(5).mean().dropna()
    return np.sqrt(np.mean(error**2))


@pytest.mark.parametrize("held_out", range(4))
def test_wind_terms_lower_the_error_on_a_held_out_day(saar, held_out):
    day = (saar.time_s.diff().abs() > 3600).cumsum()
    rows = reduced(saar).rows[(day == held_out) & (saar.irradiance_w_m2 > 20)]
    training = saar[day != held_out]
    with_wind, without_wind = reduced(training), reduced(training.drop(columns="wind_m_s"))
    assert prediction_error(with_wind, rows) < prediction_error(without_wind, rows)


def test_blower_on_rows_alone_are_a_one_wind_test(saar):
    result = reduced(saar[saar.wind_m_s > 2])
    assert "wind terms cannot be found" in said(result.findings, "warning")
    assert result.fit["a3"] == result.fit["a6"] == 0


def test_faulty_longwave_column_is_named_and_set_aside():
    result = reduced(pd.read_csv(real_data("measured/htw_saar_faulty_longwave.csv")))
    assert "longwave_w_m2 is not used" in said(result.findings, "warning")
    assert result.fit["a4"] == 0
