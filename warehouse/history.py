"""Answers two questions about stored runs: where one rating came from, and what moved between two runs."""

import difflib
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from calib.directory.listings import RATED
from calib.records.findings import WarehouseError
from warehouse.display import changed, changed_settings
from warehouse.schema import TABLES
from warehouse.store.inputs import files_behind
from warehouse.store.snapshot import Snapshot, frame_of, open_head

ANNUAL_RATING = "OG-300 annual"
# For each rating: its table, its type of record, the columns that tell its rows apart, its name, and its column.
RATINGS: tuple[tuple[str, str, list[str], str, str], ...] = (
    ("og100_ratings", "collector", ["category", "day"], "OG-100", "corrected_kwh"),
    ("og300_daily_ratings", "system", [], "OG-300 one day", "corrected_sef"),
    ("og300_daily_ratings", "system", [], "OG-300 one-day solar fraction", "corrected_solar_fraction"),
    ("og300_annual_ratings", "system", ["site_id"], ANNUAL_RATING, "corrected_savings_kwh"),
)
# For each table of ratings: its type of record, the columns that tell a record's rows apart, and the corrected figure.
MEASURES = {table: (kind, cells, measure) for table, kind, cells, _, measure in RATINGS}
MEASURES["annual_yields"] = ("collector", ["site_id", "duty"], "corrected_kwh")
DIFF_COLUMNS = [
    "record_type",
    "record_id",
    "rating",
    "measure",
    "before",
    "after",
    "change",
    "change_pct",
    "reason",
    "detail",
    "fate",
]
NOISE = 1e-9


def _similar_ids(snapshot: Snapshot, record_id: str) -> list[str]:
    """Return up to three rated ids that are spelled like `record_id`, or else contain it, in any letter case."""
    by_folded = defaultdict(list)
    for name in snapshot.table("fingerprints")["record_id"].unique().to_pylist():
        by_folded[name.casefold()].append(name)
    wanted = record_id.casefold()
    close = difflib.get_close_matches(wanted, by_folded, 3, 0.6) or [name for name in by_folded if wanted in name]
    return [name for folded in close for name in by_folded[folded]][:3]


def unknown_record(snapshot: Snapshot, record_id: str) -> WarehouseError:
    """Return the error that says why a run has no rating for `record_id`."""
    for row in snapshot.rows("findings", record_id=record_id):
        if row["severity"] == "refused":
            place = f"{row['source']}, row {row['row']}, {row['field']}"
            return WarehouseError(f"{record_id!r} was refused: {place}: {row['message']}")
    for row in snapshot.rows("directory", record_id=record_id):
        if row["status"] not in RATED:
            why = f": {row['reason']}" if row["reason"] else ""
            return WarehouseError(f"{record_id!r} is {row['status']}{why}. To see it, name an earlier run with --run")
    message = f"run {snapshot.run_id} has no record {record_id!r}"
    if similar := _similar_ids(snapshot, record_id):
        message += f"; did you mean {' or '.join(map(repr, similar))}?"
    return WarehouseError(message)


def trace(snapshot: Snapshot, record_id: str) -> dict[str, pd.DataFrame]:
    """Return the rows about a collector, or about a system and its collector, by table. Omit empty tables."""
    systems = snapshot.rows("systems", system_id=record_id)
    collector_id = systems[0]["collector_id"] if systems else record_id
    if not len(snapshot.table("collectors", collector_id=collector_id)):
        raise unknown_record(snapshot, record_id)
    found = {}
    for name, table in TABLES.items():
        if "system_id" in table.arrow.names:
            found[name] = snapshot.frame(name, system_id=record_id)
        elif "collector_id" in table.arrow.names:
            found[name] = snapshot.frame(name, collector_id=collector_id)
    tested_as = snapshot.rows("collectors", collector_id=collector_id)[0]["tested_as"]
    if tested_as:
        found["test_points"] = snapshot.frame("test_points", collector_id=tested_as)
    findings = snapshot.frame("findings")
    about = [name for name in (record_id, collector_id, tested_as) if name]
    found["findings"] = findings[findings.record_id.isin(about)].reset_index(drop=True)
    if any(row["priors"] for row in snapshot.rows("fingerprints", record_type="collector", record_id=collector_id)):
        found["prior_library"] = snapshot.frame("prior_library")
    listings = [
        row
        for row in snapshot.rows("directory")
        if (row["record_type"], row["record_id"]) in (("system", record_id), ("collector", collector_id))
    ]
    keys = [("system", record_id)] * bool(systems) + [("collector", collector_id)]
    found["sources"] = pd.concat(
        [snapshot.frame("sources", record_type=kind, record_id=name) for kind, name in keys], ignore_index=True
    )
    found["directory"] = frame_of(TABLES["directory"].of(listings))
    files = files_behind(snapshot, listings)
    if not listings:  # format 1 has the hashes, but does not say which file is whose
        sources = {source for table in ("collectors", "systems", "test_points") for source in found[table].source}
        hashes = json.loads(snapshot.about()["input_hashes"]).items()
        files = [{"source": name, "sha256": h} for name, h in hashes if any(s.startswith(name) for s in sources)]
    found["inputs"] = pd.DataFrame(files)
    found["runs"] = frame_of(TABLES["runs"].of([snapshot.about()]))
    return {name: frame for name, frame in found.items() if len(frame)}


