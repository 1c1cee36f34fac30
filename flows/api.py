"""windrate for Python: a plain function behind each command.

These functions, the classes in `flows.results`, and the errors named here are the public interface.
Bad records become findings. Where nothing can be done at all, an InputError, WarehouseError or ServerError says why.
Imports are inside the functions, so that each command loads only what it needs.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.records.findings import Finding, InputError, WarehouseError, in_order
from flows.results import CheckResult, ExportResult, Result, RunResult, VerifyResult
from flows.server.runtime import ServerError, importing, starting
from flows.whatif import design, fchart, predict
from warehouse.store.location import warehouse_folder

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
    "edition",
    "explain",
    "export",
    "fchart",
    "history",
    "impact",
    "init",
    "inputs",
    "layout",
    "notice",
    "predict",
    "rate",
    "reinstate",
    "report",
    "rerate",
    "restore",
    "run",
    "runs",
    "serve",
    "sql",
    "validate",
    "verify",
    "withdraw",
]

DEFAULT_WAREHOUSE = "windrate-data"
DEFAULT_REPORT = "windrate-report.html"

PathLike = str | Path
Paths = PathLike | Sequence[PathLike]


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _run_options(
    paths: Paths,
    warehouse: PathLike,
    weather: Paths,
    config: PathLike | None,
    wind: str | None,
    keep: bool | None,
    example: bool = False,
) -> dict[str, Any]:
    """The flow's parameters, checked here so that a mistake does not wait for Prefect to start."""
    from flows.plans import FromFiles
    from warehouse.readers.sources.files import listed
    from warehouse.store.journal import Journal

    inputs, sites, settings = listed(paths), listed(weather), str(config) if config else None
    if not inputs and not example:
        raise InputError("give files or folders to rate, or ask for the example")
    FromFiles(inputs, sites, settings, wind, example, keep).inputs(Journal.read(Path(warehouse)))
    return {
        "paths": inputs,
        "warehouse": str(warehouse),
        "weather": sites,
        "config": settings,
        "wind": wind,
        "keep": keep is True,
        "no_keep": keep is False,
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
    keep: bool | None = None,
) -> RunResult:
    """Rate every collector and system in `paths`, and publish the results as one run.

    `paths` and `weather` are files or folders. `wind` is the rating wind with its unit, as in "3mph". `config` is a
    settings file, and `dask` a scheduler's address. With `keep` the inputs update the directory: a record, site or
    setting that is absent, or now refused, keeps its last good version. By default, the setting `keep` decides.
    """
    from flows.progress import Display

    with starting("plain" if dask else "bare") as server:
        with importing():
            options = _run_options(paths, warehouse, weather, config, wind, keep, example)
            Display(progress).say("Starting Prefect")
            server.choose()
            from flows.pipeline import rate_directory
        with server.connected():
            return rate_directory(**options, example=example, dask=dask, progress=progress)


@contextmanager
def _stored_run(warehouse: PathLike, dask: str | None, progress: bool) -> Iterator[Callable[[Any], RunResult]]:
    """Start Prefect's server, and yield the function that makes a run from a planner of `flows.plans`."""
    with starting("plain" if dask else "bare") as server:

        def make_run(planner: Any) -> RunResult:
            from flows.progress import Display
            from warehouse.store.journal import Journal

            planner(Journal.read(Path(warehouse)), "")  # so that a mistake does not wait for Prefect to start
            Display(progress).say("Starting Prefect")
            with importing():
                server.choose()
                from flows.pipeline import rate_stored
            with server.connected():
                return rate_stored(str(warehouse), planner, dask, progress)

        yield make_run


def rerate(
    *,
    run: str | None = None,
    wind: str | None = None,
    config: PathLike | None = None,
    weather: Paths = (),
    warehouse: PathLike = DEFAULT_WAREHOUSE,
    dask: str | None = None,
    progress: bool = False,
) -> RunResult:
    """Rate the stored inputs of `run` again, as a new run. `run` is an id or an edition.

    With `run` it is a side trip, which leaves the directory as it is. Without, the directory itself is rated again.
    `wind` and `config` stand in for that run's own. `weather` adds sites, or replaces those of the same id.
    """
    with _stored_run(warehouse, dask, progress) as make_run:
        from flows.plans import Rerate
        from warehouse.readers.sources.files import listed

        return make_run(
            Rerate(None if run is None else str(run), listed(weather), str(config) if config else None, wind)
        )


def _decide(command: str, ids: str | Sequence[str], why: str, warehouse: PathLike, progress: bool) -> RunResult:
    names = _names(ids)
    if not names or not why.strip():
        raise InputError(f"give the ids to {command}, and the reason")
    with _stored_run(warehouse, None, progress) as make_run:
        from flows.plans import Decision

        return make_run(Decision(command, names, why.strip()))


