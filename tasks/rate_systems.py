"""Stage 7: each system's OG-300 ratings, for one day and for each site's year, from its collector's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby

import numpy as np

from calib.constants import Array
from calib.physics.modifier import Modifier
from calib.rating.correction import WINDS
from calib.rating.members import BandCurves
from calib.rating.simulation.heater import Heater
from calib.rating.totals import ErrorsOfTest
from calib.records.settings import Settings
from calib.records.specimen import Panel
from calib.records.standards import Kind
from calib.records.system import System
from calib.records.weather import Weather
from calib.results.systems import Versions, rate_days, rate_years
from calib.standing import Reasons
from calib.support.fingerprint import fingerprint
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from tasks.judge import OpenDoubts
from warehouse.rows import Row
from warehouse.rows.collectors import curves_from
from warehouse.rows.systems import day_rows, year_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows

_NOT_SIMULATED = {"source", "row", "system_id", "collector_id", "manufacturer", "model", "expires"}


Job = tuple[Versions, Weather | None]  # a system, and the site of its annual rating


def _days(settings: Settings, jobs: list[Job]) -> list[Rows]:
    systems = [system for system, _ in jobs]
    return [day_rows(day, system.caveat) for system, day in zip(systems, rate_days(systems, settings), strict=True)]


def _years(settings: Settings, jobs: list[tuple[Versions, Weather]]) -> list[Rows]:
    rows = []
    for weather, at_site in groupby(jobs, lambda job: job[1]):
        systems = [system for system, _ in at_site]
        years = rate_years(systems, weather, settings)
        rows += [year_rows(year, system.caveat) for system, year in zip(systems, years, strict=True)]
    return rows


ONE_DAY = Step("og300_daily", "Rating systems, one day", ("og300_daily_ratings",), _days, 500, 0.001, useful_threads=2)
ANNUAL = Step(
    "og300_annual",
    "Rating systems, whole years",
    ("og300_annual_ratings", "og300_monthly_ratings"),
    _years,
    500,
    0.002,
    useful_threads=2,
)


@dataclass(frozen=True, eq=False)
class SystemRatings:
    one_day: Stored
    annual: Stored


def own_hash(system: System) -> str:
    return fingerprint(system.model_dump(exclude=_NOT_SIMULATED))


def conditions_hash(settings: Settings, annual: bool) -> str:
    if annual:
        return fingerprint(settings.load, settings.site_wind, settings.simulation, settings.sky_model)
    return fingerprint(settings.one_day, settings.simulation, settings.rating_wind_m_s)


@dataclass(frozen=True, eq=False)
class _Taken:
    """What a system takes from its collector."""

    area: float
    test_capacity: float
    modifier: Modifier
    kind: Kind
    uncorrected: Array
    corrected: Array
    band: BandCurves
    stated_on_mean: bool
    errors: ErrorsOfTest

    @classmethod
    def of(cls, panel: Panel, rows: Sequence[Row], winds: Sequence[float], settings: Settings) -> "_Taken":
        """Return it at `winds`, from the collector's rows of `corrected_curves`."""
        specimen = panel.specimen
        uncorrected, corrected, band = curves_from(rows, specimen.reference_wind, winds)
        _, at_winds, _ = curves_from(rows, specimen.reference_wind, WINDS)
        errors = ErrorsOfTest.of(
            specimen, panel.modifier, settings.test_uncertainty, at_winds, np.array(winds), corrected
        )
        figures = (panel.collector.gross_area_m2, specimen.build.capacity, panel.modifier, specimen.kind)
        return cls(*figures, uncorrected, corrected, band, specimen.curve.mean_capacity is not None, errors)

    def heaters(self, system: System) -> tuple[Heater, ...]:
        """Return the system's four versions."""
        versions = (self.uncorrected, self.corrected, self.band.low, self.band.high)
        own = (self.area, self.test_capacity, self.modifier)
        return tuple(Heater(system, *own, curves, self.stated_on_mean) for curves in versions)


def _rate(
    engine: Engine,
    systems: Mapping[str, System],
    curves: Curves,
    sites: Mapping[str, Weather] | None,
    settings: Settings,
    doubts: OpenDoubts,
) -> Stored:
    """Rate the systems for a year at each of `sites`, or for one day if `sites` is None."""
    step, winds = (ONE_DAY, (settings.rating_wind_m_s,)) if sites is None else (ANNUAL, WINDS)
    places = {None: None} if sites is None else {name: weather.input_hash for name, weather in sites.items()}
    of_curves = curves.conditions.days, curves.conditions.flow, curves.conditions.instruments
    conditions = fingerprint(conditions_hash(settings, step is ANNUAL), of_curves)
    keys: dict[Owner, str] = {}
    caveats: dict[Owner, Reasons] = {}
    for name, system in systems.items() if places else ():
        collector = Owner(system.collector_id)
        own = step.key(own_hash(system), curves.fits.panel_hash(collector), conditions)
        reasons = doubts.standing.of_system(system, curves.collectors[collector].panel.collector)
        by_site = doubts.standing.of_system_by_site(system)
        for site, weather_hash in places.items():
            owner = Owner(None, name, site)
            if caveat := (*by_site.get(site, ()), *reasons, *doubts.sites.get(site or "", ())):
                caveats[owner] = caveat
            keys[owner] = fingerprint(own, weather_hash, caveat)

    @cache
    def taken_from(name: str) -> _Taken:
        rows = engine.rows(curves.stored, "corrected_curves", Owner(name))
        return _Taken.of(curves.collectors[Owner(name)].panel, rows, winds, settings)

    @lru_cache(maxsize=4 * ANNUAL.batch_size)
    def heaters_of(name: str) -> tuple[Heater, ...]:
        """Return the system's versions, which serve for every site."""
        return taken_from(systems[name].collector_id).heaters(systems[name])

    def job(owner: Owner) -> Job:
        name = str(owner.system_id)
        taken = taken_from(systems[name].collector_id)
        versions = Versions(heaters_of(name), taken.kind, caveats.get(owner, ()), taken.band, taken.errors)
        return versions, sites[str(owner.site_id)] if sites else None

    return engine.run(step, keys, job, settings)


def rate_systems(
    engine: Engine,
    systems: Mapping[str, System],
    curves: Curves,
    sites: Mapping[str, Weather],
    settings: Settings,
    doubts: OpenDoubts,
) -> SystemRatings:
    ready = {name: system for name, system in systems.items() if Owner(system.collector_id) in curves.collectors}
    one_day = _rate(engine, ready, curves, None, settings, doubts)
    return SystemRatings(one_day, annual=_rate(engine, ready, curves, sites, settings, doubts))
