"""Simon and Buyco's translation of a test curve to outdoor conditions (NASA TM X-71707, Eq. 73).

η = K_FR·[a·(K_τα·K_DR + Kd·K_DF) − K_UL·(b·θ + c·θ²)], with θ = (inlet − air)/G.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from calib.constants import KELVIN, SIGMA, TEST_IRRADIANCE, Array
from calib.fitting import model
from calib.physics import fluids
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.physics.curve import A1, A2, A4, ETA0, useful_heat, with_sky
from calib.physics.flat_plate import efficiency_factor, glazed_losses, transmittance_absorptance
from calib.physics.gap import GAP_CORRELATIONS
from calib.physics.heat_removal import plate_loss
from calib.rating.correction import Correction
from calib.records.findings import Finding
from calib.records.measured import Conditions
from calib.records.specimen import Panel

DEFAULT_GAP = "tabor"  # the memorandum's own choice
WIND_FILM = CORRELATIONS["mcadams"]
PLATE_OVER_INLET = 8.0  # K
_GAP_FACTORS = (0.2, 5.0)  # the range of multiples of the gap's convection that may explain a tested loss


@dataclass(frozen=True)
class Prediction:
    """Efficiency and heat are zero when the collector would lose heat, as its pump would be off."""

    k_flow: float
    k_incidence: float
    k_direct: float
    k_diffuse: float
    k_loss: float
    sky_loss_w_m2: float  # in k_loss too, unless there is hardly any other loss
    gap_factor: float | None
    efficiency: float
    heat_w_m2: float


@dataclass(frozen=True)
class _Losses:
    air: float = 1.0  # K_UL for air temperature, wind and tilt
    sky: float = 0.0  # W/m² lost to the sky beyond that
    removal: float = 1.0  # F_R over the tested F_R, where the wind has changed it
    f_prime: float = 1.0  # F′ over the tested F′
    gap_factor: float | None = None


def _with_gap(build: Build, gap: str, factor: float, t_plate: float, t_air: float) -> Build:
    """Return `build` with the gap's correlation as a power law, q = C·ΔTⁿ, about this operating point (Eq. 57)."""
    delta_t = (t_plate - t_air) / (build.covers + 0.5)
    low, high = (
        GAP_CORRELATIONS[gap](delta_t * step, (t_plate + t_air) / 2, build.gap_m, build.test_tilt_deg)
        for step in (1.0, 1.1)
    )
    exponent = max(math.log(high / low) / math.log(1.1), 1e-6)
    return build._replace(gap_factor=factor * low / delta_t**exponent, gap_exponent=exponent)


def _with_fluid(build: Build, panel: Panel, fluid: str) -> Build:
    """Return `build` with the tube's film coefficient scaled by the fluid's conductivity, as in laminar flow."""
    tested, glycol = panel.collector.test_fluid, panel.collector.glycol_fraction
    ratio = fluids.conductivity(fluid, glycol=glycol) / fluids.conductivity(tested, glycol=glycol)
    return build._replace(tube_film_w_m2_k=build.tube_film_w_m2_k * ratio)


