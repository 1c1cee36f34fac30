"""Reading a warehouse. Its files never change, so a reader needs no lock and never sees half a run."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.records.findings import WarehouseError
from warehouse.schema import TABLES
from warehouse.store.database_reading import read_rows
from warehouse.store.files import Damaged, go_on_without
from warehouse.store.journal import Journal, Line, Run
from warehouse.store.listing import Use
from warehouse.store.results import Results, owners_of, with_only

T = TypeVar("T")


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Whole numbers stay whole where some are missing."""
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


@dataclass(frozen=True)
class Snapshot:
    """One run."""

    journal: Journal
    line: Line
    asked_edition: str | None = field(default=None, compare=False)  # the name by which it was opened

    @classmethod
    def open(cls, folder: str | Path, run_id: str | None = None, shortest: int = 5) -> "Snapshot":
        """Open the newest completed run; or an edition, or the run whose id starts so, as if none had come after it.

        Fewer than `shortest` characters start no id, or a year would pass for an edition that was never named.
        """
        journal = Journal.read(Path(folder))
        if not journal.completed:
            raise WarehouseError(f"there is no warehouse in {folder}; run `windrate run` first, or give --warehouse")
        if run_id is None:
            return cls(journal, journal.completed[-1])
        run_id = str(run_id)
        edition = next((edition for edition in journal.manifest.editions if edition.name == run_id), None)
        start = edition.run_id if edition else run_id
        found = [line for line in journal.completed if line.run_id.startswith(start) and len(start) >= shortest]
        if len(found) != 1:
            raise WarehouseError(
                f"no edition and {len(found)} completed runs match {run_id!r}; "
                "`windrate edition` and `windrate runs` list them"
            )
        return cls(journal.up_to(found[0]), found[0], edition.name if edition else None)

    def of_run(self, run_id: str) -> "Snapshot":
        """Return this run or an earlier one, by its whole id."""
        for line in self.journal.runs:
            if line.run_id == run_id:
                return Snapshot(self.journal, line)
        raise WarehouseError(f"run {run_id} is missing from the journal; run `windrate verify --repair`")

    @property
    def run_id(self) -> str:
        return self.line.run_id

    @cached_property
    def run(self) -> Run:
        return self.journal.run(self.line)

    @property
    def settings(self) -> dict[str, Any]:
        """Return the run's settings, as `Config.summary` gave them."""
        settings: dict[str, Any] = json.loads(self.run.about["settings"])
        return settings

    @property
    def edition(self) -> str | None:
        """Return the name that was asked for; or else the run's first, so that naming it again changes no page."""
        names = (edition.name for edition in self.journal.manifest.editions if edition.run_id == self.run_id)
        return self.asked_edition or next(names, None)

    def has_directory(self) -> bool:
        """Return whether the run's entry and its table `directory` can be read."""
        try:
            self.table("directory")
        except Damaged:
            return False
        return True

    def before(self) -> "Snapshot | None":
        """Return the head as it was before this run."""
        return head_of(self.journal, self.journal.runs[: self.journal.runs.index(self.line)])

    def uses(self, table: str) -> list[Use]:
        """Return the stored results or pieces that make one of this run's tables."""
        return self.journal.uses(self.line, self.run, table)

    def listed_inputs(self) -> tuple[list[pa.Table], list[Damaged]]:
        """Return the sound pieces of `inputs`, and the damage to the rest. No rating depends on that table."""
        try:
            uses = self.uses("inputs")
        except Damaged as damage:
            return [], [damage]
        results, pieces, lost = Results(self.journal.files), [], []
        for use in uses:
            try:
                pieces.append(results.table("inputs", [use]))
            except Damaged as damage:
                lost.append(damage)
        return pieces, lost

    def _of_each_run(self, lines: Sequence[Line], read: Callable[["Snapshot"], T]) -> Iterator[T]:
        """Yield what `read` gives for each run. Damage to another run than this one only draws a warning."""
        for line in lines:
            try:
                yield read(Snapshot(self.journal, line))
            except Damaged as damage:
                if line == self.line:
                    raise
                go_on_without(damage)

    def _from_database(self, name: str, columns: Sequence[str], equal: Mapping[str, str]) -> Iterator[pa.Table] | None:
        """Ask the database for a table that is stored site by site, since each record's rows lie in every file."""
        is_by_site = self.run.stages.get(name, name) != name and "site_id" in owners_of(TABLES[name])
        return read_rows(self.journal, self.run_id, with_only(TABLES[name], columns), equal) if is_by_site else None

    def stream(self, name: str, columns: Sequence[str] = (), /, **equal: str) -> Iterator[pa.Table]:
        """Yield a table of this run, or some `columns` of it, in parts. Keep the rows that have these values."""
        needed = [*columns, *equal] if columns else []
        if name == "runs":
            parts = iter([TABLES[name].of(list(self._of_each_run(self.journal.runs, Snapshot.about)))])
        elif name == "editions":
            parts = iter([TABLES[name].of([edition.model_dump() for edition in self.journal.manifest.editions])])
        elif name == "ledger":
            results = Results(self.journal.files)
            parts = self._of_each_run(self.journal.completed, lambda run: results.table(name, run.uses(name)))
        elif name == "inputs":
            pieces, lost = self.listed_inputs()
            for damage in lost:
                go_on_without(damage)
            parts = iter(pieces)
        elif (from_database := self._from_database(name, needed, equal)) is not None:
            parts = from_database
        else:
            uses = self.uses(name)
            for column in equal.keys() & owners_of(TABLES[name]):
                uses = [use for use in uses if use.is_piece or getattr(use.owner, column) == equal[column]]
            parts = Results(self.journal.files).stream(name, uses, needed)
        for part in parts:
            for column, value in equal.items():
                part = part.filter(pc.field(column) == value)
            yield part.select(columns) if columns else part

    def table(self, name: str, **equal: str) -> pa.Table:
        """Return all that `stream` yields, as one table. `runs` has every run."""
        return pa.concat_tables([TABLES[name].arrow.empty_table(), *self.stream(name, **equal)])

    def frame(self, name: str, **equal: str) -> pd.DataFrame:
        return frame_of(self.table(name, **equal))

    def rows(self, name: str, **equal: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = self.table(name, **equal).to_pylist()
        return rows

    def about(self) -> dict[str, Any]:
        """Return this run's row of `runs`."""
        row = self.run.row() | {"status": self.line.status, "run_number": self.journal.runs.index(self.line) + 1}
        if "input_hashes" not in row:  # they are in `inputs`, where runs share them
            read = (file for file in self.rows("inputs") if file["role"] in ("input", "wind_tested"))
            row["input_hashes"] = json.dumps({file["source"]: file["sha256"] for file in read})
        return row


def head_of(journal: Journal, lines: Sequence[Line] | None = None) -> Snapshot | None:
    """Return the run that has the directory: the newest completed one, of all or of `lines`, that is no side trip."""
    completed = (line for line in reversed(journal.runs if lines is None else lines) if line.status == "completed")
    return next((run for run in (Snapshot(journal, line) for line in completed) if not run.run.aside), None)


def open_head(folder: str | Path, run_id: str | None = None, shortest: int = 5) -> Snapshot:
    """Open a run as `Snapshot.open` does, but pass over a side trip unless it is named."""
    chosen = Snapshot.open(folder, run_id, shortest)
    return chosen if run_id is not None else head_of(chosen.journal) or chosen
