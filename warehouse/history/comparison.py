"""Finds what changed between two runs. `diff`, the counts of a run, the report and `history` all rest on this."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from warehouse.history.sides import Side
from warehouse.store.database_layout import OFFLINE


class Rating(NamedTuple):
    """A table of ratings."""

    record_type: str
    cells: list[str]  # the columns that tell a record's rows apart
    titles: dict[str, str]  # each corrected figure's column, and the name of that rating


RATINGS = {
    "og100_ratings": Rating("collector", ["category", "day"], {"corrected_kwh": "OG-100"}),
    "og300_daily_ratings": Rating(
        "system", [], {"corrected_sef": "OG-300 one day", "corrected_solar_fraction": "OG-300 one-day solar fraction"}
    ),
    "og300_annual_ratings": Rating("system", ["site_id"], {"corrected_savings_kwh": "OG-300 annual"}),
    "annual_yields": Rating("collector", ["site_id", "duty"], {"corrected_kwh": "annual yield"}),
}
# For each table of ratings: its type of record, the columns that tell a record's rows apart, and its main figure.
MEASURES = {table: (kind, cells, list(titles)[-1]) for table, (kind, cells, titles) in RATINGS.items()}
RECORDS = {"collectors": "collector", "systems": "system"}
COMPARED = (*RATINGS, *RECORDS)
NAMES = ("manufacturer", "model")
NOISE = 1e-9
_IN_MEMORY: dict[str, Any] = OFFLINE | {"threads": 1, "temp_directory": ""}

# A rating that moves and is marked has two rows. `supported` is null in the oldest runs, which so mark nothing.
_RATINGS_SQL = """
    FROM (
        SELECT {keys}, old.{measure} AS before, new.{measure} AS after, coalesce(new.place, old.place) AS place,
            if(new.supported, old.caveat, new.caveat) AS caveat,
            if(new.supported, old.caveat_codes, new.caveat_codes) AS caveat_codes,
            unnest([
                CASE
                    WHEN old.place IS NULL THEN 'came'
                    WHEN new.place IS NULL THEN 'left'
                    WHEN abs(new.{measure} - old.{measure}) <= {noise} THEN NULL
                    WHEN new.{measure} IS DISTINCT FROM old.{measure} THEN 'moved'
                END,
                CASE WHEN old.supported != new.supported THEN if(new.supported, 'cleared', 'marked') END
            ]) AS fate
        FROM old FULL JOIN new USING ({keys})
    )
    SELECT {record_id} AS record_id, * EXCLUDE ({record_id}, place)
    WHERE fate IS NOT NULL
    ORDER BY {owners}, place, fate DESC
"""
_NAMES_SQL = """
    SELECT {record_id} AS record_id, old.{measure} AS name_before, new.{measure} AS name_after, 'renamed' AS fate
    FROM old JOIN new USING ({record_id})
    WHERE old.{measure} IS DISTINCT FROM new.{measure}
    ORDER BY record_id
"""


class Changes(NamedTuple):
    """The changes in one column of one table."""

    table: str
    record_type: str
    measure: str
    rows: pa.Table  # each has `record_id`, and a `fate`: came, left, moved, marked, cleared or renamed

    def records(self, fate: str) -> list[str]:
        """Return the ids of the records that have a row with this fate."""
        return list(self.rows.filter(pc.field("fate") == fate)["record_id"].unique().to_pylist())


def _join(old: Side, new: Side, table: str, columns: Sequence[str], queries: Sequence[str]) -> list[pa.Table]:
    """Return the result of each query on the rows that the sides do not share; or nothing, if they share all."""
    if table not in old.uses or table not in new.uses:  # a table that only one version of windrate has is no change
        return []
    sides = {"old": old.without(new, table).read(table, columns), "new": new.without(old, table).read(table, columns)}
    if not any(map(len, sides.values())):
        return []
    with duckdb.connect(config=_IN_MEMORY) as connection:
        for name, rows in sides.items():
            connection.register(name, rows.append_column("place", pa.array(range(len(rows)), pa.int64())))
        return [pa.table(connection.sql(query)) for query in queries]


def compare_table(old: Side, new: Side, table: str) -> Iterator[Changes]:
    """Yield the changes in each figure of a table of ratings, or in each name of a table of records."""
    if table in RECORDS:
        kind, measures = RECORDS[table], list(NAMES)
        columns = [f"{kind}_id", *measures]
        queries = [_NAMES_SQL.format(record_id=columns[0], measure=measure) for measure in measures]
    else:
        kind, cells, titles = RATINGS[table]
        keys, measures = [f"{kind}_id", *cells], list(titles)
        owners = [key for key in keys if key in (keys[0], "site_id")]
        columns = [*keys, *measures, "supported", "caveat", "caveat_codes"]
        parts = {"record_id": keys[0], "keys": ", ".join(keys), "owners": ", ".join(owners), "noise": NOISE}
        queries = [_RATINGS_SQL.format(measure=measure, **parts) for measure in measures]
    for measure, rows in zip(measures, _join(old, new, table, columns, queries), strict=False):
        yield Changes(table, kind, measure, rows)
