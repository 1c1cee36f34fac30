"""Each unglazed collector of the library, predicted from its curve at 1.5 mph by priors that lack its laboratory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calib.constants import Array
from calib.fitting.calibrate import at_one_wind
from calib.fitting.family import CALM_TEST_WIND, learn, shipped, shipped_panels
from calib.fitting.library import LABORATORIES, PAPER
from calib.fitting.priors import Learned
from calib.rating import og100
from calib.rating.og100 import C_CLEAR, CELLS, Exposure, Og100, RatingDays
from calib.records.specimen import Panel
from calib.validation.check import Check
from calib.validation.collectors import CLEAR, SETTINGS, WIND, correction_of

A_TO_C = [index for index, (category, _) in enumerate(CELLS) if category in "ABC"]
PAPER_LIMITS = {"B": 0.02, "C": 0.08}  # shares of the true rating


@dataclass(frozen=True, eq=False)
class Trial:
    """One collector's true table at 3 mph, and the one predicted for it."""

    name: str
    truth: Array
    table: Og100

    @property
    def of_the_paper(self) -> bool:
        return any(collector.collector_id == self.name for collector in PAPER)

    def errors(self, cell: int) -> Array:
        """Return the error of the corrected rating and of the uncorrected one, in %."""
        return 100 * (np.array([self.table.corrected[cell], self.table.uncorrected[cell]]) / self.truth[cell] - 1)

    def held(self) -> list[bool]:
        """Return whether the band holds the truth, for each cell of A to C that is not zero."""
        cells = [cell for cell in A_TO_C if self.truth[cell]]
        return [bool(self.table.low[cell] <= self.truth[cell] <= self.table.high[cell]) for cell in cells]


def held_out(panel: Panel, family: Sequence[Learned], days: RatingDays) -> tuple[Array, Og100]:
    """Return the true table at 3 mph in kWh/m², and the one that is predicted from the curve at 1.5 mph."""
    truth = Exposure.of(panel.specimen, panel.modifier, days).daily_heat(panel.specimen.curve.at(WIND))
    correction = correction_of(at_one_wind(panel.specimen, CALM_TEST_WIND), family)
    return truth, og100.rate(correction, panel.modifier, days, WIND)


def _check_ratings(trials: Sequence[Trial]) -> Iterator[Check]:
    """Yield a check for each of the paper's six, and one for the others together: the correction does not help all."""
    group = "Each laboratory left out, kWh/m² predicted from 1.5 mph"
    for category, limit in PAPER_LIMITS.items():
        cell = CLEAR[category]
        with_heat = [trial for trial in trials if trial.truth[cell]]
        for trial in with_heat:
            name = "{} {} ({:+.1f}%, uncorrected {:+.1f}%)".format(trial.name, category, *trial.errors(cell))
            tolerance = limit if trial.of_the_paper else None
            ours = trial.table.corrected[cell]
            yield Check(group, name, "published", trial.truth[cell], ours, tolerance, relative=True)
        errors = [trial.errors(cell) for trial in with_heat if not trial.of_the_paper]
        corrected, uncorrected = np.linalg.norm(errors, axis=0)
        removed = 100 * (1 - corrected / uncorrected)
        yield Check(group, f"other makes {category}, % of the rms error removed", "law", 100, removed, 50)


def _check_bands(trials: Sequence[Trial]) -> Iterator[Check]:
    group = "Each laboratory left out, bands"
    held = [inside for trial in trials for inside in trial.held()]
    yield Check(group, f"of {len(held)} cells in A to C, % held", "law", 90, 100 * float(np.mean(held)), 10)
    worst = min(trials, key=lambda trial: float(np.mean(trial.held())))
    yield Check(
        group, f"the worst collector ({worst.name}), % held", "law", 100, 100 * float(np.mean(worst.held())), 50
    )
    # A band could hold everything by being wide. It must still show that wind costs a pool panel something.
    tables = [trial.table for trial in trials if trial.of_the_paper]
    telling = sum(table.high[C_CLEAR] < table.uncorrected[C_CLEAR] for table in tables)
    yield Check(group, "of the paper's six, bands in C below the uncorrected rating", "law", len(tables), telling, 0)


def leave_laboratories_out(days: RatingDays) -> Iterator[Check]:
    """Yield the checks of each collector against priors and weights learned from the other laboratories alone."""
    learned = {name: learn(shipped().without(name), SETTINGS.correlations) for name in set(LABORATORIES.values())}
    trials = [
        Trial(name, *held_out(panel, learned[LABORATORIES[name]], days)) for name, panel in shipped_panels().items()
    ]
    yield from _check_ratings(trials)
    yield from _check_bands(trials)
