"""Stage 2: learn the priors from the library of wind-tested collectors, if any collector needs them."""

from collections.abc import Sequence
from dataclasses import dataclass

from calib.directory.intake import Intake
from calib.fitting import family
from calib.fitting.calibrate import needs_family
from calib.fitting.priors import Learned
from calib.records.specimen import Specimen
from tasks.engine import Engine, Stored
from tasks.engine.step import Step
from warehouse.rows.fits import learned_from, prior_rows
from warehouse.store.listing import Owner
from warehouse.store.results import Rows


def _learn(correlations: Sequence[str], libraries: list[family.Library]) -> list[Rows]:
    return [prior_rows(library, family.learn(library, correlations)) for library in libraries]


STEP = Step("priors", "Learning priors", ("correlation_skill",), _learn, 1, 0.3)


@dataclass(frozen=True, eq=False)
class Priors:
    stored: Stored
    correlations: Sequence[str]
    learned: Sequence[Learned]
    library_hash: str

    def hash_for(self, specimen: Specimen) -> str | None:
        return self.library_hash if needs_family(specimen.calibrated) else None


def learn(engine: Engine, records: Intake, correlations: Sequence[str]) -> Priors:
    needed = any(needs_family(entry.panel.specimen.calibrated) for entry in records.collectors.values())
    keys = {Owner(): STEP.key(records.library_hash, correlations)} if needed else {}
    stored = engine.run(STEP, keys, lambda _: records.library, correlations)
    learned = [learned_from(row) for row in engine.table(stored, "correlation_skill").to_pylist()]
    return Priors(stored, correlations, learned, records.library_hash)
