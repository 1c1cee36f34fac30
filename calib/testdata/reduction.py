"""Reduce a collector's measured rows to a panel that can be calibrated and rated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from calib.collector.construction import sky_ratio_of
from calib.collector.curve_basis import with_bases
from calib.collector.optics import modifier_of
from calib.collector.prepare import build_specimen, flow_capacity, panel_from_curve
from calib.constants import KELVIN, OUTDOOR_SKY, TEST_IRRADIANCE, Array
from calib.physics.curve import FITTED_TERMS, Curve, useful_heat, with_sky
from calib.physics.modifier import Modifier
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError, Severity
from calib.records.log import Log
from calib.records.measured import MeasuredPoint
from calib.records.settings import Settings
from calib.records.specimen import Observations, Panel, Specimen
from calib.testdata import ashrae93
from calib.testdata.angles import fill_angles
from calib.testdata.conformity import departures, mean_flow
from calib.testdata.regression import MIN_WIND_SPREAD, SKY_TERM_SPREAD, CurveFit, fit_curve, wind_spread
from calib.testdata.rows import FIRST_RULES, apply, exclusions, frame_of, in_use, is_dynamic, screen

LEAST_SIGMA = 2.0  # W/m²; however smooth the data, the physical model is not exact
CLASSES = 8  # of wind, of temperature and of irradiance, into which a long log is pooled
NOISY_ANEMOMETER = 0.15  # m/s
CURVES_AGREE = 0.03  # of efficiency, between a stated curve and its test data
STRAIGHT_REACH = 30.0  # K beyond the hottest point, over which a fit with no a2 can be carried


@dataclass(eq=False)
class Reduction:
    """The rows, each with any reason for its exclusion, and the results. `panel` is None after a refusal."""

    rows: pd.DataFrame
    findings: list[Finding] = field(default_factory=list)
    panel: Panel | None = None
    fit: CurveFit | None = None
    on_mean: bool = False
    b0: ashrae93.Estimate | None = None
    time_constant: ashrae93.Estimate | None = None


def reduce_test(collector: Collector, points: Sequence[Log] | Sequence[MeasuredPoint], settings: Settings) -> Reduction:
    """Screen the rows, fit the curve, and find the modifier and the time constant. A refusal is among the findings."""
    single = [point for point in points if isinstance(point, MeasuredPoint)]
    rows = frame_of([Log.of(single)] if single else [log for log in points if isinstance(log, Log)], collector)
    reduction = Reduction(rows, fill_angles(rows, collector))
    rows["angle"] = rows.incidence_deg.abs()
    apply(rows, FIRST_RULES)
    steps = _set_aside_shading_steps(rows)
    reduction.findings += screen(rows, collector)
    try:
        reducer = _panel_from_stated_curve if collector.has_curve else _panel_from_fitted_curve
        reduction.panel = reducer(reduction, collector, settings)
        reduction.findings += _warn_of_assumed_sky(rows, reduction.panel)
        _add_time_constant(reduction, reduction.panel, steps)
    except InputError as error:
        reduction.findings.append(collector.finding("refused", str(error), error.field, code=error.code))
    reduction.findings += exclusions(rows, collector)
    return reduction


def _set_aside_shading_steps(rows: pd.DataFrame) -> list[pd.Index]:
    """Exclude the rows of time-constant tests from the curve, and return the index of each test."""
    steps = ashrae93.shading_steps(in_use(rows))
    rows.loc[(rows.test == "time_constant") & rows.excluded_because.isna(), "excluded_because"] = "shading_step"
    for step in steps:
        rows.loc[step, "excluded_because"] = "shading_step"
    if steps and in_use(rows).time_s.isna().all():  # the only log is a side test, so untimed rows are steady points
        rows.loc[(rows.excluded_because == "gap") & rows.time_s.isna(), "excluded_because"] = None
        apply(rows, FIRST_RULES)
    return steps


def _fit(reduction: Reduction, collector: Collector) -> tuple[CurveFit, Curve, Collector]:
    """Return the fit, its curve, and a copy of the collector with the flow and the wind that the rows show."""
    used = in_use(reduction.rows)
    reduction.on_mean = collector.temperature_basis == "mean"
    if reduction.on_mean and used.t_fluid.isna().any():
        reduction.on_mean = False
        message = "some rows have no outlet temperature or flow, so the curve is fitted on inlet temperature"
        reduction.findings.append(collector.finding("note", message, "temperature_basis", code="fitted_on_inlet"))
    sky_ratio = sky_ratio_of(collector).value if collector.kind == "unglazed" else None
    reduction.fit = fit = fit_curve(reduction.rows, reduction.on_mean, modifier_of(collector, []), sky_ratio)
    used = in_use(reduction.rows)
    reduction.findings += departures(used, collector, fit.dynamic)
    for term, reason in fit.dropped.items():
        fixed = "tied to the beam modifier at 60°" if term == "kd" else "fixed at zero"
        reduction.findings.append(collector.finding("note", f"{fixed}, because {reason}", term, code="term_fixed"))
    if sky_ratio is not None and "a4" in fit.values and fit.stderr["a4"] > SKY_TERM_SPREAD / 2:
        message = f"the long-wave irradiance varies too little to fit a4, so it is tied to ε/α = {sky_ratio:.2g} × eta0"
        reduction.findings.append(collector.finding("note", message, "a4", code="term_fixed"))
    if (fit.wind_noise or 0) > NOISY_ANEMOMETER:
        message = f"the residuals show {fit.wind_noise:.2f} m/s of noise in the wind readings; the fit corrects for it"
        reduction.findings.append(collector.finding("note", message, "wind_m_s", code="noisy_anemometer"))
    shown = {"test_flow_kg_s_m2": mean_flow(used, collector)}
    if not fit["a3"] and used.wind_m_s.notna().any():
        shown["test_wind_m_s"] = float(used.wind_m_s.mean())
    collector = collector.model_copy(update=shown)
    terms = {name: fit[name] for name in FITTED_TERMS}
    capacity = flow_capacity(collector, [])
    return fit, Curve(**terms, mean_capacity=capacity if reduction.on_mean else None), collector


def _fitted_modifier(reduction: Reduction, fit: CurveFit) -> Modifier | None:
    """Return the modifier that the fit gives, or None if the angle varied too little. Record b0 in `reduction`."""
    if "iam_b0" in fit.values:
        reduction.b0 = ashrae93.Estimate(fit["iam_b0"], fit.stderr["iam_b0"])
    elif "iam_b0" not in fit.dropped:
        return None
    return Modifier(fit["iam_b0"], kd=fit.values.get("kd"))


def _report_unidentified_wind(used: pd.DataFrame, collector: Collector) -> Finding:
    spread = wind_spread(used)
    cause = (
        f"the wind hardly varies ({spread:.2f} m/s from its 10th to its 90th percentile)"
        if spread < MIN_WIND_SPREAD
        else "the effect of the wind is within the noise"
    )
    message = (
        f"the wind terms cannot be found (not identifiable): {cause}. The collector is treated as tested at its "
        f"mean wind, {collector.test_wind_m_s:.2f} m/s"
    )
    return collector.finding(
        "warning" if collector.kind == "unglazed" else "note", message, "wind_m_s", code="wind_not_identifiable"
    )


def _pool_points(means: pd.DataFrame) -> pd.DataFrame:
    """Return a long log's points averaged in classes of similar wind, temperature and irradiance, to save time."""
    if len(means) <= CLASSES**3:
        return means
    ranks = (means.wind_m_s.fillna(0), means.t_in_c - means.t_amb_c, means.sun)
    classes = [np.ceil(values.rank(pct=True) * CLASSES) for values in ranks]
    return means.groupby(classes).mean().reset_index(drop=True)


