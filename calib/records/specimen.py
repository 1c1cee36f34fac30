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

    wind: Array  # m/s
    sun: Array  # Kb·Gb + Kd·Gd, W/m²
    delta_t: Array  # inlet minus air, K
    t_air: Array  # K
    longwave: Array  # E_L − σ·Ta⁴, W/m²
    heat: Array  # W/m²
    sigma: float  # the standard error of `heat`, W/m²


@dataclass(frozen=True, eq=False)
class Specimen:
    """All that a calibration depends on. It has no name or size, so equal collectors share one fit."""

    kind: Kind
    curve: Curve
    build: Build
    reference_wind: float  # m/s; the uncorrected rating is at this wind
    # The range in m/s over which the wind terms were measured. Without wind terms, the possible range of the test wind.
    winds: tuple[float, float]
    emissivity_known: bool = True
    covariance: Array | None = None  # of the curve's FITTED_TERMS
    observations: Observations | None = None
    # The possible range of the test's sky, as L/G. None if that sky is known, or if the curve has its own sky term.
    skies: tuple[float, float] | None = None
    # The possible range of the test wind, if it is not stated. It is used where the wind terms are too small to trust.
    one_wind: tuple[float, float] | None = None
    # `straight`: a line through a curved test. `dropped`: the first two terms of a quadratic.
    curvature: Literal["stated", "straight", "dropped"] = "stated"
    reach_k: float = math.inf  # the curve is valid up to this inlet temperature above the air
    # A separate test at several winds. The curve then gives the level, and this test the response to wind.
    wind_test: "Specimen | None" = None

    @property
    def calibrated(self) -> "Specimen":
        """Return the specimen that the model is calibrated to: its wind test, or else itself."""
        return self.wind_test or self

    @property
    def holds_sky(self) -> float:
        """Return how much of the test's loss to the sky is hidden in the curve's intercept, from 0 to 1.

        It is 1 with no sky term, 0 with a plausible one, and in between with one that is too small.
        """
        sky_terms = abs(self.curve.a4) + abs(self.curve.a7)
        least_plausible = SKY_SHARES[self.kind][0] * self.curve.eta0
        if not least_plausible:
            return float(sky_terms == 0)
        return max(1.0 - sky_terms / least_plausible, 0.0)

    @property
    def test_sky(self) -> float:
        """Return the sky, as L/G, at the points that the model is calibrated to."""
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
