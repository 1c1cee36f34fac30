"""The journal: a numbered file for each run, and for each edition's name. Writing one publishes the run.

`manifest.json` states the format, and lists the journal so that a lost entry is noticed. It can be made again.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from calib.records.findings import WarehouseError
from warehouse.store.atomic import write_whole
from warehouse.store.files import Damaged, Files, digest
from warehouse.store.listing import Use, piece_use, read_page
from warehouse.store.location import warehouse_folder

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
LOST = "lost"  # the manifest's status for a run that the directory cannot go on from
_EDITION = "-ed-"  # in the name of its entry
_ENTRY = re.compile(r"journal/\d{6}-(ed-)?[0-9a-f]{24}\.json")


class NewerFormat(WarehouseError):
    """A later version of windrate wrote the warehouse."""


class Run(BaseModel):
    """A journal entry."""

    about: dict[str, Any]  # its row of `runs`
    directory: str | None = None  # the working directory, from which the names of its inputs lead
    aside: bool = False  # it is a side trip
    withdrawals: list[tuple[str, str, str]] = []  # type, id and reason; here too, in case `directory` is lost
    stages: dict[str, str] = {}  # table → the stage whose list gives it
    pages: dict[str, list[str]] = {}  # stage → its list

    @property
    def is_large(self) -> bool:
        """Return whether it has so many results that its rows need more than the usual memory."""
        annual_ratings = (self.about.get("systems") or 0) * (self.about.get("sites") or 0)
        return annual_ratings > 20_000 or sum(map(len, self.pages.values())) > 1000

    def row(self) -> dict[str, Any]:
        times = {name: datetime.fromisoformat(self.about[name]) for name in ("started_at", "finished_at")}
        return self.about | times | {"side_trip": self.aside}


class Line(BaseModel):
    """What the manifest says of a run."""

    run_id: str
    status: str
    file: str = ""  # its journal entry
    tables: dict[str, str] = {}  # in format 1, which has no journal: table → its one file


class Edition(BaseModel):
    name: str
    run_id: str
    named_at: datetime
    file: str = ""

    def entry(self) -> bytes:
        return self.model_dump_json(exclude={"file"}).encode()


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    runs: list[Line] = []
    editions: list[Edition] = []
    database: str = ""  # the hash of the windrate.duckdb that holds these runs

    @property
    def entries(self) -> list[str]:
        return sorted(entry.file for entries in (self.runs, self.editions) for entry in entries if entry.file)

    def content(self) -> bytes:
        body = self.model_dump(mode="json", exclude_defaults=True, exclude={"format_version"}) | {
            "format_version": self.format_version
        }
        return json.dumps(body | {"checksum": digest(json.dumps(body, sort_keys=True).encode())}, indent=1).encode()


def is_entry(name: str) -> bool:
    """Return whether a file is named as the journal's entries are."""
    return bool(_ENTRY.fullmatch(name))


def is_edition(name: str) -> bool:
    return is_entry(name) and _EDITION in name


def _number(name: str) -> int:
    return int(name.removeprefix("journal/").partition("-")[0])


def _manifest(folder: Path) -> Manifest | None:
    """Return the manifest, or None if it is missing or damaged. Refuse a newer format before anything is touched."""
    try:
        content = json.loads(data := (folder / MANIFEST).read_bytes())
        if (version := content["format_version"]) > FORMAT_VERSION:
            raise NewerFormat(
                f"{folder} has warehouse format {version}, which is newer than this windrate's "
                f"({FORMAT_VERSION}); upgrade windrate. Nothing was changed"
            )
        manifest = Manifest.model_validate(content)
    except (FileNotFoundError, NotADirectoryError, ValidationError, ValueError, KeyError, TypeError):
        return None
    if manifest.format_version == 1:
        return manifest if all("runs" in line.tables for line in manifest.runs) else None
    return manifest if manifest.content() == data else None


def _entry_names(files: Files) -> list[str]:
    return list(filter(is_entry, files.names("journal")))


def line_of(files: Files, name: str) -> Line:
    """Return what the manifest should say of a run's entry."""
    about = Run.model_validate_json(files.read(name)).about
    return Line(run_id=about["run_id"], status=about["status"], file=name)


