"""Checks for entry mistakes in the figures of a collector or a system."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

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
# The greatest ratio of the intercept on mean temperature to that on inlet. A greater one implies too low a test flow.
GREATEST_BASIS_RATIO = {"unglazed": 1.43, "glazed": 1.2, "tubular": 1.2}
FLOW_MATTERS = 0.03  # warn if the usual test flow would change an OG-100 rating by more than this share
LARGEST_PANEL_M2 = 1000.0
DEEPEST_RETURN = 0.3  # m below the top of its collector, past which a thermosiphon runs only near boiling
# a2/a1 of a loss by radiation alone is 1.5/T. With convection it is less, and in inch-pound units less again.
RADIATIVE_CURVATURE = 0.005  # 1/K
# If a tube's source omits b1, and b0 alone gives a modifier above this at 60°, the rating is 4% or more too high.
CUT_OFF_RISE = 1.2
# a3/a1 and a6/eta0 of an unglazed collector, in s/m: those of the library, and half as much again each way.
WIND_SHARE_OF_LOSS = (0.046, 0.72)
GREATEST_WIND_SHARE_OF_GAIN = 0.1
USUAL_KD = {"unglazed": (0.5, 1.1), "glazed": (0.5, 1.1), "tubular": (0.5, 1.8)}


def check_entry(collector: Collector, has_test_data: bool = False) -> None:
    """Raise InputError if the collector's figures are impossible, or contradict each other."""
    gross, aperture = collector.gross_area_m2, collector.aperture_area_m2
    if collector.tested_as and has_test_data:
        message = "it has test data of its own, and also names another collector's test; give one or the other"
        raise InputError(message, "tested_as", code="contradictory_figures")
    if gross > LARGEST_PANEL_M2 and not has_test_data:
        message = (
            f"{gross:g} m² is larger than any panel. If it is in another unit, say so in the header. "
            "For a whole field, give the area of one panel, or the field's test data"
        )
        raise InputError(message, "gross_area_m2", code="out_of_range")
    if aperture and aperture > gross * 1.001:
        message = f"{aperture:g} m² is larger than the gross area, {gross:g} m²; are the two swapped?"
        raise InputError(message, "aperture_area_m2", code="contradictory_figures")
    if collector.kind == "unglazed" and collector.covers:
        message = "an unglazed collector has no cover; correct covers or kind"
        raise InputError(message, "covers", code="contradictory_figures")
    if collector.kind == "glazed" and collector.covers == 0:
        message = "a glazed collector has one or two covers; correct covers or kind"
        raise InputError(message, "covers", code="contradictory_figures")
    if collector.casing_films is False and 0 in (collector.back_insulation_m, collector.edge_insulation_m):
        message = "with no air films and no insulation, the casing's heat loss is infinite; give it one or the other"
        raise InputError(message, "casing_films", code="contradictory_figures")
    b0 = collector.iam_b0
    if b0 is not None and not collector.iam_b1 and 0.85 <= b0 <= 1.05 and collector.kind != "tubular":
        implied_b0 = (1 - b0) / float(obliquity(50))
        message = f"{b0:g} looks like K at 50°, not b0. If so, give it as iam_50, or give b0 = {implied_b0:.3f}"
        raise InputError(message, "iam_b0", code="modifier_is_not_b0")


def _as_tested(panel: Panel) -> Array:
    """Return the curve's coefficients on inlet temperature, under the wind and the sky of its test."""
    specimen = panel.specimen
    return with_sky(specimen.curve.at(specimen.reference_wind), specimen.curve.held_sky)


