"""Free convection across the air gap under a cover."""

import math
from collections.abc import Callable

import numpy as np

from calib.constants import BTU_H_FT2_F, GRAVITY
from calib.support.compiled import compiled
from calib.support.lane_math import cube_root
from calib.support.lanes import most

PRANDTL = 0.707


@compiled
def air_conductivity(kelvin: float) -> float:
    """Return the conductivity of air in W/m·K, by a straight line through the tables from 250 to 400 K."""
    return 0.0263 + 7.6e-5 * (kelvin - 300.0)


@compiled
def grashof(delta_t: float, kelvin: float, gap: float) -> float:
    """Gr = g·|ΔT|·d³/(T·ν²), for `delta_t` in K across a `gap` in m of air at `kelvin`."""
    excess = kelvin - 300.0
    viscosity = 1.589e-5 + excess * (9.4e-8 + 1.1e-10 * excess)
    return GRAVITY * abs(delta_t) * gap**3 / (kelvin * viscosity * viscosity)


@compiled
def tilt_terms(tilt_deg: float) -> tuple[float, float]:
    """Return cos β and (sin 1.8β)^1.6 for Hollands's correlation, which holds to 75°."""
    tilt = math.radians(min(tilt_deg, 75.0))
    return math.cos(tilt), math.sin(1.8 * tilt) ** 1.6


@compiled
def hollands_film(delta_t: float, kelvin: float, gap: float, tilt: tuple[float, float]) -> float:
    """Return h = Nu·k/d across a tilted air gap, in W/m²K (Hollands et al. 1976).

        Nu = 1 + 1.44·(1 − 1708·(sin 1.8β)^1.6/R)·[1 − 1708/R]⁺ + [(R/5830)^⅓ − 1]⁺,  R = Ra·cos β

    `delta_t` is the lower surface less the upper and `kelvin` their mean, in K; `gap` is d in m; `tilt` is from
    `tilt_terms`. A gap that is warmer on top only conducts.
    """
    rayleigh = grashof(most(0.0, delta_t), kelvin, gap) * PRANDTL * tilt[0]
    below_onset = 1708.0 / most(1708.0, rayleigh)  # 1 until the air starts to move
    nusselt = 1.44 * (1.0 - tilt[1] * below_onset) * (1.0 - below_onset) + cube_root(most(1.0, rayleigh / 5830.0))
    return nusselt * air_conductivity(kelvin) / gap


# (ΔT across the gap, mean temperature in K, gap in m, tilt in degrees) → W/m²K
GapFilm = Callable[[float, float, float, float], float]


def _from_nusselt(nusselt: Callable[[float, float], float]) -> GapFilm:
    def film(delta_t: float, kelvin: float, gap: float, tilt: float) -> float:
        return max(1.0, nusselt(grashof(delta_t, kelvin, gap), tilt)) * air_conductivity(kelvin) / gap

    return film


def _de_graaf(gr: float, tilt: float) -> float:
    """Return Nu: by the cellular branch up to Gr = 5·10⁴, and level from there until it meets the turbulent one."""
    tilts, cellular = [0, 20, 30, 45, 60, 70, 90], min(gr, 5e4)
    cells = [0.0507 * cellular**0.4] * 2 + [c * cellular**0.37 for c in (0.0588, 0.0503, 0.0431, 0.0384, 0.0384)]
    turbulent = np.interp(tilt, tilts, [0.0426, 0.0402, 0.039, 0.0372, 0.0354, 0.0342, 0.0317]) * gr**0.37
    return float(max(np.interp(tilt, tilts, cells), turbulent))


def _tabor(gr: float, tilt: float) -> float:
    vertical = 0.0326 * gr**0.381 if gr < 1.5e5 else 0.0616 * gr**0.327
    return float(np.interp(tilt, [0, 45, 90], [0.152 * gr**0.281, 0.0925 * gr**0.310, vertical]))


def _dropkin(gr: float, tilt: float) -> float:
    constant = np.interp(tilt, [0, 30, 45, 60, 90], [0.069, 0.065, 0.059, 0.057, 0.049])
    return float(constant * (gr * PRANDTL) ** (1 / 3) * PRANDTL**0.074)


# All but Hollands's are as Simon and Buyco (NASA TM X-71707) give them: Eq. 25 to 56 and Table IV.
GAP_CORRELATIONS: dict[str, GapFilm] = {
    "hollands": lambda delta_t, kelvin, gap, tilt: hollands_film(delta_t, kelvin, gap, tilt_terms(tilt)),
    "de_graaf": _from_nusselt(_de_graaf),
    "tabor": _from_nusselt(_tabor),
    "dropkin": _from_nusselt(_dropkin),
    "whillier": lambda delta_t, *_: float(0.18 * (1.8 * abs(delta_t)) ** 0.25 * BTU_H_FT2_F),
}
