"""Stage 10: rank the tests. A rank depends on every other collector, so it is made from the run's whole tables."""

from collections.abc import Iterator

import pyarrow as pa

from calib.records.findings import Finding
from tasks.engine import Engine
from tasks.gather import Lists
from warehouse.ledger.previous import Previous
from warehouse.rows.ranks import RANKED_FROM, ranking_of
from warehouse.store.listing import Use, store_piece


def rank(engine: Engine, lists: Lists, previous: Previous) -> tuple[list[Use], list[Finding]]:
    """Store the table `ranks`, and return it with the notes on fuller twins. Unchanged ratings keep their ranks."""
    uses = {table: list(its) for tables, its in lists.values() for table in tables}
    if previous.has_same(uses, RANKED_FROM) and previous.is_sound("ranks", "findings"):
        return previous.uses("ranks"), [finding for finding in previous.findings if finding.code == "fuller_twin"]

    def stream(table: str) -> Iterator[pa.Table]:
        return engine.results.stream(table, uses[table])

    ranking = ranking_of(stream)
    # One edit moves many ranks, so nothing would be gained by cutting the table into pieces.
    return [store_piece(engine.files, "ranks", ranking.table)], ranking.findings
