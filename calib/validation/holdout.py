"""Each unglazed collector of the library, predicted from its curve at 1.5 mph by priors that lack its laboratory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from calib.constants import Array
from calib.fitting.calibrate import at_one_wind
from calib.fitting.family import CALM_TEST_WIND, learn, shipped, shipped_panels
from calib.fitting.library import LABORATORIES, PAPER
from calib.fitting.priors import Learned
from calib.physics.curve import A1, A4, ETA0
from calib.rating import og100
from calib.rating.og100 import C_CLEAR, CELLS, Exposure, Og100, RatingDays
from calib.records.specimen import Panel
from calib.validation.check import Check
from calib.validation.collectors import CLEAR, SETTINGS, WIND, correction_of

A_TO_C = [index for index, (category, _) in enumerate(CELLS) if category in "ABC"]
PAPER_LIMITS = {"B": 0.02, "C": 0.08}  # shares of the true rating
# The most that windrate may have, in kWh/m². The rule's own scores are a little under these.
SCORE_LIMITS = {"B": 0.29, "C": 0.47}
RMS_LIMITS = {"B": None, "C": 0.096}
MISS_PENALTY = 20  # 2/α, for an interval that is meant to miss α = 10% of the time (Gneiting and Raftery, 2007)


class Forecast(NamedTuple):
    """A prediction of each of CELLS, with its 90% interval, in kWh/m²."""

    rating: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Trial:
    """One collector's true table at 3 mph, and the one predicted for it."""

    name: str
    truth: Array
    table: Og100
    by_rule: Forecast

    @property
    def forecasts(self) -> dict[str, Forecast]:
        """Return what each of the three methods predicts. A rating that is not corrected has no interval."""
        table = self.table
        return {
            "windrate": Forecast(table.corrected, table.low, table.high),
            "two-number rule": self.by_rule,
            "no correction": Forecast(table.uncorrected, table.uncorrected, table.uncorrected),
        }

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


def by_two_number_rule(panel: Panel, others: Sequence[Panel], days: RatingDays) -> Forecast:
    """Return the rating after a1 is raised, and eta0 lowered, by the mean shares of the `others`. It needs no model.

    Its interval is Student's, from the ratings that each of the others' own shares gives.
    """
    calm, windy = np.array([other.specimen.curve.at([CALM_TEST_WIND, WIND]) for other in others]).swapaxes(0, 1)
    factors = np.ones(calm.shape)
    factors[:, [ETA0, A1, A4]] = windy[:, [ETA0, A1, ETA0]] / calm[:, [ETA0, A1, ETA0]]
    tested, exposure = panel.specimen.curve.at(CALM_TEST_WIND), Exposure.of(panel.specimen, panel.modifier, days)
    rating, count = exposure.daily_heat(tested * factors.mean(axis=0)), len(others)
    spread = exposure.daily_heat(tested * factors).std(axis=0, ddof=1)
    half_width = special.stdtrit(count - 1, 0.95) * spread * np.sqrt(1 + 1 / count)
    return Forecast(rating, rating - half_width, rating + half_width)


def _check_scores(trials: Sequence[Trial]) -> Iterator[Check]:
    """Yield each method's rms error, interval score and coverage, on the clear days of B and C.

    The interval score is the width, plus a penalty for any miss. So neither a wide nor a narrow band can game it.
    """
    group = "Each laboratory left out, against simpler methods; kWh/m², and lower is better"
    for method in trials[0].forecasts:
        is_ours, held = method == "windrate", []
        for category, score_limit in SCORE_LIMITS.items():
            cell = CLEAR[category]
            with_heat = [trial for trial in trials if trial.truth[cell]]
            truth = np.array([trial.truth[cell] for trial in with_heat])
            rating, low, high = np.array([trial.forecasts[method] for trial in with_heat])[..., cell].T
            miss = np.maximum(low - truth, 0.0) + np.maximum(truth - high, 0.0)
            held += list(miss == 0)
            rms, score = np.sqrt(np.mean((rating - truth) ** 2)), np.mean(high - low + MISS_PENALTY * miss)
            yield Check(group, f"{method}, rms in {category}", "law", 0, rms, RMS_LIMITS[category] if is_ours else None)
            yield Check(
                group, f"{method}, interval score in {category}", "law", 0, score, score_limit if is_ours else None
            )
        share = 100 * float(np.mean(held))
        yield Check(group, f"{method}, % held of {len(held)}", "law", 90, share, 10 if is_ours else None)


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
    trials = []
    for name, panel in shipped_panels().items():
        laboratory = LABORATORIES[name]
        others = [its for other, its in shipped_panels().items() if LABORATORIES[other] != laboratory]
        truth, table = held_out(panel, learned[laboratory], days)
        trials.append(Trial(name, truth, table, by_two_number_rule(panel, others, days)))
    yield from _check_ratings(trials)
    yield from _check_bands(trials)
    yield from _check_scores(trials)
