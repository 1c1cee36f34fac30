"""Convert a certificate's figures to a `Panel` on gross area. Each default that is taken adds a note to `findings`."""

from dataclasses import replace

import numpy as np

from calib.collector.construction import build_of, sky_ratio_of
from calib.collector.curve_basis import area_ratio, with_bases
from calib.collector.optics import modifier_of
from calib.constants import MPH, OUTDOOR_SKY, OUTDOOR_SKY_RANGE, TEST_IRRADIANCE, Array
from calib.physics import fluids
from calib.physics.curve import A1, ETA0, FITTED_TERMS, Curve
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.settings import Settings
from calib.records.specimen import Panel, Specimen
from calib.records.standards import CALM, ISO_WIND_TEST, STANDARDS, standard_flow

DROPPED_A2_REACH = 30.0  # K; a usual a2 is worth under 4% of a rating in category C, and 20% in D


def flow_capacity(collector: Collector, findings: list[Finding]) -> float:
    """Return the test's heat capacity rate ṁ·cp, in W/K per m² of gross area."""
    flow = collector.test_flow_kg_s_m2
    if flow is None:
        flow = standard_flow(collector.standard, collector.kind)
        findings.append(collector.assumption("test_flow_kg_s_m2", flow, f"not stated; taken as {flow} kg/s·m²"))
    if collector.test_fluid not in (None, "water") and collector.glycol_fraction is None:
        findings.append(collector.assumption("glycol_fraction", fluids.DEFAULT_GLYCOL_FRACTION))
    return flow * fluids.specific_heat(collector.test_fluid, glycol=collector.glycol_fraction)


def stated_curve(collector: Collector, capacity: float, findings: list[Finding]) -> Curve:
    """Return the certificate's curve on gross area, with wind terms that multiply the wind speed u itself.

    ISO 9806:2017 has them multiply u − 3 m/s, so its terms become eta0 + 3·a6, a1 − 3·a3 and a4 + 3·a7.
    `capacity` is the test's ṁ·cp in W/m²K.
    """
    if collector.eta0 is None or collector.a1 is None:
        missing = "eta0" if collector.eta0 is None else "a1"
        raise InputError("a collector needs a curve (eta0 and a1) or test data", missing, code="no_curve")
    terms = {name: getattr(collector, name) or 0.0 for name in ("eta0", "a1", "a2", "a3", "a4", "a6", "a7", "a8")}
    if collector.a2_reduced is not None:
        if collector.a2:
            raise InputError("give a2 or a2_reduced, not both", "a2_reduced", code="contradictory_figures")
        terms["a2"] = collector.a2_reduced / TEST_IRRADIANCE
        message = f"converted to a2 = {terms['a2']:.4g} W/m²K², which is its value at {TEST_IRRADIANCE:g} W/m²"
        findings.append(
            collector.finding("note", message, "a2_reduced", code="value_derived").about(
                terms["a2"], collector.unit_of("a2")
            )
        )
    origin = STANDARDS[collector.standard].wind_origin
    terms["eta0"] += origin * terms["a6"]
    terms["a1"] -= origin * terms["a3"]
    terms["a4"] += origin * terms["a7"]
    if terms["a1"] <= 0:
        raise InputError(
            "the heat loss in calm air, a1 − 3·a3, is not positive. The wind terms of ISO 9806:2017 multiply "
            "u − 3 m/s; check whether this curve is from another edition",
            "a3",
            code="impossible_curve",
        )
    if collector.kind == "unglazed" and collector.a4 is None and STANDARDS[collector.standard].iso:
        terms |= _net_irradiance_terms(collector, terms["eta0"], findings)
    on_gross = {name: value * area_ratio(collector) for name, value in terms.items()}
    return Curve(**on_gross, mean_capacity=capacity if collector.temperature_basis == "mean" else None)


def _net_irradiance_terms(collector: Collector, calm_gain: float, findings: list[Finding]) -> dict[str, float]:
    """Return a4 and a7 of a curve whose gain multiplies the net irradiance, G + ε/α·L.

    `calm_gain` is its eta0 in calm air. A sheet that states eta0hem multiplies that one by the net irradiance.
    """
    if collector.eta0hem is not None and collector.eta0 is not None:
        calm_gain += collector.eta0hem - collector.eta0
    ratio = sky_ratio_of(collector)
    message = f"the curve is taken to be on net irradiance, with ε/α = {ratio.value:.2g} ({ratio.origin})"
    findings.append(collector.assumption("a4", ratio.value * calm_gain, message, code="net_irradiance"))
    return {"a4": ratio.value * calm_gain, "a7": collector.a7 or ratio.value * (collector.a6 or 0.0)}


def _add_test_sky(
    collector: Collector, specimen: Specimen, measured_sky: float | None, findings: list[Finding]
) -> Specimen:
    """Return the specimen with the sky of its test, L/G, if its curve has no sky term of its own.

    An unglazed curve also gets the absorber's ε/α, from which its sky term follows.
    """
    if not specimen.holds_sky or collector.kind == "tubular":
        return specimen
    held, skies = measured_sky, None
    if held is None:
        held, skies = (0.0, None) if collector.test_sky == "indoor" else (OUTDOOR_SKY, OUTDOOR_SKY_RANGE)
        if collector.test_sky is None:
            message = "not stated; taken as outdoor, so the curve includes a sky loss of 10% of the irradiance"
            findings.append(collector.assumption("test_sky", "outdoor", message))
    ratio = 0.0 if specimen.glazed else specimen.build.sky_ratio * specimen.holds_sky
    return replace(specimen, curve=replace(specimen.curve, held_sky=held, sky_ratio=ratio), skies=skies)


