"""What a certificate's curve is stated on: its temperature, its area and its kind of light."""

from typing import Any

from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.standards import STANDARDS


def with_bases(collector: Collector, findings: list[Finding]) -> Collector:
    """The collector with its temperature basis and area basis filled in."""
    filled: dict[str, Any] = {}
    standard = STANDARDS[collector.standard]
    if collector.temperature_basis is None:
        if standard.temperature_basis is None and collector.has_curve:
            raise InputError(
                f"{standard.title} curves come on either basis; state `inlet` or `mean`", "temperature_basis"
            )
        filled["temperature_basis"] = standard.temperature_basis or "mean"
    if collector.area_basis is None:
        filled["area_basis"] = "gross"
    elif collector.area_basis == "aperture" and collector.aperture_area_m2 is None:
        raise InputError("the curve is on aperture area, so that area is needed", "aperture_area_m2")
    findings += [collector.finding("note", f"not stated; taken as {value}", name) for name, value in filled.items()]
    return collector.model_copy(update=filled)


def area_ratio(collector: Collector) -> float:
    """The curve's own area over the gross area."""
    if collector.area_basis == "aperture" and collector.aperture_area_m2:
        return collector.aperture_area_m2 / collector.gross_area_m2
    return 1.0
