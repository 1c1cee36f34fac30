"""`windrate.toml`."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from calib.rating.og100 import RatingDays
from calib.records.findings import InputError
from calib.records.settings import Settings
from warehouse.readers.contents import Contents
from warehouse.readers.files import DEFAULT_RATING_DAYS, find_files, read_file, read_rating_days
from warehouse.readers.options import ReadOptions
from warehouse.readers.text import decode
from warehouse.readers.units import wind_speed

CONFIG_NAME = "windrate.toml"
# Keys that take a speed with its unit, and the setting that each fills.
WIND_KEYS = {"rating_wind": "rating_wind_m_s", "iso_test_wind": "iso_test_wind_m_s"}


@dataclass(frozen=True, eq=False)
class Config:
    settings: Settings
    reading: ReadOptions
    days: RatingDays
    source: str | None = None
    days_source: str | None = None  # None: the packaged reconstruction
    wind_tested: Contents = field(default_factory=Contents)  # the files that add to the library of priors

    def summary(self) -> dict[str, Any]:
        """All settings as plain values, for the record of a run."""
        return {
            **self.settings.model_dump(mode="json"),
            **self.reading.model_dump(mode="json"),
            "rating_days": self.days_source,
            "wind_tested": list(self.wind_tested.hashes),
        }


def find_config(paths: Sequence[str | Path]) -> Path | None:
    """The settings file in an input folder or beside an input file; failing that, in the current folder."""
    beside = [(path if path.is_dir() else path.parent) / CONFIG_NAME for path in map(Path, paths)]
    found = {path.resolve(): path for path in beside if path.is_file()}
    if len(found) > 1:
        raise InputError(f"there are settings in {' and '.join(map(str, found.values()))}; choose one with --config")
    return next(iter(found.values()), Path(CONFIG_NAME) if Path(CONFIG_NAME).is_file() else None)


def _parse(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(decode(path.read_bytes())[0])
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    for key, setting in WIND_KEYS.items():
        if key in values:
            try:
                values[setting] = wind_speed(str(values.pop(key)))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    return values


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{key}: there is no such setting; `windrate init` writes a file that shows them all"
    return f"{key}: {problem['msg'].removeprefix('Value error, ').replace('Input should', 'it must')}"


def _library_files(folder: Path, named: object, reading: ReadOptions) -> Contents:
    """A file that cannot be read at all stops the run, since ratings would move without it."""
    names = [named] if isinstance(named, str) else named
    if not isinstance(names, list) or not all(isinstance(name, str) and name for name in names):
        raise InputError("wind_tested: it must be a list of files or folders")
    contents = Contents()
    try:
        for file in find_files(folder / name for name in names):
            found = read_file(file, reading)
            if not found.records and (refusal := next((f for f in found.findings if f.severity == "refused"), None)):
                raise InputError(str(refusal))
            contents.extend(found)
    except InputError as error:
        raise InputError(f"wind_tested: {error}") from None
    return contents


def load_config(path: str | Path | None = None, wind: str | None = None) -> Config:
    """The defaults, overlaid with the file at `path` and then with `wind`. Raises InputError."""
    try:
        values = _parse(Path(path)) if path else {}
        days, named = values.pop("rating_days", None), values.pop("wind_tested", [])
        reading = ReadOptions.model_validate(
            {key: values.pop(key) for key in ReadOptions.model_fields if key in values}
        )
        settings = Settings.model_validate(values)
        wind_tested = _library_files(Path(path or "").parent, named, reading)
    except ValidationError as error:
        raise InputError(f"{path}: {_explain(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if wind is not None:
        settings = settings.model_copy(update={"rating_wind_m_s": wind_speed(wind)})
    days_path = Path(path).parent / str(days) if path and days else None
    source, days_source = (str(name) if name else None for name in (path, days_path))
    return Config(
        settings, reading, read_rating_days(days_path or DEFAULT_RATING_DAYS), source, days_source, wind_tested
    )
