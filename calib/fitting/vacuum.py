"""Evacuated flat plates. A certificate calls them glazed, so they are told by their curves."""

from calib.fitting.mixing import ramp
from calib.physics.build import Build
from calib.physics.curve import A1, A2, ETA0
from calib.records.specimen import Specimen

# The loss at 20 K over the intercept, in W/m²K. Under one cover, the air in the gap alone loses about the second.
LOSS_PER_GAIN = (1.6, 2.6)
# a2/a1, in 1/K. Radiation, which is all that crosses a vacuum, gives 0.007 or more. An air-filled collector's curve
# that is typed in inch-pound units has as low a loss, but is straighter: its ratio is 1.8 times too small.
RADIATIVE_BEND = (0.005, 0.008)


def vacuum_share(specimen: Specimen) -> float:
    """Return 1 for a glazed curve that loses too little for an air gap and bends as radiation does, and 0 for most."""
    if not specimen.glazed:
        return 0.0
    curve = specimen.curve.at(specimen.reference_wind)
    loss_per_gain = (curve[A1] + 20.0 * curve[A2]) / curve[ETA0]
    too_low_for_air = 1.0 - ramp(loss_per_gain, *LOSS_PER_GAIN)
    return float(too_low_for_air * ramp(curve[A2] / curve[A1], *RADIATIVE_BEND))


def modelled_build(specimen: Specimen) -> Build:
    """Return the build that the calibrated parameters belong to: the specimen's, with no convection in a vacuum."""
    return specimen.build._replace(gap_factor=1.0 - vacuum_share(specimen))
