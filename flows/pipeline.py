"""The flows, and the method that they run.

Import this through `flows.api`, or after `flows.server.runtime.configure()`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from prefect import flow

from calib.directory.decision import Past
from flows.plans import Decision, FromFiles, Rerate, Restore
from flows.progress import Display
from flows.rating_flow import concluded, name_the_run, rating_flow
from flows.results import RunResult
from flows.server.artifacts import attach
from flows.server.events import announce, announcing_failure
from flows.server.run_log import LoggingEngine, log, log_result, logged, plain_failures
from flows.server.runtime import watched
from tasks.calibrate import calibrate
from tasks.correct import correct
from tasks.engine import Engine
from tasks.engine import step as steps
from tasks.engine.prefect_runner import prefect_runner
from tasks.gather import Rated, refusals_of
from tasks.ingest import ingest
from tasks.judge import judge
from tasks.learn import learn
from tasks.publish import Outcome, entry_for, now, outcome_of, publish
from tasks.rate_collectors import rate_collectors
from tasks.rate_systems import rate_systems
from tasks.rate_yields import rate_yields
from warehouse.ledger.plan import Plan, new_run_id
from warehouse.store.files import Files
from warehouse.store.journal import Journal
from warehouse.store.location import warehouse_folder
from warehouse.store.snapshot import Snapshot
from warehouse.store.writer import writing


def method(engine: Engine, plan: Plan, past: Past) -> Rated:
    """Run the whole method. Each stage stores its results, and returns which of them belongs to which record."""
    config, settings = plan.config, plan.config.settings
    records = logged(ingest(engine, plan.files, config, past, plan.reading))
    priors = learn(engine, records, settings.correlations)
    fits = calibrate(engine, records.collectors, priors)
    curves = correct(engine, fits, config)
    doubts = judge(records, curves, config.accept)
    og100 = rate_collectors(engine, curves, doubts)
    og300 = rate_systems(engine, records.systems, curves, records.sites, settings, doubts)
    yields = rate_yields(engine, curves, records.sites, settings, doubts)
    return Rated(records, priors, fits.stored, (curves.stored, og100, yields, og300.one_day, og300.annual))


@rating_flow
@flow(name="windrate", description="Rate collectors and systems, and publish the results.", persist_result=False)
def rate_directory(
    paths: list[str],
    warehouse: str,
    weather: list[str] | None = None,
    config: str | None = None,
    wind: str | None = None,
    example: bool = False,
    dask: str | None = None,
    progress: bool = False,
    keep: bool = False,
    settle: bool = False,
    no_keep: bool = False,
) -> RunResult:
    """Rate all that `paths` hold, and publish the results as one run.

    Args:
        paths: Files and folders to rate; each file is recognised by its content.
        warehouse: The folder of results.
        weather: Weather files or folders, for annual ratings.
        config: The settings file; by default windrate.toml beside the inputs.
        wind: The rating wind with its unit, such as 3mph; by default that of the settings.
        example: Rate the packaged example too.
        dask: The address of a Dask scheduler to compute on.
        progress: Show progress on standard error.
        keep: Update the directory: what is absent or refused keeps its last good version.
        settle: Wait for files that are still being copied.
        no_keep: Rate these inputs alone, although the settings say `keep = true`.
    """
    waiting = Display(True).say if settle else None
    asked = True if keep else False if no_keep else None
    return _run(FromFiles(paths, weather or [], config, wind, example, asked, waiting), warehouse, dask, progress)


@rating_flow
@flow(name="windrate-rerate", persist_result=False)
def rate_stored(
    warehouse: str, plan: Rerate | Decision | Restore, dask: str | None = None, progress: bool = False
) -> RunResult:
    """Make a new run from what the warehouse holds."""
    return _run(plan, warehouse, dask, progress)


def rate_by_plan(engine: Engine, plan: Plan, may_carry: bool = True) -> Outcome:
    """Run the method, and store its outcome. Where a stage refuses a version, the directory is decided again."""
    past = plan.ready(steps.method_version(), may_carry)
    while refusals := refusals_of(rated := method(engine, plan, past)):
        past = replace(past, refused_later={**past.refused_later, **refusals})
    return engine.runner.call("keep records", partial(outcome_of, engine, rated, plan))


def rehearse(planner: Callable[[Journal, str], Plan], warehouse: str | Path, progress: bool = False) -> RunResult:
    """Make a run in memory, beside the warehouse's files. Nothing is written or locked, and Prefect is not told."""
    folder, started = warehouse_folder(warehouse), now()
    files = Files(folder, read_only=True)
    journal = replace(Journal.read(folder), files=files)
    with Display(progress) as display:
        engine, plan = Engine(files, progress=display.progress), planner(journal, new_run_id(started))
        outcome = rate_by_plan(engine, plan)
    journal, entry = journal.plus(entry_for(engine, outcome, plan, started))
    files.write(*entry.popitem())
    run = Snapshot(journal, journal.runs[-1])
    return RunResult(run.run_id, outcome.status, folder, outcome.counts, tuple(outcome.findings), run)


@plain_failures()
def _run(planner: Callable[[Journal, str], Plan], warehouse: str, dask: str | None, progress: bool) -> RunResult:
    """Make a run, and tell Prefect what came of it."""
    folder = warehouse_folder(warehouse)
    with announcing_failure(folder):
        result = _rate_and_publish(planner, folder, dask, progress)
    log_result(result)
    if watched.get():
        attach(result)
        announce(result)
    return concluded(result)


def _rate_and_publish(
    planner: Callable[[Journal, str], Plan], folder: Path, dask: str | None, progress: bool
) -> RunResult:
    with Display(progress) as display, prefect_runner(dask) as runner, writing(folder, display.say) as journal:
        engine, started = LoggingEngine(journal.files, runner, display.progress), now()
        run_id = new_run_id(started)
        if watched.get():
            name_the_run(run_id)
        plan = planner(journal, run_id)
        log(f"Rating {len(plan.files)} files into {folder.absolute()}")
        outcome = rate_by_plan(engine, plan)
        runner.close()
        display.say("Publishing")
        warnings = publish(engine, outcome, plan, started)
    return RunResult(run_id, outcome.status, folder, outcome.counts, (*outcome.findings, *warnings))
