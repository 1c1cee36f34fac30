"""Properties of water and glycol mixtures, from SecondaryCoolantProps."""

from functools import cache
from typing import Any, Literal

import numpy as np
import scp
from numpy.typing import ArrayLike

from calib.constants import Array

DEFAULT_GLYCOL_FRACTION = 0.4
_TYPICAL_C = 40.0


@cache
def _fluid(name: str, glycol_fraction: float) -> Any:
    return scp.get_fluid(name) if name == "water" else scp.get_fluid(name, concentration=glycol_fraction)


def _property(which: str, name: str | None, temperature_c: float, glycol_fraction: float | None) -> float:
    fluid = _fluid(name or "water", DEFAULT_GLYCOL_FRACTION if glycol_fraction is None else glycol_fraction)
    # The fits end at freezing and at 100 °C; a pressurised test goes a little beyond.
    return float(getattr(fluid, which)(min(max(temperature_c, fluid.t_min), fluid.t_max)))


def specific_heat(name: str | None, temperature_c: float = _TYPICAL_C, glycol: float | None = None) -> float:
    """Return the specific heat in J/kg·K. A `name` of None means water; `glycol` is the mixture's glycol fraction."""
    return _property("specific_heat", name, temperature_c, glycol)


def density(name: str | None, temperature_c: float = _TYPICAL_C, glycol: float | None = None) -> float:
    """Return the density in kg/m³."""
    return _property("density", name, temperature_c, glycol)


def conductivity(name: str | None, temperature_c: float = _TYPICAL_C, glycol: float | None = None) -> float:
    """Return the thermal conductivity in W/m·K."""
    return _property("conductivity", name, temperature_c, glycol)


def viscosity(name: str | None, temperature_c: float = _TYPICAL_C, glycol: float | None = None) -> float:
    """Return the dynamic viscosity in Pa·s."""
    return _property("viscosity", name, temperature_c, glycol)


@cache
def _tabulated(which: str, name: str | None, glycol: float | None) -> tuple[Array, Array]:
    temperatures = np.arange(-50.0, 100.1, 0.25)
    return temperatures, np.array([_property(which, name, t, glycol) for t in temperatures])


def along(
    which: Literal["specific_heat", "density"], name: str | None, temperatures_c: ArrayLike, glycol: float | None
) -> Array:
    """Return the specific heat (J/kg·K) or the density (kg/m³) at each temperature, interpolated in a table."""
    return np.asarray(np.interp(np.asarray(temperatures_c), *_tabulated(which, name, glycol)))