def _test_wind(collector: Collector, has_wind_terms: bool, settings: Settings) -> tuple[float, tuple[float, float]]:
    """Return the wind speed of the test and the range that it may have lain in, in m/s."""
    stated = collector.test_wind_m_s
    standard = STANDARDS[collector.standard]
    if stated is not None:
        return stated, (stated, stated)
    if collector.kind == "unglazed" and has_wind_terms:
        return sum(CALM) / 2, CALM
    if collector.kind == "unglazed" and standard.iso:
        # These standards test unglazed collectors at three winds, so a lone curve may be from any of them.
        return sum(CALM) / 2, ISO_WIND_TEST
    if standard.iso:
        return settings.iso_test_wind_m_s, standard.winds
    return sum(standard.winds) / 2, standard.winds


def _report_assumed_wind(collector: Collector, has_wind_terms: bool, settings: Settings) -> Finding:
    wind, (low, high) = _test_wind(collector, has_wind_terms, settings)
    speed = f"{wind:.2f} m/s ({wind / MPH:.1f} mph)"
    if has_wind_terms:
        message = f"not stated; the uncorrected rating is at {speed}"
    elif collector.kind == "unglazed" and STANDARDS[collector.standard].iso:
        message = (
            f"an unglazed ISO curve without wind terms may be from any wind between {low:g} and {high:g} m/s. "
            f"It is taken as {speed}; state the wind speed of the test"
        )
        return collector.finding("warning", message, "test_wind_m_s", code="test_wind_unknown").about(wind, "m/s")
    else:
        message = f"not stated; the standard allows {low:.2f} to {high:.2f} m/s, and it is taken as {speed}"
    return collector.assumption("test_wind_m_s", wind, message)


def _check_gain_and_loss(curve: Curve, winds: tuple[float, float]) -> None:
    """Raise InputError unless the curve has a positive gain and a positive loss at both of these winds."""
    if curve.eta0 - curve.a6 * winds[1] <= 0:
        message = f"the intercept, eta0 − a6·u, falls to zero at a wind below {winds[1]:g} m/s; check a6"
        raise InputError(message, "a6", code="impossible_curve")
    if not (curve.at(winds)[:, [ETA0, A1]] > 0).all():
        message = "converted to inlet temperature, this curve has no gain or no loss; check a2 and the test flow"
        raise InputError(message, "a2", code="impossible_curve")


def build_specimen(
    collector: Collector,
    curve: Curve,
    capacity: float,
    settings: Settings,
    findings: list[Finding],
    measured_sky: float | None = None,
) -> Specimen:
    """Return the curve with all else that its calibration needs: the construction, and the test's wind and sky.

    `capacity` is the test's ṁ·cp in W/m²K. `measured_sky` is L/G, if the test data show it.
    """
    reference, winds = _test_wind(collector, curve.has_wind_terms, settings)
    if collector.test_wind_m_s is None:
        findings.append(_report_assumed_wind(collector, curve.has_wind_terms, settings))
    covariance: Array | None = None
    if curve.has_wind_terms:
        winds = (ISO_WIND_TEST[0], max(ISO_WIND_TEST[1], reference))
        wind_terms = [getattr(curve, name) if name in ("a3", "a6") else 0.0 for name in FITTED_TERMS]
        covariance = np.diag(np.square(settings.wind_term_uncertainty * np.array(wind_terms)))
    _check_gain_and_loss(curve, winds)

    known = collector.kind != "glazed" or collector.coating is not None or collector.plate_emissivity is not None
    if not known:
        how = "without a2, it cannot be inferred" if collector.a2_dropped else "it is inferred from the curve"
        findings.append(collector.finding("note", f"not stated; {how}", "coating", code="coating_inferred"))
    if collector.sky_ratio is not None and collector.kind != "unglazed":
        message = "it is not used, as only an unglazed absorber sees the sky"
        findings.append(collector.finding("note", message, "sky_ratio", code="figure_not_used"))

    specimen = Specimen(collector.kind, curve, build_of(collector, capacity), reference, winds, known, covariance)
    _, (lowest, highest) = _test_wind(collector, replace(curve, a3=0.0, a6=0.0).has_wind_terms, settings)
    if highest > lowest:
        specimen = replace(specimen, one_wind=(lowest, highest))
    if collector.a2_dropped:
        specimen = replace(specimen, curvature="dropped", reach_k=DROPPED_A2_REACH)
    elif collector.a2 is None and collector.a2_reduced is None and not curve.a2:
        specimen = replace(specimen, curvature="straight")
    return _add_test_sky(collector, specimen, measured_sky, findings)


def panel_from_curve(collector: Collector, settings: Settings, findings: list[Finding]) -> Panel:
    """Return the panel of a collector that states its curve. Raise InputError if it cannot be rated."""
    collector = with_bases(collector, findings)
    capacity = flow_capacity(collector, findings)
    curve = stated_curve(collector, capacity, findings)
    if curve.has_wind_terms:
        message = (
            f"the wind terms are taken to hold up to {ISO_WIND_TEST[1]:g} m/s, "
            f"each with a standard error of {settings.wind_term_uncertainty:.0%}"
        )
        findings.append(collector.finding("note", message, "a3", code="wind_terms_range"))
    specimen = build_specimen(collector, curve, capacity, settings, findings)
    return Panel(collector, specimen, modifier_of(collector, findings))
