"""A table of test data as one `Log` for each collector. A row that cannot be read is kept, with its fault."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.constants import Array
from calib.records.log import NUMBERS, Clock, Log
from calib.records.measured import MeasuredPoint
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.grids.grid import Faults
from warehouse.readers.read.incomplete_rows import whole_rows
from warehouse.readers.read.records import check_columns, constants_of
from warehouse.readers.read.selection import Selection
from warehouse.readers.values import cells, times
from warehouse.readers.values.columns import numbers, texts, words

# A test can do without these, so one that has failed throughout costs no rows.
SPARE = ("diffuse_w_m2", "incidence_deg", "longwave_w_m2", "wind_m_s", "t_mean_c")
_NOT_FLAGGED = ("0", "00", "false", "f", "no", "n", "ok", "good", "valid")


def _is_flagged(cell: str) -> bool:
    return not cells.is_empty(cell) and cells.squash(cell) not in _NOT_FLAGGED and bool(cell.strip("0.,"))


def _read_test_name(cell: str) -> str | None:
    return None if cells.is_empty(cell) else cells.choice(cell, MeasuredPoint.choices_of("test"))


def _remove_impossible(name: str, values: Array) -> Faults:
    """Set values outside the column's limits to NaN, and return their faults. A meter at rest may read just below 0."""
    bounds = {
        side: getattr(limit, side)
        for limit in MeasuredPoint.model_fields[name].metadata
        for side in ("ge", "le")
        if hasattr(limit, side)
    }
    low = bounds.get("ge", -1e15)
    high = bounds.get("le", 1e15)
    if name.startswith(("flow", "wind")):
        values[(values < 0) & (values >= -0.1 * np.max(values, initial=0.0, where=values <= high))] = 0.0
    places = np.flatnonzero((values < low) | (values > high))
    unit = MeasuredPoint.unit_of(name)
    said = {
        value: f"{value:g} {unit} is outside {low:g} to {high:g}".replace("  ", " ")
        for value in set(values[places].tolist())
    }
    faults = {place: said[value] for place, value in zip(places.tolist(), values[places].tolist(), strict=True)}
    values[places] = np.nan
    return faults


class _Columns:
    """A log's columns, gathered from all of its parts, with the faults of their cells."""

    def __init__(self, selection: Selection, constants: dict[str, Any]) -> None:
        self.layout = selection.layout
        self.source = selection.grid.source
        self.constants = constants
        self.mark = selection.decimal_mark()
        self.count = 0
        lines = []
        self.faults: dict[str, Faults] = defaultdict(dict)
        self._pieces: dict[str, list[Any]] = defaultdict(list)
        for part in selection.parts():
            found = {"": part.faults}
            for position, target in selection.targets.items():
                column = part.cells[position]
                piece, found[target.name] = (
                    numbers(column, self.mark, target.convert) if target.convert else (texts(column), {})
                )
                self._pieces[target.name].append(piece)
            for name, faults in found.items():
                self.faults[name] |= {self.count + place: fault for place, fault in faults.items()}
            lines.append(part.lines)
            self.count += len(part.lines)
            limits.within(self.count, limits.LOG_ROWS, "rows")
        self.lines = np.concatenate(lines or [np.arange(0)])

    def numbers(self, name: str) -> Array:
        values = np.concatenate(self._pieces.pop(name)) if name in self._pieces else np.full(self.count, np.nan)
        if name in self.constants:
            empty = np.isnan(values)
            empty[list(self.faults[name])] = False
            values[empty] = self.constants[name]
        self.faults[name] |= _remove_impossible(name, values)
        return values

    def text(self, name: str) -> pa.Array:
        text = pa.concat_arrays(self._pieces.pop(name)) if name in self._pieces else pa.nulls(self.count, pa.string())
        return text.fill_null(str(self.constants[name])) if name in self.constants else text


