"""What every weather format is first read into: its place, its clock and its rows, as the file states them."""

import io
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from calib.records.findings import InputError


@dataclass(frozen=True)
class Place:
    name: str
    latitude: float
    longitude: float
    elevation_m: float
    zone_h: float | None  # of the rows' stamps
    local_zone_h: float | None = None  # of the site, where the file states it apart


@dataclass(frozen=True, eq=False)
class RawWeather:
    """`rows` has month, day, hour and perhaps minute as the file numbers them, and its quantities in SI."""

    place: Place
    rows: pd.DataFrame
    wind_height_m: float = 10.0
    instant_h: float | None = None  # from a stamp to the instant of its light, where the source says so
    hour_ending: bool = False  # the format numbers its hours from 1 to 24
    summed: tuple[str, ...] = ()  # light given as Wh/m² in each row's interval


def cells_of(lines: list[str], wanted: Iterable[int]) -> pd.DataFrame:
    """Columns by position. A row that has lost or gained a cell is left out, to be reported as a gap."""
    widths = [(line.count(","), line.rstrip(", ").count(",")) for line in lines]
    if not widths:
        raise InputError("it starts as weather does, but has no rows; copy or download it again", code="bad_weather")
    width, filled = Counter(widths).most_common(1)[0][0]
    whole = (line for line, (cells, used) in zip(lines, widths, strict=True) if cells == width or used == filled)
    columns = sorted(set(wanted))
    table = pd.read_csv(
        io.StringIO("\n".join(["," * width + " ", *whole])),
        header=0,
        names=range(width + 1),
        usecols=[column for column in columns if column <= width],
        index_col=False,
        low_memory=False,
    )
    return table.reindex(columns=columns)


def numbers(cells: pd.Series) -> pd.Series:
    """NaN for whatever is not a number."""
    return pd.to_numeric(cells, errors="coerce").astype(float)
