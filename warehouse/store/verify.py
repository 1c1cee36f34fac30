"""Checks every stored file, and rebuilds those that can be rebuilt."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from calib.records.findings import WarehouseError
from warehouse.store.database_layout import CLIENT_LOG, DATABASE, file_hash, is_behind, is_sound
from warehouse.store.files import Damaged, Files, input_name
from warehouse.store.journal import LOST, MANIFEST, Journal, Line, NewerFormat, is_edition, is_entry, line_of
from warehouse.store.listing import page_name, read_page
from warehouse.store.location import warehouse_folder
from warehouse.store.migration import migrate
from warehouse.store.salvage import (
    Need,
    Recompute,
    copy_in_database,
    from_database,
    restore_entries,
    restore_journal,
    restore_other_ways,
)
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import commit, locked, lost_run_message

WRITTEN_OFF = "lost.txt"  # the user's list of the lost files that `verify` is no longer to report


@dataclass(frozen=True)
class Problem:
    """A stored file that is not as it was written."""

    file: str  # relative to the warehouse
    # `missing` or `damaged`; `foreign`, for the log that a client of the database has left; or `behind`, for a
    # database that a client kept from being replaced.
    state: str
    runs: tuple[str, ...] = ()  # that need it
    repaired: bool = False


def _needs(journal: Journal) -> dict[str, Need]:
    """Return every file that some run needs, so far as the sound ones tell."""
    needs: dict[str, Need] = defaultdict(Need)
    pages: dict[str, dict[str, list[str]]] = {}

    def keys_by_file(page: str) -> dict[str, list[str]]:
        if page not in pages:
            pages[page] = defaultdict(list)
            with suppress(Damaged):
                for use in read_page(journal.files, page):
                    pages[page][use.file].append(use.key)
                    needs[use.file].keys[use.key] = None
        return pages[page]

    for edition in journal.manifest.editions:
        needs[edition.file] = Need()
    for line in journal.runs:
        for name, file in line.tables.items():
            needs[file].add(line, [name])
        with suppress(Damaged):
            if line.file:
                needs[line.file].add(line)
            run = journal.run(line)
            for stage, listed in run.pages.items():
                for page in listed:
                    needs[page_name(page)].add(line)
                    for file in keys_by_file(page):
                        needs[file].add(line, [name for name, its in run.stages.items() if its == stage])
            pieces, _ = Snapshot(journal, line).listed_inputs()
            for row in (row for piece in pieces for row in piece.to_pylist()):
                needs[input_name(row["sha256"])].add(line, origin=Path(run.directory or "") / row["source"])
    return needs


def _is_readable(files: Files, name: str, need: Need) -> bool:
    try:
        if files.exact(name) is None and name.startswith("results/"):  # what stands in for it must hold all
            return need.keys.keys() <= set(files.table(name, ["key"])["key"].to_pylist())
        files.read(name)
    except Damaged:
        return False
    return True


def _with_runs_found(journal: Journal) -> Journal:
    """Return the journal with each run as its entry states it, unless that run is still lost."""

    def found(line: Line) -> Line:
        if not journal.files.is_readable(line.file):
            return line
        is_still_lost = line.status == LOST and not Snapshot(journal, line).has_directory()
        return line if is_still_lost else line_of(journal.files, line.file)

    return journal.having(runs=[found(line) if line.file else line for line in journal.runs])


def _with_runs_given_up(journal: Journal, say: Callable[[str], None]) -> Journal:
    """Return the journal with its newest runs marked as lost, back to one whose directory can be read."""
    lost = []
    for line in reversed(journal.completed):
        run = Snapshot(journal, line)
        entry = run.run if journal.files.is_readable(line.file) else None
        if entry and entry.aside:
            continue
        if run.has_directory():
            break
        lost.append(line)
        withdrawn = ", ".join(record_id for _, record_id, _ in entry.withdrawals) if entry else ""
        say(lost_run_message(line) + (f". It withdrew {withdrawn}" if withdrawn else ""))
    runs = [line.model_copy(update={"status": LOST}) if line in lost else line for line in journal.runs]
    return journal.having(runs=runs)


def _problems(folder: Path) -> tuple[list[Problem], dict[str, Need], int]:
    def problem(name: str, runs: tuple[str, ...] = ()) -> Problem:
        return Problem(name, "damaged" if (folder / name).exists() else "missing", runs)

    files = Files(folder)
    unsound = {name: files.exact(name) is None for name in files.everything()}
    try:
        journal = Journal.read(folder)
    except NewerFormat:
        raise
    except WarehouseError:
        return [problem(MANIFEST), *(problem(name) for name, bad in unsound.items() if bad)], {}, len(unsound)
    if not journal.runs:
        raise WarehouseError(f"there is no warehouse in {folder}; run `windrate run` first, or give --warehouse")
    needs = _needs(journal)
    lost = [name for name, need in needs.items() if unsound.get(name, True) and not _is_readable(files, name, need)]
    names = dict.fromkeys([*lost, *(name for name, bad in unsound.items() if bad)])
    found = [problem(name, tuple(line.run_id for line in needs[name].runs) if name in lost else ()) for name in names]
    found += [problem(name) for name in journal.gaps()]
    if not journal.listed or _with_runs_found(journal).runs != journal.runs:
        found.append(problem(MANIFEST))
    elif journal.manifest.format_version > 1 and journal.completed and not is_sound(journal):
        found.append(Problem(DATABASE, "behind") if is_behind(journal) else problem(DATABASE))
    if (folder / CLIENT_LOG).exists():
        found.append(Problem(CLIENT_LOG, "foreign"))
    return found, {name: needs[name] for name in lost}, len(unsound) + 2


def _rebuild_files(folder: Path, recompute: Recompute) -> bool:
    """Rebuild what can be rebuilt. Return whether the database lacked any of it."""
    files = Files(folder)
    restore_entries(folder)
    with copy_in_database(folder) as copy:
        if copy:
            restore_journal(folder, copy)
        tried = set[str]()
        while lost := {name: need for name, need in _problems(folder)[1].items() if name not in tried}:
            tried |= lost.keys()  # a restored page can show more that is lost
            for name, need in lost.items():
                if copy and (data := from_database(copy, name, need)):
                    files.restore(name, data)
    before = lost = _problems(folder)[1]
    while lost:  # a file that is rebuilt can show more that is lost, or let another be rebuilt
        with suppress(WarehouseError):
            restore_other_ways(Journal.read(folder), lost, recompute)
        left = _problems(folder)[1]
        lost = left if left.keys() != lost.keys() else {}
    return any(not name.startswith("inputs/") for name in before)


def _aside(path: Path) -> Path:
    """Return a name for a damaged file that no command reads, and that no other content has."""
    return path.with_name(f"{path.name}.{(file_hash(path) or '')[:8]}.damaged")


def _clear_damaged(folder: Path, damaged: Collection[str], lost: Collection[str]) -> None:
    """Make way for sound files. Only a file whose content is stored again is deleted."""
    files = Files(folder)
    for name in damaged:
        path = folder / name
        if name in (MANIFEST, DATABASE):
            if lost and path.is_file():  # it is about to be replaced, and may hold the last trace of what is lost
                shutil.copyfile(path, _aside(path))
        elif name not in lost and files.is_readable(name):
            path.unlink()
        elif not lost:  # then no run needs it
            path.replace(_aside(path))


def _lost(problems: Collection[Problem], needed: Collection[str]) -> set[str]:
    """Return the files that some run needs, with the journal's entries, since those may hold a run or an edition."""
    gaps = (problem.file for problem in problems if problem.file.startswith("journal/") and problem.state == "missing")
    return {*needed, *gaps, *(problem.file for problem in problems if is_entry(problem.file))}


