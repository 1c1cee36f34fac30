"""A collector's build, from whichever construction figures it states."""

from typing import NamedTuple

from calib.physics.build import EMISSIVITY, Build
from calib.physics.convection import DEFAULT_LENGTH
from calib.records.collector import Collector

UNKNOWN_COATING_EMISSIVITY = 0.4
STATED = tuple(name for name in Build._fields if name in Collector.model_fields)


class SkyRatio(NamedTuple):
    """An absorber's ε/α, and the words that tell a reader where it comes from."""

    value: float
    origin: str


def _absorptivity(collector: Collector) -> float:
    return collector.plate_absorptivity or Build().plate_absorptivity


def sky_ratio_of(collector: Collector) -> SkyRatio:
    """Return an unglazed collector's ε/α, which is the same for every notation of its curve and for its test data."""
    if collector.sky_ratio is not None:
        return SkyRatio(collector.sky_ratio, "as stated")
    if collector.plate_emissivity is not None:
        return SkyRatio(collector.plate_emissivity / _absorptivity(collector), "from plate_emissivity")
    if collector.coating == "selective":
        return SkyRatio(EMISSIVITY["selective"] / _absorptivity(collector), "for a selective coating")
    return SkyRatio(Build().sky_ratio, "for a black absorber")


def _bare_emissivity(collector: Collector) -> float:
    """Return the emissivity that an unglazed collector's ε/α implies, up to that of a black absorber."""
    if collector.sky_ratio is None:
        return EMISSIVITY[collector.coating or "nonselective"]
    return min(collector.sky_ratio * _absorptivity(collector), EMISSIVITY["nonselective"])


def build_of(collector: Collector, capacity: float) -> Build:
    """Return the stated construction, completed with typical values. `capacity` is the test's ṁ·cp in W/m²K."""
    stated = {name: float(value) for name in STATED if (value := getattr(collector, name)) is not None}
    if collector.kind == "glazed":
        stated.setdefault("plate_emissivity", EMISSIVITY.get(collector.coating or "", UNKNOWN_COATING_EMISSIVITY))
        if collector.aperture_area_m2:
            stated["aperture_share"] = collector.aperture_area_m2 / collector.gross_area_m2
    elif collector.kind == "unglazed":
        stated.setdefault("plate_emissivity", _bare_emissivity(collector))
        stated["sky_ratio"] = sky_ratio_of(collector).value
    if collector.length_m is None or collector.width_m is None:
        stated.setdefault("width_m", Build().width_m if collector.kind == "glazed" else DEFAULT_LENGTH)
    return Build(**stated, capacity=capacity)
