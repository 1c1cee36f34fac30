"""A whole column of cells as numbers or words. Each cell means what `cells.py` says; the usual ones go at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.constants import Array
from calib.records.findings import InputError
from warehouse.readers.grids.grid import Cells, Faults
from warehouse.readers.values import cells
from warehouse.readers.values.units import Conversion

_PLAIN = r"^[-+]?(\d+\{mark}?\d*|\{mark}\d+)([eE][-+]?\d+)?$"


def _read_number(cell: Any, mark: cells.DecimalMark, convert: Conversion) -> float | str:
    """Return the cell's converted number, NaN if it is empty, or text that says what is wrong with it."""
    if type(cell) is float:
        return convert(cell)
    try:
        value = np.nan if cells.is_empty(cell) else cells.number(cell, mark)
    except InputError as error:
        return str(error)
    return value if cells.is_percentage(cell) else convert(value)


def _cast_plain_numbers(text: pa.Array, mark: cells.DecimalMark) -> pa.Array:
    """Return the plainly written numbers, with null for each cell that needs a closer look."""
    if mark == "both":
        return pa.nulls(len(text), pa.float64())
    is_comma = mark.endswith(",")
    if not is_comma:
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    plain = pc.if_else(pc.match_substring_regex(text, _PLAIN.format(mark="," if is_comma else ".")), text, None)
    return pc.utf8_ltrim(pc.replace_substring(plain, ",", "."), "+").cast(pa.float64())


def numbers(column: Cells, mark: cells.DecimalMark, convert: Conversion) -> tuple[Array, Faults]:
    """Return a column's converted numbers, with NaN where a cell is empty or unreadable; and the faults."""
    if isinstance(column, list):
        values, places = np.full(len(column), np.nan), np.arange(len(column))
        found = [_read_number(cell, mark, convert) for cell in column]
    else:
        text = None if pa.types.is_floating(column.type) else texts(column)
        plain = column if text is None else _cast_plain_numbers(text, mark)
        values = plain.to_numpy(zero_copy_only=False) * convert.scale + convert.offset
        if text is None:
            return values, {}
        places = np.flatnonzero(pc.and_(plain.is_null(), text.is_valid()))
        odd = text.take(places).dictionary_encode()
        each = [_read_number(cell, mark, convert) for cell in odd.dictionary.to_pylist()]
        found = [each[index] for index in odd.indices.to_pylist()]
    values[places] = [np.nan if isinstance(value, str) else value for value in found]
    return values, {int(place): value for place, value in zip(places, found, strict=True) if isinstance(value, str)}


def texts(column: Cells) -> pa.Array:
    """Return a column's trimmed texts, with null where a cell is blank."""
    if isinstance(column, list):
        column = pa.array([None if cell is None or cell != cell else cells.label(cell) for cell in column], pa.string())
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    return pc.if_else(pc.equal(text, ""), None, text)


def words(text: pa.Array, read: Callable[[str], Any]) -> tuple[pd.Categorical, Faults]:
    """Return what `read` makes of each cell, and the faults. It may return None, or raise InputError."""
    coded, meanings, wrong = text.dictionary_encode(), list[Any](), {}
    for index, cell in enumerate(coded.dictionary.to_pylist()):
        try:
            meanings.append(read(cell))
        except InputError as error:
            meanings.append(None)
            wrong[index] = str(error)
    indices, each = coded.indices.fill_null(len(meanings)).to_numpy(), pd.Categorical([*meanings, None])
    faults = {int(place): wrong[indices[place]] for place in np.flatnonzero(np.isin(indices, list(wrong)))}
    return pd.Categorical.from_codes(each.codes[indices], dtype=each.dtype), faults
