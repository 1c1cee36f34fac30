"""Stage 5: each collector's OG-100 table, as tested and at the rating wind."""

from functools import partial

from calib.rating.og100 import RatingDays
from calib.results.collectors import Calibrated, certify
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from warehouse.rows.collectors import certificate_rows
from warehouse.store.results import Rows


def _certify(conditions: tuple[RatingDays, float], jobs: list[Calibrated]) -> list[Rows]:
    return [certificate_rows(certify(job, *conditions)) for job in jobs]


STEP = Step("og100", "Rating collectors", ("og100_ratings", "og100_by_correlation"), _certify, 200, 0.0025)


def rate_collectors(engine: Engine, curves: Curves) -> Stored:
    keys = {owner: STEP.key(curves.stored.uses[owner].key, its.published) for owner, its in curves.collectors.items()}
    return engine.run(STEP, keys, partial(curves.fits.calibrated, engine), lambda _: curves.conditions)
