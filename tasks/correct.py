"""Stage 4: move each collector's curve to every wind by the paper's Eq. 6, with its band."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from calib.directory.preparation import Entry
from calib.results import collectors
from calib.results.collectors import RatingConditions
from calib.support.fingerprint import fingerprint
from tasks.calibrate import Fits
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from warehouse.readers.config import Config
from warehouse.rows.collectors import curve_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows


def _correct(conditions: RatingConditions, jobs: list[collectors.Calibrated]) -> list[Rows]:
    return [curve_rows(collectors.correct(job, conditions)) for job in jobs]


STEP = Step("correct", "Correcting curves", ("corrections", "corrected_curves"), _correct, 100, 0.005)


@dataclass(frozen=True, eq=False)
class Curves:
    stored: Stored
    collectors: Mapping[Owner, Entry]  # those that were not refused
    fits: Fits
    conditions: RatingConditions


def correct(engine: Engine, fits: Fits, config: Config) -> Curves:
    settings = config.settings
    conditions = RatingConditions(
        config.days, settings.rating_wind_m_s, settings.rating_flow, settings.test_uncertainty
    )
    conditions_hash = fingerprint(conditions)
    keys = {owner: STEP.key(fits.panel_hash(owner), conditions_hash) for owner in fits.collectors}
    stored = engine.run(STEP, keys, partial(fits.calibrated, engine), conditions)
    return Curves(stored, stored.spared(fits.collectors), fits, conditions)