def runs_to_compare(folder: Path, before: str | None, after: str | None) -> tuple[Snapshot, Snapshot]:
    newer = open_head(folder, after or None, shortest=0)
    older = newer.before() if before is None else Snapshot.open(folder, before or None, shortest=0)
    if older is None:
        raise WarehouseError(f"there is no run before {newer.run_id} to compare it with")
    return older, newer


class _Causes:
    """Finds why a rating moved, from the fingerprints of the two runs. Each pair of values is (old run, new run)."""

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        runs = (old, new)
        self._fingerprints = [
            {(r["record_type"], r["record_id"], r["site_id"]): r for r in run.rows("fingerprints")} for run in runs
        ]
        self._records = {
            kind: [{row[f"{kind}_id"]: row for row in run.rows(f"{kind}s")} for run in runs]
            for kind in ("collector", "system")
        }
        about = [run.about() for run in runs]
        self._settings = ", ".join(changed_settings(*(json.loads(row["settings"]) for row in about)))
        self._directory = {(row["record_type"], row["record_id"]): row for row in new.rows("directory")}
        self._refusals = {row["record_id"]: row["message"] for row in new.rows("findings", severity="refused")}
        self._sites = [{row["site_id"]: row for row in run.rows("sites")} for run in runs]
        self._same_method = about[0]["method"] == about[1]["method"]
        self._files = [json.loads(row["input_hashes"]) for row in about]
        self._method = " → ".join(f"{row['version']} ({row['method']})" for row in about)

    def _describe_input_change(self, kind: str, name: str) -> str:
        old, new = (records.get(name, {}) for records in self._records[kind])
        if changes := changed(old, new):
            return ", ".join(changes)
        if kind == "collector":
            return "the test that it shares" if new.get("tested_as") else "its test data or its sheet's table"
        key = ("collector", new["collector_id"], None)
        moved = self._fingerprints[0][key]["input"] != self._fingerprints[1][key]["input"]
        return f"its collector: {self._describe_input_change('collector', key[1])}" if moved else "the weather"

    def _describe_departure(self, kind: str, name: str, site_id: str | None) -> tuple[str, str]:
        """Return the detail and the fate of a rating that is gone: `refused`, `removed` or `withdrawn`."""
        if site_id and name in self._records[kind][1]:
            kind, name = "site", site_id
        row = self._directory.get((kind, name), {})
        if row.get("status") in ("withdrawn", "dormant"):
            return f"withdrawn: {row['reason']}", "withdrawn"
        reason = row.get("reason") if row else self._refusals.get(name)
        return (f"refused: {reason}", "refused") if reason else ("removed", "removed")

    def _describe_edits(self, kind: str, name: str) -> str:
        """Return the figures of a record, or of a system's collector, that were changed in its file."""
        old, new = (records[name] for records in self._records[kind])
        stated = {name: value for name, value in old.items() if value is not None}
        same_file = self._files[0].get(old["source"]) == self._files[1].get(new["source"])
        edits = "" if same_file else ", ".join(changed(stated, {name: new[name] for name in stated}))
        if (
            kind == "system"
            and not edits
            and (collector_edits := self._describe_edits("collector", new["collector_id"]))
        ):
            return f"its collector: {collector_edits}"
        return edits

    def __call__(self, kind: str, name: str, site_id: str | None) -> tuple[str, str, str]:
        """Return the reason, its detail, and the rating's fate."""
        old, new = (prints.get((kind, name, site_id)) for prints in self._fingerprints)
        if old is None:
            return "input", "added", "came"
        if new is None:
            return "input", *self._describe_departure(kind, name, site_id)
        causes = []
        if old["method"] != new["method"]:
            # Another version makes other hashes of the same inputs, so only what can be seen to differ counts.
            if edits := self._describe_edits(kind, name):
                causes.append(("input", edits))
            if self._settings:
                causes.append(("setting", self._settings))
            causes.append(("method", self._method))
        else:
            if old["input"] != new["input"]:
                causes.append(("input", self._describe_input_change(kind, name)))
            if old["priors"] and new["priors"] and old["priors"] != new["priors"]:
                causes.append(("setting", "the library of wind-tested collectors behind its priors"))
            if old["settings"] != new["settings"]:
                causes.append(("setting", self._settings or "the rating days"))
        return _join_causes(causes or [("method", "another computer, or other versions of the Python libraries")])

    def of_yield(self, site_id: str) -> tuple[str, str, str]:
        """Return the same for an annual yield that moved while its collector's OG-100 rating did not."""
        causes = [("setting", self._settings)] if self._settings else []
        if not self._same_method:
            causes.append(("method", self._method))
        other_weather = not causes or changed(self._sites[0][site_id], self._sites[1][site_id])
        return _join_causes([("input", "the weather"), *causes] if other_weather else causes)


