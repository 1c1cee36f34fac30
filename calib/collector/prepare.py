"""From a certificate's figures, on whichever basis, to the one internal form. Every default is noted."""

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
    """The test's ṁ·cp per m² of gross area."""
    flow = collector.test_flow_kg_s_m2
    if flow is None:
        flow = standard_flow(collector.standard, collector.kind)
        findings.append(
            collector.finding("note", f"not stated; taken as {flow} kg/s·m²", "test_flow_kg_s_m2", code="default_taken")
        )
    if collector.test_fluid not in (None, "water") and collector.glycol_fraction is None:
        message = f"not stated; taken as {fluids.DEFAULT_GLYCOL_FRACTION}"
        findings.append(collector.finding("note", message, "glycol_fraction", code="default_taken"))
    return flow * fluids.specific_heat(collector.test_fluid, glycol=collector.glycol_fraction)


def stated_curve(collector: Collector, capacity: float, findings: list[Finding]) -> Curve:
    """The certificate's curve on gross area, with wind terms that multiply u itself."""
    if collector.eta0 is None or collector.a1 is None:
        missing = "eta0" if collector.eta0 is None else "a1"
        raise InputError("a collector needs a curve (eta0 and a1) or test data", missing, code="no_curve")
    terms = {name: getattr(collector, name) or 0.0 for name in ("eta0", "a1", "a2", "a3", "a4", "a6", "a7", "a8")}
    if collector.a2_reduced is not None:
        if collector.a2:
            raise InputError("give a2 or a2_reduced, not both", "a2_reduced", code="contradictory_figures")
        terms["a2"] = collector.a2_reduced / TEST_IRRADIANCE
        message = f"ratings take it as a2 = {terms['a2']:.4g}, its value at {TEST_IRRADIANCE:g} W/m²"
        findings.append(collector.finding("note", message, "a2_reduced", code="value_derived"))
    origin = STANDARDS[collector.standard].wind_origin
    terms["eta0"] += origin * terms["a6"]
    terms["a1"] -= origin * terms["a3"]
    terms["a4"] += origin * terms["a7"]
    if terms["a1"] <= 0:
        raise InputError(
            "with the u − 3 m/s of ISO 9806:2017 the loss in calm air, a1 − 3·a3, is not positive; "
            "is this curve from an earlier standard?",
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
    ratio = sky_ratio_of(collector)
    message = f"the curve is taken as on net irradiance, with ε/α = {ratio.value:.2g} ({ratio.origin})"
    findings.append(collector.finding("note", message, "a4", code="net_irradiance"))
    if collector.eta0hem is not None and collector.eta0 is not None:
        calm_gain += collector.eta0hem - collector.eta0
    return {"a4": ratio.value * calm_gain, "a7": collector.a7 or ratio.value * (collector.a6 or 0.0)}


def _under_its_sky(
    collector: Collector, specimen: Specimen, measured_sky: float | None, findings: list[Finding]
) -> Specimen:
    """A curve with no sky term holds the sky of its test. An unglazed one gets its term from the model's ε/α."""
    if not specimen.holds_sky or collector.kind == "tubular":
        return specimen
    held, skies = measured_sky, None
    if held is None:
        held, skies = (0.0, None) if collector.test_sky == "indoor" else (OUTDOOR_SKY, OUTDOOR_SKY_RANGE)
        if collector.test_sky is None:
            message = "not stated; taken as outdoor, so the curve holds a loss to the sky of a tenth of the sunlight"
            findings.append(collector.finding("note", message, "test_sky", code="default_taken"))
    ratio = 0.0 if specimen.glazed else specimen.build.sky_ratio * specimen.holds_sky
    return replace(specimen, curve=replace(specimen.curve, held_sky=held, sky_ratio=ratio), skies=skies)


def _winds(
    collector: Collector, curve: Curve, settings: Settings, findings: list[Finding]
) -> tuple[float, tuple[float, float]]:
    """The reference wind, and `Specimen.winds`."""
    stated = collector.test_wind_m_s
    iso = STANDARDS[collector.standard].iso
    if curve.has_wind_terms and collector.kind == "unglazed":
        allowed, default = CALM, sum(CALM) / 2
    else:
        allowed = STANDARDS[collector.standard].winds
        default = settings.iso_test_wind_m_s if iso else sum(allowed) / 2
    if stated is None:
        outlook = (
            "the uncorrected rating is at"
            if curve.has_wind_terms
            else f"it lay between {allowed[0]:.2f} and {allowed[1]:.2f} m/s, and is taken as"
        )
        doubtful = iso and collector.kind == "unglazed" and not curve.has_wind_terms
        message = f"not stated; {outlook} {default:.2f} m/s ({default / MPH:.1f} mph)"
        if doubtful:
            # These standards test unglazed collectors at three winds, so a lone curve may be any of them.
            allowed, default = ISO_WIND_TEST, sum(CALM) / 2
            message = "an unglazed ISO curve without wind terms needs its wind; taken as 0.67 m/s, within 0 to 3.5"
        findings.append(
            collector.finding(
                "warning" if doubtful else "note",
                message,
                "test_wind_m_s",
                code="test_wind_unknown" if doubtful else "default_taken",
            )
        )
    reference = default if stated is None else stated
    if curve.has_wind_terms:
        return reference, (ISO_WIND_TEST[0], max(ISO_WIND_TEST[1], reference))
    return reference, allowed if stated is None else (stated, stated)


def specimen_of(
    collector: Collector,
    curve: Curve,
    capacity: float,
    settings: Settings,
    findings: list[Finding],
    measured_sky: float | None = None,
) -> Specimen:
    """`measured_sky` is the L/G that the test data show, if they do."""
    reference, winds = _winds(collector, curve, settings, findings)
    if curve.eta0 - curve.a6 * winds[1] <= 0:
        raise InputError(f"the gain, eta0 − a6·u, reaches zero below {winds[1]:g} m/s", "a6", code="impossible_curve")
    if not (curve.at(winds)[:, [ETA0, A1]] > 0).all():
        raise InputError(
            "on inlet temperature this curve has no gain or no loss; check a2 and the test flow",
            "a2",
            code="impossible_curve",
        )
    covariance: Array | None = None
    if curve.has_wind_terms:
        wind_terms = [getattr(curve, name) * (name in ("a3", "a6")) for name in FITTED_TERMS]
        covariance = np.diag(np.square(settings.wind_term_uncertainty * np.array(wind_terms)))
    known = collector.kind != "glazed" or collector.coating is not None or collector.plate_emissivity is not None
    if not known:
        how = "with no a2 it is left open" if collector.a2_dropped else "calibration infers it from the curve"
        findings.append(collector.finding("note", f"not stated; {how}", "coating", code="coating_inferred"))
    if collector.sky_ratio is not None and collector.kind != "unglazed":
        message = "it is not used, as only an unglazed absorber sees the sky"
        findings.append(collector.finding("note", message, "sky_ratio", code="figure_not_used"))
    specimen = Specimen(collector.kind, curve, build_of(collector, capacity), reference, winds, known, covariance)
    lowest, highest = _winds(collector, replace(curve, a3=0.0, a6=0.0), settings, [])[1]
    if highest > lowest:
        specimen = replace(specimen, one_wind=(lowest, highest))
    if collector.a2 is None and collector.a2_reduced is None and not curve.a2:
        specimen = replace(specimen, curvature="straight")
    if collector.a2_dropped:
        specimen = replace(specimen, curvature="dropped", reach_k=DROPPED_A2_REACH)
    return _under_its_sky(collector, specimen, measured_sky, findings)


def panel_from_curve(collector: Collector, settings: Settings, findings: list[Finding]) -> Panel:
    """A collector that states its curve, ready to be rated. Raises InputError if it cannot be."""
    collector = with_bases(collector, findings)
    capacity = flow_capacity(collector, findings)
    curve = stated_curve(collector, capacity, findings)
    if curve.has_wind_terms:
        message = (
            f"the wind terms are taken to hold up to {ISO_WIND_TEST[1]:g} m/s, "
            f"each with a standard error of {settings.wind_term_uncertainty:.0%}"
        )
        findings.append(collector.finding("note", message, "a3", code="wind_terms_range"))
    return Panel(
        collector, specimen_of(collector, curve, capacity, settings, findings), modifier_of(collector, findings)
    )
