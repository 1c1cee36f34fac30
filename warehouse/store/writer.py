"""Writing a warehouse: one writer at a time, and one atomic step that publishes a run."""

import errno
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from calib.records.findings import Finding, InputError, WarehouseError
from warehouse.store.atomic import PARTIAL, swap_in, sync
from warehouse.store.database import Database
from warehouse.store.database_layout import (
    CLIENT_LOG,
    DATABASE,
    NEXT_DATABASE,
    OFFLINE,
    file_hash,
    has_todays_layout,
    is_behind,
    is_sound,
)
from warehouse.store.files import FOLDERS, Damaged, Files
from warehouse.store.journal import FORMAT_VERSION, LOST, MANIFEST, Edition, Journal, Line, Run
from warehouse.store.listing import Use, store_pages
from warehouse.store.location import warehouse_folder
from warehouse.store.migration import migrate
from warehouse.store.salvage import copy_in_database, restore_journal
from warehouse.store.snapshot import Snapshot, open_head

LOCK = "writer.lock"
PATIENCE_S = 600.0
# The oldest stable file format, for the sake of old clients. With small blocks, a small run adds less to the file.
_BUILDING: dict[str, Any] = OFFLINE | {"storage_compatibility_version": "v1.0.0", "default_block_size": 65536}
_MEMORY_LIMITS = ("128MB", "512MB", "8GB")  # DuckDB would otherwise cache all that it is given
_LARGE_MEMORY_LIMITS = ("1GB", "8GB")


def _clear_partials(folder: Path) -> None:
    patterns = (f"{DATABASE}{PARTIAL}*", f"{MANIFEST}.*{PARTIAL}", *(f"{top}/**/*{PARTIAL}" for top in FOLDERS))
    for path in (path for pattern in patterns for path in list(folder.glob(pattern))):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


@contextmanager
def locked(folder: Path, on_wait: Callable[[str], None], patience_s: float = PATIENCE_S) -> Iterator[None]:
    """Hold the writer's lock. The operating system releases it when its holder dies."""
    folder = warehouse_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait(f"Another run is writing to {folder}; waiting for it")
        try:
            lock.acquire(timeout=patience_s)
        except Timeout:
            raise WarehouseError(
                f"another run is still writing to {folder} after {patience_s:g} s; try again later"
            ) from None
    try:
        _clear_partials(folder)
        yield
    finally:
        lock.release()


@contextmanager
def writing(folder: Path, say: Callable[[str], None], patience_s: float = PATIENCE_S) -> Iterator[Journal]:
    """Yield the journal, under the lock and in today's format."""
    folder = Journal.read(folder).folder
    with locked(folder, say, patience_s):
        journal = migrate(Journal.read(folder), say)
        if not journal.listed:
            with copy_in_database(folder) as copy:  # the last entries may have gone with it; this run replaces the copy
                if copy:
                    restore_journal(folder, copy)
            journal = migrate(Journal.read(folder), lambda _: None)
            say(f"{folder / MANIFEST} was missing, damaged or behind; its {len(journal.runs)} runs are in the journal")
        yield journal


def _start_from_last(journal: Journal, partial: Path) -> None:
    """Copy the last database to `partial`, if it is untouched and has today's tables."""
    last = NEXT_DATABASE if is_behind(journal) else DATABASE
    with suppress(FileNotFoundError, PermissionError):
        shutil.copyfile(journal.folder / last, partial)
    if file_hash(partial) == journal.manifest.database:
        with suppress(duckdb.Error), duckdb.connect(partial, read_only=True, config=OFFLINE) as connection:
            if has_todays_layout(connection):
                return
    partial.unlink(missing_ok=True)


def _is_large(journal: Journal, pending: Mapping[str, bytes]) -> bool:
    line = journal.completed[-1]
    with suppress(Damaged):
        return (Run.model_validate_json(pending[line.file]) if line.file in pending else journal.run(line)).is_large
    return False


def _build(journal: Journal, partial: Path, pending: Mapping[str, bytes]) -> list[tuple[Line, Damaged]]:
    """Make the database at `partial`, and return the runs that had to be left out of it.

    DuckDB reports a lack of memory as several kinds of error, so any failure is tried again with more memory.
    """
    # DuckDB would put its log's suffix before a question mark, and so name a folder that is not there.
    if "?" in str(partial) and "?" not in gettempdir():
        with TemporaryDirectory(prefix="windrate-") as scratch:
            lost = _build(journal, Path(scratch, partial.name), pending)
            shutil.copyfile(Path(scratch, partial.name), partial)
        return lost
    is_large = _is_large(journal, pending)
    for limit in _LARGE_MEMORY_LIMITS if is_large else _MEMORY_LIMITS:
        _start_from_last(journal, partial)
        try:
            with duckdb.connect(
                partial, config=_BUILDING | {"memory_limit": limit, "threads": 1 + is_large}
            ) as connection:
                lost = Database(connection, journal).update(pending)
                connection.execute("CHECKPOINT")
                return lost
        except duckdb.Error as error:
            failure = error
            _clear_partials(partial.parent)
    raise OSError(f"{DATABASE} cannot be written: {failure}")


