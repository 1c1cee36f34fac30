"""A layout: where the figures of a table are, and what each one is. It is a `[[mapping]]` of the settings.

With `at`, a layout is stated: only what it names is read. Without `at`, it only helps the finder.
"""

import re
import sys
from datetime import date
from fnmatch import fnmatch
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)
from xlsxwriter.utility import xl_col_to_name

from calib.rating.og100 import RatingHour
from calib.records.base import Frozen, Record
from calib.records.collector import Collector
from calib.records.measured import Conditions, MeasuredPoint, Month
from calib.records.system import System
from warehouse.readers import limits
from warehouse.readers.values.times import check_zone

END = sys.maxsize  # of a range that is open
Stretches = list[range]  # of rows, or of columns
# A date of TOML is kept as text, so that a layout is the same once it has been stored as JSON.
Value = Annotated[str | float | bool, BeforeValidator(lambda given: str(given) if isinstance(given, date) else given)]
TableName = Literal["collectors", "systems", "test_points", "conditions", "weather", "rating_days", "months"]
KINDS: dict[str, type[Record]] = {
    "collectors": Collector,
    "systems": System,
    "test_points": MeasuredPoint,
    "conditions": Conditions,
    "rating_days": RatingHour,
    "months": Month,
}
TABLE_OF = {kind: table for table, kind in KINDS.items()}
DATES = frozenset(name for kind in KINDS.values() for name in kind.columns() if kind.type_of(name) is date)
# Columns that are no field, but from which fields are worked out; each with its unit, or None for text.
EXTRA: dict[type[Record], dict[str, str | None]] = {
    Collector: {"intercept": "", "slope": "W/m²K", "b1": "W/m²K", "b2": "J/m³K", "bu": "s/m"},
    MeasuredPoint: {"date": None},
}
WEATHER_QUANTITIES = {
    **dict.fromkeys(("ghi", "dni", "dhi", "infrared"), "W/m²"),
    **{"t_air": "°C", "t_dew": "°C", "wind": "m/s", "humidity": "%", "cloud": ""},
}
WEATHER_PLACE = ("latitude", "longitude", "elevation_m", "name", "site_id", "wind_height_m")
_WEATHER_TIMES = {"time": None, "date": None, **dict.fromkeys(("year", "month", "day", "hour", "minute"), "")}
_RANGE = re.compile(r"([A-Z]{0,3})([1-9]\d{0,7}):([A-Z]{0,3})([1-9]\d{0,7})?")
_CELL = re.compile(r"([A-Z]{0,3})([1-9]\d{0,7})?")
_TARGET = re.compile(r"\s*(\w*)\s*(?:\[(.*)\])?\s*", re.DOTALL)


@cache
def units_of(table: str) -> dict[str, str | None]:
    """Return windrate's unit for each column of a table; None for a column that holds no number."""
    if table == "weather":
        return _WEATHER_TIMES | WEATHER_QUANTITIES
    kind = KINDS[table]
    units = {name: kind.unit_of(name) if kind.type_of(name) in (int, float) else None for name in kind.columns()}
    return units | EXTRA.get(kind, {})


