"""Reads the settings file, `windrate.toml`, and the files that it names."""

import json
import os
import tomllib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field, StrictBool, ValidationError

from calib.directory.amendments import Amendment
from calib.directory.dates import RETEST_YEARS
from calib.rating.og100 import RatingDays
from calib.records.base import Frozen
from calib.records.findings import Finding, InputError
from calib.records.settings import Settings
from calib.standing import Acceptance
from warehouse.display import changed
from warehouse.readers.contents import Contents
from warehouse.readers.options import CONFIG_NAME, ReadOptions
from warehouse.readers.sources.encodings import decode
from warehouse.readers.sources.files import (
    InputFile,
    Keep,
    find_files,
    named_file,
    read_file,
    read_rating_days,
    settings_files_in,
)
from warehouse.readers.values.units import wind_speed

DEEPEST = 20  # levels of tables and lists in a settings file; no setting needs half as many
# Keys that take a speed with its unit, and the setting that each fills.
WIND_KEYS = {"rating_wind": "rating_wind_m_s", "iso_test_wind": "iso_test_wind_m_s"}
FILE_KEYS = ("rating_days", "wind_tested")  # keys that name files, each of which is also the role of its files


class Letterhead(Frozen):
    """The `[notice]` settings: who sends the notices."""

    body: str = ""
    address: str = ""
    closing: str = ""
    font: str | None = None  # a TrueType file, for the scripts that the shipped font lacks


@dataclass(frozen=True, eq=False)
class Config:
    settings: Settings
    reading: ReadOptions
    days: RatingDays
    source: str | None = None
    days_source: str | None = None  # None: the packaged reconstruction
    wind_tested: Contents = field(default_factory=Contents)  # the files that add to the library of priors
    files: tuple[tuple[str, InputFile, bytes], ...] = ()  # all that it was read from, each after its role
    accept: tuple[Acceptance, ...] = ()
    amend: tuple[Amendment, ...] = ()
    keep: bool = False  # each run updates the directory, as with `--keep`
    notice: Letterhead = field(default_factory=Letterhead)
    findings: tuple[Finding, ...] = ()
    review: bool = False  # a submission that draws a warning is declined, until `reinstate` takes it
    retest_years: float = RETEST_YEARS

    def at(self, wind: str | None) -> "Config":
        """Return these settings with another rating wind, such as "3mph". None leaves them as they are."""
        if wind is None:
            return self
        return replace(self, settings=self.settings.model_copy(update={"rating_wind_m_s": wind_speed(wind)}))

    def summary(self) -> dict[str, Any]:
        """Return all settings as plain values, for the record of a run."""
        return {
            **self.settings.model_dump(mode="json"),
            **self.reading.model_dump(mode="json"),
            "accept": [block.model_dump() for block in self.accept],
            "amend": [block.model_dump() for block in self.amend],
            "keep": self.keep,
            "review": self.review,
            "retest_years": self.retest_years,
            "notice": self.notice.model_dump(),
            "rating_days": self.days_source,
            "wind_tested": list(self.wind_tested.hashes),
        }


class _DirectorySettings(Frozen):
    """The settings that say how the directory is kept, and not how a record is read or rated."""

    accept: tuple[Acceptance, ...] = ()
    amend: tuple[Amendment, ...] = ()
    keep: StrictBool = False
    review: StrictBool = False
    retest_years: float = Field(default=RETEST_YEARS, gt=0, le=1000)
    notice: Letterhead = Letterhead()


@dataclass(frozen=True, eq=False)
class StoredConfig:
    """An earlier run's settings: its `Config.summary()`, and its stored files by their role."""

    summary: dict[str, Any]
    files: Mapping[str, Sequence[InputFile]]
    findings: tuple[Finding, ...] = ()  # about what the warehouse has lost of them

    @property
    def values(self) -> dict[str, Any]:
        return {key: value for key, value in self.summary.items() if key not in self.files}

    def config(self) -> Config:
        return replace(_build_config(self.values, self.files), findings=self.findings)

    def is_stated_by(self, data: bytes) -> bool:
        """Return whether a settings file gives these settings by itself, with no option and no earlier file."""
        with suppress(InputError, ValidationError):
            values = _parse_toml(data)
            names_the_files = all(bool(values.pop(role, None)) == bool(self.files[role]) for role in FILE_KEYS)
            return names_the_files and _build_config(values, self.files).summary() == self.config().summary()
        return False

    def as_toml(self, **changes: Any) -> bytes:
        """Return a settings file that states all these settings."""
        return "".join(f"{pair}\n" for pair in _toml_pairs(self.values | changes)).encode()