def curve_doubts(panel: Panel) -> Iterator[Doubt]:
    """Yield a doubt for each figure of the curve that is unusual for this kind of collector."""
    collector, specimen, kind = panel.collector, panel.specimen, panel.collector.kind
    eta0, a1, a2 = _as_tested(panel)[[ETA0, A1, A2]]
    loss = a1 + 20 * a2  # W/m²K, with the inlet 20 K above the air
    least, greatest = LOSS_PER_GAIN[kind]
    if kind == "glazed" and a2 >= RADIATIVE_CURVATURE * a1:
        least = LOSS_PER_GAIN["tubular"][0]  # it may be an evacuated flat plate
    if loss / eta0 < least:
        message = (
            f"a heat loss of {loss:.3g} W/m²K is too low for this {kind} collector. If the figures are inch-pound "
            f"it is {loss * BTU_H_FT2_F:.3g} W/m²K; put the unit in the header, as in `a1 [Btu/h ft2 F]`"
        )
        yield Doubt("a1", message, code="low_loss")
    elif loss / eta0 > greatest:
        message = f"a heat loss of {loss:.3g} W/m²K is very high for {kind} collectors; is the kind right?"
        yield Doubt("a1", message, code="high_loss")
    if a1 + 2 * 80 * a2 <= 0:
        message = "the heat loss stops rising before the inlet is 80 K above the air; check the sign of a2"
        yield Doubt("a2", message, code="loss_turns_back")
    if kind != "unglazed" and collector.gross_area_m2 > 18 and specimen.observations is None:
        message = "the area is larger than that of any usual panel; if it is in ft², put the unit in the header"
        yield Doubt("gross_area_m2", message, code="large_area")
    if eta0 > BEST_INTERCEPT[kind]:
        message = (
            f"an intercept of {eta0:.3f} on inlet temperature and gross area is beyond the best {kind} collectors; "
            "if it is on mean temperature or aperture area, set temperature_basis or area_basis"
        )
        yield Doubt("eta0", message, code="high_intercept")
    least, greatest = SKY_SHARES[kind]
    sky_share = specimen.curve.a4 / specimen.curve.eta0
    if collector.a4 and not least <= sky_share <= greatest:
        message = (
            f"the sky term is {sky_share:.2g} times eta0, but {kind} collectors have {least:g} to {greatest:g} times. "
            "Check the decimal point, or give 0 if the test found no sky term"
        )
        yield Doubt("a4", message, code="unusual_sky_term")
    if collector.a5 and collector.a5 < 100:
        message = "the heat capacity is too small for any collector; if it is in kJ/m²K, put the unit in the header"
        yield Doubt("a5", message, code="low_capacity")


def _flow_doubts(panel: Panel, rating_flow: float | None) -> Iterator[Doubt]:
    """Yield a doubt if the test flow is implausible, or far enough from the usual one to change the rating."""
    kind, capacity = panel.collector.kind, panel.specimen.build.capacity
    curve = _as_tested(panel)
    on_inlet = curve[ETA0]
    on_mean_temperature = on_mean(curve, capacity)[ETA0]
    too_high = on_inlet <= BEST_INTERCEPT[kind] and on_mean_temperature > BEST_INTERCEPT_ON_MEAN[kind]
    too_steep = on_mean_temperature > GREATEST_BASIS_RATIO[kind] * on_inlet
    is_stated = panel.collector.test_flow_kg_s_m2 is not None and panel.specimen.observations is None
    change = at_flow(curve, capacity, USUAL_FLOW[kind] * WATER_CP)[ETA0] / on_inlet - 1
    if is_stated and (too_high or too_steep):
        message = (
            f"the test flow is too low for this curve: it implies an intercept of {on_inlet:.2f} on inlet temperature, "
            f"but {on_mean_temperature:.2f} on mean temperature. Check that the flow is in kg/s per m²"
        )
        yield Doubt("test_flow_kg_s_m2", message, code="unusual_test_flow")
    elif (panel.collector.test_flow_kg_s_m2 or 0) > 0.2:
        message = "this is several times the usual test flow; check that it is in kg/s per m²"
        yield Doubt("test_flow_kg_s_m2", message, code="unusual_test_flow")
    elif rating_flow is None and abs(change) > FLOW_MATTERS:
        message = (
            f"the OG-100 ratings are at the test flow, and would change by {change:+.0%} at the usual "
            f"{USUAL_FLOW[kind]:g} kg/s·m²; set `rating_flow` to rate all collectors at one flow"
        )
        yield Doubt("test_flow_kg_s_m2", message, code="test_flow_matters")


