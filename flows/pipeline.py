"""The main flow.

Import this through `flows.api`, or after `flows.runtime.configure()`.
"""

import secrets
from collections.abc import Sequence
from pathlib import Path

from prefect import flow

from flows.artifacts import attach
from flows.progress import Display
from flows.results import RunResult
from tasks.calibrate import calibrate
from tasks.correct import correct
from tasks.engine import Engine
from tasks.engine.prefect_runner import prefect_runner
from tasks.ingest import ingest
from tasks.learn import learn
from tasks.publish import Outcome, gather, now, publish
from tasks.rate_collectors import rate_collectors
from tasks.rate_systems import rate_systems
from warehouse.readers.config import Config, find_config, load_config
from warehouse.readers.files import InputFile, run_files
from warehouse.store.writer import writing


def method(engine: Engine, files: Sequence[InputFile], config: Config) -> Outcome:
    """The whole method. Each stage stores its results, and returns which of them belongs to which record."""
    settings = config.settings
    records = ingest(engine, files, config)
    priors = learn(engine, records, settings.correlations)
    fits = calibrate(engine, records.collectors, priors)
    curves = correct(engine, fits, config.days, settings.rating_wind_m_s)
    og100 = rate_collectors(engine, curves)
    og300 = rate_systems(engine, records.systems, curves, records.sites, settings)
    return gather(engine, config, records, priors, curves, og100, og300)


@flow(name="windrate", persist_result=False)
def rate_directory(
    paths: list[str],
    warehouse: str,
    weather: list[str] | None = None,
    config: str | None = None,
    wind: str | None = None,
    example: bool = False,
    dask: str | None = None,
    progress: bool = False,
) -> RunResult:
    """Rate all that `paths` hold, and publish the results as one run."""
    settings = load_config(config or find_config(paths), wind)
    files, folder = run_files(paths, weather or [], example), Path(warehouse)
    with Display(progress) as display, prefect_runner(dask) as runner, writing(folder, display.say) as journal:
        engine, started = Engine(journal.files, runner, display.progress), now()
        run_id = f"{started:%Y%m%dT%H%M%S}Z-{secrets.token_hex(2)}"
        outcome = method(engine, files, settings)
        runner.close()
        display.say("Publishing")
        for message in publish(engine, outcome, settings, run_id, started):
            display.say(message)
    attach(result := RunResult(run_id, outcome.status, folder, outcome.counts, tuple(outcome.findings)))
    return result
