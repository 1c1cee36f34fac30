"""windrate for Python: a plain function behind each command.

These functions, the classes in `flows.results`, and the errors named here are the public interface.
A bad record becomes a finding. If nothing can be done at all, an InputError, WarehouseError or ServerError says why.
A `run` argument is an edition's name, a run's id, or the first characters of an id.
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
from flows.server.runtime import ServerError, configure, importing, starting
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


def _as_list(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _checked_run_options(
    paths: Paths,
    warehouse: PathLike,
    weather: Paths,
    config: PathLike | None,
    wind: str | None,
    keep: bool | None,
    example: bool = False,
) -> dict[str, Any]:
    """Return the flow's parameters. They are checked here, so that a mistake is reported before Prefect starts."""
    from flows.plans import FromFiles
    from warehouse.readers.sources.files import listed
    from warehouse.store.journal import Journal

    inputs, sites = listed(paths), listed(weather)
    settings = str(config) if config else None
    if not inputs and not example:
        raise InputError("there is nothing to rate; give files or folders, or set example=True")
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


def _rehearse(planner: Any, warehouse: PathLike, progress: bool) -> RunResult:
    configure()
    from flows.pipeline import rehearse

    return rehearse(planner, warehouse, progress)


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
    dry_run: bool = False,
) -> RunResult:
    """Rate every collector and system in `paths`, store the results as one run, and return that run.

    `paths` and `weather` are files or folders. `wind` is the rating wind with its unit, as in "3mph". `config` is a
    settings file, and `dask` is a scheduler's address. With `keep`, the inputs update the directory: a record, site or
    setting that is absent, or now refused, keeps its last good version. By default, the setting `keep` decides.
    With `dry_run`, the warehouse stays as it is, and the result's `changes` say what the run would do.
    """
    from flows.progress import Display

    if dry_run:
        from flows.plans import FromFiles

        given = _checked_run_options(paths, warehouse, weather, config, wind, keep, example)
        planner = FromFiles(given["paths"], given["weather"], given["config"], wind, example, keep)
        return _rehearse(planner, warehouse, progress)
    with starting("plain" if dask else "bare") as server:
        with importing():
            options = _checked_run_options(paths, warehouse, weather, config, wind, keep, example)
            Display(progress).say("Starting Prefect")
            server.choose()
            from flows.pipeline import rate_directory
        with server.connected():
            return rate_directory(**options, example=example, dask=dask, progress=progress)


@contextmanager
def _run_maker(warehouse: PathLike, dask: str | None, progress: bool) -> Iterator[Callable[[Any], RunResult]]:
    """Start Prefect's server, and yield the function that makes a run from a planner of `flows.plans`."""
    with starting("plain" if dask else "bare") as server:

        def make_run(planner: Any) -> RunResult:
            from flows.progress import Display
            from warehouse.store.journal import Journal

            planner(Journal.read(Path(warehouse)), "")  # reports a mistake before Prefect starts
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
    dry_run: bool = False,
) -> RunResult:
    """Rate stored inputs again, and return the new run.

    By default the directory itself is rated again. If `run` is named, the new run is a side trip: it rates that run's
    inputs, and leaves the directory as it is. `wind` and `config` replace the stored ones. `weather` adds sites, or
    replaces those of the same id. `dry_run` is as for `run`.
    """

    def planner() -> Any:
        from flows.plans import Rerate
        from warehouse.readers.sources.files import listed

        return Rerate(None if run is None else str(run), listed(weather), str(config) if config else None, wind)

    if dry_run:
        return _rehearse(planner(), warehouse, progress)
    with _run_maker(warehouse, dask, progress) as make_run:
        return make_run(planner())


def _withdraw_or_reinstate(
    command: str, ids: str | Sequence[str], why: str, warehouse: PathLike, progress: bool
) -> RunResult:
    names = _as_list(ids)
    if not names or not why.strip():
        raise InputError(f"{command} needs at least one id, and a reason that is not blank")
    try:
        why.encode()
    except UnicodeEncodeError:
        raise InputError("the reason is not valid UTF-8 text; type it again, in a terminal that uses UTF-8") from None
    with _run_maker(warehouse, None, progress) as make_run:
        from flows.plans import Decision

        return make_run(Decision(command, names, why.strip()))


def withdraw(
    ids: str | Sequence[str], *, why: str, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False
) -> RunResult:
    """Withdraw collectors, systems or sites from the directory, and return the run that does so.

    They stay withdrawn until a later revision, a changed curve or `reinstate` brings them back.
    """
    return _withdraw_or_reinstate("withdraw", ids, why, warehouse, progress)