def withdraw(
    ids: str | Sequence[str], *, why: str, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False
) -> RunResult:
    """Take collectors, systems or sites out, as a run of its own.

    They stay out until a later revision, a changed curve or `reinstate` brings them back.
    """
    return _decide("withdraw", ids, why, warehouse, progress)


def reinstate(
    ids: str | Sequence[str], *, why: str, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False
) -> RunResult:
    """Rate the good version of each record that was last submitted, whatever its revision or its withdrawal."""
    return _decide("reinstate", ids, why, warehouse, progress)


def restore(run: str, *, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False) -> RunResult:
    """Make the directory and its settings what they were in `run`, as a new run. Later withdrawals stand."""
    with _stored_run(warehouse, None, progress) as make_run:
        from flows.plans import Restore

        return make_run(Restore(str(run)))


def history(record_id: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Return one record's events in the ledger, oldest first, each with the corrected `rating` after its run.

    That is a collector's clear-day rating in category C, or a system's one-day solar fraction.
    """
    from warehouse.ledger.record_history import life_of
    from warehouse.store.snapshot import open_head

    return life_of(open_head(warehouse, run), record_id)


def edition(
    name: str | None = None, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> pd.DataFrame:
    """Give `run`, or the newest that is no side trip, a name for good. Return all the editions."""
    from warehouse.store.snapshot import Snapshot
    from warehouse.store.writer import name_edition

    if name is not None:
        name_edition(Path(warehouse), str(name), run, partial(print, file=sys.stderr))
    return Snapshot.open(warehouse).frame("editions")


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
    keep: bool | None = None,
) -> None:
    """Run on a schedule until interrupted. The inputs and the settings are read afresh by each run."""
    from calib.support.fingerprint import fingerprint
    from flows.progress import Display

    folder, say = warehouse_folder(warehouse).absolute(), Display(True).say
    name = f"{re.sub(r'[^A-Za-z0-9_-]', '-', folder.name)}-{fingerprint(str(folder))[:6]}"  # one for each warehouse
    with starting("full", port, history=name) as server:
        options = _run_options(paths, folder, weather, config, wind, keep)
        server.choose()
        from flows.schedule import deployment_of, schedule_of, serve_runs

        schedule = schedule_of(cron, every, timezone)
        deployment = deployment_of(name, options | {"dask": dask}, schedule)
        say("Starting Prefect")
        with server.connected():
            serve_runs(deployment, schedule, server, say, folder)


def rate(paths: Paths, *, wind: str | None = None, config: PathLike | None = None) -> Result:
    """The rows of `og100_ratings`, without Prefect and without writing anything."""
    from calib.standing import marked
    from flows import in_memory
    from tasks.correct import correct
    from tasks.gather import findings_of
    from tasks.judge import judge
    from tasks.rate_collectors import rate_collectors
    from warehouse.store.snapshot import frame_of

    engine, settings, records = in_memory.start(paths, config, wind)
    curves = correct(engine, in_memory.fitted(engine, settings, records), settings)
    og100 = rate_collectors(engine, curves, judge(records, curves, settings.accept))
    findings = findings_of(records, curves.fits.stored, curves.stored, og100)
    return Result(frame_of(engine.table(og100, "og100_ratings")), tuple(marked(findings, None, settings.accept)))


def layout(path: PathLike, *, config: PathLike | None = None) -> str:
    """Return the layouts of a file's tables, as TOML for the settings that reads the same.

    Where a table cannot be read, its layout is a draft, with the open columns and values as comments.
    """
    from warehouse.readers.config import find_config, load_config
    from warehouse.readers.layout_text import layouts_of

    return layouts_of(Path(path), load_config(config or find_config([path])).reading)


def check(paths: Paths, *, config: PathLike | None = None, out: PathLike | None = None) -> CheckResult:
    """Return the rows of `collectors`, and every finding short of calibration.

    With `out`, also write an HTML page that shows what became of each cell.
    """
    from calib.standing import marked
    from flows import in_memory
    from warehouse.rows.records import record_rows
    from warehouse.store.listing import table_of
    from warehouse.store.snapshot import frame_of

    _, settings, records = in_memory.start(paths, config)
    counts = {name: len(getattr(records, name)) for name in ("collectors", "systems", "sites")}
    counts["test_points"] = sum(
        map(len, [*(t.rows for t in records.tests.values()), *(log.rows for log in records.orphans)])
    )
    collectors = frame_of(table_of("collectors", record_rows(records)["collectors"]))
    findings = tuple(marked(in_order(records.findings), None, settings.accept))
    if out is not None:
        from warehouse.report.cells import write_cells_page

        write_cells_page(Path(out), records.accounts, findings, [Path(row["source"]) for row in records.inputs])
    return CheckResult(collectors, findings, counts)


def sql(query: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """A DuckDB query. Tables show the newest completed run, or `run`; `history.<table>` shows all up to it."""
    from warehouse.store import query as store
    from warehouse.store.snapshot import Snapshot

    return store.query(Snapshot.open(warehouse, run), query, is_named=run is not None)


def init(folder: PathLike) -> list[Path]:
    """Write the example inputs, a commented settings file and the entry workbook. Nothing is overwritten."""
    from warehouse.starter import write_starter

    return write_starter(Path(folder))


def explain(
    record_id: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> dict[str, pd.DataFrame]:
    """Every table's rows about one collector, or about one system and its collector."""
    from warehouse.history import trace
    from warehouse.store.snapshot import Snapshot

    return trace(Snapshot.open(warehouse, run), record_id)


def runs(*, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Every run, oldest first."""
    from warehouse.store.snapshot import Snapshot

    return Snapshot.open(warehouse).frame("runs")


def diff(
    before: str | None = None, after: str | None = None, *, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> pd.DataFrame:
    """The ratings that moved between two runs or editions, and why.

    By default they are the last two that are no side trips.
    """
    from warehouse.history import differences, pair_of

    return differences(*pair_of(Path(warehouse), before, after))


def report(
    out: PathLike = DEFAULT_REPORT,
    *,
    collector: str | None = None,
    run: str | None = None,
    since: str | None = None,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
) -> Path:
    """Write the HTML report, or one collector's page of it; or a static site, if `out` is a folder or ends in a slash.

    It tells what changed since the run before, or since the run or edition `since`. Returns the file to open.
    """
    from warehouse.report.document import write_report
    from warehouse.store.snapshot import Snapshot

    return write_report(
        Snapshot.open(warehouse, run), out, collector, Snapshot.open(warehouse, since) if since else None
    )


def impact(
    *,
    wind: str | Sequence[str] = (),
    run: str | None = None,
    out: PathLike | None = None,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
) -> pd.DataFrame:
    """Return the gainers and losers among supported clear-day ratings, by kind and category. No run is added.

    They are at each `wind`, such as "2m/s", or else at the run's rating wind. With `out`, also write the HTML page.
    """
    from warehouse.readers.values.units import wind_speed
    from warehouse.report.impact import Impact
    from warehouse.report.impact_page import write_impact_page
    from warehouse.store.snapshot import Snapshot

    winds = [wind_speed(text) for text in _names(wind or ())]
    figures = Impact(Snapshot.open(warehouse, run))
    if out is not None:
        write_impact_page(figures, Path(out), winds)
    return figures.table(winds)


def notice(
    ids: str | Sequence[str] = (),
    *,
    out: PathLike,
    manufacturer: str | Sequence[str] = (),
    all: bool = False,
    since: str | None = None,
    run: str | None = None,
    config: PathLike | None = None,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
) -> ExportResult:
    """Write a PDF for each maker into the folder `out`: of the records `ids`, of a `manufacturer`, or of `all`.

    `run` is by default the newest that is no side trip. With `since`, each notice gives the cause of any change.
    """
    import json

    from warehouse.readers.config import letterhead_of
    from warehouse.report.notices import write_notices
    from warehouse.store.snapshot import Snapshot, open_head

    if all == bool(ids or manufacturer):
        raise InputError("give ids or a manufacturer, or else ask for all")
    letterhead = letterhead_of(config, json.loads(open_head(warehouse).about()["settings"]))
    earlier = Snapshot.open(warehouse, since) if since else None
    files, findings = write_notices(
        open_head(warehouse, run), earlier, letterhead, Path(out), _names(ids), _names(manufacturer or ())
    )
    return ExportResult(tuple(files), tuple(findings))


def export(
    out: PathLike,
    *,
    to: str | None = None,
    table: str | None = None,
    run: str | None = None,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
) -> ExportResult:
    """Write a run as `xlsx`, `csv`, `parquet`, `idf` or `sam`; by default, as the suffix of `out` says."""
    from warehouse.export.formats import export_run
    from warehouse.store.snapshot import Snapshot

    files, findings = export_run(Snapshot.open(warehouse, run), out, to, table)
    return ExportResult(tuple(files), tuple(findings))


def inputs(out: PathLike, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> list[Path]:
    """Write a run's input files and settings into the folder `out`, byte for byte. Nothing is overwritten."""
    from warehouse.ledger.inputs import write_inputs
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
    from flows import in_memory
    from warehouse.readers.sources.files import example_weather, find_files, listed, read_rating_days

    sites = {
        site.site_id: site
        for site in in_memory.read([*example_weather(), *find_files(listed(weather))]).weathers.values()
    }
    columns = ("group", "name", "origin", "reference", "ours", "difference", "allowed", "status", "note")
    checks = all_checks(read_rating_days(), list(sites.values()))
    table = pd.DataFrame([{name: getattr(check, name) for name in columns} for check in checks])
    return table.astype(dict.fromkeys(("reference", "ours", "difference", "allowed"), float))
