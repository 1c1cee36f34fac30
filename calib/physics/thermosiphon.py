"""A thermosiphon's loop: the head that buoyancy gives it, and the friction that takes it up."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from calib.constants import GRAVITY, Array
from calib.physics import fluids
from calib.physics.build import Build

FITTED_C = (10.0, 95.0)  # the temperatures between which a fluid's properties are fitted, and held outside
RISER_SPACING = Build().tube_spacing_m  # that of a common flat plate
FITTINGS = 10.0  # velocity heads in the pipe, for its bends, the headers and the tank's ports
TURBULENT_FRICTION = 0.025  # added to 64/Re, it meets Blasius's factor within 4% from Re = 4,000 to 10,000


@cache
def fluid_fits(fluid: str) -> tuple[Array, Array]:
    """Quadratics in °C, highest power first: the expansion −dρ/dT in kg/m³K, and the fluidity 1/μ in 1/(Pa·s)."""
    temperatures = np.linspace(*FITTED_C, 18)
    density = [fluids.density(fluid, t) for t in temperatures]
    fluidity = np.array([1 / fluids.viscosity(fluid, t) for t in temperatures])
    return -np.polyder(np.polyfit(temperatures, density, 3)), np.polyfit(temperatures, fluidity, 2, w=1 / fluidity)


@dataclass(frozen=True, kw_only=True)
class Loop:
    """The flow ṁ is that at which the head equals the friction (after Close 1962, and Morrison and Braun 1985).

        β′·[lift·ΔT − tank_leg·(T_tank − T_bottom)] = viscous·μ·ṁ + inertial·ṁ²

    Both sides are in Pa, with ṁ in kg/s. β′ is −dρ/dT in kg/m³K and μ the viscosity in Pa·s, at the loop's mean
    temperature. ΔT is the rise through the collector, and T_tank the mean between the tank's two ports, in K.
    Lengths are in m, and the area in m².
    """

    fluid: str
    area: float
    slope_length: float
    tilt_deg: float
    tank_rise: float  # from the collector's top to the tank's bottom
    inlet_height: float  # from there to where the loop returns
    pipe_length: float
    pipe_diameter: float
    riser_diameter: float

    @property
    def lift(self) -> float:
        """g·(H/2 + rise + inlet height), in m²/s². Over the collector's height H the water has half its rise."""
        height = self.slope_length * math.sin(math.radians(self.tilt_deg))
        return GRAVITY * max(height / 2 + self.tank_rise + self.inlet_height, 0.0)

    @property
    def tank_leg(self) -> float:
        """g·inlet height, in m²/s². Warm water in the tank holds the flow back."""
        return GRAVITY * self.inlet_height

    @property
    def viscous(self) -> float:
        """128·L/(π·ρ·D⁴) of the pipe, and of the risers in parallel (Hagen and Poiseuille), in 1/kg."""
        risers = self.area / (self.slope_length * RISER_SPACING)
        slenderness = self.pipe_length / self.pipe_diameter**4 + self.slope_length / self.riser_diameter**4 / risers
        return 128 * slenderness / (math.pi * _density(self.fluid))

    @property
    def inertial(self) -> float:
        """(K + f·L/D)/(2·ρ·A²) of the pipe (Darcy and Weisbach), in 1/(kg·m)."""
        heads = FITTINGS + TURBULENT_FRICTION * self.pipe_length / self.pipe_diameter
        return heads / (2 * _density(self.fluid) * (math.pi * self.pipe_diameter**2 / 4) ** 2)

    def most_flow(self, heat: float, specific_heat: float) -> float:
        """A bound in kg/s for `heat` in W: the hottest fluid, a mixed tank, and only one of the two frictions."""
        expansion, fluidity = (float(np.polyval(fit, FITTED_C[1])) for fit in fluid_fits(self.fluid))
        head_by_flow = expansion * self.lift * heat / specific_heat
        return min(math.sqrt(head_by_flow * fluidity / self.viscous), math.cbrt(head_by_flow / self.inertial))


@cache
def _density(fluid: str) -> float:
    return fluids.density(fluid)