def wind_term_doubts(panel: Panel) -> Iterator[Doubt]:
    """Yield a doubt for each stated wind term that no unglazed collector has, as from a slipped decimal point."""
    curve = panel.specimen.curve
    if panel.collector.kind != "unglazed" or not curve.has_wind_terms or panel.specimen.observations:
        return
    least, greatest = WIND_SHARE_OF_LOSS
    if not curve.a3:
        message = "a6 is given, but a3 is empty or zero. Wind always raises an unglazed collector's loss, so state a3"
        yield Doubt("a3", message, code="unusual_wind_terms")
    elif not least <= curve.a3 / curve.a1 <= greatest:
        message = (
            f"each 1 m/s of wind adds {curve.a3 / curve.a1:.1%} to the heat loss in calm air, but tested unglazed "
            "collectors add 7 to 47%; check the decimal point"
        )
        yield Doubt("a3", message, code="unusual_wind_terms")
    if curve.a6 > GREATEST_WIND_SHARE_OF_GAIN * curve.eta0:
        message = (
            f"each 1 m/s of wind lowers the intercept by {curve.a6 / curve.eta0:.0%}, but tested unglazed collectors "
            "lose 1 to 7%; check the decimal point"
        )
        yield Doubt("a6", message, code="unusual_wind_terms")


def _certificate_doubts(panel: Panel) -> Iterator[Doubt]:
    """Yield the doubts about the areas, the standard and the test wind, and about a curve that was never tested."""
    collector = panel.collector
    standard = STANDARDS[collector.standard]
    is_unglazed = collector.kind == "unglazed"
    if not is_unglazed and collector.aperture_area_m2 == collector.gross_area_m2:
        message = "the gross area equals the aperture area, which leaves no room for a frame; is it the aperture area?"
        yield Doubt("gross_area_m2", message, code="no_frame")
    if not standard.iso and collector.standard != ("ashrae96" if is_unglazed else "ashrae93"):
        message = (
            f"{standard.title} is not the standard for {collector.kind} collectors, but its range of test winds is "
            "used; check standard and kind"
        )
        yield Doubt("standard", message, code="standard_for_other_kind")
    low, high = standard.winds
    wind = collector.test_wind_m_s
    is_one_wind_test = collector.tested and not (is_unglazed and standard.iso)
    if is_one_wind_test and wind is not None and not low - 0.05 <= wind <= high + 0.05:
        message = f"{wind:.2f} m/s is outside the {low:.2f} to {high:.2f} m/s of {standard.title}; check its unit"
        yield Doubt("test_wind_m_s", message, code="wind_outside_standard")
    if not collector.tested:
        yield Doubt("tested", "this curve was computed from construction data, not tested", code="untested_curve")


def _table_doubts(table: Table, prefix: str) -> Iterator[Doubt]:
    """Yield a doubt for the first dip in a modifier's table, and for its first implausibly low value."""
    values = [1.0, *(value for _, value in table)]
    for (angle, value), before, after in zip(table, values, values[2:], strict=False):
        if value < min(before, after) - 0.03:
            message = "the modifier dips at this angle and rises again; check the value"
            yield Doubt(f"{prefix}_{angle:g}", message, code="modifier_dips")
            break
    for angle, value in table:
        if angle <= POLYNOMIAL_LIMIT and value < 0.35:
            message = f"the modifier falls to {value:g} at this angle; is b0 typed where K belongs?"
            yield Doubt(f"{prefix}_{angle:g}", message, code="modifier_collapses")
            break


