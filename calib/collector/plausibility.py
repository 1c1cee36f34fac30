"""Entry mistakes that a collector's or a system's own figures reveal."""

from collections.abc import Iterable, Iterator

from calib.constants import BTU_H_FT2_F, WATER_CP, Array
from calib.physics.curve import A1, A2, ETA0, on_mean, with_sky
from calib.physics.heat_removal import at_flow
from calib.physics.modifier import POLYNOMIAL_LIMIT, Table, obliquity
from calib.records.collector import Collector
from calib.records.findings import Doubt, Finding, InputError
from calib.records.specimen import SKY_SHARES, Panel
from calib.records.standards import STANDARDS, USUAL_FLOW
from calib.records.system import System

# The least and greatest loss at 20 K, over the intercept, that a kind can have: about U_L/τα, in W/m²K.
LOSS_PER_GAIN = {"unglazed": (7.0, 60.0), "glazed": (2.2, 20.0), "tubular": (0.6, 12.0)}
# Above these, an intercept on inlet temperature and gross area is better than the best made.
BEST_INTERCEPT = {"unglazed": 0.97, "glazed": 0.82, "tubular": 0.70}
BEST_INTERCEPT_ON_MEAN = {"unglazed": 1.0, "glazed": 0.85, "tubular": 0.75}
# The intercept on mean temperature over that on inlet. No test of the kind has so low a flow that it gives more.
GREATEST_BASIS_RATIO = {"unglazed": 1.43, "glazed": 1.2, "tubular": 1.2}
FLOW_MATTERS = 0.03  # the share of an OG-100 rating that the test's flow may be worth without a warning
LARGEST_PANEL_M2 = 1000.0
DEEPEST_RETURN = 0.3  # m below the top of its collector, past which a thermosiphon runs only near boiling
# a2/a1 of a loss by radiation alone is 1.5/T. With convection it is less, and in inch-pound units less again.
RADIATIVE_CURVATURE = 0.005  # 1/K
CUT_OFF_RISE = 1.2  # K at 60°; above it, a tube's one term from a source that drops second terms is 4% or more high
# a3/a1 and a6/eta0 of an unglazed collector, in s/m: those of the library, and half as much again each way.
WIND_SHARE_OF_LOSS, GREATEST_WIND_SHARE_OF_GAIN = (0.046, 0.72), 0.1
USUAL_KD = {"unglazed": (0.5, 1.1), "glazed": (0.5, 1.1), "tubular": (0.5, 1.8)}


def check_entry(collector: Collector, has_test_data: bool = False) -> None:
    """Raise InputError for figures that contradict each other."""
    if collector.gross_area_m2 > LARGEST_PANEL_M2 and not has_test_data:
        message = (
            f"{collector.gross_area_m2:g} m² is larger than any panel. If it is in another unit, say so in the header. "
            "For a whole field, give the area of one panel, or the field's test data"
        )
        raise InputError(message, "gross_area_m2", code="out_of_range")
    if collector.aperture_area_m2 and collector.aperture_area_m2 > collector.gross_area_m2 * 1.001:
        raise InputError(
            f"{collector.aperture_area_m2:g} m² is above the gross area, {collector.gross_area_m2:g} m²; "
            "are the two swapped?",
            "aperture_area_m2",
            code="contradictory_figures",
        )
    if collector.kind == "unglazed" and collector.covers:
        raise InputError("an unglazed collector has no cover", "covers", code="contradictory_figures")
    if collector.kind == "glazed" and collector.covers == 0:
        raise InputError("a glazed collector has one or two covers", "covers", code="contradictory_figures")
    if collector.casing_films is False and 0 in (collector.back_insulation_m, collector.edge_insulation_m):
        raise InputError(
            "with no films and no insulation the loss has no limit", "casing_films", code="contradictory_figures"
        )
    b0 = collector.iam_b0
    if b0 is not None and not collector.iam_b1 and 0.85 <= b0 <= 1.05 and collector.kind != "tubular":
        raise InputError(
            f"{b0:g} looks like K at 50°, not b0. If so, give it as iam_50, or give b0 = "
            f"{(1 - b0) / float(obliquity(50)):.3f}",
            "iam_b0",
            code="modifier_is_not_b0",
        )


def _as_tested(panel: Panel) -> Array:
    specimen = panel.specimen
    return with_sky(specimen.curve.at(specimen.reference_wind), specimen.curve.held_sky)