def column_number(letters: str) -> int:
    """Return 0 for A, and 26 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


@cache
def column_letters(column: int) -> str:
    return str(xl_col_to_name(column))


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


def split_target(text: str) -> tuple[str, str]:
    """Return the column and the unit of text such as `a1 [Btu/h ft2 F]`."""
    match = _TARGET.fullmatch(text)
    return (match[1], match[2] or "") if match else (text, "")


class Area(NamedTuple):
    """A rectangle of cells, with its edges. Rows count from 1, as their user sees them, and columns from 0."""

    top: int = 1
    bottom: int = END
    left: int = 0
    right: int = END

    @classmethod
    def of(cls, text: str) -> "Area":
        if not (match := _RANGE.fullmatch(text.upper().replace("$", "").replace(" ", ""))):
            raise ValueError(f"{text!r} is not a range; write it as A2:F28, or as A2:F to run to the last row")
        left, top, right, bottom = match.groups()
        area = cls(int(top), int(bottom or END), max(column_number(left), 0), column_number(right) if right else END)
        if area.top > area.bottom or area.left > area.right:
            raise ValueError(f"the range {text!r} ends before it starts; write its top left cell first")
        return area

    def holds(self, other: "Area") -> bool:
        return (
            self.top <= other.top <= other.bottom <= self.bottom
            and self.left <= other.left <= other.right <= self.right
        )

    def __str__(self) -> str:
        right = "" if self.right == END else column_letters(self.right)
        return f"{cell_name(self.top, self.left)}:{right}{'' if self.bottom == END else self.bottom}"


def _parse_place(text: str) -> tuple[int | None, int | None]:
    """Return the row and the column of `F4`, `F` or `4`."""
    if not (text and (match := _CELL.fullmatch(text.upper().replace("$", "")))):
        raise ValueError(f"{text!r} is not a column, a row or a cell, such as F, 4 or F4")
    return int(match[2]) if match[2] else None, column_number(match[1]) if match[1] else None


class Layout(Frozen):
    """One `[[mapping]]` of the settings, or one that the finder has made. `docs/inputs.md` describes the keys."""

    files: str = "*"
    sheet: str | None = None
    table: TableName | None = None
    range: str | None = None
    records: Literal["rows", "columns"] = "rows"
    skip: tuple[int | str, ...] = ()  # rows, or columns, of the range that hold no record
    width: int | None = Field(default=None, ge=1, le=limits.COLUMNS)  # in text, a row with more cells is refused
    delimiter: str | None = Field(default=None, min_length=1, max_length=1, pattern=r'^[^"\n\r]$')
    decimal: Literal[".", ","] | None = None
    missing: tuple[str, ...] = ()  # further marks of a figure that is not given
    time_format: str | None = None
    time_zone: str | float | None = None  # of the stamps
    site_time_zone: float | None = Field(default=None, ge=-14, le=14)  # hours ahead of UTC, if not the stamps' zone
    stamps: Literal["start", "end", "instant"] | None = None  # what a stamp marks of its row's interval
    stamp_offset_h: float | None = Field(default=None, ge=-1, le=1)  # from a stamp to the instant of its sunlight
    correct_clock: bool = False  # weather's clock may be moved to where its sunlight says that it is
    at: dict[str, str] = Field(default_factory=dict)  # a column, a row or a cell → our column, with its unit
    columns: dict[str, str] = Field(default_factory=dict)  # their header → our column, with its unit
    values: dict[str, Value] = Field(default_factory=dict)  # our column → its value where a record has none
    translate: dict[str, dict[str, Value]] = Field(default_factory=dict)  # our column → their word → ours

    @field_validator("translate")
    @classmethod
    def _check_translated_columns(cls, words: dict[str, Any]) -> dict[str, Any]:
        known = {name for kind in KINDS.values() for name in kind.columns()}
        if unknown := [name for name in words if name not in known]:
            raise ValueError(f"{unknown[0]!r} is not one of windrate's columns; use its own name, such as kind")
        return words

    @field_validator("time_zone")
    @classmethod
    def _check_time_zone(cls, zone: str | float | None) -> str | float | None:
        if zone is not None:
            check_zone(zone)
        return zone

    @model_validator(mode="after")
    def _check_can_be_followed(self) -> Self:
        if not self.at:
            if self.range or self.skip or self.width or self.records != "rows":
                raise ValueError("`range`, `records`, `skip` and `width` need `at`, which says what each column holds")
            return self
        if self.columns:
            raise ValueError("give `at`, which names places, or `columns`, which names headers, but not both")
        self._check_places()
        self._check_names()
        self.skipped()
        return self

    def _check_places(self) -> None:
        area = self.area
        for key, (row, column) in zip(self.at, self.places(), strict=True):
            if self.range is None and None in (row, column):
                raise ValueError(f"with no `range`, `at` takes cells such as F4, and not {key!r}")
            if self.range and self.records == "rows" and (row is not None or column is None):
                raise ValueError(f"where the records are rows, `at` takes columns such as F, and not {key!r}")
            if self.range and self.records == "columns" and (row is None or column is not None):
                raise ValueError(f"where the records are columns, `at` takes rows such as 4, and not {key!r}")
            is_in_rows = row is None or area.top <= row <= area.bottom
            is_in_columns = column is None or area.left <= column <= area.right
            if not (is_in_rows and is_in_columns):
                raise ValueError(f"`at` names {key}, which is outside the range {self.range}")

    def _check_names(self) -> None:
        table = self.table_name
        known = units_of(table)
        names = [name for text in self.at.values() if (name := split_target(text)[0])]
        for name in names:
            if name not in known:
                raise ValueError(f"`at` names {name!r}, which is not a column of {table}; the manual lists them")
            if names.count(name) > 1:
                raise ValueError(f"`at` names {name} twice; give each record or loop a [[mapping]] of its own")
        for name in self.values:
            if name not in (WEATHER_PLACE if table == "weather" else known):
                raise ValueError(f"`values` names {name!r}, which {table} do not have; the manual lists what they have")

    @model_serializer(mode="wrap")
    def _dump_without_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the defaults, so that a mapping equals the one that an earlier release stored."""
        always = ("files", "columns", "values")
        blank = Layout.model_construct()
        return {
            key: value
            for key, value in dump(self).items()
            if key in always or getattr(self, key) != getattr(blank, key)
        }

    @property
    def table_name(self) -> str:
        """Return `table`; or, if that is not stated, the one that has most of the columns in `at`."""
        names = [split_target(text)[0] for text in self.at.values()] + list(self.values)
        return self.table or max((*KINDS, "weather"), key=lambda table: sum(name in units_of(table) for name in names))

    @property
    def area(self) -> Area:
        return Area.of(self.range) if self.range else Area()

    def places(self) -> list[tuple[int | None, int | None]]:
        """Return the row and the column of each key of `at`. One of them is None, unless the key is a cell."""
        return [_parse_place(key) for key in self.at]

    def skipped(self) -> Stretches:
        """Return the stretches of rows, or of columns, that hold no record."""
        stretches = []
        for entry in map(str, self.skip):
            first, _, last = entry.partition(":")
            ends = [_parse_place(end)[self.records == "columns"] for end in (first, last or first)]
            if ends[0] is None or ends[1] is None:
                examples = '7 or "7:9"' if self.records == "rows" else '"F" or "F:H"'
                raise ValueError(f"`skip` takes {self.records}, such as {examples}, and not {entry!r}")
            stretches.append(range(ends[0], ends[1] + 1))
        return stretches

    def is_for_sheet(self, name: str | None) -> bool:
        if self.sheet is None or name is None:
            return True
        return name.strip().lower() == self.sheet.strip().lower() or fnmatch(name.lower(), self.sheet.lower())
