"""Calibrating the physical model to a curve, and the correction and the band that follow."""

from dataclasses import replace

import lmfit
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.fitting import model, priors
from calib.fitting.budget import error_budget
from calib.fitting.calibrate import at_one_wind, calibrate, estimates, is_unlike
from calib.fitting.solver import fit, observations_of, points_of
from calib.fitting.verdicts import calibration_findings
from calib.physics.build import Build
from calib.physics.curve import A1, ETA0, useful_heat
from calib.physics.modifier import Modifier
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import B_CLEAR, C_CLEAR
from calib.records.specimen import Observations
from calib.validation.holdout import held_out
from tests.calib.helpers import WIND, WIND_TESTED, corrected, curves
from tests.support import GLAZED, SETTINGS, UNGLAZED, panel, said

PVT = {**UNGLAZED, "standard": "iso9806:2013", "temperature_basis": "mean", "test_flow_kg_s_m2": 0.02}


@given(figures=curves, wind=st.floats(0.2, 3.4))
def test_at_the_test_wind_the_correction_is_zero_and_only_the_sky_has_a_band(family, days, figures, wind):
    correction = corrected(figures, family, test_wind_m_s=wind)
    assert (correction.curves([wind])[0] == correction.specimen.curve.at(wind)).all()
    table = og100.rate(correction, Modifier(0.1), days, wind)
    assert (table.corrected == table.uncorrected).all()
    widths = og100.source_widths(
        correction, og100.Exposure.of(correction.specimen, Modifier(0.1), days).daily_heat, wind
    )
    assert sum(width for source, width in widths.items() if source != "test_sky") == pytest.approx(0, abs=1e-9)


@given(figures=curves, sun=st.floats(0, 1100), delta_t=st.floats(1, 80))
def test_more_wind_never_helps_a_collector_that_is_hotter_than_the_air(family, figures, sun, delta_t):
    """Under a sky at air temperature. A cold one can chill a cover below the air, which wind then warms."""
    heat = useful_heat(replace(corrected(figures, family), sky=0.0).curves(np.linspace(0, 10, 21)), sun, delta_t)
    assert (np.diff(heat) <= 1e-9).all()


@given(figures=curves)
def test_band_holds_the_rating_and_repeats_to_the_digit(family, days, figures):
    first, second = (og100.rate(corrected(figures, family), Modifier(0.1), days, WIND) for _ in range(2))
    assert (first.low <= first.corrected).all()
    assert (first.corrected <= first.high).all()
    assert (first.low == second.low).all()
    assert (first.high == second.high).all()


def test_band_of_measured_wind_terms_is_the_analytic_one(days):
    """The rating is linear in a3, in the laboratory's wind and in the slope of the gain, so their errors add."""
    correction = corrected(WIND_TESTED, (), a6=0)
    table = og100.rate(correction, Modifier(), days, WIND)
    change = table.corrected[0] - table.uncorrected[0]
    gain = (days.irradiance @ days.hours[:, 0]) / 1000 * 0.9 * WIND_TESTED["eta0"]  # under a sky of −10%
    errors = [0.1 * change, 0.15 * change, 0.012 * WIND / 2 * gain]
    assert table.high[0] - table.corrected[0] == pytest.approx(1.645 * np.linalg.norm(errors), rel=0.05)


def test_unknown_test_wind_widens_the_band(family, days):
    unknown, stated = (
        og100.rate(corrected(UNGLAZED, family, test_wind_m_s=w, test_sky="indoor"), Modifier(), days, WIND)
        for w in (None, 0.67)
    )
    assert (unknown.high - unknown.low)[C_CLEAR] > 1.5 * (stated.high - stated.low)[C_CLEAR]


