"""Checks every stored file, and rebuilds those that can be rebuilt."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from calib.records.findings import WarehouseError
from warehouse.store.database import CLIENT_LOG, DATABASE
from warehouse.store.files import Damaged, Files, input_name
from warehouse.store.journal import MANIFEST, Journal
from warehouse.store.listing import page_name, read_page
from warehouse.store.location import warehouse_folder
from warehouse.store.migration import migrate
from warehouse.store.query import is_behind, is_sound
from warehouse.store.salvage import (
    Need,
    Recompute,
    copy_in_database,
    from_database,
    restore_journal,
    restore_other_ways,
)
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import commit, locked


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
            for row in Snapshot(journal, line).rows("inputs"):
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


def _problems(folder: Path) -> tuple[list[Problem], dict[str, Need], int]:
    def problem(name: str, runs: tuple[str, ...] = ()) -> Problem:
        return Problem(name, "damaged" if (folder / name).exists() else "missing", runs)

    files = Files(folder)
    unsound = {name: files.exact(name) is None for name in files.everything()}
    try:
        journal = Journal.read(folder)
    except WarehouseError as error:
        if "is newer" in str(error):
            raise
        return [problem(MANIFEST), *(problem(name) for name, bad in unsound.items() if bad)], {}, len(unsound)
    if not journal.runs:
        raise WarehouseError(f"there is no warehouse in {folder}; run `windrate run` first, or give --warehouse")
    needs = _needs(journal)
    lost = [name for name, need in needs.items() if unsound.get(name, True) and not _is_readable(files, name, need)]
    names = dict.fromkeys([*lost, *(name for name, bad in unsound.items() if bad)])
    found = [problem(name, tuple(line.run_id for line in needs[name].runs) if name in lost else ()) for name in names]
    found += [problem(name) for name in journal.gaps()]
    if not journal.listed:
        found.append(problem(MANIFEST))
    elif journal.manifest.format_version > 1 and not is_sound(journal):
        found.append(Problem(DATABASE, "behind") if is_behind(journal) else problem(DATABASE))
    if (folder / CLIENT_LOG).exists():
        found.append(Problem(CLIENT_LOG, "foreign"))
    return found, {name: needs[name] for name in lost}, len(unsound) + 2


def _repair(folder: Path, recompute: Recompute, say: Callable[[str], None]) -> None:
    files = Files(folder)
    with copy_in_database(folder) as copy:
        if copy:
            restore_journal(folder, copy)
        tried = set[str]()
        while lost := {name: need for name, need in _problems(folder)[1].items() if name not in tried}:
            tried |= lost.keys()  # a restored page can show more that is lost
            for name, need in lost.items():
                if copy and (data := from_database(copy, name, need)):
                    files.restore(name, data)
    with suppress(WarehouseError):
        restore_other_ways(Journal.read(folder), _problems(folder)[1], recompute)
    with suppress(PermissionError):  # its client is still there, and `commit` says so
        (folder / CLIENT_LOG).unlink(missing_ok=True)
    problems, needed, _ = _problems(folder)
    for spare in (p for p in problems if p.state == "damaged" and p.file not in (*needed, MANIFEST, DATABASE)):
        (folder / spare.file).unlink()
    with suppress(WarehouseError):  # what cannot be rebuilt is reported as it stands
        journal = Journal.read(folder)
        if journal.manifest.format_version > 1:  # a sound database may still lack the runs whose files were damaged
            for warning in commit(migrate(journal, say)):
                say(warning.message)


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
    return problems, checked
