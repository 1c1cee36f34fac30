"""The OG-100 cells that a collector's input cannot support. They are rated all the same, and marked."""

from collections.abc import Sequence

from calib.fitting.solver import Calibration
from calib.fitting.verdicts import absurdity
from calib.rating.og100 import CATEGORIES, CELLS
from calib.records.specimen import Specimen


def caveats(specimen: Specimen, calibrations: Sequence[Calibration]) -> list[str | None]:
    """For each of CELLS, why it cannot be relied on; None if it can."""
    too_hot = (
        "the source leaves out a2, so the loss at this temperature is understated"
        if specimen.curvature == "dropped"
        else "this is far above the temperatures of the test, which found no a2"
    )
    absurd = absurdity(specimen, calibrations)

    def caveat(category: str) -> str | None:
        reasons = [too_hot if CATEGORIES[category] > specimen.reach_k else None, absurd]
        return "; ".join(filter(None, reasons)) or None

    return [caveat(category) for category, _ in CELLS]