def band_and_refits_for_an_unknown_test_wind(family, days):
    correction = corrected(UNGLAZED, family)
    exposure = og100.Exposure.of(correction.specimen, Modifier(), days)
    heat = correction.members([WIND], ["test_wind"]).rated(exposure.daily_heat)[:, 0, C_CLEAR]
    refitted = [
        og100.rate(corrected(UNGLAZED, family, test_wind_m_s=share * WIND), Modifier(), days, WIND).corrected[C_CLEAR]
        for share in (0.05, 0.95)
    ]
    return np.percentile(heat, [5, 95]), refitted


@pytest.mark.parametrize("family_share", [0.0, 1.0])
def test_band_for_an_unknown_test_wind_matches_refitting_at_its_ends_under_one_prior(family, days, family_share):
    one_prior = [replace(learned, family_share=family_share) for learned in family]
    band, refitted = band_and_refits_for_an_unknown_test_wind(one_prior, days)
    assert band == pytest.approx(refitted, rel=0.04)


def test_band_for_an_unknown_test_wind_is_not_too_narrow_where_refitting_would_mix_the_priors_anew(family, days):
    band, refitted = band_and_refits_for_an_unknown_test_wind(family, days)
    assert np.ptp(band) >= np.ptp(refitted)


def test_roof_integrated_collector_is_flagged_and_stays_physical(family):
    correction = corrected(UNGLAZED, family, eta0=0.074, a1=2.9)
    assert "unlike" in said(calibration_findings(correction.specimen, correction.calibrations), "warning")
    moved = correction.curves(np.linspace(0, 10, 41))
    assert (moved[:, ETA0] > 0).all()
    assert (np.diff(moved[:, ETA0]) < 0).all()
    assert (moved[:, A1] > 2).all()
    assert (moved[:, A1] < 4).all()
    assert (np.diff(moved[:, A1]) > 0).all()


@pytest.mark.parametrize("terms", [(0.475, 7.411, 1.70, 0.003), (0.436, 7.75, 1.64, 0.008), (0.516, 7.79, 1.56, 0.022)])
def test_pv_thermal_at_one_wind_is_flagged_and_predicted(family, days, terms):
    """The data sheet, the fit of Jonas et al. (2018), and a plain fit to their measurements."""
    tested = panel(PVT, **dict(zip(("eta0", "a1", "a3", "a6"), terms, strict=True)))
    truth, table = held_out(tested, family, days)
    assert is_unlike(calibrate(at_one_wind(tested.specimen, 0.67), SETTINGS.correlations, family))
    assert table.corrected[B_CLEAR] == pytest.approx(truth[B_CLEAR], rel=0.05)
    assert all(table.low[cell] <= truth[cell] <= table.high[cell] for cell in (B_CLEAR, C_CLEAR))


def test_planted_wind_factor_is_recovered_and_its_interval_covers_it():
    specimen, noise = panel(WIND_TESTED).specimen, np.random.default_rng(4)
    grid, prior = observations_of(specimen), priors.wind_data_prior(specimen)
    planted = np.array([np.log(1.8), np.log(0.93), *prior.mean[2:]])
    clean = model.model_heat(False, specimen.build, planted, points_of(specimen, "watmuff", grid))
    covered = []
    for _ in range(300):
        seen = replace(grid, heat=clean + noise.normal(0, grid.sigma, len(clean)))
        found = estimates(specimen, fit(specimen, "watmuff", prior, seen))
        covered.append(
            [
                abs(found[name][0] - true) < 1.645 * found[name][1]
                for name, true in (("wind_factor", 1.8), ("absorptivity", 0.93))
            ]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.9, abs=0.05)


def test_our_lean_use_of_lmfit_gives_what_plain_lmfit_does():
    specimen = panel().specimen
    prior, seen = priors.glazed_prior(specimen), observations_of(specimen)
    ours, points = fit(specimen, "lunde", prior, seen), points_of(specimen, "lunde", seen)

    def misfit(p):
        theta = np.array([0, p["b"].value, p["c"].value, p["d"].value])
        data = (model.model_heat(True, specimen.build, theta, points) - seen.heat) / seen.sigma
        return np.append(data, (theta[1:] - prior.mean[1:]) / prior.spread[1:])

    plain = lmfit.minimize(
        misfit, lmfit.create_params(**dict(zip("bcd", prior.mean[1:], strict=True))), scale_covar=False
    )
    assert ours.theta[1:] == pytest.approx([p.value for p in plain.params.values()], abs=2e-3)
    assert ours.covariance[1:, 1:] == pytest.approx(plain.covar, rel=0.02)