def curve_doubts(panel: Panel) -> Iterator[Doubt]:
    """Each figure of the curve that is unusual for its kind."""
    collector, specimen = panel.collector, panel.specimen
    at_test = _as_tested(panel)
    eta0, slope = at_test[ETA0], at_test[A1] + 20 * at_test[A2]
    least, greatest = LOSS_PER_GAIN[collector.kind]
    if collector.kind == "glazed" and at_test[A2] >= RADIATIVE_CURVATURE * at_test[A1]:
        least = LOSS_PER_GAIN["tubular"][0]  # it may be an evacuated flat plate
    if slope / eta0 < least:
        yield Doubt(
            "a1",
            f"a loss of {slope:.3g} W/m²K is too low for this {collector.kind} collector. If the figures are "
            f"inch-pound it is {slope * BTU_H_FT2_F:.3g}; say so in the header, as in `a1 [Btu/h ft2 F]`",
            code="low_loss",
        )
    elif slope / eta0 > greatest:
        yield Doubt(
            "a1",
            f"a loss of {slope:.3g} W/m²K is very high for a {collector.kind} collector; is the kind right?",
            code="high_loss",
        )
    if at_test[A1] + 2 * 80 * at_test[A2] <= 0:
        yield Doubt("a2", "the loss stops growing below ΔT = 80 K; is the sign of a2 right?", code="loss_turns_back")
    if collector.kind != "unglazed" and collector.gross_area_m2 > 18 and specimen.observations is None:
        yield Doubt(
            "gross_area_m2", "larger than any usual panel; if it is in ft², say so in the header", code="large_area"
        )
    if eta0 > BEST_INTERCEPT[collector.kind]:
        yield Doubt(
            "eta0",
            f"{eta0:.3f} on inlet temperature and gross area is beyond the best {collector.kind} collectors; "
            "if it is on mean temperature or aperture area, set temperature_basis or area_basis",
            code="high_intercept",
        )
    least, greatest = SKY_SHARES[collector.kind]
    if collector.a4 and not least <= (share := specimen.curve.a4 / specimen.curve.eta0) <= greatest:
        yield Doubt(
            "a4",
            f"it is {share:.2g} times eta0, where {collector.kind} collectors have {least:g} to {greatest:g}; is the "
            "decimal point right? If the test found no sky term, give 0",
            code="unusual_sky_term",
        )
    if collector.a5 and collector.a5 < 100:
        yield Doubt("a5", "no collector is so light; if it is in kJ/m²K, say so in the header", code="low_capacity")


def _flow_doubts(panel: Panel, rating_flow: float | None) -> Iterator[Doubt]:
    """Judge the curve by what its test flow makes of it on the other temperature basis, and at the usual flow."""
    kind, capacity = panel.collector.kind, panel.specimen.build.capacity
    curve = _as_tested(panel)
    on_inlet, on_mean_temperature = curve[ETA0], on_mean(curve, capacity)[ETA0]
    too_high = on_inlet <= BEST_INTERCEPT[kind] and on_mean_temperature > BEST_INTERCEPT_ON_MEAN[kind]
    too_steep = on_mean_temperature > GREATEST_BASIS_RATIO[kind] * on_inlet
    is_stated = panel.collector.test_flow_kg_s_m2 is not None and panel.specimen.observations is None
    change = at_flow(curve, capacity, USUAL_FLOW[kind] * WATER_CP)[ETA0] / on_inlet - 1
    if is_stated and (too_high or too_steep):
        message = (
            f"too low for this curve: its intercept is then {on_inlet:.2f} on inlet temperature and "
            f"{on_mean_temperature:.2f} on mean; is the flow per m², and in kg/s?"
        )
        yield Doubt("test_flow_kg_s_m2", message, code="unusual_test_flow")
    elif (panel.collector.test_flow_kg_s_m2 or 0) > 0.2:
        message = "several times the usual test flow; is it per m², and in kg/s?"
        yield Doubt("test_flow_kg_s_m2", message, code="unusual_test_flow")
    elif rating_flow is None and abs(change) > FLOW_MATTERS:
        message = (
            f"its OG-100 ratings are at the test's flow, and would change by {change:+.0%} at the usual "
            f"{USUAL_FLOW[kind]:g} kg/s·m²; the setting `rating_flow` puts all collectors on one flow"
        )
        yield Doubt("test_flow_kg_s_m2", message, code="test_flow_matters")


