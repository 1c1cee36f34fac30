"""A stored run computed again, for `verify --repair`."""

from flows.runtime import configure
from warehouse.store.files import Files
from warehouse.store.inputs import stored_inputs
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import entry_of


def recompute(run: Snapshot, scratch: Files) -> None:
    """Another version of windrate would give other figures, so it leaves such a run alone."""
    configure()
    from flows.pipeline import method
    from tasks.engine import Engine
    from tasks.engine.step import method_version

    if run.run.about.get("method") == method_version():
        entry_of(scratch, {}, method(Engine(scratch), *stored_inputs(run)).lists)
