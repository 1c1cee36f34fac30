"""Stage 1: read and store the files, and set their records against the directory."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from calib.directory.decision import Past
from calib.directory.intake import Intake, assemble
from calib.records.collector import Collector
from tasks.engine import Engine
from warehouse.readers.accounts import Account
from warehouse.readers.config import Config
from warehouse.readers.contents import Contents
from warehouse.readers.formats import read_bytes
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import InputFile, Keep, load_file, unreadable
from warehouse.rows import Row
from warehouse.store.files import input_name

FILES_PER_TASK = 50
MOST_BYTES_FOR_A_WORKER = 4_000_000  # what a larger file holds would take too much memory on its way back
BYTES_PER_SECOND, USUAL_STORED_BYTES = 4e6, 100_000


@dataclass(frozen=True, eq=False)
class Records(Intake):
    inputs: Sequence[Row]  # the rows of that table
    accounts: Sequence[Account]  # what became of the cells of each grid


class _NotKept(Exception):
    """The warehouse could not take a file. Unlike a file that cannot be read, that stops the run."""


def _start_reading(
    file: InputFile, options: ReadOptions, keep: Keep, pool: Executor | None
) -> Contents | Future[Contents]:
    data = load_file(file, keep)
    if not isinstance(data, bytes):
        return data
    if pool and len(data) < MOST_BYTES_FOR_A_WORKER:
        return pool.submit(read_bytes, data, file.source, options, file.named)
    return read_bytes(data, file.source, options, file.named)


def _read_some(
    files: Sequence[InputFile],
    options: ReadOptions,
    keep: Keep,
    pool: Executor | None,
    done: dict[str, Contents | Future[Contents]],
) -> None:
    """Read the files into `done`, so that another try reads only what is left. Raise at the end if any failed."""
    failure = None
    for file in files:
        earlier = done.get(file.source)
        if earlier is None or (isinstance(earlier, Contents) and not earlier.hashes):
            try:
                done[file.source] = _start_reading(file, options, keep, pool)
            except OSError as error:
                done[file.source], failure = unreadable(file, error.strerror or str(error)), error
    if failure:
        raise failure


def _seconds_to_read(files: Sequence[InputFile]) -> float:
    """Return about how long one core needs for those of the files that workers could share."""
    sizes = []
    for file in files:
        with suppress(OSError):
            sizes.append(USUAL_STORED_BYTES if file.stored else file.path.stat().st_size)
    return sum(size for size in sizes if size < MOST_BYTES_FOR_A_WORKER) / BYTES_PER_SECOND


def _with_exports(contents: Contents, exports: list[tuple[InputFile, Contents]], has_directory: bool) -> None:
    """Add windrate's own exports, whose records yield to any others. One in a folder counts only if it is alone."""
    others = has_directory or bool(contents.of(Collector))
    taken = {(type(record), record.record_id) for record in contents.records}
    taken |= {(Collector, finding.record_id) for finding in contents.findings if finding.severity == "refused"}
    for file, export in exports:
        fresh = [record for record in export.records if (type(record), record.record_id) not in taken]
        if others and not file.named:
            contents.say(
                "note", "an export of windrate's; name the file itself to have it read", file.source, code="own_export"
            )
            continue
        if len(fresh) < len(export.records):
            message = "an export of windrate's; its records yield to those of the same id in other files"
            contents.say("note", message, file.source, code="own_export")
        contents.exports.add(file.source)
        names = {None, *(record.record_id for record in fresh)}
        contents.extend(replace(export, records=fresh, findings=[f for f in export.findings if f.record_id in names]))
        taken |= {(type(record), record.record_id) for record in fresh}


def read(
    engine: Engine, files: Sequence[InputFile], options: ReadOptions, keep: Keep, has_directory: bool = False
) -> Contents:
    """Return what the files hold. One that still cannot be read after the retries is refused, and the others go on."""
    contents, exports = Contents(), []
    pool = engine.runner.pool_for(_seconds_to_read(files))
    for start in range(0, len(files), FILES_PER_TASK):
        some, done = files[start : start + FILES_PER_TASK], dict[str, Contents | Future[Contents]]()
        with suppress(OSError):  # `done` holds the refusal
            engine.runner.call("read files", partial(_read_some, some, options, keep, pool, done))
        for file in some:
            reading = done[file.source]
            found = reading.result() if isinstance(reading, Future) else reading
            if found.exported:
                exports.append((file, found))
            else:
                contents.extend(found)
        engine.progress("Reading files", start + len(some), len(files))
    if exports:
        _with_exports(contents, exports, has_directory)
    return contents


def ingest(
    engine: Engine,
    files: Sequence[InputFile],
    config: Config,
    past: Past | None = None,
    reading: ReadOptions | None = None,
) -> Records:
    """Return the records to rate. Each file is read by `reading` or else by `config`, and its bytes are stored."""
    listed: dict[tuple[str, str], Row] = {}

    def keep(file: InputFile, data: bytes, role: str = "input") -> None:
        sha256 = hashlib.sha256(data).hexdigest()
        listed[role, file.source] = {
            "source": file.source,
            "role": role,
            "sha256": sha256,
            "bytes": len(data),
            "named": file.named,
        }
        try:
            if engine.files.folder:
                engine.files.write(input_name(sha256), data)
        except OSError as error:
            raise _NotKept from error

    try:
        has_directory = bool(past and past.policy.keep and past.directory)
        found = read(engine, files, (reading or config.reading).as_read(), keep, has_directory)
        found.findings += config.findings
        heights = config.reading.weather.height_at
        intake = assemble(found, config.wind_tested, config.settings, config.days, past, config.amend, heights)
        for role, file, data in config.files:
            keep(file, data, role)
    except _NotKept as stop:
        raise stop.__cause__ or stop from None
    return Records(**vars(intake), inputs=list(listed.values()), accounts=found.accounts)