def _toml_pairs(values: Mapping[str, Any]) -> list[str]:
    return [f"{_toml(key)} = {_toml(value)}" for key, value in values.items() if value is not None]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_toml_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def find_config(paths: Sequence[str | Path]) -> Path | None:
    """Return the settings file in an input folder or beside an input file; failing that, in the current folder."""
    beside = [(path if path.is_dir() else path.parent) / CONFIG_NAME for path in map(Path, paths)]
    found = {path.resolve(): path for path in beside if path.is_file()}
    if len(found) > 1:
        raise InputError(f"there are settings in {' and '.join(map(str, found.values()))}; choose one with --config")
    return next(iter(found.values()), Path(CONFIG_NAME) if Path(CONFIG_NAME).is_file() else None)


def warn_of_unused(config: Config, used: str | Path | None, paths: Sequence[str | Path]) -> Config:
    """Return `config` with a warning for each settings file in the input folders other than the one that is `used`."""
    unused = {os.path.realpath(file): file for file in settings_files_in(paths, config.reading)}
    if used:
        unused.pop(os.path.realpath(used), None)
    message = "passed over: this settings file is not used. To use it, give it with --config"
    warnings = (
        Finding("warning", message, source=named_file(file).source, code="passed_over") for file in unused.values()
    )
    return replace(config, findings=(*config.findings, *warnings))


def _check_value(key: str, value: Any, depth: int = 0) -> None:
    """Raise InputError for a value that TOML's reader lets through, but that no setting could hold."""
    if depth > DEEPEST:
        raise InputError(f"{key}: it is nested more than {DEEPEST} deep")
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{key}: it must not hold a NUL character")
    if isinstance(value, int) and value.bit_length() > 64:
        raise InputError(f"{key}: it holds a whole number that is too large")
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            _check_value(key, part, depth + 1)


def _parse_toml(data: bytes) -> dict[str, Any]:
    text = decode(data)[0]
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"a value is nested more than {DEEPEST} deep") from None
    except ValueError:  # Python's limit on the digits of an integer
        raise InputError("it holds a whole number that is too large") from None
    for key, value in values.items():
        _check_value(key, value)
    for key, setting in WIND_KEYS.items():
        if key in values:
            try:
                values[setting] = wind_speed(str(values.pop(key)))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    return values


def _explain_invalid_setting(error: ValidationError) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{key}: there is no such setting; `windrate init` writes a file that shows them all"
    return f"{key}: {problem['msg'].removeprefix('Value error, ').replace('Input should', 'it must')}"


def _read_wind_tested(files: Sequence[InputFile], reading: ReadOptions, keep: Keep) -> Contents:
    """Return what the `wind_tested` files hold. Raise InputError if one is unreadable, since ratings would move."""
    contents = Contents()
    for file in files:
        found = read_file(file, reading, keep=keep)
        if not found.records and (refusal := next((f for f in found.findings if f.severity == "refused"), None)):
            raise InputError(f"wind_tested: {refusal}")
        contents.extend(found)
    return contents


def _build_config(values: dict[str, Any], files: Mapping[str, Sequence[InputFile]]) -> Config:
    """Return the checked settings. `files` lists the files by role: `settings`, `rating_days` and `wind_tested`."""
    read = [("settings", file, file.stored()) for file in files["settings"] if file.stored]
    reading = ReadOptions.model_validate({key: values.pop(key) for key in ReadOptions.model_fields if key in values})
    verdicts = _DirectorySettings.model_validate(
        {key: values.pop(key) for key in _DirectorySettings.model_fields if key in values}
    )
    settings = Settings.model_validate(values)

    def keep(role: str, file: InputFile, data: bytes) -> None:
        read.append((role, file, data))

    days_file = next(iter(files["rating_days"]), None)
    days = read_rating_days(days_file, partial(keep, "rating_days")) if days_file else read_rating_days()
    library = _read_wind_tested(files["wind_tested"], reading, partial(keep, "wind_tested"))
    source = next((file.source for file in files["settings"]), None)
    return Config(
        settings,
        reading,
        days,
        source,
        days_file.source if days_file else None,
        library,
        tuple(read),
        verdicts.accept,
        verdicts.amend,
        verdicts.keep,
        verdicts.notice,
        review=verdicts.review,
        retest_years=verdicts.retest_years,
    )


