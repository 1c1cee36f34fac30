"""The first stages of a run without Prefect or a warehouse, for the commands that answer at once."""

from collections.abc import Sequence
from pathlib import Path

from tasks import ingest
from tasks.calibrate import Fits, calibrate
from tasks.engine import Engine
from tasks.learn import learn
from warehouse.readers.config import Config, find_config, load_config, warn_of_unused
from warehouse.readers.contents import Contents
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import InputFile, find_files, listed


def read(files: Sequence[InputFile], options: ReadOptions | None = None) -> Contents:
    return ingest.read(Engine(), files, options or ReadOptions(), lambda *_: None)


def start(
    paths: str | Path | Sequence[str | Path], config: str | Path | None, wind: str | None = None
) -> tuple[Engine, Config, ingest.Records]:
    """Read and prepare the inputs. Return an engine in memory, the settings and the records."""
    inputs, engine = listed(paths), Engine()
    path = config or find_config(inputs)
    settings = warn_of_unused(load_config(path, wind), path, inputs)
    files = find_files(inputs, settings.reading)
    return engine, settings, ingest.ingest(engine, files, settings)


def fitted(engine: Engine, config: Config, records: ingest.Records) -> Fits:
    """Return the calibrations of the collectors."""
    return calibrate(engine, records.collectors, learn(engine, records, config.settings.correlations))
