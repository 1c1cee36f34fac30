"""Stage 8: each collector's annual yields. One job takes all sites, since its band's members are the costly part."""

from collections.abc import Mapping
from dataclasses import replace

from calib.records.settings import Settings
from calib.records.weather import Weather
from calib.results import yields
from calib.results.collectors import Calibrated
from calib.standing import Reasons
from calib.support.fingerprint import fingerprint
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from tasks.judge import OpenDoubts
from warehouse.rows.yields import yield_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows


def _rate(shared: tuple[Mapping[str, Weather], Settings, Mapping[str, Reasons]], jobs: list[Calibrated]) -> list[Rows]:
    sites, settings, site_doubts = shared
    return [yield_rows(its) for its in yields.rate_yields(jobs, sites, settings, site_doubts)]


STEP = Step("yields", "Rating annual yields", ("annual_yields",), _rate, 200, 0.002)
SECONDS_PER_SITE = 0.001  # for each collector
YIELDS_IN_A_BATCH, FEWEST_IN_A_BATCH = 2000, 10  # each batch prepares every site, so it should not be too small
MOST_SITES_TO_COPY, BATCH_AT_MANY_SITES = 250, 34  # a site's hours take half a megabyte


def _step_for(sites: int) -> Step:
    if sites > MOST_SITES_TO_COPY:
        return replace(STEP, batch_size=BATCH_AT_MANY_SITES, may_use_workers=False)
    size = min(STEP.batch_size, max(FEWEST_IN_A_BATCH, YIELDS_IN_A_BATCH // max(sites, 1)))
    return replace(STEP, batch_size=size, seconds_per_job=STEP.seconds_per_job + sites * SECONDS_PER_SITE)


def rate_yields(
    engine: Engine, curves: Curves, sites: Mapping[str, Weather], settings: Settings, doubts: OpenDoubts
) -> Stored:
    site_doubts = dict(doubts.sites)
    places = [weather.input_hash for weather in sites.values()]
    conditions = fingerprint(places, site_doubts, settings.site_wind, settings.sky_model, settings.pool)
    keys = {
        owner: STEP.key(curves.stored.uses[owner].key, conditions, doubts.collectors[owner])
        for owner in (curves.collectors if sites else ())
    }

    def job(owner: Owner) -> Calibrated:
        return curves.fits.calibrated(engine, owner, doubts.collectors[owner])

    return engine.run(_step_for(len(sites)), keys, job, (dict(sites), settings, site_doubts))