def _modifier_doubts(panel: Panel) -> Iterator[Doubt]:
    """Yield the doubts about Kd and the incidence angle modifier."""
    modifier, kind, kd = panel.modifier, panel.collector.kind, panel.collector.kd
    least, greatest = USUAL_KD[kind]
    if kd is not None and not least <= kd <= greatest:
        message = f"Kd is {kd:g}, but {kind} collectors have {least:g} to {greatest:g}; check the decimal point"
        yield Doubt("kd", message, code="unusual_kd")
    yield from _table_doubts(modifier.longitudinal, "iam_long")
    if modifier.table:
        yield from _table_doubts(modifier.table, "iam")
        return
    s = float(obliquity(POLYNOMIAL_LIMIT))
    at_60 = 1 - modifier.b0 * s - modifier.b1 * s * s
    is_tube = kind == "tubular"
    rises = f"the modifier rises to {at_60:.2f} at 60°"
    if at_60 > modifier.cap:
        cure = "its second term may be missing, so give iam_b1 or a table" if is_tube else "check the sign of b0"
        yield Doubt("iam_b0", f"{rises}, and is capped at {modifier.cap:.3g}; {cure}", code="modifier_rises")
    elif is_tube and panel.collector.a2_dropped and not modifier.b1 and at_60 > CUT_OFF_RISE:
        message = f"{rises} because its source omits the second term; give iam_b1, or a table by angle"
        yield Doubt("iam_b0", message, code="modifier_rises")
    elif not is_tube and at_60 > 1.0:
        yield Doubt("iam_b0", f"{rises}, but a flat plate's cannot exceed 1; is the sign right?", code="modifier_rises")
    elif at_60 < 0.35:
        cure = "is K at 50° typed where b0 belongs?" if modifier.b0 > 0.6 else "check iam_b0 and iam_b1"
        yield Doubt("iam_b0", f"the modifier falls to {max(at_60, 0):.2f} at 60°; {cure}", code="modifier_collapses")


def doubts(panel: Panel, rating_flow: float | None = None) -> list[Finding]:
    """Return warnings about a collector's figures that are possible but suspect. They are rated as given."""
    found = (
        *curve_doubts(panel),
        *_flow_doubts(panel, rating_flow),
        *wind_term_doubts(panel),
        *_certificate_doubts(panel),
        *_modifier_doubts(panel),
    )
    return [panel.collector.finding("warning", message, field, code=code) for field, message, code in found]


def is_true_doubt(systems: Iterable[System]) -> Callable[[Finding], bool]:
    """Return a test that fails the findings which do not apply to a collector that is used only as integral storage.

    Such a unit has no fin, flow or frame to lower its intercept.
    """
    uses = {(system.collector_id, system.circulation == "integral") for system in systems}
    only_integral = {name for name, is_integral in uses if is_integral and (name, False) not in uses}
    flat_plate_codes = ("high_intercept", "no_frame", "test_flow_matters")
    return lambda finding: not (finding.record_id in only_integral and finding.code in flat_plate_codes)


def _loop_doubts(system: System, panel: Panel) -> Iterator[Doubt]:
    if system.circulation == "thermosiphon" and (drop := -system.tank_rise_m - system.return_height_m) > DEEPEST_RETURN:
        message = (
            f"the loop returns {drop:.1f} m below the collector's top, so it circulates only near boiling, and steam "
            "may stop it. Check the height: an error of 0.1 m changes the solar fraction by about 0.1"
        )
        yield Doubt("tank_rise_m", message, code="return_far_below_collector")
    if not system.is_pumped or system.flow_kg_s is None:
        return
    area = system.collector_count * panel.collector.gross_area_m2
    ratio = system.flow_kg_s * WATER_CP / area / panel.specimen.build.capacity
    if not 0.1 <= ratio <= 10:
        message = f"this is {ratio:.2g} times the collector's test flow per m²; give the whole loop's flow, in kg/s"
        yield Doubt("flow_kg_s", message, code="unusual_loop_flow")
    if not system.model_fields_set & {"pump_w", "pipe_ua_w_k", "hx_effectiveness"}:
        message = (
            "the system is rated with no pump power, no pipe loss and no heat exchanger, which overstates its "
            "savings; state pump_w, pipe_ua_w_k and hx_effectiveness"
        )
        yield Doubt("pump_w", message, code="perfect_loop")


