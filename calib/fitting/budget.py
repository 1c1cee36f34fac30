"""The paper's input-error budget (section 3): does the model, before calibration, overlap the test?"""

from dataclasses import dataclass

import numpy as np

from calib.constants import Array
from calib.fitting import model
from calib.fitting.solver import observations_of, points_of
from calib.fitting.vacuum import modelled_build
from calib.records.specimen import Specimen

TEST_ERROR = 0.02  # of efficiency, as the paper gives it
# Relative errors of handbook values. The paper holds the wind's film coefficient uncertain by a factor of 2.
FILM_ERROR = 1.0
_SHARED = {"plate_absorptivity": 0.03, "capacity": 0.05}
INPUT_ERRORS = {
    False: {**_SHARED, "plate_emissivity": 0.05, "wall_resistance_m2_k_w": 0.5, "back_loss_w_m2_k": 0.75},
    True: {
        **_SHARED,
        "plate_emissivity": 0.05,
        "cover_transmittance": 0.03,
        "aperture_share": 0.03,
        "gap_m": 0.3,
        "plate_thickness_m": 0.4,
        "tube_film_w_m2_k": 0.5,
        "insulation_conductivity_w_m_k": 0.5,
    },
}


@dataclass(frozen=True)
class Budget:
    """All figures are efficiencies, as root mean squares over the test's points."""

    effects: dict[str, tuple[float, float, float]]  # input → its value, its error, and the effect of that
    input_error: float
    misfit: float
    overlaps: bool  # at every point, the model ± input error meets the test ± its error


def error_budget(specimen: Specimen, correlation: str) -> Budget:
    """Move one input at a time by its error, and sum the effects in quadrature."""
    glazed, build = specimen.glazed, modelled_build(specimen)
    seen = observations_of(specimen)
    points = points_of(specimen, correlation, seen)
    scale = np.sqrt(np.mean(seen.sun**2))

    def efficiency(film_factor: float = 1.0, **changed: float) -> Array:
        varied = build._replace(**changed)
        theta = model.nominal(glazed, varied)
        theta[model.WIND_FACTOR] = np.log(film_factor)
        return model.model_heat(glazed, varied, theta, points) / scale

    base = efficiency()
    mean_film = float(points[:, model.FILM].mean())
    moved = {"wind_film_w_m2_k": (mean_film, mean_film * FILM_ERROR, efficiency(1 + FILM_ERROR) - base)}
    for name, share in INPUT_ERRORS[glazed].items():
        value = getattr(build, name)
        error = value * share
        if name == "plate_emissivity":  # an unknown coating may be anything; stay below an emissivity of 1
            error = min(max(error, 0.05) if specimen.emissivity_known else 0.4, 0.995 - value)
        moved[name] = (value, error, efficiency(**{name: value + error}) - base)
    total = np.sqrt(sum(change**2 for *_, change in moved.values()))
    misfit = base - seen.heat / scale
    test_error = max(TEST_ERROR, 3 * seen.sigma / scale if specimen.observations else 0.0)
    effects = {name: (value, error, _rms(change)) for name, (value, error, change) in moved.items()}
    overlaps = bool(np.all(np.abs(misfit) <= total + test_error))
    return Budget(effects, input_error=_rms(total), misfit=_rms(misfit), overlaps=overlaps)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
