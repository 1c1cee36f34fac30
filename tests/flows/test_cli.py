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
from tests.support import COLLECTORS, WINDRATE, cli, invoke, write
from warehouse.schema import TABLES

BAD_ROW = "bad,,,glazed,ashrae93,inlet,2,0.7,lots,0,,,0.1,0.02,,\n"


def test_example_needs_no_set_up_and_is_quiet_beside_a_users_own_modules(tmp_path, no_server):
    (tmp_path / "flows").mkdir()
    for name in ("tasks.py", "flows/__init__.py", "uvicorn.py"):
        (tmp_path / name).write_text("raise SystemExit('shadowed')")
    result = cli("run", "--example", cwd=tmp_path, env=no_server)
    assert result.returncode == 0, result.stderr
    assert "2.23 → 1.64" in result.stdout and "Miami" in result.stdout and "windrate report" in result.stdout
    assert "Calibrating collectors: 10/10" in result.stderr and len(result.stderr.splitlines()) < 15
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_bad_row_is_refused_the_rest_are_rated_and_the_status_is_3(server, inbox, tmp_path):
    write(inbox, collectors=COLLECTORS + BAD_ROW)
    result = invoke("run", inbox, "--warehouse", tmp_path / "out", "--format", "csv")
    assert result.exit_code == 3 and len(pd.read_csv(io.StringIO(result.stdout))) == 150
    assert "collectors.csv, row 12, bad, a1: 'lots' is not a number" in result.stderr
    assert "'bad' was refused" in cli("explain", "bad", "--warehouse", tmp_path / "out").stderr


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
    assert (
        (result.returncode, result.stdout) == (status, "")
        and cause in result.stderr
        and "Traceback" not in result.stderr
    )
    assert [path.name for path in inbox.parent.iterdir()] == ["inbox"]


@pytest.mark.parametrize("command", [(), ("run",), ("verify",)])
def test_help_shows_a_flag_with_no_value(command):
    text = invoke(*command, "--help").stdout
    assert "--help" in text and "bool" not in text.lower()


def test_ctrl_c_gives_one_line_and_status_130(tmp_path):
    os.mkfifo(settings := tmp_path / "windrate.toml")
    command = [WINDRATE, "check", tmp_path, "--config", settings]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    heeded = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # the tests may be a shell's background job
    with subprocess.Popen(command, preexec_fn=heeded, **pipes) as process, settings.open("w"):  # it is reading now
        process.send_signal(signal.SIGINT)
        assert (*process.communicate(timeout=60), process.returncode) == ("", "Interrupted.\n", 130)


def test_rate_and_check_have_the_columns_of_their_tables(inbox):
    for command, table in (("rate", "og100_ratings"), ("check", "collectors")):
        assert (
            list(pd.read_csv(io.StringIO(invoke(command, inbox, "--format", "csv").stdout)))
            == TABLES[table].arrow.names
        )
    assert len(json.loads(invoke("rate", inbox, "--format", "json").stdout)) == 150


@pytest.mark.parametrize(("unit", "published"), [("kWh", 39 / 3.6), ("MJ", 39), ("kbtu", 37)])
def test_ratings_are_shown_in_each_unit(inbox, unit, published):
    gobi_c = next(line for line in invoke("rate", inbox, "--unit", unit).stdout.splitlines() if line.startswith("C"))
    assert float(gobi_c.split()[1]) == pytest.approx(published, rel=0.015)


def test_quick_commands_do_not_load_prefect(inbox, no_server):
    result = cli("rate", inbox, env=no_server | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "lmfit" in result.stderr and "prefect" not in result.stderr


def test_every_command_that_init_suggests_works(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    suggested = [shlex.split(line)[1:] for line in invoke("init", "my start").stderr.splitlines() if "windrate" in line]
    assert [command[0] for command in suggested] == ["run", "predict", "design", "fchart"]
    assert [invoke(*command).exit_code for command in suggested] == [0] * 4
    write(tmp_path, designed=invoke(*suggested[2], "--wind", "5mph", "--format", "csv").stdout)
    rated = invoke("rate", "designed.csv")
    assert rated.exit_code == 0 and "not tested" in rated.stderr and "2.24 m/s (5.0 mph) →" in rated.stdout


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
    assert all(part in text for part in parts)
    assert (
        len(json.loads(invoke("explain", "burch-1", "--warehouse", example, "--format", "json").stdout)["calibrations"])
        == 11
    )


def test_runs_and_diff(server, inbox, tmp_path):
    stored = ("--warehouse", tmp_path / "out")
    for wind in ("3mph", "4mph"):
        invoke("run", inbox, "--wind", wind, *stored)
    assert invoke("runs", *stored).stdout.count("completed") == 2
    assert "setting: rating_wind_m_s" in invoke("diff", *stored).stdout


def test_validate_prints_both_values_and_fails_when_one_is_out(monkeypatch):
    passed = invoke("validate")
    assert passed.exit_code == 0 and "Reference" in passed.stdout and "not reproduced" in passed.stdout
    monkeypatch.setitem(collectors.TABLE_2, "lunde", (1.2, 1.0, 0.01))
    failed = invoke("validate")
    assert failed.exit_code == 1 and "FAIL: 1" in failed.stdout
