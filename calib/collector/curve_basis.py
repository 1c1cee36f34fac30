"""What a certificate's curve is stated on: its temperature, its area and its kind of light."""

from typing import Any

from calib.collector.optics import modifier_of
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.standards import STANDARDS, area_bases

DIFFUSE_SHARE = 0.15  # of the light that a hemispherical intercept is stated for (ISO 9806)
INTERCEPTS_AGREE = 0.015  # rounding and an assumed Kd explain this relative difference between eta0 and eta0hem
INTERCEPTS_CONFLICT = 0.08  # beyond this one, either must be a mistake
HIGHEST_INTERCEPT = 1.2


def _check_edition(collector: Collector, findings: list[Finding]) -> None:
    """Raise InputError if the wind terms depend on an unknown edition, and warn of a term that the edition lacks."""
    standard = STANDARDS[collector.standard]
    origins = {STANDARDS[edition].wind_origin for edition in standard.editions}
    if len(origins) > 1 and collector.has_curve and (collector.a3 or collector.a6 or collector.a7):
        raise InputError(
            f"{standard.title} does not say which edition was used. The wind terms multiply u − 3 m/s in "
            "ISO 9806:2017, but u in the other editions. Which edition does the test report name?",
            "standard",
            code="edition_open",
        )
    if collector.standard == "iso9806:2025" and collector.a7:
        message = f"{standard.title} has no a7; check whether the curve is from ISO 9806:2017, which uses u − 3 m/s"
        findings.append(collector.finding("warning", message, "a7", code="term_not_in_edition"))


def _usual_area_basis(collector: Collector) -> str:
    """Return the area on which the collector's standard states curves. Test data are always fitted on gross area."""
    title, bases = STANDARDS[collector.standard].title, area_bases(collector.standard)
    if not collector.has_curve or (len(bases) > 1 and collector.aperture_area_m2 == collector.gross_area_m2):
        return "gross"
    if len(bases) > 1:
        raise InputError(
            f"{title} does not say which edition was used. Curves are on aperture area in EN 12975-2, but on gross "
            "area in ISO 9806. Which edition does the test report name? Give it as standard, or state area_basis",
            "standard",
            code="edition_open",
        )
    if bases == {"aperture"} and collector.aperture_area_m2 is None:
        raise InputError(
            f"{title} curves are on aperture area, so that area is needed; if this one is on gross area, "
            "state area_basis",
            "aperture_area_m2",
            code="missing_value",
        )
    return bases.pop()


def _beam_intercept(collector: Collector, hemispherical: float, findings: list[Finding]) -> float:
    """Return eta0 = eta0hem/(0.85 + 0.15·Kd). If eta0 is stated too, check it against that and return it."""
    kd = modifier_of(collector, []).diffuse
    eta0 = hemispherical / (1 - DIFFUSE_SHARE + DIFFUSE_SHARE * kd)
    derived = f"eta0hem = {hemispherical:g} with Kd = {kd:.3g} gives eta0 = {eta0:.3f}"
    if collector.eta0 is None:
        if eta0 > HIGHEST_INTERCEPT:
            raise InputError(f"{derived}, which is impossibly high; check both figures", "eta0hem", code="out_of_range")
        findings.append(collector.assumption("eta0", eta0, f"not stated; {derived}", code="value_derived"))
        return eta0
    apart = abs(eta0 / collector.eta0 - 1)
    disagreement = f"{derived}, but eta0 is {collector.eta0:g}"
    if apart > INTERCEPTS_CONFLICT:
        raise InputError(
            f"{disagreement}; check that both are on the same area, and remove the wrong one",
            "eta0hem",
            code="contradictory_figures",
        )
    if apart > INTERCEPTS_AGREE:
        message = f"{disagreement}. The stated eta0 is used; check that both are on the same area"
        findings.append(collector.finding("warning", message, "eta0hem", code="intercepts_differ"))
    return collector.eta0


def with_bases(collector: Collector, findings: list[Finding]) -> Collector:
    """Return the collector with `temperature_basis`, `area_basis` and the beam intercept `eta0` filled in."""
    _check_edition(collector, findings)
    filled: dict[str, Any] = {}
    standard = STANDARDS[collector.standard]
    if collector.temperature_basis is None:
        if standard.temperature_basis is None and collector.has_curve:
            message = f"{standard.title} curves may be on either basis; state `inlet` or `mean` fluid temperature"
            raise InputError(message, "temperature_basis", code="missing_value")
        filled["temperature_basis"] = standard.temperature_basis or "mean"
    if collector.area_basis is None:
        filled["area_basis"] = _usual_area_basis(collector)
    elif collector.area_basis == "aperture" and collector.aperture_area_m2 is None:
        raise InputError(
            "the curve is on aperture area, so that area is needed", "aperture_area_m2", code="missing_value"
        )
    findings += [collector.assumption(name, value) for name, value in filled.items()]
    if collector.eta0hem is not None:
        filled["eta0"] = _beam_intercept(collector, collector.eta0hem, findings)
    return collector.model_copy(update=filled)


def area_ratio(collector: Collector) -> float:
    """Return the area that the curve is based on, divided by the gross area."""
    if collector.area_basis == "aperture" and collector.aperture_area_m2:
        return collector.aperture_area_m2 / collector.gross_area_m2
    return 1.0
