"""Stage 7: each collector's annual yields. One job takes all sites, since its band's members are the costly part."""

from collections.abc import Mapping
from functools import partial

from calib.fingerprint import fingerprint
from calib.records.settings import Settings
from calib.records.weather import Weather
from calib.results import yields
from calib.results.collectors import Calibrated
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from warehouse.rows.yields import yield_rows
from warehouse.store.results import Rows


def _rate(shared: tuple[Mapping[str, Weather], Settings], jobs: list[Calibrated]) -> list[Rows]:
    years = yields.years_of(*shared)
    return [yield_rows(yields.rate_yields(job, years)) for job in jobs]


STEP = Step("yields", "Rating annual yields", ("annual_yields",), _rate, 200, 0.007)


def rate_yields(engine: Engine, curves: Curves, sites: Mapping[str, Weather], settings: Settings) -> Stored:
    conditions = fingerprint(list(sites.items()), settings.site_wind, settings.sky_model, settings.pool)
    keys = {owner: STEP.key(curves.stored.uses[owner].key, conditions) for owner in curves.collectors if sites}
    return engine.run(STEP, keys, partial(curves.fits.calibrated, engine), lambda _: (dict(sites), settings))