def wind_term_doubts(panel: Panel) -> Iterator[Doubt]:
    """Stated wind terms that no bare absorber has. A slip of the decimal point is the usual cause."""
    curve = panel.specimen.curve
    if panel.collector.kind != "unglazed" or not curve.has_wind_terms or panel.specimen.observations:
        return
    least, greatest = WIND_SHARE_OF_LOSS
    if not curve.a3:
        yield Doubt(
            "a3",
            "empty or zero beside a6; wind that lowers an unglazed collector's gain raises its loss too",
            code="unusual_wind_terms",
        )
    elif not least <= (share := curve.a3 / curve.a1) <= greatest:
        usual = "wind-tested unglazed collectors have 7 to 47%"
        yield Doubt(
            "a3",
            f"1 m/s adds {share:.1%} to the loss in calm air, where {usual}; is the decimal point right?",
            code="unusual_wind_terms",
        )
    if curve.a6 > GREATEST_WIND_SHARE_OF_GAIN * curve.eta0:
        yield Doubt(
            "a6",
            f"1 m/s takes {curve.a6 / curve.eta0:.0%} of the gain, where tested collectors lose 1 to 7%",
            code="unusual_wind_terms",
        )


def _basis_doubts(panel: Panel) -> Iterator[Doubt]:
    collector = panel.collector
    standard = STANDARDS[collector.standard]
    if collector.kind != "unglazed" and collector.aperture_area_m2 == collector.gross_area_m2:
        yield Doubt(
            "gross_area_m2",
            "equal to the aperture area, which leaves no frame; is it the aperture area?",
            code="no_frame",
        )
    if (collector.kind == "unglazed") != (collector.standard == "ashrae96") and "ashrae" in collector.standard:
        yield Doubt(
            "standard",
            f"{standard.title} is not the standard for {collector.kind} collectors; its wind range is used",
            code="standard_for_other_kind",
        )
    low, high = standard.winds
    wind = collector.test_wind_m_s
    one_wind_standard = collector.kind != "unglazed" or "ashrae" in collector.standard
    if collector.tested and one_wind_standard and wind is not None and not low - 0.05 <= wind <= high + 0.05:
        yield Doubt(
            "test_wind_m_s",
            f"{wind:.2f} m/s is outside the {low:.2f} to {high:.2f} m/s of {standard.title}",
            code="wind_outside_standard",
        )
    if not collector.tested:
        yield Doubt("tested", "this curve was computed from construction data, not tested", code="untested_curve")


def _table_doubts(table: Table, prefix: str) -> Iterator[Doubt]:
    values = [1.0, *(value for _, value in table)]
    fallen = [i for i in range(1, len(values) - 1) if values[i] < min(values[i - 1], values[i + 1]) - 0.03]
    if fallen:
        yield Doubt(
            f"{prefix}_{table[fallen[0] - 1][0]:g}", "the modifier dips here and rises again", code="modifier_dips"
        )
    if low := [(angle, value) for angle, value in table if angle <= POLYNOMIAL_LIMIT and value < 0.35]:
        yield Doubt(
            f"{prefix}_{low[0][0]:g}",
            f"the modifier falls to {low[0][1]:g}; is b0 typed where K belongs?",
            code="modifier_collapses",
        )


def _modifier_doubts(panel: Panel) -> Iterator[Doubt]:
    modifier, flat = panel.modifier, panel.collector.kind != "tubular"
    least, greatest = USUAL_KD[panel.collector.kind]
    if (kd := panel.collector.kd) is not None and not least <= kd <= greatest:
        usual = f"{panel.collector.kind} collectors have {least:g} to {greatest:g}"
        yield Doubt("kd", f"it is {kd:g}, where {usual}; is the decimal point right?", code="unusual_kd")
    yield from _table_doubts(modifier.longitudinal, "iam_long")
    if modifier.table:
        yield from _table_doubts(modifier.table, "iam")
        return
    s = float(obliquity(POLYNOMIAL_LIMIT))
    at_limit = 1 - modifier.b0 * s - modifier.b1 * s * s
    if at_limit > modifier.cap:
        cause = "has the wrong sign" if flat else "is a cut-off fit"
        yield Doubt(
            "iam_b0",
            f"a modifier that rises to {at_limit:.2f} at 60° {cause}; capped at {modifier.cap:.3g}",
            code="modifier_rises",
        )
    elif not flat and panel.collector.a2_dropped and not modifier.b1 and at_limit > CUT_OFF_RISE:
        message = f"a modifier that rises to {at_limit:.2f} at 60° is a cut-off fit, as its source drops second terms"
        yield Doubt("iam_b0", message, code="modifier_rises")
    elif flat and at_limit > 1.0:
        yield Doubt(
            "iam_b0",
            f"the modifier rises to {at_limit:.2f} at 60°, which a flat plate's cannot; is the sign right?",
            code="modifier_rises",
        )
    elif at_limit < 0.35:
        hint = "; is K at 50° typed where b0 belongs?" if modifier.b0 > 0.6 else ""
        yield Doubt("iam_b0", f"the modifier falls to {max(at_limit, 0):.2f} at 60°{hint}", code="modifier_collapses")


