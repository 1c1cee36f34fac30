"""A run, read one record at a time, so that no table is held whole."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import pyarrow as pa

from warehouse.rows.ranks import ranks_in
from warehouse.store.snapshot import Snapshot

Row = dict[str, Any]
Own = dict[str, list[Row]]  # table → one record's rows
PAGE_TABLES = {
    "collector": (
        "og100_ratings",
        "corrected_curves",
        "calibrations",
        "corrections",
        "model_points",
        "test_fits",
        "annual_yields",
    ),
    "system": ("og300_daily_ratings", "og300_annual_ratings", "og300_monthly_ratings"),
}
# The few columns that a page shows of the largest table.
_SHOWN = {"og300_monthly_ratings": ("system_id", "site_id", "uncorrected_savings_kwh", "corrected_savings_kwh")}


class _RowsByOwner:
    """Hands out a table's rows by their owner.

    The rows are counted first, so they may come in any order. If that is the records' order, only one part is held.
    """

    def __init__(
        self, stream: Callable[[Sequence[str]], Iterator[pa.Table]], column: str, wanted: Sequence[str]
    ) -> None:
        self._parts, self._column = stream(wanted), column
        self._unread = Counter(name for part in stream([column]) for name in part[column].to_pylist())
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)

    def take(self, name: str) -> list[Row]:
        while self._unread[name]:
            part, start = next(self._parts), 0
            for owner, rows in groupby(part[self._column].to_pylist()):
                count = len(list(rows))
                self._waiting[owner].append(part.slice(start, count))
                self._unread[owner] -= count
                start += count
        return [row for piece in self._waiting.pop(name, []) for row in piece.to_pylist()]


@dataclass(frozen=True)
class StoredRun:
    """The rows of a run. Each passes through `shown`, which may shorten the paths in it."""

    snapshot: Snapshot
    shown: Callable[[Row], Row] = dict

    def rows(self, table: str, **equal: str) -> Iterator[Row]:
        for part in self.snapshot.stream(table, **equal):
            for batch in part.to_batches(1000):
                yield from map(self.shown, batch.to_pylist())

    def ids(self, kind: str) -> list[str]:
        return [name for part in self.snapshot.stream(f"{kind}s") for name in part[f"{kind}_id"].to_pylist()]

    @cached_property
    def standing(self) -> dict[tuple[str, str], Row]:
        """Return the rows of `directory` that are not `current`, or that have a revision. Older runs have none."""
        rows = (row for row in self.rows("directory") if row["status"] != "current" or row["revision"])
        return {(row["record_type"], row["record_id"]): row for row in rows}

    @cached_property
    def ranks(self) -> dict[str, dict[str, Row]]:
        """Return the rows of `ranks`, by collector and then by category."""
        found: dict[str, dict[str, Row]] = defaultdict(dict)
        for row in ranks_in(self.snapshot).to_dict("records"):
            found[row["collector_id"]][row["category"]] = row
        return found

    @cached_property
    def _is_first(self) -> bool:
        return self.snapshot.before() is None

    def _with_new_tag(self, row: Row) -> Row:
        """Return the finding with `is_new` as a page shows it: never in a first run, nor if it is accepted."""
        return row | {"is_new": bool(row["is_new"]) and not self._is_first and not row["accepted_because"]}

    def grave_findings(self) -> list[Row]:
        return [
            self._with_new_tag(row) for grade in ("refused", "warning") for row in self.rows("findings", severity=grade)
        ]

    def amendments(self) -> list[Row]:
        return [row | {"is_new": False} for row in self.rows("findings", code="amended")]

    def _with_standing(self, kind: str, record: Row) -> Row:
        entry = self.standing.get((kind, record[f"{kind}_id"]), {})
        status = "stale" if record["stale"] else entry.get("status")
        return record | {
            "status": status if status in ("stale", "kept") else None,
            "reason": entry.get("reason"),
            "read_in_run_id": entry.get("read_in_run_id"),
            "revision": record.get("revision") or entry.get("revision"),
        }

    def _rows_by_owner(self, table: str, column: str, only: str | None) -> _RowsByOwner:
        equal = {} if only is None else {column: only}
        return _RowsByOwner(
            lambda columns: self.snapshot.stream(table, columns, **equal), column, _SHOWN.get(table, ())
        )

    def records(self, kind: str, tables: Sequence[str] = (), only: str | None = None) -> Iterator[tuple[Row, Own]]:
        """Yield each collector or system, with its findings and its rows of `tables` (by default, PAGE_TABLES)."""
        column = f"{kind}_id"
        feeds = {table: self._rows_by_owner(table, column, only) for table in tables or PAGE_TABLES[kind]}
        findings = self._rows_by_owner("findings", "record_id", only)
        for record in self.rows(f"{kind}s", **({} if only is None else {column: only})):
            own = {table: feed.take(record[column]) for table, feed in feeds.items()}
            own["findings"] = [self._with_new_tag(self.shown(row)) for row in findings.take(record[column])]
            yield self._with_standing(kind, record), own
