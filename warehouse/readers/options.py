"""The settings that govern reading."""

import codecs
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import PurePath

from pydantic import Field, PrivateAttr, field_validator

from calib.records.base import Frozen
from warehouse.readers.layout import Layout

CONFIG_NAME = "windrate.toml"
_PASSED_OVER = (".toml", ".part", ".partial", ".filepart", ".crdownload", ".tmp")
_ARCHIVES = (".zip", ".gz", ".gzip")


def is_clutter(name: str) -> bool:
    """Return whether a name is that of a hidden file, a lock file, an unfinished download or a settings file."""
    is_hidden = name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")
    return is_hidden or PurePath(name).suffix.lower() in _PASSED_OVER


class WeatherOptions(Frozen):
    wind_height_m: float | None = Field(default=None, ge=0.5, le=200)  # None: the usual height of the format
    wind_height_by_site: dict[str, float] = Field(default_factory=dict)

    @field_validator("wind_height_by_site")
    @classmethod
    def _check_heights(cls, heights: dict[str, float]) -> dict[str, float]:
        if not all(0.5 <= height <= 200 for height in heights.values()):
            raise ValueError("each anemometer height must be from 0.5 to 200 m")
        return heights

    def height_at(self, site_id: str) -> float | None:
        return self.wind_height_by_site.get(site_id, self.wind_height_m)


class ReadOptions(Frozen):
    encoding: str | None = None  # of text that is not Unicode
    ignore: tuple[str, ...] = ()  # patterns of the files and folders to pass over in an input folder
    mapping: tuple[Layout, ...] = ()
    strict: bool = False  # only stated layouts, plain tables with our own headers and the fixed formats are read
    weather: WeatherOptions = WeatherOptions()
    _earlier: tuple["ReadOptions", ...] = PrivateAttr(default=())

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; use a name such as cp1252 or utf-8") from None

    def ignores(self, name: str) -> bool:
        """Return whether a pattern in `ignore`, such as `*.bak` or `old/*.csv`, matches any stretch of the path."""
        parts = PurePath(name.lower()).parts
        stretches = ["/".join(parts[start:end]) for end in range(len(parts) + 1) for start in range(end)]
        return any(fnmatch(stretch, pattern.lower().rstrip("/")) for pattern in self.ignore for stretch in stretches)

    def mappings_for(self, name: str) -> list[Layout]:
        """Return the mappings that match the file's name, or the name of an archive which holds it."""
        *folders, own = PurePath(name.lower()).parts or [""]
        names = [own, *(folder for folder in folders if folder.endswith(_ARCHIVES))]
        own_mappings = [
            mapping for mapping in self.mapping if any(fnmatch(its, mapping.files.lower()) for its in names)
        ]
        return own_mappings or next(filter(None, (earlier.mappings_for(name) for earlier in self._earlier)), [])

    def falling_back_on(self, earlier: Sequence["ReadOptions"]) -> "ReadOptions":
        """Return these options for stored files. Where they give a file no mapping or encoding, `earlier` ones do."""
        encoding = next((its.encoding for its in (self, *earlier) if its.encoding), None)
        options = self.model_copy(update={"encoding": encoding})
        options._earlier = tuple(earlier)
        return options

    def as_read(self) -> "ReadOptions":
        """Return the options without the anemometers' heights, which are put in when a site is rated."""
        return self.model_copy(update={"weather": WeatherOptions()})
