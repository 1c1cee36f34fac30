"""Forced convection from a collector to the wind: the eleven correlations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calib.constants import Array

DEFAULT_LENGTH = 2.0  # m
# Free convection from a plate 10 K above still air, 1.31·ΔT^⅓.
FREE_CONVECTION = 2.8  # W/m²K

_VISCOSITY, _CONDUCTIVITY, _PRANDTL = 1.57e-5, 0.0263, 0.707  # air at 300 K
_TRANSITION = 5e5


def _mixed(wind: Array, length: float) -> Array:
    reynolds = wind * length / _VISCOSITY
    nusselt = np.where(reynolds <= _TRANSITION, 0.664 * np.sqrt(reynolds), 0.037 * reynolds**0.8 - 871.0)
    return nusselt * _PRANDTL ** (1 / 3) * _CONDUCTIVITY / length


@dataclass(frozen=True)
class Correlation:
    """One correlation's data sheet. `formula` gives h in W/m²K from v in m/s and L in m; `origin` is its source."""

    formula: str
    origin: str
    forced: Callable[[Array, float], Array]
    vanishes: bool = False  # gives zero in calm air, so it needs the free-convection floor
    hydraulic_length: bool = False  # L is 4·area/perimeter, not the length along the wind

    def __call__(self, wind: ArrayLike, length: float = DEFAULT_LENGTH, width: float | None = None) -> Array:
        """Return the film coefficient in W/m²K, without radiation.

            h = `formula`;  or (formula³ + 2.8³)^⅓ if that vanishes in calm air

        `wind` is over the collector, in m/s. `length`, along the wind, and `width` are in m.
        """
        if self.hydraulic_length and width:
            length = 2 * length * width / (length + width)
        film = self.forced(np.asarray(wind, dtype=float), length)
        # The cubic blend is the usual rule for mixed convection, and is smooth.
        return np.cbrt(film**3 + FREE_CONVECTION**3) if self.vanishes else film


CORRELATIONS: dict[str, Correlation] = {
    "mcadams": Correlation("5.7 + 3.8·v", "McAdams", lambda v, _: 5.7 + 3.8 * v),
    "watmuff": Correlation("2.8 + 3.0·v", "Watmuff et al.", lambda v, _: 2.8 + 3.0 * v),
    "lunde": Correlation("4.5 + 2.9·v", "Lunde", lambda v, _: 4.5 + 2.9 * v),
    "sharples": Correlation("9.4·√v", "Sharples and Charlesworth", lambda v, _: 9.4 * np.sqrt(v), True),
    "test_et_al": Correlation("8.55 + 2.56·v", "Test et al.", lambda v, _: 8.55 + 2.56 * v),
    "palyvos": Correlation("7.4 + 4.0·v", "Palyvos", lambda v, _: 7.4 + 4.0 * v),
    "kumar_mullick": Correlation("6.9 + 3.87·v", "Kumar and Mullick", lambda v, _: 6.9 + 3.87 * v),
    "laminar": Correlation("3.83·√(v/L)", "flat-plate theory", lambda v, size: 3.83 * np.sqrt(v / size), True),
    "turbulent": Correlation(
        "5.74·v^0.8·L^−0.2", "flat-plate theory", lambda v, size: 5.74 * v**0.8 * size**-0.2, True
    ),
    "mixed": Correlation(
        "laminar to Re = 5·10⁵, then Nu = (0.037·Re^0.8 − 871)·Pr^⅓", "flat-plate theory", _mixed, True
    ),
    "sparrow": Correlation(
        "4.96·√(v/L), L = 4·area/perimeter", "Sparrow et al.", lambda v, size: 4.96 * np.sqrt(v / size), True, True
    ),
}