def doubts(panel: Panel, rating_flow: float | None = None) -> list[Finding]:
    """Warnings about figures that are possible but suspect. They are used as given."""
    found = (
        *curve_doubts(panel),
        *_flow_doubts(panel, rating_flow),
        *wind_term_doubts(panel),
        *_basis_doubts(panel),
        *_modifier_doubts(panel),
    )
    return [panel.collector.finding("warning", message, field, code=code) for field, message, code in found]


def without_false_doubts(findings: Iterable[Finding], systems: Iterable[System]) -> list[Finding]:
    """Less the doubts that hold for a flat plate, of the collectors that serve only as integral storage.

    Such a unit has no fin, flow or frame to lower its intercept.
    """
    uses = {(system.collector_id, system.circulation == "integral") for system in systems}
    integral = {name for name, is_integral in uses if is_integral and (name, False) not in uses}
    codes = ("high_intercept", "no_frame", "test_flow_matters")
    return [f for f in findings if not (f.record_id in integral and f.code in codes)]


def _loop_doubts(system: System, panel: Panel) -> Iterator[Doubt]:
    if system.circulation == "thermosiphon" and (drop := -system.tank_rise_m - system.return_height_m) > DEEPEST_RETURN:
        message = (
            f"the loop returns {drop:.1f} m below the collector's top, so it runs only near boiling, and steam may "
            "stop it; 0.1 m of height then moves the solar fraction by about 0.1"
        )
        yield Doubt("tank_rise_m", message, code="return_far_below_collector")
    if not system.is_pumped or system.flow_kg_s is None:
        return
    area = system.collector_count * panel.collector.gross_area_m2
    ratio = system.flow_kg_s * WATER_CP / area / panel.specimen.build.capacity
    if not 0.1 <= ratio <= 10:
        message = f"{ratio:.2g} times the collector's test flow per m²; it is the whole loop's flow, in kg/s"
        yield Doubt("flow_kg_s", message, code="unusual_loop_flow")
    if not system.model_fields_set & {"pump_w", "pipe_ua_w_k", "hx_effectiveness"}:
        message = (
            "not stated, nor are pipe_ua_w_k and hx_effectiveness; it is rated with a free pump, no pipe loss and "
            "no exchanger, which flatters it"
        )
        yield Doubt("pump_w", message, code="perfect_loop")


def _weighty_defaults(system: System) -> Iterator[Doubt]:
    """Yield a doubt for each unstated figure whose default is often wrong for this kind of system."""
    stated = system.model_fields_set
    if "collector_count" not in stated:
        yield Doubt("collector_count", "not stated; it is rated with one panel", code="panel_count_assumed")
    if system.circulation == "thermosiphon" and "tank_outdoors" not in stated:
        message = "not stated, so the tank is rated indoors; a thermosiphon's is usually on the roof, and loses more"
        yield Doubt("tank_outdoors", message, code="tank_place_assumed")
    if system.heats_solar_tank and system.fuel == "gas" and "heated_share" not in stated:
        message = (
            f"not stated, so the burner is taken to heat the top {system.heated_share:.1%} of the tank; an ordinary "
            "gas tank's is at the bottom (heated_share = 1), and buys far more"
        )
        yield Doubt("heated_share", message, code="burner_height_assumed")


def system_doubts(system: System, panel: Panel, latitudes: Iterable[float] = ()) -> list[Finding]:
    """Warnings about a system that is possible but suspect, at sites with these `latitudes`; and what is not used."""
    area = system.collector_count * panel.collector.gross_area_m2
    found = [*_loop_doubts(system, panel), *_weighty_defaults(system)]
    findings = [system.finding("warning", text, field, code=code) for field, text, code in found]
    findings += [
        system.finding("note", "it plays no part in this kind of system", name, code="figure_not_used")
        for name in system.not_used()
        if getattr(system, name) != System.model_fields[name].default
    ]
    if system.heats_solar_tank and (share := system.taken("heated_share")) != system.heated_share:
        message = f"taken as {share:g}, since no layer of water is simulated that is under 1% of the tank"
        findings.append(system.finding("note", message, "heated_share", code="value_derived"))
    from_north = min(system.azimuth_deg, 360 - system.azimuth_deg)
    faces_pole = any(from_north < 60 if lat > 0 else from_north > 120 for lat in latitudes if abs(lat) > 15)
    if system.tilt_deg >= 15 and faces_pole:
        message = "it faces away from the equator at some site; 0 is north and 180 is south"
        findings.append(system.finding("warning", message, "azimuth_deg", code="faces_pole"))
    if system.tank_l / area < 10:
        findings.append(
            system.finding(
                "warning", f"only {system.tank_l / area:.1f} L per m² of collector", "tank_l", code="small_tank"
            )
        )
    return findings
