"""What is known about a collector before its test is seen."""

from dataclasses import dataclass, replace

import numpy as np

from calib.constants import TEST_IRRADIANCE, Array
from calib.fitting import model
from calib.fitting.solver import Prior
from calib.physics.build import EMISSIVITY
from calib.physics.curve import A1, A2, ETA0
from calib.records.specimen import Observations, Specimen

# So wide that it has no say in a fit, but to keep a parameter that the data leave open from running off.
FREE = 3.0


@dataclass(frozen=True)
class Learned:
    """What the library says about one correlation: for pool panels (`family`), and for any make (`broad`)."""

    correlation: str
    mean: tuple[float, ...]
    spread: tuple[float, ...]
    linkage: tuple[float, ...]
    broad_mean: tuple[float, ...] = ()
    broad_spread: tuple[float, ...] = ()
    family_share: float = 1.0  # before the curve is seen
    # For each make in turn, the share of its gain and of its loss in calm air by which 1 m/s changes them.
    gain_slopes: tuple[float, ...] = ()
    loss_slopes: tuple[float, ...] = ()
    holdout_rms: float = 0.0
    weight: float = 1.0

    def family_prior(self) -> Prior:
        return Prior("family", self.mean, self.spread, self.linkage)

    def broad_prior(self) -> Prior:
        return Prior("broad", self.broad_mean, self.broad_spread)

    def loosened_prior(self) -> Prior:
        """The broad prior for use `with_likely_wind_points`, which hold much of the same knowledge."""
        return Prior("broad", self.broad_mean, tuple(2.0 * spread for spread in self.broad_spread))

    def with_likely_wind_points(self, specimen: Specimen, seen: Observations) -> Observations:
        """`seen`, and what a test at 1 m/s more would likely show: the gain, and the point of no gain.

        Makes differ severalfold in each parameter, but far less in the share of their gain and loss that wind
        takes. Independent priors on the parameters would lose that.
        """
        wind, gains, losses = specimen.reference_wind, np.array(self.gain_slopes), np.array(self.loss_slopes)
        curve = specimen.curve.at(wind)
        gain = curve[ETA0] * TEST_IRRADIANCE * (1 - gains / np.maximum(1 - gains * wind, 2 * gains))
        loss = (curve[A1] + 15.0 * curve[A2]) * (1 + losses / (1 + losses * wind))
        no_gain = gain / loss  # K

        def spread(values: Array) -> float:
            return float(values.std(ddof=1) * np.sqrt(1 + 1 / len(values)))

        more = {
            "wind": [wind + 1.0] * 2,
            "sun": [TEST_IRRADIANCE] * 2,
            "delta_t": [0.0, no_gain.mean()],
            "t_air": [model.TEST_AIR] * 2,
            "longwave": [0.0, 0.0],
            "heat": [gain.mean(), 0.0],
        }
        errors = np.array([spread(gain), spread(no_gain) * loss.mean()])
        looseness = np.append(np.ones(len(seen.heat)), np.hypot(errors / seen.sigma, 0.5))
        joined = {name: np.append(getattr(seen, name), values) for name, values in more.items()}
        return replace(seen, **joined, looseness=looseness)  # type: ignore[arg-type]


def _around_build(name: str, specimen: Specimen, **spreads: float) -> Prior:
    mean = model.nominal(specimen.glazed, specimen.build)
    return Prior(name, tuple(mean), model.in_order(specimen.glazed, **spreads))


def wind_data_prior(specimen: Specimen) -> Prior:
    """The paper's calibration: wind factor and absorptivity free, the construction fixed."""
    return _around_build(
        "none", specimen, wind_factor=FREE, absorptivity=FREE, wall_resistance_m2_k_w=0.0, back_loss_w_m2_k=0.0
    )


def traits_prior(specimen: Specimen) -> Prior:
    """Loose enough that wind data decide all four parameters."""
    return _around_build(
        "loose", specimen, wind_factor=1.5, absorptivity=0.5, wall_resistance_m2_k_w=1.5, back_loss_w_m2_k=1.5
    )


def glazed_prior(specimen: Specimen, coating: str | None = None) -> Prior:
    """Handbook construction, with `coating` if one is given. The insulation's spread covers thermal shorts too."""
    if coating:
        specimen = replace(specimen, build=specimen.build._replace(plate_emissivity=EMISSIVITY[coating]))
    wind_factor = 0.7 if specimen.basis == "wind_data" else 0.0
    emissivity = 0.6 if coating or specimen.emissivity_known else 2.0
    return _around_build(
        coating or "construction",
        specimen,
        wind_factor=wind_factor,
        absorptivity=0.1,
        insulation_conductivity_w_m_k=0.5,
        plate_emissivity=emissivity,
    )