def _replace_database(new: Path, folder: Path) -> list[Finding]:
    """Put the new database in place. If a client holds the old one, leave it beside that, and return a warning."""
    try:
        # A client that opened the old file for writing may have left a log, which is not the new file's.
        (folder / CLIENT_LOG).unlink(missing_ok=True)
        swap_in(new, folder / DATABASE)
    except PermissionError:
        with suppress(PermissionError):  # if that is open too, the next run builds the database afresh
            swap_in(new, folder / NEXT_DATABASE)
        message = (
            f"the results are published, but another program has {folder / DATABASE} open, so that file still shows "
            "the earlier ones. Close the program, and run `windrate verify --repair`; the next run also replaces it"
        )
        return [Finding("warning", message, code="database_behind", is_new=True)]
    with suppress(PermissionError):
        (folder / NEXT_DATABASE).unlink(missing_ok=True)
    return []


def commit(journal: Journal, pending: Mapping[str, bytes] | None = None) -> list[Finding]:
    """Make the database for `journal`, then write its `pending` entry and the manifest. Return any warnings.

    The database comes first, so that a full disk stops a run before it is published.
    """
    folder = journal.folder
    partial = folder.absolute() / f"{DATABASE}{PARTIAL}"
    try:
        lost = _build(journal, partial, pending or {})
        sync(partial)
        if (database_hash := file_hash(partial)) is None:
            raise OSError(errno.EBUSY, "another program has the new database open", str(partial))
        for name, entry in (pending or {}).items():
            journal.files.write(name, entry)
        journal.having(database=database_hash).write_manifest()
        warnings = _replace_database(partial, folder)
        sync(folder)
    finally:
        _clear_partials(folder)
    for line, damage in lost:
        message = f"run {line.run_id} is left out of the database's history: {damage}"
        warnings.append(Finding("warning", message, code="history_incomplete", is_new=True))
    return warnings


def entry_of(files: Files, about: dict[str, Any], lists: Mapping[str, tuple[Sequence[str], Sequence[Use]]]) -> Run:
    """Store a run's lists. `lists` has, for each stage, its tables and its uses."""
    return Run(
        about=about,
        directory=str(Path.cwd()).encode(errors="replace").decode(),
        stages={table: stage for stage, (tables, _) in lists.items() for table in tables},
        pages={stage: store_pages(files, uses) for stage, (_, uses) in lists.items()},
    )


def lost_run_message(line: Line) -> str:
    return (
        f"run {line.run_id} is lost, so the directory goes on as it was before that run. "
        "Repeat what that run submitted, withdrew or reinstated"
    )


def publish(folder: Path, run: Run) -> list[Finding]:
    """Add a run, under the writer's lock. If this fails, the warehouse holds the run whole, or not at all."""
    journal = Journal.read(folder).having(format_version=FORMAT_VERSION)
    if any(line.run_id == run.about["run_id"] for line in journal.runs):  # a second try, after the entry was written
        return commit(journal)
    just_lost = takewhile(lambda line: line.status != "completed", reversed(journal.runs))
    messages = [lost_run_message(line) for line in just_lost if line.status == LOST]
    warnings = [Finding("warning", message, code="history_incomplete", is_new=True) for message in messages]
    return [*warnings, *commit(*journal.plus(run))]


def name_edition(folder: Path, name: str, run: str | None, say: Callable[[str], None]) -> None:
    """Give a run a name, for good. Giving a run the name that it has changes nothing."""
    if not name.strip() or name != name.strip() or not name.isprintable() or len(name) > 100:
        raise InputError(
            f"{name!r} cannot name an edition; use up to 100 printable characters, with no space at an end"
        )
    Snapshot.open(folder, run)
    with writing(folder, say) as journal:
        run_id = open_head(folder, run).run_id
        if any(line.run_id == name for line in journal.runs):
            raise InputError(f"{name} is the id of a run; choose another name")
        taken = next((edition for edition in journal.manifest.editions if edition.name == name), None)
        if taken and taken.run_id != run_id:
            raise InputError(f"{name!r} names run {taken.run_id}, for good; choose another name")
        if taken:  # an earlier try may have been killed before the database was in place
            warnings = [] if is_sound(journal) else commit(journal)
        else:
            edition = Edition(name=name, run_id=run_id, named_at=datetime.now(UTC).replace(tzinfo=None))
            warnings = commit(*journal.plus(edition))
        for warning in warnings:
            say(warning.message)
