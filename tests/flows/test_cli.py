"""The installed command, as a user types it."""

import io
import json
import os
import shlex
import signal
import subprocess
from functools import partial

import pandas as pd
import pytest

from calib.validation import collectors
from tests.support import COLLECTORS, SYSTEMS, WINDRATE, cli, invoke, write
from warehouse.readers.sources.files import EXAMPLE
from warehouse.schema import TABLES

BAD_ROW = "bad,,,glazed,ashrae93,inlet,2,0.7,lots,0,,,0.1,0.02,,\n"


def test_the_example_needs_no_set_up_and_is_quiet_beside_a_users_own_modules(tmp_path, no_server):
    (tmp_path / "flows").mkdir()
    for name in ("tasks.py", "flows/__init__.py", "uvicorn.py"):
        (tmp_path / name).write_text("raise SystemExit('shadowed')")
    result = cli("run", "--example", cwd=tmp_path, env=no_server)
    assert result.returncode == 0, result.stderr
    for words in ("2.23 → 1.64", "Miami", "windrate report"):
        assert words in result.stdout
    assert "Calibrating collectors: 10/10" in result.stderr
    assert len(result.stderr.splitlines()) < 15
    assert max(map(len, result.stdout.splitlines())) <= 80


@pytest.fixture(scope="module")
def with_bad_row(server, tmp_path_factory):
    """The result of `run` on the example with one bad row, and its warehouse."""
    folder = tmp_path_factory.mktemp("bad-row")
    inbox = write(folder / "inbox", collectors=COLLECTORS + BAD_ROW, systems=SYSTEMS)
    return invoke("run", inbox, "--warehouse", folder / "out", "--format", "csv"), folder / "out"


def test_a_bad_row_is_named_and_gives_status_3(with_bad_row):
    result, _ = with_bad_row
    assert result.exit_code == 3
    assert "collectors.csv, row 12, bad, a1: 'lots' is not a number" in result.stderr


def test_the_rows_beside_a_bad_one_are_rated(with_bad_row):
    result, _ = with_bad_row
    assert len(pd.read_csv(io.StringIO(result.stdout))) == 150


def test_explain_says_that_a_record_was_refused(with_bad_row):
    _, warehouse = with_bad_row
    assert "'bad' was refused" in cli("explain", "bad", "--warehouse", warehouse).stderr


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("rate inbox --wind 3", 2, "with its unit"),
        ("run", 2, "--example"),
        ("serve inbox --cron never", 2, "cron"),
        ("predict inbox --irradiance 800", 2, "--day"),
        ("run nowhere", 1, "nowhere: no such file"),
        ("sql 'SELECT 1'", 1, "there is no warehouse"),
        ("init inbox", 1, "already exists"),
    ],
)
def test_mistakes_get_a_cause_and_a_status_and_no_traceback(inbox, arguments, status, cause):
    result = cli(*shlex.split(arguments), cwd=inbox.parent)
    assert (result.returncode, result.stdout) == (status, "")
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert [path.name for path in inbox.parent.iterdir()] == ["inbox"]


@pytest.mark.parametrize("command", [(), ("run",), ("verify",)])
def test_help_shows_a_flag_with_no_value(command):
    text = invoke(*command, "--help").stdout
    assert "--help" in text
    assert "bool" not in text.lower()


def test_ctrl_c_gives_one_line_and_status_130(tmp_path):
    os.mkfifo(settings := tmp_path / "windrate.toml")
    command = [WINDRATE, "check", tmp_path, "--config", settings]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    heeded = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # the tests may be a shell's background job
    with subprocess.Popen(command, preexec_fn=heeded, **pipes) as process, settings.open("w"):  # it is reading now
        process.send_signal(signal.SIGINT)
        assert (*process.communicate(timeout=60), process.returncode) == ("", "Interrupted.\n", 130)


@pytest.mark.parametrize(("command", "table"), [("rate", "og100_ratings"), ("check", "collectors")])
def test_csv_output_has_the_columns_of_the_stored_table(inbox, command, table):
    printed = invoke(command, inbox, "--format", "csv").stdout
    assert list(pd.read_csv(io.StringIO(printed))) == TABLES[table].arrow.names


def test_rate_prints_every_rating_as_json(inbox):
    assert len(json.loads(invoke("rate", inbox, "--format", "json").stdout)) == 150


@pytest.mark.parametrize(("unit", "published"), [("kWh", 39 / 3.6), ("MJ", 39), ("kbtu", 37)])
def test_ratings_are_shown_in_each_unit(inbox, unit, published):
    gobi_c = next(line for line in invoke("rate", inbox, "--unit", unit).stdout.splitlines() if line.startswith("C"))
    assert float(gobi_c.split()[1]) == pytest.approx(published, rel=0.015)


def test_quick_commands_do_not_load_prefect(inbox, no_server):
    result = cli("rate", inbox, env=no_server | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "lmfit" in result.stderr
    assert "prefect" not in result.stderr


def test_every_command_that_init_suggests_works(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suggested = [shlex.split(line)[1:] for line in invoke("init", "my start").stderr.splitlines() if "windrate" in line]
    assert [command[0] for command in suggested] == ["run", "predict", "design", "fchart"]
    assert [invoke(*command).exit_code for command in suggested] == [0] * 4


def test_a_designed_curve_is_rated_from_its_own_wind(tmp_path):
    designed = invoke("design", EXAMPLE / "what-if" / "design.csv", "--wind", "5mph", "--format", "csv").stdout
    rated = invoke("rate", write(tmp_path, designed=designed) / "designed.csv")
    assert rated.exit_code == 0
    assert "not tested" in rated.stderr
    assert "2.24 m/s (5.0 mph) →" in rated.stdout


def test_explain_traces_a_system_to_its_source(example):
    text = invoke("explain", "glazed-indirect", "--warehouse", example).stdout
    parts = (
        "example/systems.csv, row 3",
        "example/collectors.csv, row 9",
        "Assumptions",
        "sparrow",
        "quadrature",
        "Eq. 6",
        "drives the band",
    )
    for part in parts:
        assert part in text


def test_explain_prints_its_tables_as_json(example):
    tables = json.loads(invoke("explain", "burch-1", "--warehouse", example, "--format", "json").stdout)
    assert len(tables["calibrations"]) == 11


@pytest.fixture(scope="module")
def two_winds(server, tmp_path_factory):
    """A warehouse with a run at each of two winds."""
    folder = tmp_path_factory.mktemp("two-winds")
    inbox = write(folder / "inbox", collectors=COLLECTORS, systems=SYSTEMS)
    for wind in ("3mph", "4mph"):
        invoke("run", inbox, "--wind", wind, "--warehouse", folder / "out")
    return folder / "out"


def test_runs_lists_each_run(two_winds):
    assert invoke("runs", "--warehouse", two_winds).stdout.count("completed") == 2


def test_diff_names_the_setting_that_changed(two_winds):
    assert "setting: rating_wind_m_s" in invoke("diff", "--warehouse", two_winds).stdout


def test_validate_prints_both_values():
    passed = invoke("validate")
    assert passed.exit_code == 0
    assert "Reference" in passed.stdout
    assert "not reproduced" in passed.stdout


def test_validate_fails_when_a_value_is_out_of_tolerance(monkeypatch):
    monkeypatch.setitem(collectors.TABLE_2, "lunde", (1.2, 1.0, 0.01))
    failed = invoke("validate")
    assert failed.exit_code == 1
    assert "FAIL: 1" in failed.stdout
