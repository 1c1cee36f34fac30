"""A stored run computed again, for `verify --repair`."""

from flows.runtime import configure
from warehouse.store.files import Damaged, Files
from warehouse.store.inputs import stored_config, stored_files
from warehouse.store.snapshot import Snapshot, baseline
from warehouse.store.writer import entry_of


def recompute(run: Snapshot, scratch: Files) -> None:
    """Another version of windrate would give other figures, so it leaves such a run alone."""
    configure()
    from flows.pipeline import outcome_of
    from flows.plans import Plan
    from tasks.engine import Engine
    from tasks.engine.step import method_version
    from warehouse.past import past_of

    about, journal = run.run.about, run.journal
    if about.get("method") != method_version():
        return
    earlier = journal.having(runs=journal.runs[: journal.runs.index(run.line)])
    try:
        past = past_of(
            baseline(earlier) if about["command"] in ("run", "keep") else run, run.run_id, about["command"] != "run"
        )
    except Damaged:  # its own directory says as well which records it kept
        past = past_of(run, run.run_id, keep=True)
    plan = Plan(stored_files(run)["input"], stored_config(run).config(), past, {})
    entry_of(scratch, {}, outcome_of(Engine(scratch), plan, earlier).lists)
