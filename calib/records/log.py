"""One collector's measured rows from one table, held by the column: a log may have millions."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from calib.records.base import Record
from calib.records.measured import MeasuredPoint
from calib.support.fingerprint import fingerprint

NUMBERS = tuple(name for name in MeasuredPoint.columns() if MeasuredPoint.type_of(name) is float)
# What `time_s` counts from: 1970 in UTC; 1970 on a clock of unknown zone; or nothing that tells the date.
Clock = Literal["utc", "local", "undated"]


class Log(Record):
    """`rows` has `row`, `test`, `time`, `exclude` and NUMBERS; and `fault`, which says what could not be read."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    collector_id: str
    rows: pd.DataFrame
    clock: Clock = "undated"

    @classmethod
    def of(cls, points: Sequence[MeasuredPoint]) -> "Log":
        """Return a log of these points, which must all be of one collector."""
        rows = pd.DataFrame([point.model_dump(exclude={"source", "collector_id"}) for point in points])
        rows = rows.astype(dict.fromkeys((*NUMBERS, "row"), float))
        rows = rows.assign(exclude=[bool(point.exclude) for point in points], fault=None)
        return cls(collector_id=points[0].collector_id, rows=rows, source=points[0].source, row=points[0].row)

    @cached_property
    def _hash(self) -> str:
        marks = self.rows.exclude, self.rows.fault.isna(), self.rows.test.isna(), self.rows.test == "time_constant"
        numbers = (np.nan_to_num(self.rows[name].to_numpy(), nan=np.inf) for name in NUMBERS)
        return fingerprint(self.clock, [mark.to_numpy(bool) for mark in marks], [fingerprint(its) for its in numbers])

    def figures(self) -> dict[str, Any]:
        return {"collector_id": self.collector_id, "rows": self._hash}


def joined(logs: Sequence[Log]) -> pd.DataFrame:
    """Return the rows of all the logs in one frame, each row with its `collector_id`, `source` and `clock`."""
    rows = pd.concat([log.rows for log in logs], ignore_index=True)
    counts = [len(log.rows) for log in logs]
    for name in ("collector_id", "source", "clock"):
        each = pd.Categorical([getattr(log, name) for log in logs])
        rows[name] = pd.Categorical.from_codes(np.repeat(each.codes, counts), dtype=each.dtype)
    return rows