def reinstate(
    ids: str | Sequence[str], *, why: str, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False
) -> RunResult:
    """Rate each record's last good submission, even if it is withdrawn or has an older revision. Return the run."""
    return _withdraw_or_reinstate("reinstate", ids, why, warehouse, progress)


def restore(run: str, *, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False) -> RunResult:
    """Put the directory and its settings back as they were in `run`, and return the new run.

    Records that were withdrawn after `run` stay withdrawn.
    """
    with _run_maker(warehouse, None, progress) as make_run:
        from flows.plans import Restore

        return make_run(Restore(str(run)))


def history(record_id: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Return one record's events in the ledger, oldest first, each with the corrected `rating` after its run.

    The rating is a collector's clear-day rating in category C, or a system's one-day solar fraction.
    """
    from warehouse.ledger.record_history import history_of
    from warehouse.store.snapshot import open_head

    return history_of(open_head(warehouse, run), record_id)


def edition(
    name: str | None = None, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> pd.DataFrame:
    """Give a run the permanent name `name`, and return the table of all editions.

    The run is `run`, or by default the newest that is not a side trip. With no `name`, nothing is changed.
    """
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

    folder = warehouse_folder(warehouse).absolute()
    say = Display(True).say
    name = f"{re.sub(r'[^A-Za-z0-9_-]', '-', folder.name)}-{fingerprint(str(folder))[:6]}"  # one for each warehouse
    with starting("full", port, history=name) as server:
        options = _checked_run_options(paths, folder, weather, config, wind, keep)
        server.choose()
        from flows.schedule import deployment_of, schedule_of, serve_runs

        schedule = schedule_of(cron, every, timezone)
        deployment = deployment_of(name, options | {"dask": dask}, schedule)
        say("Starting Prefect")
        with server.connected():
            serve_runs(deployment, schedule, server, say, folder)


def rate(paths: Paths, *, wind: str | None = None, config: PathLike | None = None) -> Result:
    """Return the rows of `og100_ratings` and the findings. This needs no Prefect server, and writes nothing."""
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
    """Return the layouts of a file's tables as TOML. In the settings, it makes windrate read the file the same way.

    A table that cannot be read gets a draft, in which the unknown columns and values are comments.
    """
    from warehouse.readers.config import find_config, load_config
    from warehouse.readers.layout_text import layouts_of

    return layouts_of(Path(path), load_config(config or find_config([path])).reading)


def check(paths: Paths, *, config: PathLike | None = None, out: PathLike | None = None) -> CheckResult:
    """Return the rows of `collectors`, and every finding that can be made without calibrating.

    With `out`, also write an HTML page that shows how each cell was read.
    """
    from calib.standing import marked
    from flows import in_memory
    from warehouse.rows.records import record_rows
    from warehouse.store.listing import table_of
    from warehouse.store.snapshot import frame_of

    _, settings, records = in_memory.start(paths, config)
    counts = {name: len(getattr(records, name)) for name in ("collectors", "systems", "sites")}
    counts["test_points"] = sum(len(test.rows) for test in records.tests.values())
    counts["test_points"] += sum(len(log.rows) for log in records.orphans)
    collectors = frame_of(table_of("collectors", record_rows(records)["collectors"]))
    findings = tuple(marked(in_order(records.findings), None, settings.accept))
    if out is not None:
        from warehouse.report.cells import write_cells_page

        write_cells_page(Path(out), records.accounts, findings, [Path(row["source"]) for row in records.inputs])
    return CheckResult(collectors, findings, counts)


def sql(query: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Return the result of a DuckDB query.

    The tables hold the newest completed run, or `run`. `history.<table>` holds all the runs up to that one.
    """
    from warehouse.store import query as store
    from warehouse.store.snapshot import Snapshot

    return store.query(Snapshot.open(warehouse, run), query, is_named=run is not None)


def init(folder: PathLike) -> list[Path]:
    """Write the example inputs, a settings file and the entry workbook, and return their paths. Overwrite nothing."""
    from warehouse.starter import write_starter

    return write_starter(Path(folder))


def explain(
    record_id: str, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> dict[str, pd.DataFrame]:
    """Return the rows about one collector, or about one system and its collector, by the name of their table."""
    from warehouse.history import trace
    from warehouse.store.snapshot import Snapshot

    return trace(Snapshot.open(warehouse, run), record_id)


def runs(*, warehouse: PathLike = DEFAULT_WAREHOUSE) -> pd.DataFrame:
    """Return the table of all runs, oldest first."""
    from warehouse.store.snapshot import Snapshot

    return Snapshot.open(warehouse).frame("runs")


def diff(
    before: str | None = None, after: str | None = None, *, warehouse: PathLike = DEFAULT_WAREHOUSE
) -> pd.DataFrame:
    """Return the ratings that differ between two runs, each with the cause.

    By default, the last two runs that are not side trips are compared.
    """
    from warehouse.history import differences, runs_to_compare

    return differences(*runs_to_compare(Path(warehouse), before, after))


def report(
    out: PathLike = DEFAULT_REPORT,
    *,
    collector: str | None = None,
    run: str | None = None,
    since: str | None = None,
    warehouse: PathLike = DEFAULT_WAREHOUSE,
) -> Path:
    """Write the HTML report, and return the file to open.

    If `out` is a folder or ends in a slash, the report is a static site. With `collector`, it is that record's page
    alone. The report lists the changes since the previous run, or since the run `since`.
    """
    from warehouse.report.document import write_report
    from warehouse.store.snapshot import Snapshot

    snapshot = Snapshot.open(warehouse, run)
    earlier = Snapshot.open(warehouse, since) if since else None
    return write_report(snapshot, out, collector, earlier)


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

    winds = [wind_speed(text) for text in _as_list(wind or ())]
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
    """Write a PDF notice for each maker into the folder `out`, and return the files and the findings.

    The notices cover the records `ids`, the records of a `manufacturer`, or `all` records. By default, `run` is the
    newest that is not a side trip. With `since`, each notice gives the cause of any change since that run.
    """
    import json

    from warehouse.readers.config import letterhead_of
    from warehouse.report.notices import write_notices
    from warehouse.store.snapshot import Snapshot, open_head

    if all == bool(ids or manufacturer):
        raise InputError("choose the records for the notices: give either ids or a manufacturer, or all=True alone")
    letterhead = letterhead_of(config, json.loads(open_head(warehouse).about()["settings"]))
    earlier = Snapshot.open(warehouse, since) if since else None
    files, findings = write_notices(
        open_head(warehouse, run), earlier, letterhead, Path(out), _as_list(ids), _as_list(manufacturer or ())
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
    """Write a run as `xlsx`, `csv`, `parquet`, `idf` or `sam`, and return the files and the findings.

    The format is `to`, or by default the suffix of `out`.
    """
    from warehouse.export.formats import export_run
    from warehouse.store.snapshot import Snapshot

    files, findings = export_run(Snapshot.open(warehouse, run), out, to, table)
    return ExportResult(tuple(files), tuple(findings))


def inputs(out: PathLike, *, run: str | None = None, warehouse: PathLike = DEFAULT_WAREHOUSE) -> list[Path]:
    """Copy a run's input files and settings into the folder `out`, and return their paths. Overwrite nothing."""
    from warehouse.ledger.inputs import write_inputs
    from warehouse.store.snapshot import Snapshot

    return write_inputs(Snapshot.open(warehouse, run), Path(out))


def verify(*, repair: bool = False, warehouse: PathLike = DEFAULT_WAREHOUSE, progress: bool = False) -> VerifyResult:
    """Check every stored file against its hash, and return the problems. With `repair`, rebuild what can be rebuilt."""
    from flows.progress import Display
    from flows.repair import recompute
    from warehouse.store import verify as store

    problems, checked = store.verify(Path(warehouse), repair, recompute, Display(progress).say)
    return VerifyResult(tuple(problems), checked)


def validate(*, weather: Paths = ()) -> pd.DataFrame:
    """Return a table of each reference value beside the value that windrate computes.

    Annual results are checked at pvlib's three sites, and at each site in `weather` whose SAM results are known.
    """
    import pandas as pd

    from calib.validation.suite import all_checks
    from flows import in_memory
    from warehouse.readers.sources.files import example_weather, find_files, listed, read_rating_days

    contents = in_memory.read([*example_weather(), *find_files(listed(weather))])
    sites = {site.site_id: site for site in contents.weathers.values()}
    columns = ("group", "name", "origin", "reference", "ours", "difference", "allowed", "status", "note")
    checks = all_checks(read_rating_days(), list(sites.values()))
    table = pd.DataFrame([{name: getattr(check, name) for name in columns} for check in checks])
    return table.astype(dict.fromkeys(("reference", "ours", "difference", "allowed"), float))
