"""windrate for Python: a plain function behind each command.

These functions, the classes in `flows.results`, and the errors named here are the public interface.
Bad records become findings. Where nothing can be done at all, an InputError, WarehouseError or ServerError says why.
Imports are inside the functions, so that each command loads only what it needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.records.findings import Finding, InputError, WarehouseError, in_order
from flows.results import CheckResult, ExportResult, Result, RunResult, VerifyResult
from flows.runtime import ServerError, connected, private_server
from flows.whatif import design, fchart, predict

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Finding",
    "InputError",
    "ServerError",
    "WarehouseError",
    "check",
    "design",
    "diff",
    "explain",
    "export",
    "fchart",
    "init",
    "inputs",
    "predict",
    "rate",
    "report",
    "run",
    "runs",
    "serve",
    "sql",
    "validate",
    "verify",
]

DEFAULT_WAREHOUSE = "windrate-data"
DEFAULT_REPORT = "windrate-report.html"

PathLike = str | Path
Paths = PathLike | Sequence[PathLike]


def _run_options(
    paths: Paths, warehouse: PathLike, weather: Paths, config: PathLike | None, wind: str | None, example: bool = False
) -> dict[str, Any]:
    """The flow's parameters, checked here so that a mistake does not wait for Prefect to start."""
    from warehouse.readers.config import find_config, load_config
    from warehouse.readers.files import listed, run_files
    from warehouse.store.journal import Journal

    inputs, sites = listed(paths), listed(weather)
    if not inputs and not example:
        raise InputError("give files or folders to rate, or ask for the example")
    run_files(inputs, sites, example)
    load_config(config or find_config(inputs), wind)
    Journal.read(Path(warehouse))
    return {
        "paths": inputs,
        "warehouse": str(warehouse),
        "weather": sites,
        "config": config and str(config),
        "wind": wind,
    }


def run(
    paths: Paths = (),
    *,
    example: bool = False,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    weather: Paths = (),
    wind: str | None = None,
    config: PathLike | None = None,
    dask: str | None = None,
    progress: bool = False,
) -> RunResult:
    """Rate every collector and system in `paths`, and publish the results. `wind` has its unit, as in "3mph"."""
    from flows.progress import Display

    with private_server() as server:
        options = _run_options(paths, warehouse, weather, config, wind, example)
        Display(progress).say("Starting Prefect")
        from flows.pipeline import rate_directory

        with connected(server):
            return rate_directory(**options, example=example, dask=dask, progress=progress)


def serve(
    paths: Paths,
    *,
    cron: str | None = None,
    every: str | None = None,
    timezone: str = "UTC",
    port: int = 0,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    weather: Paths = (),
    wind: str | None = None,
    config: PathLike | None = None,
    dask: str | None = None,
) -> None:
    """Run on a schedule until interrupted. The inputs and the settings are read afresh by each run."""
    from flows.progress import Display

    with private_server(scheduler=True, port=port) as server:
        options, say = _run_options(paths, Path(warehouse).absolute(), weather, config, wind), Display(True).say
        from flows.schedule import schedule_of, serve_runs

        schedule = schedule_of(cron, every, timezone)
        say("Starting Prefect")
        with connected(server, keep_logs=True):
            say(f"Prefect's UI is at {server.address}" if server else "Using the server in PREFECT_API_URL")
            serve_runs(options | {"dask": dask}, schedule, say)


def rate(paths: Paths, *, wind: str | None = None, config: PathLike | None = None) -> Result:
    """The rows of `og100_ratings`, without Prefect and without writing anything."""
    from flows import quick
    from tasks.correct import correct
    from tasks.publish import settle
    from tasks.rate_collectors import rate_collectors
    from warehouse.store.snapshot import frame_of

    engine, settings, records = quick.start(paths, config, wind)
    curves = correct(engine, quick.fitted(engine, settings, records), settings.days, settings.settings.rating_wind_m_s)
    og100 = rate_collectors(engine, curves)
    _, findings = settle(records, curves.fits.stored, curves.stored, og100)
    return Result(frame_of(engine.table(og100, "og100_ratings")), tuple(findings))


