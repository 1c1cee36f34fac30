"""Builders and runners that the tests share."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.compute as pc
import pytest
from typer.testing import CliRunner

from calib.collector.prepare import panel_from_curve
from calib.records.collector import Collector
from calib.records.settings import Settings
from flows.cli import app
from warehouse.readers.formats import read_bytes
from warehouse.readers.sources.files import EXAMPLE
from warehouse.schema import TABLES
from warehouse.store.snapshot import Snapshot

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
CASES = ROOT / "tests" / "cases"
NIGHTS = CASES / "nights"
FIXTURES = ROOT / "tests" / "fixtures"
REVISION_HEADER = "collector_id,revision,kind,standard,gross_area_m2,eta0,a1\n"
WINDRATE = str(Path(sys.executable).with_name("windrate"))
SETTINGS = Settings()
HISTORICAL = ("first_run_id", "is_new", "earlier_versions")
COLLECTORS = (EXAMPLE / "collectors.csv").read_text()
SYSTEMS = (EXAMPLE / "systems.csv").read_text()
GLAZED = {"kind": "glazed", "standard": "ashrae93", "gross_area_m2": 2, "eta0": 0.72, "a1": 4.5}
UNGLAZED = {"kind": "unglazed", "standard": "ashrae96", "gross_area_m2": 1, "eta0": 0.85, "a1": 15}


def real_data(name):
    """Other people's data, which the project does not hold."""
    path = Path(os.environ.get("WINDRATE_TEST_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"{name} is not at hand; WINDRATE_TEST_DATA names the folder of real data")
    return path


def collector(base=GLAZED, **changes):
    return Collector(**{"collector_id": "x", **base, **changes})


def panel(base=GLAZED, **changes):
    return panel_from_curve(collector(base, **changes), SETTINGS, [])


def read(content, name="in.csv", options=None):
    return read_bytes(content.encode() if isinstance(content, str) else content, name, options)


def figures(contents):
    return [record.figures() for record in contents.records]


def said(findings, severity):
    """Findings of one severity, as the user reads them."""
    return "\n".join(str(finding) for finding in findings if finding.severity == severity)


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def invoke(*arguments):
    """Run a command in this process, which is quicker where the process itself is not under test."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def cli(*arguments, cwd=None, env=None):
    command = [WINDRATE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, timeout=400, check=False)


def tables_of(warehouse, run=None):
    """What a run found, from the stored files: without the tables and columns that tell of other runs."""
    snapshot = Snapshot.open(warehouse, run)
    tables = {name: snapshot.table(name) for name in TABLES if name not in ("runs", "editions", "ledger")}
    tables["findings"] = tables["findings"].filter(~pc.field("code").isin(["record_changed", "history_incomplete"]))
    return {
        name: table.drop_columns([c for c in HISTORICAL if c in table.column_names]) for name, table in tables.items()
    }


def plain_query(warehouse, sql) -> pd.DataFrame:
    with duckdb.connect(str(Path(warehouse) / "windrate.duckdb"), read_only=True) as connection:
        return connection.sql(sql).df()


def blocks(page, language):
    """The code blocks of a page of the manual."""
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def copy_first_night(folder):
    """Put the first night's files into `folder`/inbox, and return that path relative to `folder`."""
    return shutil.copytree(NIGHTS / "night1", folder / "inbox").relative_to(folder)


def split_test_points(collector_id=None, at=19):
    """Return the test points of `two_repeats`, or those of one collector, as the text of two files."""
    header, *points = (CASES / "two_repeats" / "points.csv").read_text().splitlines(keepends=True)
    points = [point for point in points if point.startswith(collector_id or "")]
    return header + "".join(points[:at]), header + "".join(points[at:])


def write_split_test(inbox):
    """Write `repeat-1` with its points in early.csv and late.csv, and return the text of those two."""
    rows = (CASES / "two_repeats" / "collectors.csv").read_text().splitlines(keepends=True)
    early, late = split_test_points("repeat-1", at=-8)
    write(inbox, repeats="".join(rows[:2]), early=early, late=late)
    return early, late


def new_concerns(result):
    """Return the code and the record of each warning and refusal that is new in a run."""
    return {(f.code, f.record_id) for f in result.findings if f.is_new and f.severity != "note"}


def headline_ratings(warehouse="windrate-data"):
    """Return each collector's clear-day rating in category C, and each system's SEF."""
    table = plain_query(
        warehouse,
        "SELECT collector_id AS id, corrected_kwh AS value FROM og100_ratings WHERE category = 'C' AND day = 'clear' "
        "UNION ALL SELECT system_id, corrected_sef FROM og300_daily_ratings",
    )
    return dict(zip(table.id, table.value, strict=True))
