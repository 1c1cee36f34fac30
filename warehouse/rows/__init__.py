"""The one place where the science's results become the rows of the tables, and rows become results again."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.records.findings import Finding

Row = dict[str, Any]


def transposed(columns: Mapping[str, ArrayLike]) -> list[Row]:
    lists = (np.asarray(values).tolist() for values in columns.values())
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


def standing(caveat: str | None) -> Row:
    return {"supported": caveat is None, "caveat": caveat}


def finding_row(finding: Finding) -> Row:
    return {name: getattr(finding, name) for name in finding.__slots__}


def remarks(findings: Iterable[Finding]) -> dict[str, list[Row]]:
    return {"remarks": [finding_row(finding) for finding in findings]}
