"""The counts in `runs` of the records that have changed since the previous run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from calib.directory.listings import Key
from warehouse.history.comparison import COMPARED, compare_table
from warehouse.history.sides import Side
from warehouse.ledger.previous import Previous
from warehouse.store.files import Damaged, Files
from warehouse.store.listing import Use


def count_changes(previous: Previous, files: Files, uses_by_table: Mapping[str, Sequence[Use]]) -> dict[str, int]:
    """Return how many records `diff` lists as moved, marked, cleared and renamed. Damaged tables are skipped."""
    records = {fate: set[Key]() for fate in ("moved", "marked", "cleared", "renamed")}
    for table in (table for table in COMPARED if previous.run and table in previous.run.run.stages):
        with suppress(Damaged):
            for changes in compare_table(Side(files, {table: previous.uses(table)}), Side(files, uses_by_table), table):
                for fate, keys in records.items():
                    keys.update(Key(changes.record_type, name) for name in changes.records(fate))
    return {fate: len(keys) for fate, keys in records.items()}