def _fill_times(table: _Columns, rows: dict[str, Any], out: Contents) -> Clock:
    """Fill `time`, and `time_s` where the table has none. Return the kind of clock that the times are on."""
    layout = table.layout
    day = table.text("date")
    text = table.text("time")
    dated = np.asarray(day.is_valid())
    if dated.any():
        day = times.without_midnight(day)
        day = pc.if_else(text.is_valid(), pc.fill_null_forward(day), day)  # it may stand on a day's first row only
        text, note = (text, None) if layout.time_format else times.spell_times_of_day(text)
        if note:
            out.say("note", note, table.source, field="time", code="dates_assumed")
        text = pc.coalesce(pc.binary_join_element_wise(day, text, " "), day, text)
    rows["time"] = text.to_pandas()
    lacking = np.isnan(rows["time_s"])
    if text.null_count == len(text) or not lacking.any():
        return times.from_numbers(rows["time_s"]).clock if np.nanmax(rows["time_s"], initial=0) > 3e8 else "undated"
    found = times.log_times(text, table.mark, layout.time_format)
    if dated.any() and not dated.all():
        found = times.carry_past_midnight(found, dated)
    found = times.in_zone(found, layout.time_zone)
    if found.note:
        out.say("note", found.note, table.source, field="time", code="dates_assumed", value=found.form)
    table.faults["time"] = {
        place: fault
        for place, fault in found.faults.items()
        if lacking[place] and not cells.is_empty(text[place].as_py())
    }
    rows["time_s"] = np.where(lacking, found.seconds, rows["time_s"])
    if layout.stamps in ("start", "end") and len(steps := pd.Series(rows["time_s"]).diff().abs().dropna()):
        rows["time_s"] += steps.median() / (2 if layout.stamps == "start" else -2)  # to the middle of each interval
    return found.clock


def _find_first_faults(table: _Columns, rows: dict[str, Any], out: Contents) -> pd.Categorical:
    """Return each row's first fault. An optional sensor that mostly fails is dropped instead, with a warning."""
    first: Faults = {}
    for name, faults in table.faults.items():
        if name in SPARE and len(faults) > np.isfinite(rows[name]).sum():
            message = (
                f"{len(faults)} cells cannot be used, so the whole column is left out; "
                f"check the sensor and the column's unit. In the first such cell, {faults[min(faults)]}"
            )
            line = int(table.lines[min(faults)])
            loop = table.constants.get("collector_id")  # several mappings may read one log
            out.say("warning", message, table.source, line, field=name, code="sensor_not_used", value=loop)
            rows[name][:] = np.nan
        else:
            first = {place: f"{name}: {fault}" if name else fault for place, fault in faults.items()} | first
    each = pd.Categorical(list(first.values()))
    codes = np.full(table.count, -1)
    codes[list(first)] = each.codes
    return pd.Categorical.from_codes(codes, dtype=each.dtype)


def _read_collector_ids(table: _Columns, out: Contents) -> pd.Categorical:
    """Return each row's collector. A row with no id is a fault in a lone collector's log, and is otherwise refused."""
    names = words(table.text("collector_id"), cells.label)[0]
    if not len(nameless := np.flatnonzero(names.isna())):
        return names
    if len(names.categories) == 1:
        table.faults["collector_id"] = dict.fromkeys(nameless.tolist(), "it is empty")
        return names.fillna(names.categories[0])
    message = "a value is required in each row, to say which collector was tested"
    if len(nameless) > 1:
        message += f"; {len(nameless)} rows have none"
    out.say("refused", message, table.source, int(table.lines[nameless[0]]), field="collector_id", code="missing_value")
    return names


def read_logs(selection: Selection, out: Contents) -> None:
    """Add a `Log` for each collector in the selected rows. Raise InputError if the layout itself cannot be used."""
    constants = constants_of(selection.layout)
    check_columns(selection, constants)
    selection.rows = whole_rows(selection, out)
    table = _Columns(selection, constants)
    if not table.count:
        return
    rows: dict[str, Any] = {"row": table.lines, **{name: table.numbers(name) for name in NUMBERS}}
    clock = _fill_times(table, rows, out)
    names = _read_collector_ids(table, out)
    rows["test"], table.faults["test"] = words(table.text("test"), _read_test_name)
    rows["exclude"] = np.asarray(words(table.text("exclude"), lambda cell: _is_flagged(cell) or None)[0].notna())
    rows["fault"] = _find_first_faults(table, rows, out)
    frame = pd.DataFrame(rows, copy=False)
    whole = len(names.categories) == 1
    for name, mine in [(names.categories[0], frame)] if whole else frame.groupby(names, observed=True, sort=False):
        newest_first = (mine.time_s.diff() < 0).mean() > 0.9
        own = (mine.iloc[::-1] if newest_first else mine).reset_index(drop=True)
        log = Log(collector_id=str(name), rows=own, clock=clock, source=table.source, row=int(mine.row.iloc[0]))
        out.records.append(log)
        out.trace(log, selection.origins_of_columns(int(table.lines[-1])))
