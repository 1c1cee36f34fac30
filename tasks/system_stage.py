"""The stage that rates systems, from their collectors' corrected curves."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from calib.constants import Array
from calib.fingerprint import fingerprint
from calib.physics.curve import COEFFICIENTS
from calib.rating.correction import WINDS
from calib.rating.heater import Heater
from calib.records.system import System
from calib.records.weather import Weather
from tasks.collector_steps import RATE
from tasks.stages import Work
from tasks.step import Step, key_of
from tasks.system_steps import ANNUAL, ONE_DAY, SystemJob


@dataclass(frozen=True, eq=False)
class _Curves:
    """A collector's curve uncorrected, corrected, low and high; and a hash of all that a system takes from it."""

    runs: tuple[Array, ...]
    hash: str


def _curves(work: Work, collector_id: str, annual: bool) -> _Curves:
    panel = work.intake.panels[collector_id]
    rows = {row["wind_m_s"]: row for row in work.bench.rows(RATE, "corrected_curves", work.rating_keys[collector_id])}

    def at(winds: tuple[float, ...], side: str = "") -> Array:
        return np.array([[rows[wind].get(side + name, rows[wind][name]) for name in COEFFICIENTS] for wind in winds])

    winds = WINDS if annual else (work.config.settings.rating_wind_m_s,)
    runs = (at((panel.specimen.reference_wind,)), at(winds), at(winds, "low_"), at(winds, "high_"))
    own = (panel.collector.gross_area_m2, panel.specimen.build.capacity, panel.modifier, panel.collector.kind)
    return _Curves(runs, fingerprint(runs, own))


@dataclass(frozen=True, eq=False)
class _Case:
    """One rating of one system: the one-day rating, or a year at one site."""

    system: System
    site_id: str | None
    key: str
    hashes: dict[str, str | None]  # for `diff`


class _Planner:
    def __init__(self, work: Work) -> None:
        self._work, self._curves = work, cache(partial(_curves, work))
        unnamed = {"source", "row", "system_id", "collector_id"}
        self._own = {name: fingerprint(s.model_dump(exclude=unnamed)) for name, s in work.intake.systems.items()}

    def cases(self, conditions: str, weather: Weather | None = None) -> list[_Case]:
        site_id, site = (weather.site_id, fingerprint(weather)) if weather else (None, None)
        cases = []
        for name, system in self._work.intake.systems.items():
            collector = self._work.fingerprints["collector", system.collector_id, None]
            key = key_of(self._own[name], self._curves(system.collector_id, bool(weather)).hash, conditions, site)
            hashes = {
                "input": fingerprint(self._own[name], collector["input"], site),
                "settings": fingerprint(conditions, collector["settings"]),
                "priors": collector["priors"],
            }
            cases.append(_Case(system, site_id, key, hashes))
        return cases

    def job(self, case: _Case) -> SystemJob:
        panel = self._work.intake.panels[case.system.collector_id]
        same = (case.system, panel.collector.gross_area_m2, panel.specimen.build.capacity, panel.modifier)
        runs = self._curves(case.system.collector_id, case.site_id is not None).runs
        return SystemJob(tuple(Heater(*same, run) for run in runs), panel.collector.kind)


def rate_systems(work: Work) -> None:
    """The one-day rating of every system, and its annual rating at every site."""
    planner, settings = _Planner(work), work.config.settings
    day = fingerprint(settings.one_day, settings.simulation, settings.rating_wind_m_s)
    year = fingerprint(settings.load, settings.site_wind, settings.simulation)
    plans: dict[Step, list[tuple[object, list[_Case]]]] = {
        ONE_DAY: [(settings, planner.cases(day))],
        ANNUAL: [((weather, settings), planner.cases(year, weather)) for weather in work.intake.weathers.values()],
    }
    cases = {step: [case for _, group in groups for case in group] for step, groups in plans.items()}
    computed = set[str]()
    for step, groups in plans.items():
        jobs = [(shared, {case.key: case for case in group}) for shared, group in groups]
        computed |= work.bench.run(step, jobs, planner.job)
        work.take_findings(step, [case.key for case in cases[step]], [case.system for case in cases[step]])
    for step, mine in cases.items():
        rated = sorted((c for c in mine if c.system.system_id in work.intake.systems), key=lambda c: c.system.system_id)
        keys, names = [case.key for case in rated], [case.system.system_id for case in rated]
        work.gather(step, keys, system_id=names, site_id=[case.site_id for case in rated])
        for case in rated:
            work.trace("system", case.system, case.site_id, case.key in computed, **case.hashes)
