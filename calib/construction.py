"""A collector's build, from whichever construction figures it states."""

from calib.physics.build import EMISSIVITY, Build
from calib.physics.convection import DEFAULT_LENGTH
from calib.records.collector import Collector

UNKNOWN_COATING_EMISSIVITY = 0.4
STATED = tuple(name for name in Build._fields if name in Collector.model_fields)


def build_of(collector: Collector, capacity: float) -> Build:
    """The collector's stated construction, completed with the typical one. `capacity` is ṁ·cp in W/m²K."""
    stated = {name: float(value) for name in STATED if (value := getattr(collector, name)) is not None}
    if collector.kind == "glazed":
        stated.setdefault("plate_emissivity", EMISSIVITY.get(collector.coating or "", UNKNOWN_COATING_EMISSIVITY))
        if collector.aperture_area_m2:
            stated["aperture_share"] = collector.aperture_area_m2 / collector.gross_area_m2
    elif collector.kind == "unglazed":
        if collector.coating == "selective":
            stated.setdefault("plate_emissivity", EMISSIVITY["selective"])
        if "plate_emissivity" in stated:
            absorptivity = stated.get("plate_absorptivity", Build().plate_absorptivity)
            stated["sky_ratio"] = stated["plate_emissivity"] / absorptivity
    if collector.length_m is None or collector.width_m is None:
        stated.setdefault("width_m", Build().width_m if collector.kind == "glazed" else DEFAULT_LENGTH)
    return Build(**stated, capacity=capacity)
