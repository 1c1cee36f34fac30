"""Recognise evacuated flat plates by their curves, since a certificate calls them only glazed."""

from calib.fitting.mixing import ramp
from calib.physics.build import Build
from calib.physics.curve import A1, A2, ETA0
from calib.records.specimen import Specimen

# The loss at 20 K over the intercept, in W/m²K. The air gap under one cover alone loses about the higher figure.
LOSS_PER_GAIN = (1.6, 2.6)
# a2/a1, in 1/K. Radiation, which is all that crosses a vacuum, gives 0.007 or more. An air-filled collector's curve
# that is typed in inch-pound units has as low a loss, but is straighter: its ratio is 1.8 times too small.
RADIATIVE_BEND = (0.005, 0.008)


def vacuum_share(specimen: Specimen) -> float:
    """Return how surely a glazed curve is from a vacuum, from 0 to 1: its loss is low, and bends as radiation does."""
    if not specimen.glazed:
        return 0.0
    curve = specimen.curve.at(specimen.reference_wind)
    loss_per_gain = (curve[A1] + 20.0 * curve[A2]) / curve[ETA0]
    too_low_for_air = 1.0 - ramp(loss_per_gain, *LOSS_PER_GAIN)
    return float(too_low_for_air * ramp(curve[A2] / curve[A1], *RADIATIVE_BEND))


def modelled_build(specimen: Specimen) -> Build:
    """Return the build that the calibrated parameters belong to: the specimen's, with no convection in a vacuum."""
    return specimen.build._replace(gap_factor=1.0 - vacuum_share(specimen))
