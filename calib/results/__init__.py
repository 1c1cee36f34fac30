"""What each stage of a run finds for one record, with its judgement of it. `warehouse.rows` stores these."""


def percent_change(before: float | None, after: float | None) -> float | None:
    return 100.0 * (after - before) / abs(before) if before and after is not None else None
