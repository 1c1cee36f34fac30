"""Computes a stored run again, for `verify --repair`."""

from dataclasses import replace

from calib.directory.rules import Policy
from flows.server.runtime import configure
from warehouse.ledger.stored import StoredDirectory, head_directory
from warehouse.store.files import Files
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import entry_of


def recompute(run: Snapshot, scratch: Files) -> None:
    """Write the results of `run` into `scratch`. Skip a run of another version, whose figures would differ."""
    configure()
    from flows.pipeline import rate_by_plan
    from flows.plans import plan_from_files, plan_from_stored_run
    from tasks.engine import Engine
    from tasks.engine.step import method_version

    about, journal = run.run.about, run.journal
    if about.get("method") != method_version():
        return
    earlier = journal.having(runs=journal.runs[: journal.runs.index(run.line)])
    head = head_directory(earlier, despite_damage=True)
    if about["command"] in ("run", "keep") and not head.findings:
        files, config = stored_files(run)["input"], stored_config(run).config()
        plan = plan_from_files(run.run_id, files, config, head, about["command"] == "keep")
    else:  # the run's own directory lists the versions that it rated
        own = StoredDirectory.of(run)
        plan = plan_from_stored_run(about["command"], run.run_id, run, head, own.directory, Policy(keep=True))
        plan = replace(plan, versions=own.versions)
    entry_of(scratch, {}, rate_by_plan(Engine(scratch), plan, may_carry=False).lists)
