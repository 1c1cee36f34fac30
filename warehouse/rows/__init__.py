"""The one place where the science's results become the rows of the tables, and rows become results again."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from calib.records.findings import Finding
from calib.standing import Reason
from warehouse.schema import TABLES

Row = dict[str, Any]


def transposed(columns: Mapping[str, ArrayLike]) -> list[Row]:
    lists = (np.asarray(values).tolist() for values in columns.values())
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


def standing(reasons: Iterable[Reason]) -> Row:
    """Return the columns that say whether a rating is supported, and why not."""
    distinct = list(dict.fromkeys(reasons))
    caveat = "; ".join(reason.text for reason in distinct)
    codes = list(dict.fromkeys(reason.code for reason in distinct))
    return {"supported": not distinct, "caveat": caveat or None, "caveat_codes": codes or None}


def finding_row(finding: Finding) -> Row:
    return {name: getattr(finding, name) for name in finding.__slots__}


def findings_table(findings: Sequence[Finding]) -> pa.Table:
    schema = TABLES["findings"].arrow
    columns = {name: list(map(attrgetter(name), findings)) for name in schema.names}
    columns["site_ids"] = [sites or None for sites in columns["site_ids"]]
    return pa.table(columns, schema=schema)


def remarks(findings: Iterable[Finding]) -> dict[str, list[Row]]:
    return {"remarks": [finding_row(finding) for finding in findings]}
