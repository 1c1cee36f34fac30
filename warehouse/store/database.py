"""Builds `windrate.duckdb`, by adding to it the runs that it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import duckdb
import numpy as np
import pyarrow as pa

from warehouse.schema import REMARKS, STORED, TABLES, Table
from warehouse.store.database_layout import JOINED, definitions, has_todays_layout, joined, literal, main_table
from warehouse.store.files import Damaged, digest, go_on_without
from warehouse.store.journal import Journal, Line, Run
from warehouse.store.listing import Use, page_bytes, read_page
from warehouse.store.results import conformed, owners_of, rows_in
from warehouse.store.snapshot import Snapshot

PAGES_AT_A_TIME = 32  # so that sorting a table of `main` takes little memory
PATCHED_SHARE = 0.2  # a table of `main` is patched if at most this share of its pages is new, and is otherwise refilled
BYTES_AT_A_TIME = 8_000_000


def _keyed(rows: pa.Table, keys: pa.Array, places: np.ndarray) -> pa.Table:
    """Return the rows with two more columns: each row's key, and its number among that key's rows."""
    numbers = np.arange(len(rows)) - np.searchsorted(places, places)
    return rows.add_column(0, "_n", pa.array(numbers, pa.int32())).add_column(0, "_key", keys.take(places))


class Database:
    """Brings a connection up to a journal."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, journal: Journal) -> None:
        self._sql, self._journal = connection, journal

    def _insert(self, target: str, rows: pa.Table) -> None:
        if len(rows):
            self._sql.register("incoming", rows)
            self._sql.execute(f"INSERT INTO {target} FROM incoming")
            self._sql.unregister("incoming")

    def _absent(self, values: Iterable[str], column: str) -> set[str]:
        self._sql.register("wanted", pa.table({"value": pa.array(list(values), pa.string())}))
        found = self._sql.execute(f"SELECT value FROM wanted EXCEPT SELECT {column} FROM store.uses").fetchall()
        self._sql.unregister("wanted")
        return {value for (value,) in found}

    def _new_rows(self, uses: list[Use], tables: list[str]) -> Iterator[tuple[str, pa.Table]]:
        by_file, new = defaultdict(list), self._absent({use.key for use in uses}, "key")
        for key, file in {use.key: use.file for use in uses if use.key in new}.items():
            by_file[file].append(key)
        for file, keys in by_file.items():
            stored = self._journal.files.table(file)
            if Use("", file).is_piece:
                rows = conformed(stored, TABLES[tables[0]])
                yield tables[0], _keyed(rows, pa.array(keys), np.zeros(len(rows), dtype=int))
                continue
            if not set(keys) <= set(stored["key"].to_pylist()):
                raise Damaged(self._journal.folder, file)
            for name in (*tables, REMARKS.name):
                rows, places = rows_in(stored, STORED[name], keys)
                yield name, _keyed(rows, pa.array(keys), places)

    def _add_stage(self, pages: dict[str, list[Use]], tables: list[str]) -> None:
        waiting, size = defaultdict(list), 0
        for name, rows in self._new_rows([use for uses in pages.values() for use in uses], tables):
            waiting[name].append(rows)
            if (size := size + rows.nbytes) > BYTES_AT_A_TIME:
                size = self._flush(waiting)
        self._flush(waiting)
        lines = [(page, n, use.key, use.file, *use.owner) for page, uses in pages.items() for n, use in enumerate(uses)]
        if lines:
            self._insert("store.uses", pa.table({str(i): column for i, column in enumerate(zip(*lines, strict=True))}))

    def _flush(self, waiting: dict[str, list[pa.Table]]) -> int:
        while waiting:
            name, parts = waiting.popitem()
            self._insert(f"store.{name}", pa.concat_tables(parts))
        return 0

    def _whole_pages(self, pages: Iterable[str]) -> dict[str, list[Use]]:
        """Return the pages of which no piece is lost."""
        files, whole = self._journal.files, {}
        for page in pages:
            try:
                uses = read_page(files, page)
                for use in uses:
                    files.read(use.file)
                whole[page] = uses
            except Damaged as damage:
                go_on_without(damage)
        return whole

    def _add(self, line: Line, run: Run, entry: bytes) -> None:
        for stage in dict.fromkeys(run.stages.values()):
            tables = [name for name, its in run.stages.items() if its == stage and name in STORED]
            if line.file:
                order = run.pages[stage]
                absent = self._absent(order, "page")
                new = [page for page in order if page in absent]
                if stage == "inputs":  # a run is worth showing without the list of its files
                    pages = self._whole_pages(new)
                else:
                    pages = {page: read_page(self._journal.files, page) for page in new}
            else:  # format 1
                uses = self._journal.uses(line, run, stage)
                order = [digest(page_bytes(uses))]
                pages = dict.fromkeys(self._absent(order, "page"), uses)
            self._add_stage(pages, tables)
            places = {"run": [line.run_id] * len(order), "stage": [stage] * len(order), "place": range(len(order))}
            self._insert("store.pages", pa.table(places | {"page": order}))
        self._fill(TABLES["ledger"], line, run)
        snapshot = Snapshot(self._journal, line)
        vars(snapshot)["run"] = run  # its entry may not be on the disk yet
        self._insert("main.runs", TABLES["runs"].of([snapshot.about()]))
        self._sql.execute("INSERT INTO store.journal VALUES (?, ?, ?)", [line.run_id, line.file, entry])

    def _empty(self, run: Run) -> tuple[list[Table], list[Table]]:
        """Return the tables of `main` that must be refilled for this run, which are emptied; and those to patch."""
        shown = defaultdict(list)
        rows = self._sql.execute(
            "SELECT stage, page FROM store.pages JOIN store.shown USING (run_id) "
            "WHERE page IN (SELECT page FROM store.uses) ORDER BY place"
        )
        for stage, page in rows.fetchall():
            shown[stage].append(page)
        stale, patched = [], []
        for table in JOINED:
            stage = run.stages.get(table.name, "")
            if (pages := run.pages.get(stage)) is not None and pages == shown.get(stage, []) and shown:
                continue
            is_small_change = pages and len(set(pages) ^ set(shown.get(stage, ()))) <= 2 * PATCHED_SHARE * len(pages)
            if is_small_change and stage != table.name and owners_of(table):
                patched.append(table)
                continue
            if shown:
                self._sql.execute(main_table(table))
            stale.append(table)
        return stale, patched

    def _patch(self, table: Table, line: Line, run: Run) -> None:
        """Replace the rows of those records whose result is not the one that the table shows."""
        owners, stage = ", ".join(owners_of(table)), run.stages[table.name]
        uses = (
            f"SELECT key, {owners} FROM store.pages JOIN store.uses USING (page) "
            f"WHERE stage = {literal(stage)} AND run_id = "
        )
        old, new = uses + "(FROM store.shown)", uses + literal(line.run_id)
        self._sql.execute(
            f"DELETE FROM main.{table.name} WHERE ({owners}) IN (SELECT {owners} FROM ({old} EXCEPT {new}))"
        )
        self._sql.execute(
            f"INSERT INTO main.{table.name} SELECT {joined(table)} WHERE p.run_id = ? AND p.stage = ? AND "
            f"EXISTS (FROM ({new} EXCEPT {old}) n WHERE {' AND '.join(f'n.{o} = u.{o}' for o in owners_of(table))}) "
            "ORDER BY p.place, u.line, t._n",
            [line.run_id, stage],
        )

    def _fill(self, table: Table, line: Line, run: Run) -> None:
        stage = run.stages.get(table.name, "")
        for start in range(0, len(run.pages.get(stage, [stage])), PAGES_AT_A_TIME):
            self._sql.execute(
                f"INSERT INTO main.{table.name} SELECT {joined(table)} "
                "WHERE p.run_id = ? AND p.stage = ? AND p.place BETWEEN ? AND ? ORDER BY p.place, u.line, t._n",
                [line.run_id, stage, start, start + PAGES_AT_A_TIME - 1],
            )

    def update(self, pending: Mapping[str, bytes]) -> list[tuple[Line, Damaged]]:
        """Add the runs that it lacks. Returns the earlier ones that had to be left out, each with its damaged file.

        `pending` has the journal's entries that are still to be written.
        """
        journal, lost = self._journal, []
        if not has_todays_layout(self._sql):
            self._sql.execute(f"BEGIN; {definitions()}; COMMIT")  # or each statement would wait for the disk
            self._sql.execute("INSERT INTO store.layout VALUES (?)", [digest(definitions().encode())])

        def read(line: Line) -> tuple[Run, bytes]:
            if not line.file:  # format 1
                return journal.run(line), b""
            entry = pending.get(line.file) or journal.files.read(line.file)
            return Run.model_validate_json(entry), entry

        have = {run_id for (run_id,) in self._sql.execute("SELECT run_id FROM store.journal").fetchall()}
        newest = journal.completed[-1]
        shown = None if newest.run_id in have else read(newest)[0]
        stale, patched = self._empty(shown) if shown else ([], [])
        # Blocks that are given up can be used again only after a checkpoint. Without these, the file would double.
        self._sql.execute("CHECKPOINT")
        for line in (line for line in journal.runs if line.run_id not in have):
            # A transaction holds all its rows in memory. The newest run needs none: if it fails, the file is dropped.
            if line is newest and shown and shown.is_large:
                self._add(line, *read(line))
                continue
            self._sql.begin()
            try:
                self._add(line, *read(line))
                self._sql.commit()
            except Damaged as damage:
                self._sql.rollback()
                if line is newest:
                    raise
                lost.append((line, damage))
        self._sql.execute("CHECKPOINT")
        if shown:
            for table in stale:
                self._fill(table, newest, shown)
            for table in patched:
                self._patch(table, newest, shown)
            self._sql.execute("DELETE FROM store.shown; INSERT INTO store.shown VALUES (?)", [newest.run_id])
        self._sql.execute("DELETE FROM main.editions; DELETE FROM store.journal WHERE run_id IS NULL")
        self._insert("main.editions", Snapshot(journal, journal.runs[-1]).table("editions"))
        for edition in journal.manifest.editions:
            self._sql.execute("INSERT INTO store.journal VALUES (NULL, ?, ?)", [edition.file, edition.entry()])
        return lost
