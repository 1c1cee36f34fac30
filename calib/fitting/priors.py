"""What is known about a collector before its test is seen."""

from dataclasses import dataclass, replace

import numpy as np

from calib.fitting import model
from calib.fitting.mixing import ramp
from calib.fitting.solver import Prior
from calib.physics.build import EMISSIVITY
from calib.records.specimen import Specimen

# A spread too wide to influence a fit. It only stops a parameter that the data do not determine from diverging.
FREE = 3.0
# Headers, gaps and cells that count as gross area scale the gain and every conductance together, and so a resistance
# the other way. This is that direction, on the scales of an unglazed `model`.
TOGETHER = np.array([1.0, 1.0, -1.0, 1.0])
# A few unlike makes cannot show how their parameters go together. Half of each one's variance is taken to be shared.
BROAD_LINKAGE = tuple((0.5 * np.outer(TOGETHER, TOGETHER) + 0.5 * np.eye(model.COUNT)).ravel().tolist())
# Pool panels are black. The chance of being one is zero below the first emissivity, and full above the second.
BLACK_EMISSIVITY = (0.3, 0.8)


@dataclass(frozen=True)
class Learned:
    """What the library says about one correlation: for pool panels (`family`), and for other makes (`broad`)."""

    correlation: str
    mean: tuple[float, ...]
    spread: tuple[float, ...]
    linkage: tuple[float, ...]
    broad_mean: tuple[float, ...] = ()
    broad_spread: tuple[float, ...] = ()
    family_share: float = 1.0  # before the curve is seen
    holdout_rms: float = 0.0
    weight: float = 1.0
    gain_slopes: tuple[float, ...] = ()  # for each make, the share of its gain that 1 m/s takes

    def family_prior(self) -> Prior:
        return Prior("family", self.mean, self.spread, self.linkage)

    def broad_prior(self) -> Prior:
        return Prior("broad", self.broad_mean, self.broad_spread, BROAD_LINKAGE)

    def family_chance(self, specimen: Specimen) -> float:
        """Return the chance that the specimen is of the family, from its coating and before its curve is seen."""
        emissivity = min(specimen.build.plate_emissivity, specimen.build.sky_ratio)
        return self.family_share * ramp(emissivity, *BLACK_EMISSIVITY)


def _centre_on_build(name: str, specimen: Specimen, **spreads: float) -> Prior:
    """Return a prior that is centred on the specimen's construction, with these spreads on the model's scales."""
    mean = model.nominal(specimen.glazed, specimen.build)
    return Prior(name, tuple(mean), model.in_order(specimen.glazed, **spreads))


def wind_data_prior(specimen: Specimen) -> Prior:
    """Return the paper's prior: the wind factor and the absorptivity are free, and the construction is fixed."""
    return _centre_on_build(
        "none", specimen, wind_factor=FREE, absorptivity=FREE, wall_resistance_m2_k_w=0.0, back_loss_w_m2_k=0.0
    )


def traits_prior(specimen: Specimen) -> Prior:
    """Return a prior so loose that a test at several winds determines all four parameters."""
    return _centre_on_build(
        "loose", specimen, wind_factor=1.5, absorptivity=0.5, wall_resistance_m2_k_w=1.5, back_loss_w_m2_k=1.5
    )


def glazed_prior(specimen: Specimen, coating: str | None = None) -> Prior:
    """Return the prior of a handbook construction, with `coating` if one is given.

    The insulation's spread covers thermal shorts too.
    """
    if coating:
        specimen = replace(specimen, build=specimen.build._replace(plate_emissivity=EMISSIVITY[coating]))
    wind_factor = 0.7 if specimen.basis == "wind_data" else 0.0
    emissivity = 0.6 if coating or specimen.emissivity_known else 2.0
    return _centre_on_build(
        coating or "construction",
        specimen,
        wind_factor=wind_factor,
        absorptivity=0.1,
        insulation_conductivity_w_m_k=0.5,
        plate_emissivity=emissivity,
    )