def _build_observations(fit: CurveFit, specimen: Specimen) -> Observations:
    """Return the fitted points for calibration, corrected to a steady state and, by any fitted a4, to one sky."""
    means, curve = _pool_points(fit.means), specimen.curve
    longwave = specimen.test_sky * means.sun.to_numpy()
    transient = fit["a5"] * means.get("a5", 0.0) + fit["a4"] * (means.get("a4", 0.0) - longwave)
    return Observations(
        wind=means.wind_m_s.to_numpy() if curve.has_wind_terms else np.full(len(means), specimen.reference_wind),
        sun=means.sun.to_numpy(),
        delta_t=(means.t_in_c - means.t_amb_c).to_numpy(),
        t_air=means.t_amb_c.to_numpy() + KELVIN,
        longwave=longwave,
        heat=(means.heat_w_m2 - transient).to_numpy(),
        sigma=max(fit.rms, LEAST_SIGMA),
    )


def _fitted_specimen(
    reduction: Reduction, fit: CurveFit, curve: Curve, collector: Collector, settings: Settings, notes: list[Finding]
) -> Specimen:
    """Return the specimen of a curve that is fitted to the rows. `collector` has the flow and wind that they show."""
    used = in_use(reduction.rows)
    measured_sky = _test_sky(reduction, collector) if used.net_longwave.notna().all() else None
    specimen = build_specimen(collector, curve, flow_capacity(collector, notes), settings, notes, measured_sky)
    terms = list(FITTED_TERMS)
    specimen = replace(specimen, covariance=fit.covariance.reindex(terms, columns=terms, fill_value=0.0).to_numpy())
    if curve.has_wind_terms:
        low, high = np.percentile(used.wind_m_s, [2, 98])
        # The standard's lowest class is "below 1 m/s", and its curve is used down to calm.
        specimen = replace(specimen, winds=(0.0 if low < 1.0 else float(low), float(high)))
    if not curve.a2 and collector.kind != "unglazed":
        specimen = replace(specimen, reach_k=float((used.t_in_c - used.t_amb_c).max()) + STRAIGHT_REACH)
    return replace(specimen, observations=_build_observations(fit, specimen))


