"""Calculate a curve and its loss breakdown from construction data alone, with Klein's equation as a check."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calib.collector.construction import STATED, build_of
from calib.collector.prepare import flow_capacity
from calib.constants import SIGMA, TEST_IRRADIANCE, Array
from calib.fitting import model
from calib.physics.build import Build
from calib.physics.convection import CORRELATIONS
from calib.physics.flat_plate import Balance, glazed_balance, unglazed_balance
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError

BREAKDOWN_DELTA_T = 20.0  # K, as in OG-100's category C
KLEIN_TOLERANCE = 0.15
_UNGLAZED_ONLY = ("wall_resistance_m2_k_w", "back_loss_w_m2_k")
_BOTH = ("plate_absorptivity", "plate_emissivity", "length_m")
_GLAZED = tuple(name for name in STATED if name not in (*_UNGLAZED_ONLY, "sky_ratio"))


def klein_top_loss(build: Build, film: float, t_plate: float, t_air: float) -> float:
    """Return Klein's empirical U_top in W/m²K, under N covers and a sky at air temperature.

        U_top = 1/(N/h_gap + 1/h) + σ·(Tp + Ta)·(Tp² + Ta²)/[1/(εp + 0.00591·N·h) + (2N + f − 1 + 0.133·εp)/εc − N]
        h_gap = C/Tp·((Tp − Ta)/(N + f))^(0.43·(1 − 100/Tp))

    `film` is h in W/m²K, and `t_plate` and `t_air` are in K. f and C are his fits to the wind and the tilt.
    """
    covers, plate = build.covers, build.plate_emissivity
    f = (1 + 0.089 * film - 0.1166 * film * plate) * (1 + 0.07866 * covers)
    c = 520 * (1 - 0.000051 * min(build.test_tilt_deg, 70.0) ** 2)
    gaps = c / t_plate * ((t_plate - t_air) / (covers + f)) ** (0.43 * (1 - 100 / t_plate))
    shields = (
        1 / (plate + 0.00591 * covers * film) + (2 * covers + f - 1 + 0.133 * plate) / build.cover_emissivity - covers
    )
    return float(1 / (covers / gaps + 1 / film) + SIGMA * (t_plate + t_air) * (t_plate**2 + t_air**2) / shields)


@dataclass(frozen=True)
class Design:
    collector: Collector  # with its curve, and marked as not tested
    balance: Balance  # at BREAKDOWN_DELTA_T
    klein_u_top: float | None


def _report_assumptions(collector: Collector, build: Build, findings: list[Finding]) -> None:
    glazed = collector.kind == "glazed"
    needed = _GLAZED if glazed else (*_BOTH, *_UNGLAZED_ONLY)
    for name in needed:
        if getattr(collector, name) is None:
            message = f"not stated; taken as {getattr(build, name):g}"
            findings.append(collector.assumption(name, getattr(build, name), message))
    if glazed and collector.aperture_area_m2 is None:
        message = f"not stated; taken as {build.aperture_share:.0%} of the gross area"
        findings.append(
            collector.assumption("aperture_area_m2", build.aperture_share * collector.gross_area_m2, message)
        )
    if not glazed:
        message = "without a test, the calculated heat loss of an unglazed collector can be wrong by a factor of 2"
        findings.append(collector.finding("warning", message, "a1", code="untested_curve"))


def _with_curve(collector: Collector, curve: Array, wind: float) -> Collector:
    """Return the collector with this computed (eta0, a1, a2) in place of any curve of its own."""
    eta0, a1, a2 = curve.tolist()
    update: dict[str, Any] = dict.fromkeys(("a3", "a4", "a6", "a7", "a8", "a2_reduced", "a2_dropped"))
    update.update(eta0=eta0, a1=a1, a2=a2, temperature_basis="inlet", area_basis="gross")
    update.update(tested=False, test_wind_m_s=wind, test_sky="indoor")
    return collector.model_copy(update=update)


def design(collector: Collector, wind: float, correlation: str, findings: list[Finding]) -> Design:
    """Return the design at `wind` in m/s. Its curve is on inlet temperature and gross area, with no loss to the sky."""
    if collector.kind == "tubular":
        message = "only flat plates can be computed from their construction; a tubular collector needs a tested curve"
        raise InputError(message, "kind", code="unsupported_collector")
    glazed = collector.kind == "glazed"
    if glazed and collector.coating is None and collector.plate_emissivity is None:
        message = "the heat loss depends on the absorber's emissivity; give the coating, or plate_emissivity"
        raise InputError(message, "coating", code="missing_value")
    build = build_of(collector, flow_capacity(collector, findings))
    _report_assumptions(collector, build, findings)
    film = float(CORRELATIONS[correlation](wind, build.length_m, build.width_m))
    curve = model.model_curves(glazed, build, model.nominal(glazed, build)[None], np.array([[film]]))[0, 0]
    if not np.isfinite(curve).all():
        message = "the heat balance of this construction has no solution; look for an extreme or mistyped figure"
        raise InputError(message, "gap_m", code="not_computable")
    point = (build, film, TEST_IRRADIANCE, model.TEST_AIR + BREAKDOWN_DELTA_T, model.TEST_AIR)
    balance = glazed_balance(*point) if glazed else unglazed_balance(*point)
    # Klein's fit turns back on itself in a strong wind over a black plate.
    klein = klein_top_loss(build, film, balance.t_plate, model.TEST_AIR) if glazed and film <= 40 else None
    if klein is not None and abs(balance.u_top / klein - 1) > KLEIN_TOLERANCE:
        message = (
            f"the top loss is {balance.u_top:.2f} W/m²K, but {klein:.2f} by Klein's equation; check gap_m and covers"
        )
        findings.append(collector.finding("warning", message, "gap_m", code="klein_differs"))
    return Design(_with_curve(collector, curve, wind), balance, klein)
