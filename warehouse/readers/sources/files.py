"""Finds and opens input files."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from calib.rating.og100 import RatingDays, RatingHour
from calib.records.base import Record
from calib.records.findings import Finding, InputError
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.formats import read_bytes
from warehouse.readers.options import CONFIG_NAME, ReadOptions, is_clutter
from warehouse.readers.sources.urls import refuse_url

R = TypeVar("R", bound=Record)

DATA = Path(__file__).parents[2] / "data"
EXAMPLE = DATA / "example"
DEFAULT_RATING_DAYS = DATA / "rating_days.csv"
# Errors that asking again will not mend.
LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)


@dataclass(frozen=True)
class InputFile:
    path: Path
    source: str  # as findings and tables name it
    named: bool = True  # given by itself, and not found in a folder
    stored: Callable[[], bytes] | None = None  # gives its bytes, where they come from a warehouse and not from `path`


# Told of each file's bytes as they are read.
Keep = Callable[[InputFile, bytes], None]


def _printable(path: Path) -> str:
    return os.fsencode(path).decode(errors="replace")


def _walk(folder: Path, skip: Callable[[str], bool] = is_clutter) -> Iterator[Path]:
    """Yield the files under a folder, without clutter, warehouses and the sites that windrate wrote."""
    try:
        entries = sorted(folder.iterdir())
    except PermissionError:
        yield folder  # reading it gives the refusal
        return
    for path in entries:
        if skip(path.name):
            continue
        if not path.is_dir():
            yield path
        elif not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())) and not _is_ours(path):
            yield from _walk(path, skip)


def _is_ours(folder: Path) -> bool:
    return is_warehouse(folder) or (folder / ".windrate-site").exists()


def is_warehouse(folder: Path) -> bool:
    return (folder / "tables").is_dir() and any((folder / name).exists() for name in ("writer.lock", "manifest.json"))


def listed(paths: str | Path | Iterable[str | Path]) -> list[str]:
    return [str(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]


def find_files(
    paths: Iterable[str | Path], options: ReadOptions | None = None, lenient: bool = False
) -> list[InputFile]:
    """Return each file once, in a fixed order. A missing path raises InputError; if `lenient`, it is refused later."""
    found: dict[str, InputFile] = {}
    for path in map(Path, paths):
        refuse_url(path, "Download the inputs into a folder, or mount their storage, and name that folder")
        if not lenient and not os.path.lexists(path):
            raise InputError(f"{_printable(path)}: no such file or folder")
        for file in _walk(path) if path.is_dir() else [path]:
            if file == path or not (options and options.ignores(str(file.relative_to(path)))):
                found.setdefault(os.path.realpath(file), InputFile(file, _printable(file), file == path))
    return list(found.values())


def settings_files_in(paths: Iterable[str | Path], options: ReadOptions) -> list[Path]:
    """Return the settings files at any depth of the input folders, but for those that `options` ignore."""

    def is_settings(name: str) -> bool:
        return name.lower() == CONFIG_NAME

    return [
        file
        for folder in filter(Path.is_dir, map(Path, paths))
        for file in _walk(folder, skip=lambda name: is_clutter(name) and not is_settings(name))
        if is_settings(file.name) and not options.ignores(str(file.relative_to(folder)))
    ]


def example_files() -> list[InputFile]:
    return [InputFile(EXAMPLE / name, f"example/{name}") for name in ("collectors.csv", "systems.csv")]


def example_weather() -> list[InputFile]:
    """Return the weather files of Greensboro, Miami and Sand Point, which pvlib ships."""
    spec = find_spec("pvlib")
    assert spec is not None
    assert spec.origin is not None
    folder = Path(spec.origin).parent / "data"
    names = ("723170TYA.CSV", "12839.tm2", "703165TY.csv")
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise InputError(
            f"the example's weather comes with pvlib, but this version of pvlib has no {', '.join(missing)}. "
            "Install one that has it (pip install 'pvlib>=0.13.1,<0.17'), or give your own with --weather"
        )
    return [InputFile(folder / name, f"pvlib/{name}") for name in names]


def unreadable(file: InputFile, cause: str, code: str | None = None) -> Contents:
    out = Contents()
    out.say("refused", f"it cannot be read: {cause}", file.source, code=code or "unreadable_file")
    return out


def _read_whole_file(file: InputFile) -> bytes:
    if file.stored:
        return file.stored()
    size = file.path.stat().st_size
    if not file.path.is_file():
        raise InputError("it is not an ordinary file, or is a folder that you have no permission to open")
    limits.within(size, limits.FILE_BYTES, "bytes")
    if len(data := file.path.read_bytes()) != size or file.path.stat().st_size != size:
        raise InputError("it is still being written; run again once the copy has finished", code="still_being_written")
    return data


def load_file(file: InputFile, keep: Keep | None = None) -> bytes | Contents:
    """Return a file's bytes, or its refusal. Raise OSError only where a second try might succeed."""
    try:
        data = _read_whole_file(file)
    except LASTING as error:
        return unreadable(file, error.strerror or str(error))
    except InputError as error:
        return unreadable(file, str(error), None if error.code == "invalid_input" else error.code)
    if keep:
        keep(file, data)
    return data


def read_file(
    file: InputFile, options: ReadOptions | None = None, only: type[Record] | None = None, keep: Keep | None = None
) -> Contents:
    """Return what a file holds."""
    data = load_file(file, keep)
    return read_bytes(data, file.source, options, file.named, only) if isinstance(data, bytes) else data


def named_file(path: str | Path | InputFile) -> InputFile:
    return path if isinstance(path, InputFile) else InputFile(Path(path), _printable(Path(path)))


def read_rows(
    path: str | Path | InputFile,
    kind: type[R],
    keep: Keep | None = None,
    options: ReadOptions | None = None,
    findings: list[Finding] | None = None,
) -> list[R]:
    """Return every row of a table, and add to `findings`. Raise InputError if any row is refused."""
    contents = read_file(file := named_file(path), options, only=kind, keep=keep)
    if refusal := next((finding for finding in contents.findings if finding.severity == "refused"), None):
        needed = ", ".join(kind.required())
        whole_file = refusal.row is None and contents.hashes
        if whole_file and refusal.code != "bad_layout":
            raise InputError(f"{file.source}: the file must be a table with the columns {needed}")
        raise InputError(str(refusal))
    if not (rows := contents.of(kind)):
        raise InputError(f"{file.source}: the table has no rows")
    if findings is not None:
        findings += contents.findings
    return rows


def read_rating_days(path: str | Path | InputFile = DEFAULT_RATING_DAYS, keep: Keep | None = None) -> RatingDays:
    rows = read_rows(path, RatingHour, keep)
    try:
        return RatingDays.of(rows)
    except InputError as error:
        raise InputError(str(error.finding(named_file(path).source))) from None


def run_files(
    paths: Iterable[str | Path],
    weather: Iterable[str | Path] = (),
    example: bool = False,
    options: ReadOptions | None = None,
    lenient: bool = False,
) -> list[InputFile]:
    """Return all the files of a run. The example brings its own weather, unless other weather is given."""
    sites = list(weather)
    packaged = [*example_files(), *([] if sites else example_weather())] if example else []
    return [*packaged, *find_files([*paths, *sites], options, lenient)]
