"""The table `ranks`, and the notes on fuller twins. Both are made from a whole run's tables, and rate nothing."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.collector.shared_tests import Membership, tests_of
from calib.rating.ranks import rank_intervals, ranks_of
from calib.records.findings import Finding
from warehouse.schema import TABLES
from warehouse.store.snapshot import Snapshot

Stream = Callable[[str], Iterable[pa.Table]]  # yields one of the run's tables, a little at a time
RANKED_FROM = ("collectors", "test_fits", "og100_ratings")
_FIGURES = ["uncorrected_kwh", "corrected_kwh", "total_low_kwh", "total_high_kwh"]


class Ranking(NamedTuple):
    table: pa.Table
    findings: list[Finding]


def _stated_rows(parts: Iterable[pa.Table]) -> Iterator[dict]:
    for part in parts:
        yield from part.select([name for name in part.column_names if part[name].null_count < len(part)]).to_pylist()


def _supported_ratings(stream: Stream) -> pd.DataFrame:
    """Return the supported clear-day ratings. A run from before the totals has its bands in their place."""
    is_wanted = (pc.field("day") == "clear") & pc.field("caveat").is_null()
    columns = ["collector_id", "category", "corrected_low_kwh", "corrected_high_kwh", *_FIGURES]
    parts = [TABLES["og100_ratings"].arrow.empty_table(), *(part.filter(is_wanted) for part in stream("og100_ratings"))]
    ratings = pa.concat_tables(part.select(columns) for part in parts).to_pandas()
    return ratings.fillna({f"total_{side}_kwh": ratings[f"corrected_{side}_kwh"] for side in ("low", "high")})


def _rank_category(ratings: pd.DataFrame) -> pd.DataFrame:
    """Return the ratings of one category, which come fullest first, each with the ranks of its test."""
    tests = ratings.drop_duplicates("test_id")
    before, after, low, high = (tests[name].to_numpy() / tests.area.to_numpy() for name in _FIGURES)
    best, worst = rank_intervals(after, low, high)
    ranks = {"rank": ranks_of(after), "best_rank": best, "worst_rank": worst, "uncorrected_rank": ranks_of(before)}
    ranked = tests[["test_id"]].assign(ranked_by=tests.collector_id, **ranks)
    return ratings[["collector_id", "category", "test_id"]].merge(ranked, on="test_id")


def _notes_on_twins(rows: Iterable[dict], tests: dict[str, Membership]) -> Iterator[Finding]:
    for row in rows:
        test_id, fullness = tests[row["collector_id"]]
        fullest = tests[test_id].fullness
        if fullest > fullness:
            more = "more of its figures" if fullest.has_a2 == fullness.has_a2 else "the terms that this one lacks"
            more = more if fullest.has_test_data == fullness.has_test_data else "test data"
            message = f"{test_id!r} is a record of the same test, with {more}; the test is ranked by its fullest record"
            place = row["collector_id"], row.get("source"), row.get("row")
            yield Finding("note", message, None, *place, code="fuller_twin").about(test_id)


def ranking_of(stream: Stream) -> Ranking:
    """Return the ranks of a run's tests in each category, with a row for each of their supported records."""
    rows = list(_stated_rows(stream("collectors")))
    tests = tests_of(rows, {name for part in stream("test_fits") for name in part["collector_id"].to_pylist()})
    areas = {row["collector_id"]: row["gross_area_m2"] for row in rows}
    members = pd.DataFrame(
        [(name, its.test_id, areas[name]) for name, its in tests.items()], columns=["collector_id", "test_id", "area"]
    )
    ratings = members.astype({"collector_id": object}).merge(
        _supported_ratings(stream).astype({"collector_id": object})
    )
    table = TABLES["ranks"].arrow.empty_table()
    if len(ratings):
        ranks = pd.concat(_rank_category(its) for _, its in ratings.groupby("category"))
        table = pa.Table.from_pandas(ranks.sort_values(["collector_id", "category"]), table.schema, False)
    return Ranking(table.replace_schema_metadata(), list(_notes_on_twins(rows, tests)))


def ranks_in(snapshot: Snapshot) -> pd.DataFrame:
    """Return a run's `ranks`. A run from before that table is ranked now, by the same rules."""
    table = snapshot.table("ranks") if "ranks" in snapshot.run.stages else ranking_of(snapshot.stream).table
    return table.to_pandas().astype(dict.fromkeys(("collector_id", "category", "test_id", "ranked_by"), object))
