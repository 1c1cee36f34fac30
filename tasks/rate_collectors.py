"""Stage 6: each collector's OG-100 table, as tested and at the rating wind."""

from calib.results.collectors import Calibrated, RatingConditions, certify
from tasks.correct import Curves
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from tasks.judge import OpenDoubts
from warehouse.rows.collectors import certificate_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows


def _certify(conditions: RatingConditions, jobs: list[Calibrated]) -> list[Rows]:
    return [certificate_rows(certify(job, conditions)) for job in jobs]


STEP = Step("og100", "Rating collectors", ("og100_ratings", "og100_by_correlation"), _certify, 200, 0.0015)


def rate_collectors(engine: Engine, curves: Curves, doubts: OpenDoubts) -> Stored:
    keys = {
        owner: STEP.key(curves.stored.uses[owner].key, entry.published, doubts.collectors[owner])
        for owner, entry in curves.collectors.items()
    }

    def job(owner: Owner) -> Calibrated:
        return curves.fits.calibrated(engine, owner, doubts.collectors[owner])

    return engine.run(STEP, keys, job, curves.conditions)