def _join_causes(causes: list[tuple[str, str]]) -> tuple[str, str, str]:
    reasons = dict.fromkeys(reason for reason, _ in causes)
    return ", ".join(reasons), "; ".join(detail for _, detail in causes), "moved"


def _changed_rows(old: Snapshot, new: Snapshot, table: str, keys: list[str], measure: str) -> Iterator[tuple[Any, ...]]:
    """Yield the key of each row that differs, then its `before`, `after`, `change` and `change_pct`."""
    before, after = (
        {tuple(r[k] for k in keys): r[measure] for r in run.table(table).select([*keys, measure]).to_pylist()}
        for run in (old, new)
    )
    for key in dict.fromkeys([*after, *before]):
        was, now = before.get(key), after.get(key)
        change = None if was is None or now is None else now - was
        is_equal = was == now or (change is not None and abs(change) <= NOISE)
        if (key in before) != (key in after) or not is_equal:
            yield key, was, now, change, 100 * change / abs(was) if was and change is not None else None


def differences(old: Snapshot, new: Snapshot) -> pd.DataFrame:
    """Return a row for each corrected rating that moved, came or left.

    Annual yields follow a collector's OG-100 rating, so they are listed only where they moved without it.
    """
    causes, rows = _Causes(old, new), []
    for table, kind, parts, title, measure in RATINGS:
        for key, *figures in _changed_rows(old, new, table, [f"{kind}_id", *parts], measure):
            why = causes(kind, key[0], key[1] if parts == ["site_id"] else None)
            rows.append((kind, key[0], " ".join([title, *key[1:]]), measure, *figures, *why))
    listed = {name for kind, name, *_ in rows if kind == "collector"}
    yields = _changed_rows(old, new, "annual_yields", ["collector_id", "site_id", "duty"], "corrected_kwh")
    for (name, site_id, duty), *figures in yields:
        if name not in listed and None not in figures[:2]:
            rating = f"annual yield {site_id} {duty}"
            rows.append(("collector", name, rating, "corrected_kwh", *figures, *causes.of_yield(site_id)))
    return pd.DataFrame(rows, columns=DIFF_COLUMNS).astype(
        dict.fromkeys(("before", "after", "change", "change_pct"), float)
    )


def without_sef(moves: pd.DataFrame) -> pd.DataFrame:
    """Return `differences` without the SEF, whose change is many times that of a high solar fraction."""
    return moves[moves.measure != "corrected_sef"]
