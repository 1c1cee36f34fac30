"""Finds where one rating came from, or why a run has none."""

import difflib
import json
from collections import defaultdict

import pandas as pd

from calib.directory.listings import RATED
from calib.records.findings import WarehouseError
from warehouse.schema import TABLES
from warehouse.store.inputs import files_behind
from warehouse.store.snapshot import Snapshot, frame_of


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