def check(paths: Paths, *, config: PathLike | None = None) -> CheckResult:
    """The rows of `collectors`, and every finding short of calibration."""
    from flows import quick
    from warehouse.store.snapshot import frame_of

    engine, _, records = quick.start(paths, config)
    names = ("collectors", "systems", "sites", "test_points")
    tables = {name: engine.results.table(name, records.tables[name]) for name in names}
    counts = {name: len(table) for name, table in tables.items()}
    return CheckResult(frame_of(tables["collectors"]), tuple(in_order(records.findings)), counts)


def sql(query: str, *, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """A DuckDB query. Tables show the newest completed run; `history.<table>` shows all."""
    from warehouse.store import query as store
    from warehouse.store.snapshot import Snapshot

    return store.query(Snapshot.open(warehouse), query)


def init(folder: PathLike) -> list[Path]:
    """Write the example inputs and a commented settings file. Nothing is overwritten."""
    from warehouse.starter import write_starter

    return write_starter(Path(folder))


def explain(record_id: str, *, warehouse: PathLike = DEFAULT_WAREHOUSE) -> dict[str, pd.DataFrame]:
    """Every table's rows about one collector, or about one system and its collector."""
    from warehouse.history import trace
    from warehouse.store.snapshot import Snapshot

    return trace(Snapshot.open(warehouse), record_id)


def runs(*, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Every run, oldest first."""
    from warehouse.store.snapshot import Snapshot

    return Snapshot.open(warehouse).frame("runs")


def diff(
    before: str | None = None, after: str | None = None, *, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> pd.DataFrame:
    """The ratings that moved between two runs, and why. By default, between the last two completed ones."""
    from warehouse.history import differences, pair_of

    return differences(*pair_of(Path(warehouse), before, after))


def report(
    out: PathLike = DEFAULT_REPORT, *, collector: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> Path:
    """Write the HTML report, or one collector's page of it."""
    from warehouse.report.document import write_report
    from warehouse.store.snapshot import Snapshot

    return write_report(Snapshot.open(warehouse), Path(out), collector)


def export(
    out: PathLike, *, to: str | None = None, table: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> ExportResult:
    """Write the newest run as `xlsx`, `csv`, `parquet`, `idf` or `sam`; by default, as the suffix of `out` says."""
    from warehouse.export.formats import export_run
    from warehouse.store.snapshot import Snapshot

    files, findings = export_run(Snapshot.open(warehouse), out, to, table)
    return ExportResult(tuple(files), tuple(findings))


def inputs(out: PathLike, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> list[Path]:
    """Write a run's input files and settings into the folder `out`, byte for byte. Nothing is overwritten."""
    from warehouse.store.inputs import write_inputs
    from warehouse.store.snapshot import Snapshot

    return write_inputs(Snapshot.open(warehouse, run), Path(out))


def verify(*, repair: bool = False, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False) -> VerifyResult:
    """Check every stored file against its hash. With `repair`, rebuild those that can be rebuilt."""
    from flows.progress import Display
    from flows.repair import recompute
    from warehouse.store import verify as store

    problems, checked = store.verify(Path(warehouse), repair, recompute, Display(progress).say)
    return VerifyResult(tuple(problems), checked)


def validate(*, weather: Paths = ()) -> pd.DataFrame:
    """Every reference value beside ours. `weather` adds to pvlib's three sites those whose SAM results are known."""
    import pandas as pd

    from calib.validation.suite import all_checks
    from flows import quick
    from warehouse.readers.files import example_weather, find_files, listed, read_rating_days

    sites = {
        site.site_id: site for site in quick.read([*example_weather(), *find_files(listed(weather))]).weathers.values()
    }
    columns = ("group", "name", "origin", "reference", "ours", "difference", "allowed", "status", "note")
    checks = all_checks(read_rating_days(), list(sites.values()))
    table = pd.DataFrame([{name: getattr(check, name) for name in columns} for check in checks])
    return table.astype(dict.fromkeys(("reference", "ours", "difference", "allowed"), float))
