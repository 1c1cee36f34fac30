"""The test standards and their editions, as data."""

from dataclasses import dataclass
from typing import Literal

from calib.constants import MPH

Kind = Literal["unglazed", "glazed", "tubular"]
StandardName = Literal[
    "ashrae93", "ashrae96", "iso9806:1995", "iso9806:2013", "iso9806:2017", "iso9806:2025", "en12975-2",
    "iso9806", "en12975",
]  # fmt: skip


@dataclass(frozen=True)
class Standard:
    title: str
    temperature_basis: Literal["inlet", "mean"] | None  # None: certificates come on either, so it must be stated
    winds: tuple[float, float]  # m/s allowed in a test at one wind speed
    min_irradiance: float  # W/m², in a steady-state test
    wind_origin: float = 0.0  # the wind terms multiply (u − wind_origin)
    area_basis: Literal["gross", "aperture"] = "gross"
    iso: bool = True  # of the ISO and EN family, and not ASHRAE's
    # For a name that leaves the edition open: those that it may stand for. Their areas and wind origins count.
    editions: tuple[StandardName, ...] = ()


CALM = (0.0, 3 * MPH)
_ISO_EDITIONS: tuple[StandardName, ...] = ("iso9806:1995", "iso9806:2013", "iso9806:2017", "iso9806:2025")

STANDARDS: dict[str, Standard] = {
    "ashrae93": Standard("ASHRAE 93", "inlet", (5 * MPH, 10 * MPH), 790.0, iso=False),
    "ashrae96": Standard("ASHRAE 96", "inlet", CALM, 630.0, iso=False),
    "iso9806:1995": Standard("ISO 9806:1995", "inlet", (2.0, 4.0), 650.0),
    "iso9806:2013": Standard("ISO 9806:2013", None, (2.0, 4.0), 700.0),
    "iso9806:2017": Standard("ISO 9806:2017", "mean", (2.0, 4.0), 700.0, wind_origin=3.0),
    "iso9806:2025": Standard("ISO 9806:2025", "mean", (2.0, 4.0), 700.0),
    "en12975-2": Standard("EN 12975-2", "mean", (2.0, 4.0), 700.0, area_basis="aperture"),  # of 2001 and 2006 alike
    "iso9806": Standard("ISO 9806", None, (2.0, 4.0), 650.0, editions=_ISO_EDITIONS),
    # A product standard, which certificates cite beside any test.
    "en12975": Standard("EN 12975", None, (2.0, 4.0), 700.0, editions=("en12975-2", *_ISO_EDITIONS[1:])),
}


def area_bases(name: str) -> set[str]:
    """Return the areas that this standard's curves may be based on: several, if the edition is not known."""
    return {STANDARDS[edition].area_basis for edition in STANDARDS[name].editions or (name,)}


USUAL_FLOW = {"unglazed": 0.07, "glazed": 0.02, "tubular": 0.02}  # kg/s·m²
ISO_UNGLAZED_FLOW = 0.04


def standard_flow(name: str, kind: Kind) -> float:
    """Return the flow at which this standard tests this kind of collector, in kg/s for each m² of gross area."""
    return ISO_UNGLAZED_FLOW if kind == "unglazed" and STANDARDS[name].iso else USUAL_FLOW[kind]


# An ISO wind test runs below 1 m/s, near 1.5 m/s, and at 3 ± 0.5 m/s.
ISO_WIND_TEST = (0.0, 3.5)
