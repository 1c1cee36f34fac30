"""One side of a comparison: those of a run's stored results that the other run does not share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from calib.directory.listings import Key
from warehouse.store.files import Files
from warehouse.store.listing import Use
from warehouse.store.results import Results
from warehouse.store.snapshot import Snapshot


def _pages(run: Snapshot | None, table: str) -> list[str]:
    """Return the hashes of the pages that list a table's results. Format 1 has no pages."""
    return run.run.pages.get(run.run.stages.get(table, ""), []) if run else []


def _uses_on_own_pages(run: Snapshot, other: Snapshot | None, table: str) -> list[Use]:
    """Return a table's uses, without reading the pages that `other` has too."""
    shared = set(_pages(other, table))
    own = [page for page in _pages(run, table) if page not in shared]
    entry = run.run.model_copy(update={"pages": {run.run.stages[table]: own}})
    return run.journal.uses(run.line, entry, table)


@dataclass(frozen=True)
class Side:
    """Stored results, by table. A table that the run's version of windrate did not have is absent."""

    files: Files
    uses: Mapping[str, Sequence[Use]]
    only: Key | None = None  # the one record whose rows are read

    @classmethod
    def of(
        cls, run: Snapshot | None, tables: Collection[str], unlike: Snapshot | None = None, only: Key | None = None
    ) -> "Side":
        """Return the results of `run`, but for the pages that it shares with `unlike`. No run has empty tables."""
        if run is None:
            return cls(Files(), dict.fromkeys(tables, ()))
        uses = {table: _uses_on_own_pages(run, unlike, table) for table in tables if table in run.run.stages}
        return cls(run.journal.files, uses, only)

    def without(self, other: "Side", table: str) -> "Side":
        """Return the results of one table that `other` lacks. Equal keys mean equal rows."""
        shared = {(use.key, use.owner) for use in other.uses[table]}
        own = [use for use in self.uses[table] if (use.key, use.owner) not in shared]
        return replace(self, uses={table: own})

    def read(self, name: str, columns: Collection[str]) -> pa.Table:
        """Return some columns of a table, reading each file once. They must include the ids of the rows' owners."""
        wanted = {f"{self.only.record_type}_id": self.only.record_id} if self.only else {}
        uses = [
            use
            for use in self.uses.get(name, ())
            if use.is_piece or all(getattr(use.owner, column) == value for column, value in wanted.items())
        ]
        rows = Results(self.files).table(name, uses, columns)
        for column, value in wanted.items():
            rows = rows.filter(pc.field(column) == value)
        return rows