def _repair(folder: Path, recompute: Recompute, say: Callable[[str], None]) -> None:
    database_lacked = _rebuild_files(folder, recompute)
    with suppress(PermissionError):  # its client is still there, and `commit` says so
        (folder / CLIENT_LOG).unlink(missing_ok=True)
    problems, needed, _ = _problems(folder)
    lost = _lost(problems, needed)
    _clear_damaged(folder, [problem.file for problem in problems if problem.state == "damaged"], lost)
    for name in filter(is_edition, sorted(lost - _written_off(folder, lost))):
        say(
            f"The edition in {folder / name} is lost, though that file may still show its name and its run. "
            "Name the run again with `windrate edition NAME --run RUN`"
        )
    with suppress(WarehouseError):  # what cannot be rebuilt is reported as it stands
        journal = Journal.read(folder)
        if journal.manifest.format_version == 1:
            return
        journal = _with_runs_given_up(_with_runs_found(migrate(journal, say)), say)
        if database_lacked and not lost:
            journal = journal.having(database="")  # so that it is built afresh
        journal.write_manifest()
        for warning in commit(journal) if journal.completed else ():
            say(warning.message)


def _written_off(folder: Path, names: Collection[str]) -> set[str]:
    """Return those of the files that the user has listed as lost for good, with or without their folders."""
    path = folder / WRITTEN_OFF
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    return {name for name in names if "/" in name and name.rpartition("/")[2] in text}


def verify(folder: Path, repair: bool, recompute: Recompute, say: Callable[[str], None]) -> tuple[list[Problem], int]:
    """Return what is wrong, and how many files were checked. `recompute` rates a run's stored inputs in memory."""
    folder = warehouse_folder(folder)
    problems, _, checked = _problems(folder)
    if problems and repair:
        with locked(folder, say):
            _repair(folder, recompute, say)
            left = {problem.file: problem for problem in _problems(folder)[0]}
        problems = [*(replace(p, repaired=True) for p in problems if p.file not in left), *left.values()]
    elif problems and (again := _problems(folder)[0]) != problems:  # a run was being published just then
        problems = [problem for problem in again if problem in problems]
    if written_off := _written_off(folder, [problem.file for problem in problems if not problem.repaired]):
        say(f"Lost files that {folder / WRITTEN_OFF} lists, and that are not checked: {len(written_off)}")
    return [problem for problem in problems if problem.file not in written_off], checked
