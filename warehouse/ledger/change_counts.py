"""The counts in `runs` of the records that have changed since the previous run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from calib.directory.listings import Key
from warehouse.history import MEASURES, NOISE
from warehouse.ledger.previous import record_of
from warehouse.store.files import Damaged, Files
from warehouse.store.listing import Use
from warehouse.store.results import Results
from warehouse.store.snapshot import Snapshot


def count_changes(
    previous: Snapshot | None, files: Files, uses_by_table: Mapping[str, Sequence[Use]]
) -> dict[str, int]:
    """Return the records with a corrected rating that both runs have, and that differs."""
    moved = set[Key]()
    for table, (record_type, cells, measure) in MEASURES.items():
        with suppress(Damaged):
            old, new = previous.uses(table) if previous else [], uses_by_table[table]
            if not any(use.is_piece for use in old):  # format 1 has whole tables
                keys = {use.owner: use.key for use in old}
                recomputed = (use for use in new if keys.get(use.owner, use.key) != use.key)
                new = [use for use in recomputed if record_of(use) not in moved]
                owners = {use.owner for use in new}
                old = [use for use in old if use.owner in owners]
            if not (previous and old and new):
                continue
            names = [f"{record_type}_id", *cells]
            sides = (Results(previous.journal.files).stream(table, old), Results(files).stream(table, new))
            was, now = (pa.concat_tables(part.select([*names, measure]) for part in side).to_pandas() for side in sides)
            both = was.merge(now, on=names)
            same = np.isclose(both[f"{measure}_x"], both[f"{measure}_y"], rtol=0, atol=NOISE, equal_nan=True)
            moved |= {Key(record_type, name) for name in both[names[0]][~same]}
    return {"moved": len(moved)}