def _panel_from_fitted_curve(reduction: Reduction, collector: Collector, settings: Settings) -> Panel:
    """Return the panel of a collector that states no curve, with the curve that is fitted to its rows."""
    if collector.a1 is not None:
        message = "a1 is given without eta0; give both, or neither to take the curve from the test data"
        raise InputError(message, "eta0", code="no_curve")
    fit, curve, collector = _fit(reduction, with_bases(collector, reduction.findings))
    specimen = _fitted_specimen(reduction, fit, curve, collector, settings, reduction.findings)
    used = in_use(reduction.rows)
    if not curve.has_wind_terms and used.wind_m_s.notna().any():
        reduction.findings.append(_report_unidentified_wind(used, collector))
    return Panel(collector, specimen, modifier_of(collector, reduction.findings, _fitted_modifier(reduction, fit)))


def _test_sky(reduction: Reduction, collector: Collector) -> float:
    """Return the test's sky as L/G: as measured, or else typical of an indoor or an outdoor test."""
    used = in_use(reduction.rows)
    if len(used) and used.net_longwave.notna().all():
        return float(used.net_longwave.sum() / used.irradiance_w_m2.sum())
    return 0.0 if collector.test_sky == "indoor" else OUTDOOR_SKY


def _warn_of_assumed_sky(rows: pd.DataFrame, panel: Panel) -> list[Finding]:
    """Return a warning if the test's long-wave readings cannot be used, and a clear sky is assumed in their place."""
    sky_is_assumed = panel.specimen.skies is not None and panel.collector.test_sky is None
    if not sky_is_assumed or rows.longwave_w_m2.isna().all():
        return []
    used = in_use(rows)
    if used.net_longwave.notna().all():
        return []
    message = (
        "the long-wave readings are not used, so the test is taken as under a clear sky. If it was under a solar "
        "simulator, the ratings are too high; state test_sky as `outdoor` or `indoor`"
    )
    return [panel.collector.finding("warning", message, "test_sky", code="test_sky_unknown")]


def _as_tested(reduction: Reduction, panel: Panel) -> Array:
    """Return the curve's coefficients on inlet temperature, under the wind and the sky of its test."""
    return with_sky(panel.specimen.curve.at(panel.specimen.reference_wind), _test_sky(reduction, panel.collector))


def _gap_to_fit(reduction: Reduction, panel: Panel, fit: CurveFit, fitted: Curve, wind: float | None) -> float:
    """Return the largest difference of efficiency between the stated curve and the `fitted` one.

    `wind` is that of the points, if they are at one. If they span winds, the two curves are compared at that wind,
    among those that the certificate's test may have had, at which they agree best.
    """
    specimen, sky = panel.specimen, _test_sky(reduction, panel.collector)
    winds = np.array([specimen.reference_wind if wind is None else wind])
    if fitted.has_wind_terms and specimen.basis == "single_wind":
        winds = np.linspace(*specimen.winds, 9)
    delta_t = np.percentile(fit.means.t_in_c - fit.means.t_amb_c, [0, 50, 100])
    difference = with_sky(fitted.at(winds), sky) - with_sky(specimen.curve.at(winds), sky)
    return float(np.abs(useful_heat(difference, TEST_IRRADIANCE, delta_t)).max(axis=1).min() / TEST_IRRADIANCE)