def _glazed_losses(panel: Panel, correction: Correction, now: Conditions, tested: Array, gap: str) -> _Losses:
    """Return how the losses change from the test to `now`, with the gap's convection scaled to the tested loss."""
    specimen, build = panel.specimen, panel.specimen.build
    if not specimen.emissivity_known:
        fitted = model.tuned(True, build, correction.usable[0].theta)
        build = build._replace(plate_emissivity=fitted.plate_emissivity)
    t_air = now.t_amb_c + KELVIN
    # U_L is a loss over a temperature difference, so the plate is taken well above both airs.
    t_plate = max(now.t_in_c + KELVIN + PLATE_OVER_INLET, t_air + 15.0, model.TEST_AIR + 15.0)

    def u_loss(of: Build, factor: float, wind: float, air: float, sky: float) -> float:
        film = float(WIND_FILM(wind))
        return sum(glazed_losses(_with_gap(of, gap, factor, t_plate, air), film, t_plate, air, sky)) / (t_plate - air)

    def as_tested(factor: float) -> float:
        return u_loss(build, factor, specimen.reference_wind, model.TEST_AIR, model.TEST_AIR)

    # Slope over intercept is U_L/τα, whatever F_R and the area are.
    tau_alpha = transmittance_absorptance(build)
    measured = tau_alpha * (tested[A1] + tested[A2] * (t_plate - PLATE_OVER_INLET - model.TEST_AIR)) / tested[ETA0]
    least, most = (as_tested(factor) for factor in _GAP_FACTORS)
    factor = brentq(lambda f: as_tested(f) - min(max(measured, least), most), *_GAP_FACTORS)

    outdoors = build if now.tilt_deg is None else build._replace(test_tilt_deg=now.tilt_deg)
    wind = specimen.reference_wind if now.wind_m_s is None else now.wind_m_s
    u_now = u_loss(outdoors, factor, wind, t_air, t_air)
    to_sky = 0.0
    if now.t_sky_c is not None:  # beyond what the curve holds of its test's sky
        held = (t_air**4 + specimen.curve.held_sky * now.irradiance_w_m2 / SIGMA) ** 0.25
        under_sky = u_loss(outdoors, factor, wind, t_air, now.t_sky_c + KELVIN)
        to_sky = under_sky - u_loss(outdoors, factor, wind, t_air, held)
    if now.fluid is not None:
        outdoors = _with_fluid(outdoors, panel, now.fluid)
    u_tested = as_tested(factor)
    return _Losses(
        air=u_now / u_tested,
        sky=tested[ETA0] / tau_alpha * to_sky * (t_plate - t_air),
        f_prime=efficiency_factor(outdoors, u_now)[1] / efficiency_factor(build, u_tested)[1],
        gap_factor=factor,
    )


def _losses(panel: Panel, correction: Correction, now: Conditions, tested: Array, gap: str) -> _Losses:
    if now.k_loss is not None or panel.specimen.kind == "tubular":
        return _Losses()
    if panel.specimen.glazed:
        return _glazed_losses(panel, correction, now, tested, gap)
    # With no gap to calibrate, the wind's effect is that of the paper's Eq. 6.
    calm = correction.uncorrected
    windy = calm if now.wind_m_s is None else correction.curves([now.wind_m_s])[0]
    removal, beyond_test = windy[ETA0] / calm[ETA0], 0.0
    if now.t_sky_c is not None:
        net_longwave = SIGMA * ((now.t_sky_c + KELVIN) ** 4 - (now.t_amb_c + KELVIN) ** 4)
        beyond_test = net_longwave - panel.specimen.curve.held_sky * now.irradiance_w_m2
    return _Losses(air=windy[A1] / calm[A1] / removal, sky=-calm[A4] * beyond_test, removal=removal)


def _flow_modifier(panel: Panel, now: Conditions, slope: float, losses: _Losses) -> float:
    """Return K_FR, from Eq. 67. (The memorandum's Eq. 71 prints its exponents upside down.)"""
    collector, tested_capacity = panel.collector, panel.specimen.build.capacity
    tested_cp = fluids.specific_heat(collector.test_fluid, glycol=collector.glycol_fraction)
    cp = tested_cp if now.fluid is None else fluids.specific_heat(now.fluid, glycol=collector.glycol_fraction)
    capacity = (now.flow_kg_s_m2 or tested_capacity / tested_cp) * cp

    def slope_at(flow: float, plate: Array) -> float:
        return float(-flow * np.expm1(-plate / flow))

    if panel.specimen.glazed:
        plate = plate_loss(np.array(slope), tested_capacity)
        return slope_at(capacity, plate * losses.air * losses.f_prime) / losses.air / slope_at(tested_capacity, plate)
    plate = plate_loss(np.array(slope * losses.air * losses.removal), tested_capacity)
    return losses.removal * slope_at(capacity, plate) / slope_at(tested_capacity, plate)