def test_glazed_wind_factor_is_fixed_unless_the_test_spans_winds():
    one, several = panel().specimen, panel(standard="iso9806:1995", a3=0.12, a6=0.002).specimen
    assert estimates(one, calibrate(one, ["watmuff"])[0])["wind_factor"] == (1.0, None)
    assert estimates(several, calibrate(several, ["watmuff"])[0])["wind_factor"][1] > 0


def test_failed_fit_is_reported_and_carries_no_weight():
    ones = np.ones(3)
    broken = replace(
        panel().specimen, observations=Observations(ones, 800 * ones, ones, 293 * ones, 0 * ones, np.nan * ones, 8.0)
    )
    results = calibrate(broken, SETTINGS.correlations)
    assert {(result.status, result.weight) for result in results} == {("failed", 0.0)}
    assert "no correlation could be calibrated" in said(calibration_findings(broken, results), "refused")


def test_one_failed_correlation_does_not_reach_the_correction():
    good = corrected(GLAZED, ())
    failed = replace(good.calibrations[0], status="failed", theta=np.full(4, np.nan), weight=0.0)
    mixed = Correction(good.specimen, [failed, *good.calibrations])
    assert (mixed.curves([WIND]) == good.curves([WIND])).all()
    assert "is left out" in said(calibration_findings(good.specimen, mixed.calibrations), "warning")


def test_ordinary_pool_collector_is_not_flagged(family):
    assert not is_unlike(corrected(UNGLAZED, family).calibrations)


def test_error_budget_sums_in_quadrature():
    budget = error_budget(panel(coating="selective").specimen, "watmuff")
    assert budget.input_error == pytest.approx(np.linalg.norm([effect for *_, effect in budget.effects.values()]))


def test_error_budget_overlaps_a_usual_curve_and_not_a_very_poor_one():
    assert error_budget(panel(coating="selective").specimen, "watmuff").overlaps
    assert not error_budget(panel(eta0=0.4).specimen, "watmuff").overlaps


def test_wind_tested_collector_that_two_parameters_cannot_fit_frees_its_construction():
    correction = corrected(WIND_TESTED, (), eta0=0.35, a1=3.0, a3=0.2, a6=0.035)
    assert {result.prior for result in correction.calibrations} == {"loose"}
    assert min(result.rms for result in correction.calibrations) < 0.01


@pytest.mark.parametrize(("a1", "a2", "coating"), [(3.2, 0.008, "selective"), (6.0, 0.02, "nonselective")])
def test_an_unstated_coating_is_inferred_and_noted(a1, a2, coating):
    correction = corrected(GLAZED, (), a1=a1, a2=a2)
    assert f"a {coating} absorber" in said(calibration_findings(correction.specimen, correction.calibrations), "note")


@pytest.mark.parametrize("glazed", [False, True])
def test_tuning_replaces_the_named_parameters_and_keeps_every_other_field(glazed):
    """By definition: `tuned` is `_replace`, and undoes `nominal`."""
    build = Build(*np.linspace(0.1, 0.9, len(Build._fields)).tolist())
    fields = ["plate_absorptivity", *model.PARAMETERS[glazed][2:]]
    wanted = build._replace(**dict(zip(fields, (0.93, 0.04, 0.55), strict=True)))
    assert model.tuned(glazed, build, model.nominal(glazed, wanted)) == pytest.approx(wanted)


def test_a_misspelt_parameter_is_an_error():
    with pytest.raises(TypeError, match="back_loss_w_m2_k"):
        model.in_order(False, wind_factor=1, absorptivity=1, wall_resistance_m2_k_w=1, back_loss=1)