def _check_against_rows(reduction: Reduction, panel: Panel, why_unfitted: InputError) -> Finding:
    """Return the finding that sets the mean efficiency of the rows beside the stated curve's, at the same rows."""
    used, specimen = in_use(reduction.rows), panel.specimen
    total = used.irradiance_w_m2.to_numpy()
    sun = panel.modifier.effective(total, np.clip(used.diffuse_w_m2.fillna(0), 0, total), used.angle.fillna(0))
    longwave = used.net_longwave.fillna(_test_sky(reduction, panel.collector) * used.irradiance_w_m2)
    curves = specimen.curve.at(used.wind_m_s.fillna(specimen.reference_wind).to_numpy())
    drivers = useful_heat(np.eye(curves.shape[-1]), sun, used.t_in_c - used.t_amb_c, longwave)
    stated, measured = np.vdot(curves, drivers.T) / total.sum(), used.heat_w_m2.sum() / total.sum()
    message = (
        f"the stated curve is rated; it gives an efficiency of {stated:.3f} at the {len(used)} test points, which "
        f"show {measured:.3f}. No curve can be fitted to them: {why_unfitted}"
    )
    severity: Severity = "warning" if abs(stated - measured) > CURVES_AGREE else "note"
    return panel.collector.finding(severity, message, "eta0", code="curve_against_data")


def _with_wind_test(reduction: Reduction, panel: Panel, wind_test: Specimen) -> Panel:
    """Return the panel with the test that gives its response to wind, and note that."""
    message = (
        f"the stated curve gives the level, and the test data, at winds up to {wind_test.winds[1]:.1f} m/s, give its "
        "response to wind"
    )
    reduction.findings.append(panel.collector.finding("note", message, "wind_m_s", code="wind_test_used"))
    return replace(panel, specimen=replace(panel.specimen, wind_test=wind_test))


def _panel_from_stated_curve(reduction: Reduction, collector: Collector, settings: Settings) -> Panel:
    """Return the panel with the stated curve. The rows check it, and may supply its modifier and its wind terms."""
    notes: list[Finding] = []
    panel = panel_from_curve(collector, settings, notes)
    collector = panel.collector
    fitted, why_unfitted = None, None
    try:
        fit, curve, shown = _fit(reduction, collector)
    except InputError as error:
        why_unfitted = error
    else:
        fitted = _fitted_modifier(reduction, fit)
        apart = _gap_to_fit(reduction, panel, fit, curve, shown.test_wind_m_s)
        message = f"the stated curve is rated; the test data differ from it by up to {apart:.3f} in efficiency"
        severity: Severity = "warning" if apart > CURVES_AGREE else "note"
        notes.append(collector.finding(severity, message, "eta0", code="curve_against_data"))
        if curve.has_wind_terms and collector.kind != "tubular":
            of_test = {"test_wind_m_s": float(in_use(reduction.rows).wind_m_s.mean()), "a2_dropped": None}
            wind_test = _fitted_specimen(reduction, fit, curve, shown.model_copy(update=of_test), settings, [])
            panel = _with_wind_test(reduction, panel, wind_test)
    used = in_use(reduction.rows)
    if not is_dynamic(used) and (b0 := ashrae93.modifier_b0(used, _as_tested(reduction, panel))):
        reduction.b0, fitted = b0, Modifier(b0.value)
    reduction.findings += [note for note in notes if note.field != "iam_b0"]
    panel = replace(panel, modifier=modifier_of(collector, reduction.findings, fitted))
    if why_unfitted and len(used):
        reduction.findings.append(_check_against_rows(reduction, panel, why_unfitted))
    return panel


def _add_time_constant(reduction: Reduction, panel: Panel, steps: list[pd.Index]) -> None:
    """Record in `reduction` the mean time constant of the shading steps, and warn of each step that gives none."""
    coefficients = _as_tested(reduction, panel)
    found = []
    for step in steps:
        try:
            found.append(ashrae93.time_constant(reduction.rows.loc[step], coefficients))
        except InputError as error:
            message = f"no time constant is found: {error}"
            reduction.findings.append(panel.collector.finding("warning", message, error.field, code=error.code))
    if len(found) == 1:
        reduction.time_constant = found[0]
    elif found:
        values = [estimate.value for estimate in found]
        stderr = float(np.std(values, ddof=1) / np.sqrt(len(values)))
        reduction.time_constant = ashrae93.Estimate(float(np.mean(values)), stderr)
