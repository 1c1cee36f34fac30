"""A collector as the science sees it: one internal curve, with every default filled in."""

import math
from dataclasses import dataclass
from typing import Literal

from calib.constants import OUTDOOR_SKY, Array
from calib.physics.build import Build
from calib.physics.curve import Curve
from calib.physics.modifier import Modifier
from calib.records.collector import Collector
from calib.records.standards import Kind

Basis = Literal["wind_data", "single_wind"]
# The least and greatest a4/eta0. A bare absorber's is about ε/α: 0.12 if it is selective, and 1 if it is black.
SKY_SHARES = {"unglazed": (0.06, 1.5), "glazed": (0.02, 0.5), "tubular": (0.0, 0.2)}


@dataclass(frozen=True, eq=False)
class Observations:
    """Steady points to calibrate against, on inlet temperature."""

    wind: Array
    sun: Array  # Kb·Gb + Kd·Gd, W/m²
    delta_t: Array
    t_air: Array  # K
    longwave: Array  # E_L − σ·Ta⁴, W/m²
    heat: Array  # W/m²
    sigma: float  # W/m²


@dataclass(frozen=True, eq=False)
class Specimen:
    """All that a calibration depends on. It has no name or size, so equal collectors share one fit."""

    kind: Kind
    curve: Curve
    build: Build
    reference_wind: float
    # With wind terms, the winds over which they were measured; without, where the test wind may have been.
    winds: tuple[float, float]
    emissivity_known: bool = True
    covariance: Array | None = None  # of the curve's FITTED_TERMS
    observations: Observations | None = None
    # As L/G, where the sky that the curve holds may have been; None if that is known, or it holds none.
    skies: tuple[float, float] | None = None
    # Where the test wind may have been, for as much of the correction as the wind terms are not trusted with.
    one_wind: tuple[float, float] | None = None
    # `straight`: a line through a curved test. `dropped`: the first two terms of a quadratic.
    curvature: Literal["stated", "straight", "dropped"] = "stated"
    reach_k: float = math.inf  # the greatest inlet-over-air that the curve can speak for

    @property
    def holds_sky(self) -> float:
        """1 for a curve that came with no sky term, and 0 with a believable one. A token one lies between."""
        own = abs(self.curve.a4) + abs(self.curve.a7)
        least = SKY_SHARES[self.kind][0] * self.curve.eta0
        return max(1.0 - own / least, 0.0) if least else float(own == 0)

    @property
    def test_sky(self) -> float:
        """L/G at the points that the model is calibrated to."""
        return self.holds_sky * self.curve.held_sky + (1 - self.holds_sky) * OUTDOOR_SKY * self.glazed

    @property
    def basis(self) -> Basis:
        return "wind_data" if self.curve.has_wind_terms else "single_wind"

    @property
    def glazed(self) -> bool:
        return self.kind == "glazed"


@dataclass(frozen=True, eq=False)
class Panel:
    """A collector that is ready to be rated."""

    collector: Collector
    specimen: Specimen
    modifier: Modifier