def _with_unlisted(files: Files, stated: Manifest | None) -> Manifest:
    """Return the manifest with the entries that it lacks. A sound file that holds no entry is passed over."""
    manifest = stated.model_copy(deep=True) if stated else Manifest()
    listed = set(map(_number, manifest.entries))
    following = max(listed, default=0) + 1
    for name in _entry_names(files):
        if (number := _number(name)) in listed:
            continue
        is_next = number == following
        following += is_next
        try:
            with suppress(ValueError, KeyError, TypeError):
                if is_edition(name):
                    manifest.editions.append(Edition(**json.loads(files.read(name)), file=name))
                else:
                    manifest.runs.append(line_of(files, name))
        except Damaged:  # it may have been the newest run, so no older one may pass for that
            if not is_edition(name) and (is_next or stated is None):
                manifest.runs.append(Line(run_id=f"unknown-{number}", status="completed", file=name))
    manifest.runs.sort(key=lambda line: line.file)
    manifest.editions.sort(key=lambda edition: edition.file)
    return manifest


def _had_runs(folder: Path) -> bool:
    """Return whether the folder shows that a run was published. A first run that was killed leaves no such sign."""
    return any((folder / name).exists() for name in (MANIFEST, "windrate.duckdb", "tables/runs"))


@dataclass(frozen=True)
class Journal:
    files: Files
    manifest: Manifest
    listed: bool = True  # False if `manifest.json` is missing, damaged or behind, and this was read from the entries

    @classmethod
    def read(cls, folder: Path) -> "Journal":
        """Return the warehouse's journal, which is empty if there is no warehouse yet."""
        folder = warehouse_folder(folder)
        files, stated = Files(folder), _manifest(folder)
        if stated and stated.format_version == 1:
            return cls(files, stated)
        manifest = _with_unlisted(files, stated)
        if stated is None and not manifest.runs and _had_runs(folder):
            raise WarehouseError(
                f"{folder / MANIFEST} is missing, damaged or not windrate's. Nothing was changed; "
                "run `windrate verify --repair`"
            )
        if manifest == stated or not manifest.runs:
            return cls(files, manifest)
        return cls(files, manifest.model_copy(update={"database": ""}), listed=False)

    @property
    def folder(self) -> Path:
        return Path(self.files.folder or "")

    @property
    def runs(self) -> list[Line]:
        return self.manifest.runs

    @property
    def completed(self) -> list[Line]:
        return [line for line in self.runs if line.status == "completed"]

    def gaps(self) -> list[str]:
        """Entries that only the numbering shows to be lost."""
        listed = set(map(_number, self.manifest.entries))
        absent = set(range(1, max(listed, default=0))) - listed - set(map(_number, _entry_names(self.files)))
        return [f"journal/{number:06}-*.json" for number in sorted(absent)]

    def _next_number(self) -> int:
        """Return the first number after the listed entries that no damaged entry holds."""
        last = max(map(_number, self.manifest.entries), default=0)
        taken = set(map(_number, _entry_names(self.files)))
        return next(number for number in count(last + 1) if number not in taken)

    def run(self, line: Line) -> Run:
        if line.file:
            return Run.model_validate_json(self.files.read(line.file))
        about = self.files.table(line.tables["runs"]).to_pylist()[0]
        times = {name: about[name].isoformat() for name in ("started_at", "finished_at")}
        return Run(about=about | times, stages={name: name for name in line.tables if name != "runs"})

    def uses(self, line: Line, run: Run, table: str) -> list[Use]:
        if table not in run.stages:
            return []
        if not line.file:
            return [piece_use(line.tables[table])]
        return [use for page in run.pages[run.stages[table]] for use in read_page(self.files, page)]

    def plus(self, entry: Run | Edition) -> tuple["Journal", dict[str, bytes]]:
        """Return the journal with one more entry; and that entry's file, which is still to be written."""
        if isinstance(entry, Edition):
            data = entry.entry()
            name = f"journal/{self._next_number():06}{_EDITION}{digest(data)}.json"
            editions = [*self.manifest.editions, entry.model_copy(update={"file": name})]
            return self.having(editions=editions), {name: data}
        data = entry.model_dump_json().encode()
        name = f"journal/{self._next_number():06}-{digest(data)}.json"
        line = Line(run_id=entry.about["run_id"], status=entry.about["status"], file=name)
        return self.having(runs=[*self.runs, line]), {name: data}

    def up_to(self, line: Line) -> "Journal":
        """Return the journal as if no run had come after this one."""
        runs = self.runs[: self.runs.index(line) + 1]
        ids = {run.run_id for run in runs}
        return self.having(runs=runs, editions=[edition for edition in self.manifest.editions if edition.run_id in ids])

    def having(self, **changes: Any) -> "Journal":
        return replace(self, manifest=self.manifest.model_copy(update=changes))

    def write_manifest(self) -> None:
        write_whole(self.folder / MANIFEST, self.manifest.content())
