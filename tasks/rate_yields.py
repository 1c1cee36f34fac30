"""Stage 8: each collector's annual yields. One job takes all sites, since its band's members are the costly part."""

from collections.abc import Mapping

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
    years = yields.years_of(sites, settings)
    return [yield_rows(yields.rate_yields(job, years, settings, site_doubts)) for job in jobs]


STEP = Step("yields", "Rating annual yields", ("annual_yields",), _rate, 500, 0.004)


def rate_yields(
    engine: Engine, curves: Curves, sites: Mapping[str, Weather], settings: Settings, doubts: OpenDoubts
) -> Stored:
    site_doubts = dict(doubts.sites)
    conditions = fingerprint(list(sites.items()), site_doubts, settings.site_wind, settings.sky_model, settings.pool)
    keys = {
        owner: STEP.key(curves.stored.uses[owner].key, conditions, doubts.collectors[owner])
        for owner in (curves.collectors if sites else ())
    }

    def job(owner: Owner) -> Calibrated:
        return curves.fits.calibrated(engine, owner, doubts.collectors[owner])

    return engine.run(STEP, keys, job, lambda _: (dict(sites), settings, site_doubts))
