"""The settings that govern reading."""

import codecs
from fnmatch import fnmatch
from pathlib import PurePath

from pydantic import Field, field_validator

from calib.records.base import Frozen


class Mapping(Frozen):
    """A laboratory's own headers, for the files whose names match."""

    files: str = "*"
    columns: dict[str, str] = Field(
        default_factory=dict
    )  # their header → our column, with a unit in brackets if it is not ours
    values: dict[str, str | float | bool] = Field(
        default_factory=dict
    )  # our column → the value for rows that have none


class WeatherOptions(Frozen):
    wind_height_m: float | None = Field(default=None, ge=0.5, le=200)  # None: the usual height of the format
    wind_height_by_site: dict[str, float] = Field(default_factory=dict)

    @field_validator("wind_height_by_site")
    @classmethod
    def _are_heights(cls, heights: dict[str, float]) -> dict[str, float]:
        if not all(0.5 <= height <= 200 for height in heights.values()):
            raise ValueError("heights must be from 0.5 to 200 m")
        return heights


class ReadOptions(Frozen):
    encoding: str | None = None  # of text that is not Unicode
    ignore: tuple[str, ...] = ()  # patterns of the files and folders to pass over in an input folder
    mapping: tuple[Mapping, ...] = ()
    weather: WeatherOptions = WeatherOptions()

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding") from None

    def ignores(self, name: str) -> bool:
        """A pattern is matched against each stretch of the path: `*.bak`, `drafts` or `old/*.csv`."""
        parts = PurePath(name.lower()).parts
        stretches = ["/".join(parts[start:end]) for end in range(len(parts) + 1) for start in range(end)]
        return any(fnmatch(stretch, pattern.lower().rstrip("/")) for pattern in self.ignore for stretch in stretches)

    def mappings_for(self, name: str) -> list[Mapping]:
        return [mapping for mapping in self.mapping if fnmatch(PurePath(name).name.lower(), mapping.files.lower())]