def _default_doubts(system: System) -> Iterator[Doubt]:
    """Yield a doubt for each unstated figure whose default is often wrong for this kind of system."""
    stated = system.model_fields_set
    if "collector_count" not in stated:
        yield Doubt("collector_count", "not stated; the system is rated with one panel", code="panel_count_assumed")
    if system.circulation == "thermosiphon" and "tank_outdoors" not in stated:
        message = "not stated, so the tank is rated indoors; if it is on the roof, where it loses more, give true"
        yield Doubt("tank_outdoors", message, code="tank_place_assumed")
    if system.heats_solar_tank and system.fuel == "gas" and "heated_share" not in stated:
        message = (
            f"not stated, so the burner is taken to heat the top {system.heated_share:.1%} of the tank. If it is at "
            "the bottom, as in an ordinary gas tank, give 1: the system then burns far more gas"
        )
        yield Doubt("heated_share", message, code="burner_height_assumed")


def _faces_pole(system: System, latitude: float) -> bool:
    """Return whether the collector is tilted toward the pole, at a site that is far enough from the equator to care."""
    if system.tilt_deg < 15 or abs(latitude) <= 15:
        return False
    from_north = min(system.azimuth_deg, 360 - system.azimuth_deg)
    return from_north < 60 if latitude > 0 else from_north > 120


def system_doubts(system: System, panel: Panel, latitudes: Mapping[str, float] | None = None) -> list[Finding]:
    """Return warnings about a system's suspect figures, and notes on unused ones. `latitudes` are by site."""
    found = [*_loop_doubts(system, panel), *_default_doubts(system)]
    findings = [system.finding("warning", message, field, code=code) for field, message, code in found]
    findings += [
        system.finding("note", "this figure is not used for this kind of system", name, code="figure_not_used")
        for name in system.not_used()
        if getattr(system, name) != System.model_fields[name].default
    ]
    if system.heats_solar_tank and (share := system.taken("heated_share")) != system.heated_share:
        message = f"rounded to {share:g}, because the simulation has no layer thinner than 1% of the tank"
        findings.append(system.assumption("heated_share", share, message, code="value_derived"))
    if sites := tuple(site for site, latitude in (latitudes or {}).items() if _faces_pole(system, latitude)):
        message = "the collector faces away from the equator at one site or more; 0 is north and 180 is south"
        findings.append(replace(system.finding("warning", message, "azimuth_deg", code="faces_pole"), site_ids=sites))
    litres_per_m2 = system.tank_l / (system.collector_count * panel.collector.gross_area_m2)
    if litres_per_m2 < 10:
        message = f"the tank holds only {litres_per_m2:.1f} L per m² of collector; check the volume and its unit"
        findings.append(system.finding("warning", message, "tank_l", code="small_tank"))
    return findings


def frost_doubts(system: System, lowest_air_c: Mapping[str, float]) -> list[Finding]:
    """Return one warning if the system keeps plain water outdoors at sites with frost. `lowest_air_c` is by site."""
    is_integral = system.circulation == "integral"
    is_exposed = is_integral or (system.loop_fluid == "water" and system.circulation != "drainback")
    sites = tuple(site for site, lowest in lowest_air_c.items() if lowest < 0)
    if not (is_exposed and sites):
        return []
    coldest = min(sites, key=lowest_air_c.__getitem__)
    where = coldest if len(sites) == 1 else f"{len(sites)} sites, the coldest of which is {coldest}"
    message = (
        f"plain water would freeze at {where}, where the air falls to {lowest_air_c[coldest]:z.0f} °C; "
        "the rating allows for neither the damage nor the protection"
    )
    field = "circulation" if is_integral else "loop_fluid"
    return [replace(system.finding("warning", message, field, code="would_freeze"), site_ids=sites)]
