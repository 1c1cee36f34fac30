"""Computes a stored run again, for `verify --repair`."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from calib.directory.listings import Key
from calib.directory.rules import Policy
from flows.server.runtime import configure
from warehouse.ledger.stored import StoredDirectory, head_directory
from warehouse.readers.options import CONFIG_NAME
from warehouse.store.files import Damaged, Files
from warehouse.store.inputs import named_in_settings, stored_config, stored_files
from warehouse.store.listing import store_pages, store_table, table_of
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import entry_of


def _list_inputs_again(run: Snapshot, scratch: Files) -> None:
    """Write into `scratch` the likely forms of the run's table `inputs`, from the originals of the files that it names.

    Only a form that has the lost file's hash is ever used.
    """
    start = Path(run.run.directory or "")

    def rows(role: str, sources: list[str], named: bool = True) -> list[dict[str, Any]]:
        read = {source: (start / source).read_bytes() for source in sources if (start / source).is_file()}
        return [
            {
                "source": source,
                "role": role,
                "sha256": hashlib.sha256(data).hexdigest(),
                "bytes": len(data),
                "named": named,
            }
            for source, data in read.items()
        ]

    own = [row for row in run.rows("directory") if not row["read_in_run_id"]]
    sites = sorted({file for row in own if row["record_type"] == "site" for file in row["files"]}, key=Path)
    others = sorted({file for row in own for file in row["files"]} - {*sites}, key=Path)
    in_one_folder = rows("input", sorted([*others, *sites], key=Path), named=False)
    inputs = [rows("input", others, a) + rows("input", sites, b) for a, b in product((False, True), repeat=2)]
    folders = {folder for source in others for folder in Path(source).parents}
    settings = [rows("settings", [str(folder / CONFIG_NAME)]) for folder in {Path(), *folders}]
    named = [row for role, sources in named_in_settings(run).items() for row in rows(role, sources)]
    for first, second in product([in_one_folder, *inputs], [[], *filter(None, settings)]):
        store_pages(scratch, store_table(scratch, "inputs", table_of("inputs", [*first, *second, *named])))


def recompute(run: Snapshot, scratch: Files) -> None:
    """Write the results of `run` into `scratch`.

    Another version's figures would differ, so its run is skipped, unless its directory is lost.
    """
    configure()
    from flows.pipeline import rate_by_plan
    from flows.plans import plan_from_files, plan_from_stored_run
    from tasks.engine import Engine
    from tasks.engine.step import method_version

    about, journal = run.run.about, run.journal
    if run.listed_inputs()[1]:
        with suppress(Damaged, OSError):
            _list_inputs_again(run, scratch)
    if about.get("method") != method_version() and run.has_directory():
        return
    earlier = journal.having(runs=journal.runs[: journal.runs.index(run.line)])
    head = head_directory(earlier, despite_damage=True)
    if about["command"] in ("run", "keep") and not head.findings:
        files, config = stored_files(run)["input"], stored_config(run).config()
        plan = plan_from_files(run.run_id, files, config, head, about["command"] == "keep")
    elif run.run.withdrawals and head.run and not head.findings:
        reasons = {Key(kind, name): why for kind, name, why in run.run.withdrawals}
        policy = Policy(keep=True, withdraw=reasons)
        plan = plan_from_stored_run("withdraw", run.run_id, head.run, head, head.directory, policy)
    else:  # the run's own directory lists the versions that it rated
        own = StoredDirectory.of(run)
        plan = plan_from_stored_run(about["command"], run.run_id, run, head, own.directory, Policy(keep=True))
        plan = replace(plan, versions=own.versions)
    entry_of(scratch, {}, rate_by_plan(Engine(scratch), plan, may_carry=False).lists)