def _overlay(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    sections = (key for key in new if isinstance(new[key], dict) and isinstance(old.get(key), dict))
    return old | new | {key: _overlay(old[key], new[key]) for key in sections}


def _read_config_file(path: Path, earlier: StoredConfig | None) -> Config:
    data = path.read_bytes()
    values = _parse_toml(data)
    stated = {"settings", *values}
    if isinstance(notice := values.get("notice"), dict) and isinstance(notice.get("font"), str):
        notice["font"] = str((path.parent / notice["font"]).absolute())
    days = values.pop("rating_days", None)
    named = values.pop("wind_tested", [])
    names = [named] if isinstance(named, str) else named
    if not isinstance(names, list) or not all(isinstance(name, str) and name for name in names):
        raise InputError("wind_tested: it must be a list of files or folders, as in ['tested.csv']")
    try:
        library = find_files(path.parent / name for name in names)
    except InputError as error:
        raise InputError(f"wind_tested: {error}") from None
    files: dict[str, Sequence[InputFile]] = {
        "settings": [replace(named_file(path), stored=partial(bytes, data))],
        "rating_days": [named_file(path.parent / str(days))] if days else [],
        "wind_tested": library,
    }
    if earlier:
        files |= {role: theirs for role, theirs in earlier.files.items() if role not in stated}
    config = _build_config(_overlay(earlier.values if earlier else {}, values), files)
    return replace(config, findings=earlier.findings if earlier else ())


def load_config(path: str | Path | None = None, wind: str | None = None, earlier: StoredConfig | None = None) -> Config:
    """Return the defaults, or `earlier`, overlaid with the file at `path` and then with `wind`. Raise InputError."""
    origin = path or "the stored settings"
    try:
        if path:
            config = _read_config_file(Path(path), earlier)
        elif earlier:
            config = earlier.config()
        else:
            config = _build_config({}, defaultdict(list))
    except ValidationError as error:
        raise InputError(f"{origin}: {_explain_invalid_setting(error)}") from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    except OSError as error:
        raise InputError(f"{origin}: {error.strerror or error}") from None
    return config.at(wind)


def stated_keep(path: str | Path | None) -> bool | None:
    """Return the `keep` of a settings file; None if it states none, or cannot be read."""
    with suppress(InputError, OSError):
        keep = _parse_toml(Path(path).read_bytes()).get("keep") if path else None
        return keep if isinstance(keep, bool) else None
    return None


def kept_config(path: str | Path | None, wind: str | None, earlier: StoredConfig) -> Config:
    """Return the settings for `--keep`, where an absent setting or a refused file leaves the last good values."""
    try:
        config = load_config(path, wind, earlier)
    except InputError as error:
        message = f"{str(error).removeprefix(f'{path}: ')}; the last good settings are used"
        refusal = Finding("refused", message, source=str(path), code="settings_refused")
        return replace(earlier.config().at(wind), findings=(*earlier.findings, refusal))
    kept = []
    with suppress(InputError):  # the file may make sense only with what is kept
        kept = changed(load_config(path, wind).summary(), config.summary(), "{name} = {after}")
    if path is None and earlier.files["settings"]:
        message = f"{config.source} is missing; its last settings are kept"
        if kept:
            message += f": {', '.join(kept)}"
    elif kept:
        message = f"these settings are no longer stated, and keep their values from an earlier run: {', '.join(kept)}"
    else:
        return config
    return replace(config, findings=(*config.findings, Finding("warning", message, code="settings_kept")))


def letterhead_of(path: str | Path | None, stored: Mapping[str, Any]) -> Letterhead:
    """Return the `[notice]` settings of `path` or of the current folder; failing those, the `stored` settings'."""
    stated = load_config(path or find_config([])).notice
    return stated if stated.model_fields_set else Letterhead.model_validate(stored.get("notice", {}))