def predict(panel: Panel, correction: Correction, now: Conditions, gap: str = DEFAULT_GAP) -> Prediction:
    """Return the panel's efficiency under `now`, with each modifier (Simon and Buyco, NASA TM X-71707, Eq. 73).

        q = K_FR·[eta0·G·(K_τα·K_DR + Kd·K_DF) − K_UL·(a1·ΔT + a2·ΔT²)],  in W/m² of gross area

    K_FR, K_τα, K_DR, K_DF and K_UL are `k_flow`, `k_incidence`, `k_direct`, `k_diffuse` and `k_loss`. The fields of
    `now` name their units. `gap` is one of GAP_CORRELATIONS.
    """
    held = panel.specimen.curve.held_sky
    tested = with_sky(replace(correction, sky=held).uncorrected, held)
    total, delta_t = now.irradiance_w_m2, now.t_in_c - now.t_amb_c
    losses = _losses(panel, correction, now, tested, gap)
    at_this_sun = tested.copy()
    if panel.collector.a2_reduced is not None and total > 0:
        at_this_sun[A2] *= TEST_IRRADIANCE / total
    tested_loss = -float(useful_heat(at_this_sun, 0.0, delta_t))
    loss = (now.k_loss or losses.air) * tested_loss + losses.sky
    k_diffuse = min(now.diffuse_w_m2 / total, 1.0) if total > 0 else 0.0
    k_incidence = float(panel.modifier.beam(now.incidence_deg)) if now.k_incidence is None else now.k_incidence
    k_flow = _flow_modifier(panel, now, max(tested[A1] + tested[A2] * max(delta_t, 0.0), 0.1), losses)
    gain = tested[ETA0] * total * (k_incidence * (1 - k_diffuse) + panel.modifier.diffuse * k_diffuse)
    heat = max(float(k_flow * (gain - loss)), 0.0)
    # The sky's share of K_UL has no meaning where there is hardly any other loss.
    k_loss = loss / tested_loss if tested_loss > 20 else now.k_loss or losses.air
    efficiency = heat / total if total > 0 else 0.0
    return Prediction(
        k_flow=k_flow,
        k_incidence=k_incidence,
        k_direct=1 - k_diffuse,
        k_diffuse=k_diffuse,
        k_loss=float(k_loss),
        sky_loss_w_m2=float(losses.sky),
        gap_factor=losses.gap_factor,
        efficiency=efficiency,
        heat_w_m2=heat,
    )


def all_day_efficiency(day: Sequence[Conditions], predictions: Sequence[Prediction]) -> float:
    """Return the day's heat divided by its irradiation, including the hours in which nothing is collected."""
    sunlight = sum(now.irradiance_w_m2 * now.hours for now in day)
    heat = sum(prediction.heat_w_m2 * now.hours for now, prediction in zip(day, predictions, strict=True))
    return heat / sunlight if sunlight else 0.0


def limits(panel: Panel, day: Sequence[Conditions], predictions: Sequence[Prediction]) -> list[Finding]:
    """Return a warning for each condition or figure that the method could not follow."""
    collector, findings = panel.collector, []
    if panel.specimen.kind == "tubular" and any(now.t_sky_c is not None for now in day):
        message = "the sky temperature is not used, because a tubular collector's heat loss is taken as tested"
        findings.append(collector.finding("warning", message, "t_sky_c", code="figure_not_used"))
    least, most = _GAP_FACTORS
    if any(p.gap_factor and not least * 1.01 < p.gap_factor < most * 0.99 for p in predictions):
        message = "no plausible convection in the gap explains the tested heat loss; check the coating and the covers"
        findings.append(collector.finding("warning", message, "coating", code="loss_unexplained"))
    return findings
