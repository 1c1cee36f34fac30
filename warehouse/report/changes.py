"""Lists the records that changed between two runs, with a line for each kind of change."""

import math
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import pandas as pd

from warehouse import display
from warehouse.history import differences, without_sef
from warehouse.history.diff import DEPARTURES
from warehouse.report.stored_run import Row, StoredRun
from warehouse.store.snapshot import Snapshot

MOST_ALIKE = 5  # more records than this with one cause are folded into one entry
_RECORD = ["record_type", "record_id"]


def _came_or_left(ratings: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each record that came or left. If only its ratings at a site did, name the site."""
    records = ratings[ratings.site_id.isna()].drop_duplicates(_RECORD)
    of_those_records = ratings.set_index(_RECORD).index.isin(records.set_index(_RECORD).index)
    at_sites = ratings[~of_those_records]
    sites = at_sites.assign(record_type="site", record_id=at_sites.site_id)
    return pd.concat([records, sites.drop_duplicates(_RECORD)])


def _once_for_each_cause(ratings: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each record and cause, with the `count` of its ratings that changed for that cause."""
    alike = [*_RECORD, "detail"]
    return ratings.assign(count=ratings.groupby(alike).fate.transform("size")).drop_duplicates(alike)


def _largest_moves(ratings: pd.DataFrame) -> pd.DataFrame:
    """Return each record's largest move, the largest first.

    Ratings in one unit are compared by their change and not by its share, which is huge where a rating is nearly zero.
    """
    sized = ratings.assign(step=ratings.change.abs(), share=ratings.change_pct.abs().fillna(math.inf))
    largest = sized.sort_values("step", ascending=False, kind="stable").drop_duplicates([*_RECORD, "measure"])
    return largest.sort_values("share", ascending=False, kind="stable").drop_duplicates(_RECORD)


def _fold_by_cause(lines: list[Row]) -> Iterator[Row]:
    """Yield an entry for each line. Many lines with one cause make one entry, in the place of the first."""
    causes = display.grouped(lines, "fate", "detail")
    for line in lines:
        alike = causes[line["fate"], line["detail"]]
        if len(alike) <= MOST_ALIKE:
            yield {"lines": [line], "spread": None}
        elif line is alike[0]:
            moves = [each["change_pct"] for each in alike if each["fate"] == "moved"]
            shares = [share for share in moves if not display.is_missing(share)]
            yield {"lines": alike, "spread": (min(shares), median(shares), max(shares)) if shares else None}


def _settings_changes(reading: StoredRun, since: Snapshot) -> Iterator[Row]:
    """Yield the `settings_changed` findings of each run after `since`, up to this one."""
    journal = reading.snapshot.journal
    ids = [line.run_id for line in journal.completed]
    if since.run_id not in ids:
        return
    lines = journal.completed[ids.index(since.run_id) : ids.index(reading.snapshot.run_id)]
    snapshots = (Snapshot(journal, line) for line in lines)
    runs = [run for run in snapshots if run.run_id == since.run_id or not run.run.aside]
    for old, new in pairwise([*runs, reading.snapshot]):
        if new is reading.snapshot or old.run.about["settings"] != new.run.about["settings"]:
            for row in StoredRun(new, reading.shown).rows("findings", code="settings_changed"):
                yield row | {"run_id": new.run_id}


def changes(reading: StoredRun, since: Snapshot) -> Row:
    snapshot, before = reading.snapshot, reading.snapshot.before()
    ratings = without_sef(differences(since, snapshot))
    frames = {
        "left": _came_or_left(ratings[ratings.fate.isin(DEPARTURES)]),
        "came": _came_or_left(ratings[ratings.fate == "came"]),
        **{fate: _once_for_each_cause(ratings[ratings.fate == fate]) for fate in ("marked", "cleared", "renamed")},
        "moved": _largest_moves(ratings[ratings.fate == "moved"]),
    }
    return {
        "run_id": since.run_id,
        "edition": since.edition,
        "is_last": before is not None and before.run_id == since.run_id,
        "settings": list(_settings_changes(reading, since)),
        "counts": {name: len(frame.drop_duplicates(_RECORD)) for name, frame in frames.items()},
        "entries": {
            name: list(_fold_by_cause([reading.shown(line) for line in frame.to_dict("records")]))
            for name, frame in frames.items()
        },
    }
