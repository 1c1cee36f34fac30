"""A thermosiphon's loop: the pressure that buoyancy gives it, and the friction that balances that pressure."""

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
LEAST_LIFT = 0.05  # m; a level loop has no head, but the bound on its flow must be above zero
TURBULENT_FRICTION = 0.025  # added to 64/Re, it meets Blasius's factor within 4% from Re = 4,000 to 10,000


@cache
def fluid_fits(fluid: str) -> tuple[Array, Array]:
    """Return quadratics in °C, highest power first, for −dρ/dT in kg/m³K and for the fluidity 1/μ in 1/(Pa·s)."""
    temperatures = np.linspace(*FITTED_C, 18)
    density = [fluids.density(fluid, t) for t in temperatures]
    fluidity = np.array([1 / fluids.viscosity(fluid, t) for t in temperatures])
    return -np.polyder(np.polyfit(temperatures, density, 3)), np.polyfit(temperatures, fluidity, 2, w=1 / fluidity)


@dataclass(frozen=True, kw_only=True)
class Loop:
    """The flow ṁ is that at which the head equals the friction (after Close 1962, and Morrison and Braun 1985).

        −g·∮ ρ(T) dz = viscous·μ·ṁ + inertial·ṁ²

    Both sides are in Pa, with ṁ in kg/s, and the viscosity μ in Pa·s at the loop's mean temperature. The integral
    follows the flow through the lower pipe, the collector, the upper pipe and the tank, or the other way round. Along
    the collector T nears its stagnation value exponentially. The pipes' loss is taken there too.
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
    def collector_climb(self) -> float:
        """Return the height from the collector's bottom to its top."""
        return self.slope_length * math.sin(math.radians(self.tilt_deg))

    @property
    def upper_pipe_climb(self) -> float:
        """Return the height from the collector's top to where the loop returns. It is negative for a low tank."""
        return self.tank_rise + self.inlet_height

    @property
    def lower_pipe_climb(self) -> float:
        """Return the height from the tank's bottom to the collector's, which is usually negative."""
        return -self.tank_rise - self.collector_climb

    @property
    def viscous(self) -> float:
        """Return 128·L/(π·ρ·D⁴) of the pipe and of the risers in parallel (Hagen and Poiseuille), in 1/kg."""
        risers = self.area / (self.slope_length * RISER_SPACING)
        slenderness = self.pipe_length / self.pipe_diameter**4 + self.slope_length / self.riser_diameter**4 / risers
        return 128 * slenderness / (math.pi * _density(self.fluid))

    @property
    def inertial(self) -> float:
        """Return (K + f·L/D)/(2·ρ·A²) of the pipe (Darcy and Weisbach), in 1/(kg·m)."""
        heads = FITTINGS + TURBULENT_FRICTION * self.pipe_length / self.pipe_diameter
        return heads / (2 * _density(self.fluid) * (math.pi * self.pipe_diameter**2 / 4) ** 2)

    def most_flow(self, heat: float, specific_heat: float) -> float:
        """Return an upper bound on the flow in kg/s, for `heat` in W and `specific_heat` in J/kg·K.

        It assumes the hottest fluid, a mixed tank, and only the greater of the two kinds of friction.
        """
        expansion, fluidity = (float(np.polyval(fit, FITTED_C[1])) for fit in fluid_fits(self.fluid))
        lift = max(self.collector_climb / 2 + abs(self.upper_pipe_climb), LEAST_LIFT)
        head_by_flow = expansion * GRAVITY * lift * heat / specific_heat
        return min(math.sqrt(head_by_flow * fluidity / self.viscous), math.cbrt(head_by_flow / self.inertial))


@cache
def _density(fluid: str) -> float:
    return fluids.density(fluid)
