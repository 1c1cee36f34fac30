"""Stage 3: fit each collector's physical model to its test with lmfit, for every convection correlation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from calib.directory.preparation import Entry
from calib.fitting.priors import Learned
from calib.records.specimen import Specimen
from calib.results.collectors import Calibrated
from calib.results.fits import fit_specimen
from calib.standing import NO_DOUBTS, Doubts
from calib.support.fingerprint import fingerprint
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from tasks.learn import Priors
from warehouse.rows.fits import calibration_from, fit_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows


def _calibrate(shared: tuple[Sequence[str], Sequence[Learned]], specimens: list[Specimen]) -> list[Rows]:
    return [fit_rows(fit_specimen(specimen, *shared)) for specimen in specimens]


STEP = Step(
    "calibrate", "Calibrating collectors", ("calibrations", "model_points", "error_budget"), _calibrate, 100, 0.007
)


@dataclass(frozen=True, eq=False)
class Fits:
    stored: Stored
    collectors: Mapping[Owner, Entry]  # those that were not refused

    def panel_hash(self, owner: Owner) -> str:
        """Return a hash of all that one panel's ratings take from its record and its fits."""
        entry = self.collectors[owner]
        return fingerprint(self.stored.uses[owner].key, entry.modifier_hash, entry.panel.collector.gross_area_m2)

    def calibrated(self, engine: Engine, owner: Owner, doubts: Doubts = NO_DOUBTS) -> Calibrated:
        entry, rows = self.collectors[owner], engine.rows(self.stored, "calibrations", owner)
        panel, calibrations = entry.panel, [calibration_from(row) for row in rows]
        return Calibrated(
            panel.specimen, calibrations, panel.modifier, panel.collector.gross_area_m2, entry.published, doubts
        )


def calibrate(engine: Engine, collectors: Mapping[str, Entry], priors: Priors) -> Fits:
    entries = {Owner(name): entry for name, entry in collectors.items()}
    specimens = {owner: entry.panel.specimen.calibrated for owner, entry in entries.items()}
    keys = {
        owner: STEP.key(entry.test_hash, priors.correlations, priors.hash_for(entry.panel.specimen))
        for owner, entry in entries.items()
    }
    stored = engine.run(STEP, keys, specimens.__getitem__, (priors.correlations, priors.learned))
    return Fits(stored, stored.spared(entries))
