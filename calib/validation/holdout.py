"""Each unglazed collector of the library, left out of the priors and predicted from its curve at 1.5 mph."""

from collections.abc import Iterator, Sequence

from calib.constants import Array
from calib.fitting.calibrate import at_one_wind
from calib.fitting.family import CALM_TEST_WIND, learn, shipped, shipped_panels
from calib.fitting.priors import Learned
from calib.rating import og100
from calib.rating.og100 import C_CLEAR, CELLS, Exposure, Og100, RatingDays
from calib.records.specimen import Panel
from calib.validation.check import Check
from calib.validation.collectors import CLEAR, SETTINGS, WIND, correction_of

A_TO_C = [index for index, (category, _) in enumerate(CELLS) if category in "ABC"]
POOL_PANEL_LIMITS, OTHER_LIMITS = {"B": 1.5, "C": 5.0}, {"B": 10.0, "C": None}  # %


def held_out(panel: Panel, family: Sequence[Learned], days: RatingDays) -> tuple[Array, Og100]:
    """The true table at 3 mph, and the one predicted from the curve at 1.5 mph."""
    truth = Exposure.of(panel.specimen, panel.modifier, days).daily_heat(panel.specimen.curve.at(WIND))
    correction = correction_of(at_one_wind(panel.specimen, CALM_TEST_WIND), family)
    return truth, og100.rate(correction, panel.modifier, days, WIND)


def leave_one_out(days: RatingDays) -> Iterator[Check]:
    library, group = shipped(), "Left out in turn and predicted from 1.5 mph, error in %"
    inside, half_bands = list[bool](), []
    for name, panel in shipped_panels().items():
        truth, table = held_out(panel, learn(library.without(panel.specimen), SETTINGS.correlations), days)
        pool_panel = panel.specimen in library.family
        for category, limit in (POOL_PANEL_LIMITS if pool_panel else OTHER_LIMITS).items():
            if true := truth[cell := CLEAR[category]]:
                ours, uncorrected = (100 * (kwh[cell] / true - 1) for kwh in (table.corrected, table.uncorrected))
                yield Check(group, f"{name} {category} (uncorrected {uncorrected:+.1f})", "published", 0, ours, limit)
        inside += [bool(table.low[cell] <= truth[cell] <= table.high[cell]) for cell in A_TO_C if truth[cell]]
        if pool_panel:
            half_bands.append((table.high - table.low)[C_CLEAR] / 2 / table.corrected[C_CLEAR])
    group = "Left out in turn, bands"
    yield Check(group, f"of {len(inside)} cells in A to C, % held", "law", 90, 100 * sum(inside) / len(inside), 10)
    yield Check(group, "widest half-band of a pool panel in C, %", "law", 0, 100 * max(half_bands), 12)
